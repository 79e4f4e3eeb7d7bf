"""Where the sidelobes of a design peak."""

import numpy as np

from ccaa_opt.antenna import lobes as col
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import Cuts
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.spectrum import (
    SkySeries,
    cut_series,
    element_gain,
    exact_lobes,
    resample,
    samples_around,
)
from ccaa_opt.ndarrays import Complexes, Floats

_SAMPLES_A_BLOCK = 500_000


def cut_peaks(design: Design, cut: Cuts, edges: Floats | None = None) -> tuple[Floats, Floats]:
    """Return the directions (peaks, 3) and field levels of the peaks along one cut.

    They lie beyond `edges`, two angles in radians, or else beyond the first minima. The levels are
    those of the feed scaled to a largest amplitude of 1.
    """
    count = samples_around(design.array.reach, 24, 1440)
    limits = None if edges is None else edges[None]
    angles, level = _outside(design, cut, cut_series(design, cut), count, limits)
    _, j = np.nonzero(_tops(level, 1))
    shift, gain = _vertex(level, np.zeros_like(j), j, 1)
    found = angles[0, j] + shift * 2 * np.pi / count * _regular(angles, count)[0, j]
    return cut.directions(found)[0], level[0, j] + gain


def sky_peaks(design: Design, beam: Beam, edges: Floats | None = None) -> tuple[Floats, Floats]:
    """Like `cut_peaks`, over the whole sky.

    `edges` (cuts, 2) are for great circles on even bearings over half a turn.
    """
    count = samples_around(design.array.reach, 8, 360)
    circles = samples_around(design.array.reach, 6, 180) // 2
    sky, step = SkySeries(design, beam, beam.direction), np.pi / circles
    size = max(8, _SAMPLES_A_BLOCK // count)
    directions, levels = [], []
    for first in range(0, circles, size):
        bearings = step * np.arange(first - 1, min(first + size, circles) + 1)
        limits = None if edges is None else edges_at(edges, bearings)
        angles, level = _outside(design, sky.cuts(bearings), sky.series(bearings), count, limits)
        tops = _tops(level, 1)
        ridge = np.maximum(level, np.maximum(np.roll(level, 1, 1), np.roll(level, -1, 1)))
        tops &= (level >= np.roll(ridge, 1, 0)) & (level >= np.roll(ridge, -1, 0))
        tops[[0, -1]] = False
        i, j = np.nonzero(tops)
        (along, rise), (aside, lift) = _vertex(level, i, j, 1), _vertex(level, i, j, 0)
        turned = bearings[i] + aside * step
        cuts = sky.cuts(turned)
        found = angles[i, j] + along * 2 * np.pi / count * _regular(angles, count)[i, j]
        if edges is not None:  # The edge may lie farther out on the turned bearing.
            low, high = edges_at(edges, turned).T
            found = np.where(found > 0, np.maximum(found, high), np.minimum(found, low))
        directions.append(cuts.directions(found.clip(*cuts.arcs.T)[:, None])[:, 0])
        levels.append(level[i, j] + rise + lift)
    return np.vstack(directions), np.concatenate(levels)


def edges_at(edges: Floats, bearings: Floats) -> Floats:
    """Interpolate the main lobe's `edges` (cuts, 2) to other `bearings`, in radians."""
    around = np.r_[edges[:, 1], -edges[:, 0]]
    known = np.pi * np.arange(len(around)) / len(edges)
    left, right = (
        np.interp(bearings + turn, known, around, period=2 * np.pi) for turn in (np.pi, 0)
    )
    return np.column_stack([-left, right])


def _outside(
    design: Design, cuts: Cuts, series: Complexes, count: int, edges: Floats | None
) -> tuple[Floats, Floats]:
    """Angles and levels (cuts, count): -1 inside the main lobe and beyond the judged arcs.

    The samples next to each end of a stretch of sidelobes are moved onto that end.
    """
    step = 2 * np.pi / count
    if edges is None:
        edges = step * exact_lobes(design, cuts, series, count)[:, [col.LEFT, col.RIGHT]]
    level = np.abs(resample(series, count)) * np.sqrt(element_gain(design, cuts, count))
    level = np.roll(level, count // 2, axis=1)
    angles = np.tile(step * (np.arange(count) - count // 2), (len(cuts), 1))
    (low, high), (left, right) = cuts.arcs.T[..., None], edges.T[..., None]
    level[((angles < low) | (angles > left)) & ((angles < right) | (angles > high))] = -1.0
    ends = np.hstack([low, left, right, high])
    real = np.repeat(np.hstack([low < left, right < high]), 2, axis=1) & (
        np.abs(ends) < np.pi - 1e-9
    )
    orders = np.fft.fftfreq(series.shape[1], 1 / series.shape[1])
    exact = np.abs(np.einsum("kem,km->ke", np.exp(1j * ends[..., None] * orders), series))
    exact *= np.sqrt(design.array.element.gain(cuts.directions(ends)))
    k, e = np.nonzero(real)
    j = (np.rint(ends[k, e] / step).astype(int) + count // 2) % count
    angles[k, j], level[k, j] = ends[k, e], exact[k, e]
    return angles, level


def _regular(angles: Floats, count: int) -> Floats:
    """1 for the samples that were not moved onto an end, and 0 for the others."""
    place = angles * count / (2 * np.pi)
    return np.asarray(np.abs(place - np.rint(place)) < 1e-9, dtype=np.float64)


def _tops(level: Floats, axis: int) -> np.ndarray:
    tops: np.ndarray = (level > np.roll(level, 1, axis)) & (level >= np.roll(level, -1, axis))
    return np.asarray(tops & (level > 0))


def _vertex(level: Floats, i: np.ndarray, j: np.ndarray, axis: int) -> tuple[Floats, Floats]:
    """The shift, in samples, and the gain of the parabola through each top and its neighbours."""
    here, before, after = (np.roll(level, shift, axis)[i, j] for shift in (0, 1, -1))
    curve = np.maximum(2 * here - before - after, 1e-300)
    shift = np.where(
        (before > 0) & (after > 0), (0.5 * (after - before) / curve).clip(-0.5, 0.5), 0.0
    )
    return shift, 0.25 * shift * (after - before)
