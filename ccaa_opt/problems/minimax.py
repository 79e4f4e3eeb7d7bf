"""A problem as conditions on the field in fixed directions: the form that the native methods share.

    minimise    the sum over zones of  20 log10 (max |F| over the zone / |reference|)
    subject to  |ceilings| <= levels |reference|,    |lesser| <= |greater|,
                min_efficiency N sum |w|^2 <= |aperture sum|^2

Every term is linear in the feed. Without the orderings this is the cone program of Lebret and Boyd,
"Antenna array pattern synthesis via convex optimization".
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.manifold import Condition, Manifold, Samples
from ccaa_opt.antenna.manifold.ports import COVER
from ccaa_opt.antenna.patterns.cuts import Cuts
from ccaa_opt.antenna.patterns.peaks import Sidelobes
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.scanning.border import Border
from ccaa_opt.problems.scanning.zones import Zones

HALF_POWER_DB = float(-10 * np.log10(2))
TRIM_DB = 100.0
"""A trim of 1% of a width goes with one of 1 dB in a level."""
_BELOW_THE_LOBE = 0.3
_DIFFERENCE = 1e-3
"""The share of a tangent's length over which its slope is taken."""
_FIXED_A_LOBE = {True: 7.0, False: 12.0}
"""Samples to a sidelobe as the conditions change, over the sky and in a cut."""


@dataclass(frozen=True, eq=False)
class MainLobe:
    """A guess of the main lobe. Angles are (cuts, 2) in radians, and NaN where there is none."""

    cuts: Cuts
    peak: Floats
    """The unit vector toward which levels are referred."""
    edges: Floats
    """Where the sidelobes begin."""
    minima: Floats
    """Where the first minimum must have been passed."""
    outward: Floats
    """A short step away from the peak at each of `minima`."""
    half_power: Floats
    """Where the level must have fallen to half power."""
    hpbw: float
    trim: float = 0.0
    """The share of each limit that is given up, to be safely within it."""


def pairs(first: Samples, second: Samples | None = None) -> Samples:
    """Return terms (values, 2), each the sum of the field at two samples, or that at one."""
    second = first.scaled(0.0) if second is None else second
    return Samples(np.stack([first.table, second.table], axis=1))


