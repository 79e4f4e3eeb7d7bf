"""The exact sidelobe level and beamwidths of a design, in one cut or over the whole sky."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna import lobes as col
from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import Cuts, is_single_cut, judged_side, single_cut
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.elements import Isotropic
from ccaa_opt.antenna.geometry import angle_deg, tangents, unit
from ccaa_opt.antenna.spectrum import SkySeries, cut_series, exact_lobes, samples_around
from ccaa_opt.ndarrays import Floats

_SAMPLES_A_BLOCK = 250_000
_NO_POWER = 1e-20  # Relative to the peak, or to one element at full drive: rounding noise.


@dataclass(frozen=True, eq=False)
class Pattern:
    """The figures of a pattern in one region. What the pattern lacks is None."""

    sll_db: float | None = None
    fnbw_deg: float | None = None
    hpbw_deg: float | None = None
    pointing_deg: float | None = None
    """How far the peak is from the look direction."""
    peak: Floats | None = None
    """The unit vector of the main lobe's peak."""
    sides_db: tuple[float | None, float | None] = (None, None)
    """The highest sidelobe before and after the main lobe, along a single cut."""


def measure_pattern(design: Design, beam: Beam, mainlobe_deg: float | None = None) -> Pattern:
    """Measure the beam's region. With `mainlobe_deg`, all outside that full width is sidelobe."""
    if is_single_cut(design.array, beam):
        return measure_cut(design, single_cut(design.array, beam), mainlobe_deg)
    return _measure_sky(design, beam, mainlobe_deg)


def cut_samples(design: Design) -> int:
    """Return the number of samples on which a single cut is measured."""
    return samples_around(design.array.reach, 32, 36_000)


def measure_cut(design: Design, cut: Cuts, mainlobe_deg: float | None = None) -> Pattern:
    """Measure along one circle."""
    count = cut_samples(design)
    lobes = exact_lobes(design, cut, cut_series(design, cut), count, mainlobe_deg)
    peak, at = lobes[0, col.PEAK], lobes[0, col.PEAK_AT] * 360 / count
    if peak < _NO_POWER:
        return Pattern()
    side, fnbw, hpbw = _figures(design, cut, lobes, count)[0]
    return Pattern(
        level_db(side / peak),
        _width(fnbw),
        _width(hpbw),
        abs(float(at)),
        cut.directions(np.radians([at]))[0, 0],
        (level_db(lobes[0, col.SIDE_LEFT] / peak), level_db(lobes[0, col.SIDE_RIGHT] / peak)),
    )


def level_db(power: float) -> float | None:
    """Return a ratio of powers in dB, or None where it is only rounding noise."""
    return float(10 * np.log10(power)) if power > _NO_POWER else None


