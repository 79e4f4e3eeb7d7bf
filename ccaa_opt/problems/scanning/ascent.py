"""Climbing from many samples at once: to each condition's peak, and to the worst condition.

The second is a compass search (Kolda, Lewis and Torczon, "Optimization by direct search") over the
direction and the condition in turn. A step in the condition takes the lobe along with it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.lattices import GOLDEN_ANGLE_DEG
from ccaa_opt.antenna.manifold import Samples
from ccaa_opt.ndarrays import Bools, Floats
from ccaa_opt.problems.scanning.span import Conditions, Span

Field = Callable[[Samples], Floats]
"""The modulus of one feed's field."""
Allowed = Callable[[Floats, Conditions], tuple[Floats, Bools]]
"""Mends directions (starts, moves, 3) where it can, and says which of them count."""

_PEAK_ROUNDS, _PEAK_STEP, _PEAK_WITHIN = 40, 0.05, 1e-5
"""Newton's steps to a peak: the most, their stencil in lobes, and the gain at which they end."""
_LONGEST_LEAP = 6.0
"""In stencils."""
_FIRST_STEP, _FIRST_SCAN_STEP, _LAST_STEP = 0.1, 0.08, 0.02
"""In lobes; in radians and shares of the frequency; and the share of either that is negligible."""
_GROWTH, _SHRINKING, _MOST_GROWTH = 1.5, 0.4, 4.0


@dataclass(frozen=True, eq=False)
class Lobes:
    """Directions `u` (lobes, 3) under `points` (lobes, 3), and the field over the peak's there."""

    u: Floats
    points: Floats
    level: Floats

    def __getitem__(self, index: np.ndarray | slice) -> "Lobes":
        return Lobes(self.u[index], self.points[index], self.level[index])

    def __add__(self, other: "Lobes") -> "Lobes":
        return Lobes(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def beam_peaks(
    field: Field, under: Conditions, start: Floats | None = None, rounds: int = _PEAK_ROUNDS
) -> tuple[Floats, Floats]:
    """Return where the main lobe peaks under each condition, (..., 3), and the field there."""
    region = under.span.region
    u, axes = under.aim if start is None else start, np.eye(region.dimensions)
    step = _PEAK_STEP * under.span.lobe_width * under.span.high / under.ratio
    level = field(under.toward(u))
    stencil = np.stack([axes, -axes]).reshape(2, len(axes), *[1] * (u.ndim - 1), len(axes))
    for _ in range(rounds):
        after, before = np.log(field(under.toward(region.shifted(u, stencil * step))) + 1e-300)
        slope, curve = (after - before) / 2, 2 * np.log(level + 1e-300) - after - before
        leap = slope / np.maximum(curve, np.abs(slope) / _LONGEST_LEAP + 1e-300)
        moved = region.shifted(u, np.moveaxis(leap, 0, -1) * step)
        there = field(under.toward(moved))
        better, settled = there > level, np.abs(there - level) <= _PEAK_WITHIN * level
        u, level = np.where(better[..., None], moved, u), np.maximum(there, level)
        if settled.all():
            break
        step = np.where(better[..., None], step, step * _SHRINKING)
    return u, level


def ascend(
    span: Span,
    field: Field,
    starts: Lobes,
    rounds: int,
    allowed: Allowed | None = None,
    *,
    steered: bool = True,
    beam: Field | None = None,
) -> Lobes:
    """Raise the level of each of `starts`.

    Without `allowed` the directions stay fixed in the sky, and unless `steered` the conditions
    stay. `beam` is the field that holds the peak, if that is another.
    """
    region, beam, rows = span.region, beam or field, np.arange(len(starts.u))
    u, points = starts.u[:, None], starts.points[:, None]
    under = span.at(points)
    top, peak = beam_peaks(beam, under)
    level = field(under.toward(u)) / (peak + 1e-300)
    sizes, lobe = np.ones((2, len(rows), 1, 1)), span.lobe_width * span.high
    # Along a cut, the condition that sees farthest then shows all that any other does.
    steered &= allowed is None or region.sky or not span.isotropic
    scan_step = _FIRST_SCAN_STEP if allowed else _FIRST_STEP * span.lobe_width

    def take(
        trial: Floats, counts: Bools | bool, size: Floats
    ) -> Callable[[Floats, Floats], Floats]:
        """Grow or shrink the steps, and return what picks each start's better move, if any."""
        best = np.where(counts, trial, -np.inf)
        choice = best.argmax(axis=1)
        better = best[rows, choice] > level[:, 0] * (1 + 1e-7)
        size *= np.where(better, _GROWTH, _SHRINKING)[:, None, None]
        np.minimum(size, _MOST_GROWTH, out=size)
        return lambda new, old: np.where(better, new[rows, choice].T, old[:, 0].T).T[:, None]

    for turn in range(rounds):
        compass = _compass(region.dimensions, turn)
        moving = np.array(
            [allowed is not None, steered and len(moves := _moves(span, compass)) > 0]
        )
        if sizes[moving].max(initial=0.0) < _LAST_STEP:
            break
        if allowed is not None:
            steps = compass * (sizes[0] * _FIRST_STEP * lobe / under.ratio)
            moved, counts = allowed(region.shifted(u, steps), under)
            trial = field(under.toward(moved)) / (peak + 1e-300)
            pick = take(trial, counts, sizes[0])
            u, level = pick(moved, u), pick(trial, level)
        if moving[1]:
            other = span.at(
                span.clip(points + moves * (sizes[1] * scan_step * under.ratio ** [0, 0, 1]))
            )
            tops, peaks = beam_peaks(
                beam, other, other.carried(top, under), int(not span.isotropic)
            )
            moved, counts = np.broadcast_to(u, tops.shape), np.ones(peaks.shape, dtype=bool)
            if allowed is not None:
                moved, counts = allowed(other.carried(u, under), other)
            trial = field(other.toward(moved)) / (peaks + 1e-300)
            pick = take(trial, counts, sizes[1])
            u, points, level = pick(moved, u), pick(other.points, points), pick(trial, level)
            top, peak, under = pick(tops, top), pick(peaks, peak), span.at(points)
    level = field(under.toward(u)) / (beam_peaks(beam, under)[1] + 1e-300)
    return Lobes(u[:, 0], points[:, 0], level[:, 0])


def _compass(dimensions: int, turn: int) -> Floats:
    if dimensions == 1:
        return np.array([[1.0], [-1.0]])
    # The compass turns each round, so that no ridge can hide between its points.
    angles = turn * np.radians(GOLDEN_ANGLE_DEG) + np.pi / 2 * np.arange(4)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _moves(span: Span, compass: Floats) -> Floats:
    """The steps (moves, 3) in the condition."""
    scans = np.zeros((len(compass) * bool(span.scan), 3))
    scans[:, : compass.shape[1]] = compass[: len(scans)]
    return np.vstack([scans, np.array([[0, 0, 1.0], [0, 0, -1.0]])[: 2 * (span.high > span.low)]])
