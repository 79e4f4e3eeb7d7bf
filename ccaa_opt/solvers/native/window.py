"""Where the main lobe may lie, given the limits on its width.

A limit on the FNBW leaves open how the width splits between the two sides, and how wide the lobe
is on its narrow bearings. Both are settled by the spread: the standard deviation, in wavelengths,
of the elements' path lengths toward a direction. Any uniformly fed aperture has its first null
near a spread of 0.3, so a contour of equal spread has the natural shape of a main lobe.
"""

from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.cuts import Cuts
from ccaa_opt.ndarrays import Bools, Floats

NARROWEST, WIDEST = 0.2, 1.2
"""The spreads between which it pays to end a main lobe."""


@dataclass(frozen=True, eq=False)
class Contour:
    """A curve around the beam."""

    edges: Floats
    """(cuts, 2): the angles in radians, to the left (negative) and to the right."""
    real: Bools
    """(cuts, 2): false where the horizon ends the lobe, and no minimum is needed."""


class Spreads:
    """The contours of equal spread of `array` along `cuts`."""

    def __init__(self, array: Array, cuts: Cuts) -> None:
        moments = np.cov(array.positions.T, bias=True) if len(array) > 1 else np.zeros((3, 3))
        moments += np.eye(3) * ((array.element.radius / 4) ** 2 + 1e-12)
        self._angles = np.pi * np.linspace(0, 1, 1200) ** 3
        offsets = [
            cuts.directions(side * self._angles) - cuts.centre - cuts.forward for side in (-1, 1)
        ]
        spreads = [np.sqrt(np.einsum("kti,kti->kt", d @ moments, d)) for d in offsets]
        # Rising a little everywhere, so that it can be inverted.
        self._spread = np.maximum.accumulate(np.stack(spreads, 1), axis=2) + 1e-12 * self._angles
        self._horizon = np.where(
            np.ptp(cuts.arcs, axis=1)[:, None] < 6.28, np.abs(cuts.arcs), np.inf
        )

    def contour(self, spread: Floats | float) -> Contour:
        """Return the contour at `spread`: one value, or one for each cut."""
        levels = np.broadcast_to(spread, len(self._spread))
        sides = np.array([self._sides(k, level[None])[:, 0] for k, level in enumerate(levels)])
        return Contour(sides * [-1, 1], (sides != self._horizon) & (sides < np.pi))

    def within(self, width_deg: float) -> Floats:
        """Return for each cut the largest spread whose contour is at most `width_deg` across."""
        found = []
        for k, spread in enumerate(self._spread):
            low, high = 0.0, 2.5 * spread.max()
            for _ in range(6):
                levels = np.linspace(low, high, 65)
                fits = int(
                    np.count_nonzero(self._sides(k, levels).sum(axis=0) <= np.radians(width_deg))
                )
                low, high = levels[max(fits - 1, 0)], levels[min(fits, 64)]
            found.append(low)
        return np.array(found)

    def _sides(self, k: int, levels: Floats) -> Floats:
        sides = []
        for spread, horizon in zip(self._spread[k], self._horizon[k], strict=True):
            angle = np.interp(levels, spread, self._angles)
            # A lobe that is below half power at the horizon ends there. A higher one goes on.
            ends = (angle > horizon) & (np.interp(horizon, self._angles, spread) > 0.45 * levels)
            sides.append(np.where(ends, horizon, angle))
        return np.array(sides)