def _measure_sky(design: Design, beam: Beam, mainlobe_deg: float | None) -> Pattern:
    peak, peak_power = find_peak(design, beam)
    if peak_power < _NO_POWER:
        return Pattern()
    reach = design.array.reach
    fine = 1.0 if reach < 50 else 0.5
    count = samples_around(reach, 16 * fine, 3600)
    circles = samples_around(reach, 8 * fine, 720) // 2

    def survey(through: Floats, fixed_deg: float | None, wanted: range) -> list[float]:
        sky = SkySeries(design, beam, through)

        def figures(bearings: Floats) -> Floats:
            blocks = np.array_split(bearings, 1 + len(bearings) * count // _SAMPLES_A_BLOCK)
            found = [
                exact_lobes(design, sky.cuts(b), sky.series(b), count, fixed_deg) for b in blocks
            ]
            return _figures(design, sky.cuts(bearings), np.vstack(found), count)

        coarse = figures(np.pi * np.arange(circles) / circles)
        return [_largest(figures, coarse, c, 2 if c else 8) for c in wanted]

    pointing = angle_deg(peak, beam.direction)
    if mainlobe_deg is None or pointing < 1e-6:
        side, fnbw, hpbw = survey(peak, mainlobe_deg, range(3))
    else:  # A fixed main lobe is centred on the look direction, wherever the peak is.
        (side,) = survey(beam.direction, mainlobe_deg, range(1))
        fnbw, hpbw = survey(peak, None, range(1, 3))
    return Pattern(level_db(side / peak_power), _width(fnbw), _width(hpbw), pointing, peak)


def find_peak(design: Design, beam: Beam, nominal: Array | None = None) -> tuple[Floats, float]:
    """Climb from the look direction to the main lobe's peak; return it and its power.

    The power is that of the feed scaled to a largest amplitude of 1. The horizon is that of the
    `nominal` array, if one is given.
    """
    scale = np.abs(design.weights).max() or 1.0
    normal = judged_side(design.array if nominal is None else nominal, beam)
    turns = np.arange(8) * np.pi / 4
    stencil = np.column_stack([np.cos(turns), np.sin(turns)])
    peak = beam.direction
    power = float(np.abs(design.field_toward(peak[None])[0] / scale) ** 2)
    step = longest = 1 / (16 * max(design.array.reach, 1.0))
    for _ in range(2000):
        near = unit(peak + step * stencil @ np.array(tangents(peak)))
        if normal is not None:  # Stay on the judged side: the other holds only a mirror image.
            near = unit(near - np.outer(np.minimum(near @ normal, 0.0), normal))
        powers = np.abs(design.field_toward(near) / scale) ** 2
        if powers.max() > power * (1 + 1e-12):
            peak, power = near[powers.argmax()], float(powers.max())
            step = min(1.5 * step, longest)
        elif (step := step / 4) < 1e-5 * longest:
            break
    return peak, power


def _figures(design: Design, cuts: Cuts, lobes: Floats, count: int) -> Floats:
    """The sidelobe power, the FNBW and the HPBW of each cut, (cuts, 3)."""
    edges = lobes[:, [col.LEFT, col.RIGHT]]
    if not isinstance(design.array.element, Isotropic):
        edges = _sharpened(design, cuts, edges, count)
    return np.column_stack(
        [
            np.maximum(lobes[:, col.SIDE_LEFT], lobes[:, col.SIDE_RIGHT]),
            (edges[:, 1] - edges[:, 0]) * 360 / count,
            (lobes[:, col.HALF_RIGHT] - lobes[:, col.HALF_LEFT]) * 360 / count,
        ]
    )


def _sharpened(design: Design, cuts: Cuts, edges: Floats, count: int) -> Floats:
    """Place the minima `edges` (cuts, 2) by direct sums, at their inner end where they are flat.

    The lobe finder takes the element's gain as straight between samples, so it can miss a null of
    the element by a whole sample.
    """
    outward = np.outer([-1.0, 1.0], np.linspace(-1, 1, 9))
    for reach in (2.0, 0.5, 0.125, 0.03125):
        near = edges[..., None] + reach * outward
        u = cuts.directions(near.reshape(len(cuts), -1) * 2 * np.pi / count)
        lowest = np.abs(design.field_toward(u)).reshape(near.shape).argmin(axis=-1)
        edges = np.take_along_axis(near, lowest[..., None], axis=-1)[..., 0]
    return edges


def _largest(figures: Callable[[Floats], Floats], coarse: Floats, column: int, tries: int) -> float:
    """The largest value of a figure over all bearings, zooming in on its `tries` best maxima."""
    values = coarse[:, column]
    before, after = np.roll(values, 1), np.roll(values, -1)
    tops = np.flatnonzero((values >= before) & (values >= after))
    curve = np.maximum(2 * values - before - after, 1e-300)
    promise = (values + (after - before) ** 2 / (8 * curve).clip(np.abs(after - before)))[tops]
    step = np.pi / len(values)
    centres = tops[np.argsort(-promise, kind="stable")[:tries]] * step
    best = float(values.max())
    for _ in range(4):
        step /= 4
        bearings = centres[:, None] + step * np.arange(-3, 4)
        found = figures(bearings.ravel())[:, column].reshape(bearings.shape)
        centres = bearings[np.arange(len(found)), found.argmax(axis=1)]
        best = max(best, float(found.max()))
        centres = centres[found.max(axis=1) >= 0.99 * best]
        if not len(centres):
            break
    return best


def _width(degrees: float) -> float | None:
    return min(float(degrees), 360.0) if degrees < 360.1 else None
