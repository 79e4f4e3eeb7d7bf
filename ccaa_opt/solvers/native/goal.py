"""A problem as conditions on the field in fixed directions: the form the native solvers work on."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import Cuts, judged_side
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.estimate import fold
from ccaa_opt.antenna.geometry import tangents, unit
from ccaa_opt.antenna.peaks import cut_peaks, edges_at, sky_peaks
from ccaa_opt.ndarrays import Floats


@dataclass(frozen=True, eq=False)
class Mixes:
    """Values that each combine the field in two directions."""

    u: Floats = field(default_factory=lambda: np.empty((0, 2, 3)))
    """(values, 2, 3)."""
    shares: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """(values, 2)."""

    @classmethod
    def of(cls, u: Floats) -> "Mixes":
        """The plain field toward each of `u` (values, 3)."""
        return cls(np.stack([u, u], axis=1), np.tile([1.0, 0.0], (len(u), 1)))

    def __len__(self) -> int:
        return len(self.u)

    def __add__(self, other: "Mixes") -> "Mixes":
        return Mixes(np.vstack([self.u, other.u]), np.vstack([self.shares, other.shares]))


@dataclass(frozen=True, eq=False)
class Rises:
    """Places where the level must be rising: `|before| <= |after|`.

    These are the field continued along its tangent, back and forth, so the condition is exact for
    a step of any length. `signs` guess the sign of `after`, to start from.
    """

    before: Mixes = field(default_factory=Mixes)
    after: Mixes = field(default_factory=Mixes)
    signs: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def along(
        cls, cuts: Cuts, angles: Floats, steps: Floats, sign: float, keep: np.ndarray | bool = True
    ) -> "Rises":
        """Rises at `angles` (cuts, places), each toward its signed step, where `keep` holds."""
        keep = np.broadcast_to(keep, angles.shape)
        tiny = 1e-3
        u = np.stack([cuts.directions(angles + side * tiny * steps)[keep] for side in (-1, 1)], 1)
        forth = np.tile([0.5 - 0.5 / tiny, 0.5 + 0.5 / tiny], (len(u), 1))
        return cls(Mixes(u, forth[:, ::-1]), Mixes(u, forth), np.full(len(u), sign))

    def __len__(self) -> int:
        return len(self.signs)

    def __add__(self, other: "Rises") -> "Rises":
        signs = np.r_[self.signs, other.signs]
        return Rises(self.before + other.before, self.after + other.after, signs)


@dataclass(frozen=True, eq=False)
class Sidelobes:
    """The directions of a region that lie beyond `edges` (cuts, 2). One cut, or else the sky."""

    beam: Beam
    cuts: Cuts
    edges: Floats

    def grid(self, array: Array, a_lobe: float) -> Floats:
        """Return directions (points, 3), `a_lobe` to the width of a sidelobe, with the borders."""
        step = 1 / (2 * max(array.reach, 1.0) * a_lobe)
        if len(self.cuts) > 1:
            u = np.vstack([_sky_grid(array, self.beam, step), self._border(step)])
            return np.asarray(u[self._outside(u)])
        step /= np.linalg.norm(self.cuts.forward)
        (low, high), (left, right) = self.cuts.arcs[0], self.edges[0]
        stretches = [
            np.linspace(near, far, 2 + int(abs(far - near) / step))
            for near, far, exists in ((left, low, low < left), (right, high, right < high))
            if exists
        ]
        return np.array(self.cuts.directions(np.concatenate([[], *stretches]))[0])

    def peaks(self, design: Design) -> tuple[Floats, Floats]:
        """Return where `design` peaks in here, and its field there for a largest amplitude of 1."""
        if len(self.cuts) > 1:
            return sky_peaks(design, self.beam, self.edges)
        return cut_peaks(design, self.cuts, self.edges[0])

    def around(self, u: Floats, step: float) -> Floats:
        """Return the directions `u` and their neighbours `step` radians away that are in here."""
        if len(self.cuts) == 1:
            forward, sideways = self.cuts.forward, self.cuts.sideways[0]
            moved = np.arctan2(u @ sideways, u @ forward)[:, None] + step * np.array([-1, 1])
            (low, high), (left, right) = self.cuts.arcs[0], self.edges[0]
            kept = moved[((low <= moved) & (moved <= left)) | ((right <= moved) & (moved <= high))]
            return np.vstack([u, self.cuts.directions(kept)[0]])
        aside = unit(np.cross(u, [0.36, 0.48, 0.8]) + 1e-12)
        turns = 2 * np.pi * np.arange(3)[:, None, None] / 3
        near = unit(u + step * (np.cos(turns) * aside + np.sin(turns) * np.cross(u, aside)))
        return np.vstack([u, near.reshape(-1, 3)[self._outside(near.reshape(-1, 3))]])

    def _border(self, step: float) -> Floats:
        count = 2 * int(4 + np.pi * np.sin(min(np.abs(self.edges).max(), np.pi / 2)) / step)
        bearings = 2 * np.pi * np.arange(count) / count
        angle = edges_at(self.edges, bearings)[:, 1:] + 1e-9
        aside = np.column_stack([np.cos(bearings), np.sin(bearings)]) @ tangents(self.cuts.forward)
        return np.asarray(np.cos(angle) * self.cuts.forward + np.sin(angle) * aside)

    def _outside(self, u: Floats) -> np.ndarray:
        down, across = np.array(tangents(self.cuts.forward)) @ u.T
        angle = np.arctan2(np.hypot(down, across), u @ self.cuts.forward)
        inside = angle < edges_at(self.edges, np.arctan2(across, down))[:, 1]
        judged = True if self.cuts.normal is None else u @ self.cuts.normal >= -1e-9
        return np.asarray(~inside & judged)


@dataclass(frozen=True, eq=False)
class Goal:
    """Minimise the sum in dB of the highest level in each of `sidelobes`.

    Levels are relative to `reference`. Each of `caps` must stay below its one of `cap_levels`.
    """

    sidelobes: tuple[Sidelobes, ...]
    reference: Mixes
    caps: Mixes = field(default_factory=Mixes)
    cap_levels: Floats = field(default_factory=lambda: np.empty(0))
    rises: Rises = field(default_factory=Rises)
    min_efficiency: float = 0.0

    @cached_property
    def mixes(self) -> Mixes:
        """The reference, the caps, and both sides of the rises, in that order."""
        return self.reference + self.caps + self.rises.before + self.rises.after

    def capped(self, caps: Mixes, level: float) -> "Goal":
        """Return this goal with more caps."""
        levels = np.r_[self.cap_levels, np.full(len(caps), level)]
        return dataclasses.replace(self, caps=self.caps + caps, cap_levels=levels)

    def with_efficiency(self, least: float) -> "Goal":
        """Return this goal with an efficiency of at least `least`."""
        return (
            self
            if self.min_efficiency >= least
            else dataclasses.replace(self, min_efficiency=least)
        )

    def grids(self, array: Array, a_lobe: float, real: bool) -> list[Floats]:
        """Return the directions of each set of sidelobes, without those that symmetry repeats."""
        look = self.sidelobes[0].beam.direction
        key = (array, a_lobe, real)
        if key not in self._grids:
            self._grids[key] = [
                distinct(array, look, each.grid(array, a_lobe), real) for each in self.sidelobes
            ]
        return list(self._grids[key])

    @cached_property
    def _grids(self) -> dict[tuple[Array, float, bool], list[Floats]]:
        return {}


def distinct(array: Array, look: Floats, u: Floats, real: bool) -> Floats:
    """Of directions `u` that have one array factor, keep that where the element is strongest."""
    if not len(u) or not len(array.shape.span):
        return u
    index = fold((u - look) @ array.shape.span.T, real)[1]
    order = np.lexsort([-array.element.gain(u).round(12), index])
    return np.asarray(u[order[np.diff(index[order], prepend=-1) > 0]])


def stacked(grids: Sequence[Floats]) -> tuple[Floats, np.ndarray]:
    """Return the grids as one (points, 3), and where each begins and ends in it."""
    return np.vstack(grids), np.cumsum([0, *map(len, grids)])


def _sky_grid(array: Array, beam: Beam, step: float) -> Floats:
    normal = judged_side(array, beam)
    if normal is None or not array.shape.flat:
        count = int(4.5 * np.pi / step**2 / 1.3)
        z, turn = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
        inner = np.column_stack(
            [np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
        )
        if normal is None:
            return inner
        axes = np.array(tangents(normal))
    else:
        # A flat array's lobes are evenly spaced on its plane: cover that with a triangular grid.
        first = unit(array.shape.axes[0] - normal * (normal @ array.shape.axes[0]))
        axes = np.array([first, np.cross(normal, first)])
        half = np.abs((array.positions - array.shape.centre) @ axes.T).max(axis=0)
        stretch = max(array.reach, 1.0) / np.maximum(half + array.element.radius, 1.0)
        steps = step * np.maximum(stretch, 1.0) * [1.15, 1.0]
        counts = np.ceil(2 / steps).astype(int)
        i, j = np.meshgrid(*(np.arange(-n, n + 1) for n in counts))
        plane = (
            np.column_stack([(i + j % 2 / 2).ravel(), j.ravel()]) * steps + axes @ beam.direction
        )
        plane = plane[(plane**2).sum(axis=1) < 1 - 1e-9]
        inner = plane @ axes + np.sqrt(1 - (plane**2).sum(axis=1))[:, None] * normal
    turns = np.linspace(0, 2 * np.pi, 2 * int(np.pi / step), endpoint=False)
    return np.vstack([inner, np.column_stack([np.cos(turns), np.sin(turns)]) @ axes])
