"""Starts for free positions: tapered spirals, rings and scatters, with and without symmetry.

A descent begins on a low norm between soft walls, where elements still slip past each other and
the density takes its shape. Only the better ones go on to the dearer stages.
"""

from typing import Any

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.variables.positions import Positions
from ccaa_opt.problems.variables.sliding import Sliding
from ccaa_opt.problems.variables.smooth import Smooth
from ccaa_opt.solvers.native.descent.descent import Descent, Stage
from ccaa_opt.solvers.native.descent.starts import Starts
from ccaa_opt.solvers.native.effort import Effort

_LOOSE = (Stage(1, 40, 3), Stage(2, 50, 3), Stage(4, 60, 3), Stage(8, 60, 4), Stage(32, 100, 5))
_FIRM = (Stage(32, 200, 6), Stage(128, 200, 7))
_PROMISING, _RECENT = 0.25, 40
"""The share of loose descents that go on, as judged by so many before them."""
_DISC_ORDERS, _OTHER_ORDERS = (3, 5, 7), (2,)
"""The symmetries worth trying. An odd one leaves a real feed's pattern twice as many repeats;
a high one makes rings, whose sidelobes add up."""
_LEAST_FREE = 4
_JITTER, _SHAKES = 0.01, (0.05, 0.5)
"""Shares of the distance between neighbours: one that breaks a symmetry, and those of a hop."""
_MOVES_ONE = 0.6
"""The share of hops that take just one element elsewhere, of those that take any."""
_RELEASED = 0.25
"""The share of hops from a symmetric layout that give up its symmetry."""


class PositionStarts(Starts):
    """Symmetry shrinks the search and the pattern's cost, and is given up again in some hops.

    `tried` holds each loose descent's merit, after the key of its map if it was a fresh one.
    """

    exploring, finalists = 0.7, 3
    patience = 1.0
    """Free layouts have so many minima of about one level that their agreement says nothing."""

    def __init__(self, own: Positions) -> None:
        count = len(own.array)
        orders = own.order * np.array(_DISC_ORDERS if own.outline.round else _OTHER_ORDERS)
        fit = [
            k
            for k in orders.tolist()
            if own.allows(k) and count % k <= 1 and count >= _LEAST_FREE * k
        ]
        self._maps = [Sliding(own, order) for order in (own.order, *fit)]

    def key(self, smooth: Smooth) -> int:
        return next(i for i, each in enumerate(self._maps) if each is smooth)

    def smooth_of(self, key: int) -> Sliding:
        return self._maps[key]

    def at(self, x: Floats, form: Minimax, effort: Effort) -> Descent:
        """A start that the user gave is only polished. The plain layout is one like any other."""
        smooth, search = self._maps[0], effort.search
        z = smooth.shaken(smooth.point(x), _JITTER, search.rng)
        stages = _FIRM if search.start is not None else _LOOSE + _FIRM
        return Descent(smooth, form, z, effort).run(stages, effort)

    def fresh(self, form: Minimax, tried: list[Any], effort: Effort) -> Descent:
        """Try each symmetry once, and then the best so far half of the time."""
        rng, keys = effort.search.rng, range(len(self._maps))
        known = [(merit, key) for key, merit in tried if key is not None]
        if untried := sorted(set(keys) - {key for _, key in known}):
            key = int(rng.choice(untried))
        else:
            key = min(known)[1] if rng.random() < 0.5 else int(rng.choice(keys))
        smooth = self._maps[key]
        z = smooth.shaken(smooth.drawn(rng), _JITTER, rng)
        return _further(Descent(smooth, form, z, effort).run(_LOOSE), key, tried)

    def near(self, other: Descent, form: Minimax, tried: list[Any], effort: Effort) -> Descent:
        """Shake every element, or put a few elsewhere."""
        smooth, z, rng = other.smooth, other.z.copy(), effort.search.rng
        assert isinstance(smooth, Sliding)
        if smooth is not self._maps[0] and rng.random() < _RELEASED:
            smooth, z = self._maps[0], self._maps[0].of(smooth.points(z), smooth.levels(z))
        shake, first = rng.uniform(*_SHAKES), 1
        if rng.random() < 0.5:
            moved = rng.integers(smooth.free, size=rng.geometric(_MOVES_ONE))
            elsewhere = smooth.points(smooth.drawn(rng))[smooth.centre :]
            z[: 2 * smooth.free].view(np.complex128)[moved] = rng.choice(elsewhere, len(moved))
            shake, first = _JITTER, 2
        z = smooth.shaken(z, shake, rng)
        return _further(Descent(smooth, form, z, effort).run(_LOOSE[first:]), None, tried)


def _further(descent: Descent, key: int | None, tried: list[Any]) -> Descent:
    tried.append((key, descent.merit))
    promising = descent.merit <= np.quantile([merit for _, merit in tried[-_RECENT:]], _PROMISING)
    return descent.run(_FIRM) if promising and not descent.effort.over else descent
