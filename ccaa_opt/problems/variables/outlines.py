"""The outline that free elements must stay in, and dense packings that show how many fit.

Points are complex numbers, x + jy in the layout's plane, in wavelengths.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ccaa_opt.antenna.lattices import ROW_PITCH
from ccaa_opt.ndarrays import Complexes, Floats

SLACK = 1e-12
"""Lengths that differ by this fraction count as equal, to allow for rounding."""
_SHIFTS = 7
"""A lattice is tried at this many offsets along each axis of its cell."""
_FEW_RINGS = 30
"""In a disc of more rings than this, one offset is enough."""
_RIMS = 3
"""The most rings that are laid around a lattice."""


@dataclass(frozen=True)
class Outline:
    """A disc or a rectangle about the origin, out to `x` and `y`. A line has a `y` of 0."""

    x: float
    y: float
    round: bool = False

    @cached_property
    def half(self) -> Floats:
        """The half-widths `x` and `y`, as an array."""
        return np.array([self.x, self.y])

    @property
    def axes(self) -> int:
        """The number of coordinates of a point: 1 on a line, and 2 in a plane."""
        return 2 if self.y else 1

    def pitch(self, count: int) -> float:
        """Return the typical distance between neighbours when `count` points fill it evenly."""
        area = self.x * self.y * (np.pi if self.round else 4)
        return float(max(np.sqrt(area / count), 2 * max(self.x, self.y) / count))

    def reach(self, points: Complexes) -> Floats:
        """Return how far out each point is: 1 on the outline."""
        if self.round:
            return np.asarray(np.abs(points) / self.x)
        across = np.abs(points.imag) / (self.y or np.inf)
        return np.asarray(np.maximum(np.abs(points.real) / self.x, across))

    def from_disc(self, points: Complexes) -> Complexes:
        """Stretch points of the unit disc to fill the outline."""
        if not self.round:
            side = np.maximum(np.abs(points.real), np.abs(points.imag))
            points = points * np.abs(points) / np.maximum(side, 1e-300)
        return np.asarray(points.real * self.x + 1j * points.imag * self.y)

    def filled(self, count: int) -> Complexes:
        """Return about `count` points that fill it evenly, out to its rim."""
        if self.round:
            rings = max(1, round(np.sqrt(count / np.pi) - 0.5))
            counts = np.rint(count * np.arange(1, rings + 1) * 2 / (rings * (rings + 1)))
            return np.concatenate(
                [_ring(self.x * (i + 1) / rings, max(3, int(n))) for i, n in enumerate(counts)]
            )
        rows = max(2, round(2 * self.y / self.pitch(count))) if self.y else 1
        x = np.linspace(-self.x, self.x, max(2, round(count / rows)))
        return np.ravel(1j * np.linspace(-self.y, self.y, rows)[:, None] + x)

    def sites(self, gap: float, order: int, centre: bool, enough: int) -> Complexes:
        """Return the points of the densest known packing with a spacing of `gap`.

        The search stops at the first packing with `enough` points. With a rotational symmetry of
        `order`, only one point of each symmetric set is returned. With `centre`, room is left for
        an element at the origin.
        """
        found: Complexes = np.empty(0, dtype=np.complex128)
        for points in self._packings(gap, order):
            points = points[self.reach(points) <= 1 + SLACK]
            if order > 1:
                angles = (np.angle(points) + 1e-7) % (2 * np.pi)
                points = points[(angles < 2 * np.pi / order) & (np.abs(points) > gap / 4)]
                points = points[np.abs(points) >= centre * gap * (1 - SLACK)]
            if len(found := max(found, points, key=len)) >= enough:
                break
        return found

    def _packings(self, gap: float, order: int) -> Iterator[Complexes]:
        """Yield packings with the rotational symmetry. They may reach beyond the outline."""
        if not self.round:
            yield from _rows(self.x, self.y, gap, order)
            yield from (1j * points for points in _rows(self.y, self.x, gap, order))
            return
        radii = self.x - gap * np.arange(int(self.x / gap * (1 + SLACK)) + 1)
        rings = [_full_ring(max(radius, 0.0), gap, order) for radius in radii]
        yield np.concatenate(rings)
        if 6 % order:
            return
        steps = np.arange(-2 * len(radii), 2 * len(radii) + 1) * gap
        lattice = np.add.outer(steps, steps * (0.5 + 1j * ROW_PITCH)).ravel()
        lattice = lattice[np.abs(lattice) < self.x + 2 * gap]
        fine = np.linspace(0, 0.5, _SHIFTS if len(radii) <= _FEW_RINGS else 1)
        shifts: dict[int, list[complex]] = {2: [0, 0.5], 3: [0, 0.5 + 1j * ROW_PITCH / 3], 6: [0]}
        for rims, radius in enumerate(radii[: _RIMS + 1]):
            rim = np.concatenate([np.empty(0, dtype=np.complex128), *rings[:rims]])
            tree = KDTree(rim[:, None].view(np.float64))
            for shift in shifts.get(order) or np.add.outer(fine, 1j * ROW_PITCH * fine).ravel():
                points = lattice + gap * shift
                points = points[np.abs(points) < radius + gap]
                clear = tree.query(points[:, None].view(np.float64))[0] >= gap * (1 - SLACK)
                yield np.concatenate([rim, points[clear]])


def copies(points: Complexes, order: int) -> Complexes:
    """Return `points`, followed by their copies under a rotational symmetry of `order`."""
    return (turns(order)[:, None] * points).ravel()


def turns(order: int) -> Complexes:
    """Return the roots of unity, with the quarter turns exact."""
    roots = np.exp(2j * np.pi * np.arange(order) / order)
    return np.asarray(roots.round() if 4 % order == 0 else roots)


def _ring(radius: float, count: int) -> Complexes:
    return np.asarray(radius * np.exp(2j * np.pi * (np.arange(count) + 0.5) / max(count, 1)))


def _full_ring(radius: float, gap: float, order: int) -> Complexes:
    fits = 2 * radius >= gap * (1 - SLACK)
    count = int(np.pi / np.arcsin(min(1.0, gap / (2 * radius) * (1 - SLACK)))) if fits else 1
    return _ring(radius, count - count % order)


def _rows(x: float, y: float, gap: float, order: int) -> Iterator[Complexes]:
    """Yield square grids, and staggered rows along x that are as close as `gap` allows."""
    columns, rows = (int(2 * side / gap * (1 + SLACK)) + 1 for side in (x, y))
    for sides in ((columns, rows), (columns - 1, rows - 1), (columns - 1, rows)):
        i, j = (np.arange(n) - (n - 1) / 2 for n in sides)
        if order < 4 or sides[0] == sides[1]:
            yield gap * np.add.outer(1j * j, i).ravel()
    for places in range(2, 2 * columns + 1) if y and order < 4 else ():
        if (step := 2 * x / (places - 1)) < gap and (places < 3 or 2 * step >= gap * (1 - SLACK)):
            pitch = max(np.sqrt(gap**2 - step**2), gap / 2)
            count = int(2 * y / pitch * (1 + SLACK)) + 1
            for rows in (count, count - 1):
                i, j = np.meshgrid(np.arange(places), np.arange(rows))
                points = (i - (places - 1) / 2) * step + 1j * (j - (rows - 1) / 2) * pitch
                if order == 1 or (places + rows) % 2 == 0:
                    yield from (points[(i + j) % 2 == colour] for colour in (0, 1))