@dataclass(frozen=True, eq=False)
class Minimax:
    """The terms are `pairs`. Each method returns the form with more conditions."""

    condition: Condition
    toward: Callable[[Floats], Samples]
    """Gives the true field toward unit vectors, where the manifold has a line's envelope."""
    lobe: MainLobe
    zones: tuple[Sidelobes, ...]
    reference: Samples
    aperture_sum: Samples
    ceilings: Samples = field(default_factory=lambda: Samples.none(2))
    levels: Floats = field(default_factory=lambda: np.empty(0))
    lesser: Samples = field(default_factory=lambda: Samples.none(2))
    greater: Samples = field(default_factory=lambda: Samples.none(2))
    signs: Floats = field(default_factory=lambda: np.empty(0))
    """A guess of the sign of each of `greater`, to start from."""
    min_efficiency: float = 0.0
    over: Zones | None = None
    """A scan range and a band, whose conditions the first zone, `below` and `above` cover."""

    @cached_property
    def terms(self) -> Samples:
        """The reference, the ceilings, both sides of the orderings, and the aperture sum."""
        parts = (self.reference, self.ceilings, self.lesser, self.greater, self.aperture_sum)
        return Samples.joined(parts)

    def below(self, u: Floats, level_db: Floats | float, **how: bool) -> "Minimax":
        """Keep the level toward unit vectors `u` (directions, 3) below `level_db`.

        The keywords are those of `covering`.
        """
        levels = np.ones(len(u)) * 10 ** ((level_db - TRIM_DB * self.lobe.trim) / 20)
        return self.under(*self.covering(u, levels, 1.0, **how))

    def above(self, u: Floats, level_db: Floats | float, **how: bool) -> "Minimax":
        """Like `below`, for a floor."""
        levels = np.ones(len(u)) * 10 ** ((level_db + TRIM_DB * self.lobe.trim) / 20)
        values, levels = self.covering(u, levels, -1.0, **how)
        floors = self.reference[np.zeros(len(values), dtype=int)].scaled(levels[:, None])
        return self.ordered(floors, pairs(values), np.ones(len(values)))

    def covering(
        self, u: Floats, levels: Floats, sign: float, follows: bool = False, nominal: bool = False
    ) -> tuple[Samples, Floats]:
        """Return samples toward `u` for all conditions, each with its ceiling (`sign` 1) or floor.

        The directions are fixed in the sky, unless each `follows` the beam as it scans, or only
        the `nominal` condition counts.
        """
        true = self.toward(u)
        if self.over is None or nominal or not len(u):
            return true, levels
        a_lobe = _FIXED_A_LOBE[self.over.span.region.sky]
        samples, which = self.over.fixed(u, a_lobe, levels**-sign, sign=sign, follows=follows)
        return samples.scaled(true.weight[which]), levels[which]

    def under(self, values: Samples, level: Floats | float) -> "Minimax":
        """Keep samples, or pairs of them, below `level` times the reference."""
        ceilings = self.ceilings + (pairs(values) if values.weight.ndim == 1 else values)
        levels = np.r_[self.levels, np.zeros(len(values)) + level]
        return dataclasses.replace(self, ceilings=ceilings, levels=levels)

    def ordered(self, lesser: Samples, greater: Samples, signs: Floats) -> "Minimax":
        """Keep the modulus of each of `lesser` below that of `greater`."""
        more = {"lesser": self.lesser + lesser, "greater": self.greater + greater}
        return dataclasses.replace(self, signs=np.r_[self.signs, signs], **more)  # type: ignore[arg-type]

    def rising(
        self, cuts: Cuts, angles: Floats, steps: Floats, sign: Floats | float = 1.0
    ) -> "Minimax":
        """Make the level rise at `angles` (cuts, places), each toward its signed step.

        That is `|F - step F'| <= |F + step F'|`, for a step of any length.
        """
        wanted = np.isfinite(angles)
        before, after = (
            self.condition.toward(cuts.directions(angles + side * _DIFFERENCE * steps)[wanted])
            for side in (-1, 1)
        )
        near, far = 0.5 + 0.5 / _DIFFERENCE, 0.5 - 0.5 / _DIFFERENCE
        lesser = pairs(before.scaled(near), after.scaled(far))
        greater = pairs(before.scaled(far), after.scaled(near))
        return self.ordered(lesser, greater, np.broadcast_to(sign, angles.shape)[wanted])

    def covered(self, manifold: Manifold) -> "Minimax":
        """Make the ceilings hold for both components of the field, where both count."""
        more, whose = manifold.covered(self.ceilings)
        if not len(more):
            return self
        # Within the main lobe the field is co-polar. Elsewhere it may lie between the components.
        levels = self.levels.copy()
        levels[whose] *= np.where(levels[whose] < _BELOW_THE_LOBE, COVER, 1.0)
        return dataclasses.replace(self, levels=levels).under(more, levels[whose])

    def efficient(self, least: float) -> "Minimax":
        """Keep the aperture efficiency at `least` or more."""
        if least <= self.min_efficiency:
            return self
        return dataclasses.replace(self, min_efficiency=least)

    def grids(self, manifold: Manifold, a_lobe: float, real: bool) -> list[Samples]:
        """Sample each zone `a_lobe` times to a sidelobe, less what symmetry repeats."""
        key = (manifold.array, a_lobe, real and manifold.turns is None)
        if key not in self._grids:
            grids = (
                self.condition.toward(zone.grid(manifold.array, a_lobe)) for zone in self.zones
            )
            if self.over is not None:
                grids = (
                    grid if i else self.over.grid(self._border, a_lobe)
                    for i, grid in enumerate(list(grids))
                )
            self._grids[key] = [manifold.distinct(grid, real) for grid in grids]
        return list(self._grids[key])

    def peaks(self, design: Design, share: float, least: Floats | None = None) -> list[Samples]:
        """Return where `design` peaks in each zone: above `share` of the highest peak there, and
        near or above the zone's one of the fields `least`."""
        scale = (
            np.abs(design.weights).max() / design.manifold.gain(self.condition.look[None]) ** 0.5
        )
        found = []
        for i, zone in enumerate(self.zones):
            if self.over is None or i:
                u, level = zone.peaks(design)
                samples = self.condition.toward(u)
            else:
                samples, level = self.over.peaks(self._border, design, share)
            bar = share * level.max(initial=0.0) if least is None else 0.9 * least[i] / scale
            found.append(samples[level > bar])
        return found

    def around(self, zone: int, samples: Samples, step: float) -> Samples:
        """Return `samples` and their neighbours, `step` radians away, that lie in a zone."""
        if self.over is not None and not zone:
            return self.over.around(self._border, samples, step)
        return self.condition.toward(self.zones[zone].around(samples.u, step))

    @cached_property
    def _border(self) -> Border:
        assert self.over is not None
        return self.over.border(self.zones[0])

    @cached_property
    def _grids(self) -> dict[object, list[Samples]]:
        return {}
