"""The figures of a difference pattern: two peaks with a null between them."""

from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.patterns.cuts import Cuts
from ccaa_opt.antenna.patterns.estimate import NO_BEAM_DB, NO_SIDELOBE_DB
from ccaa_opt.antenna.patterns.measurement import cut_samples
from ccaa_opt.antenna.patterns.spectrum import cut_series, exact_lobes
from ccaa_opt.antenna.patterns.twins import TwinLobes, both_lobes
from ccaa_opt.ndarrays import Floats


@dataclass(frozen=True, eq=False)
class Difference:
    """The figures of difference patterns, (designs,) each, relative to the weaker peak."""

    sll_db: Floats
    squint_deg: Floats
    """The angle between the two peaks."""
    null_db: Floats
    """The level in the look direction."""
    peak: Floats
    """The weaker peak's power."""


def difference_figures(lobes: Floats, null: Floats, step_deg: float) -> Difference:
    """Return the figures from the `lobes` (designs, 2, columns) of the cuts of `both_lobes`.

    `null` is the power toward the look direction, and `step_deg` the angle between samples.
    """
    twins = TwinLobes.of(lobes, step_deg)
    peak = twins.peaks.min(axis=1)

    def level(power: Floats) -> Floats:
        ratio = 10 * np.log10((power + 1e-300) / np.maximum(peak, 1e-30))
        return np.where(peak > 1e-30, ratio.clip(NO_SIDELOBE_DB, NO_BEAM_DB), NO_BEAM_DB)

    squint = twins.peaks_at[:, 1] - twins.peaks_at[:, 0]
    return Difference(level(twins.sides.max(axis=1)), squint, level(null), peak)


def measure_difference(design: Design, cut: Cuts, squint_deg: float | None = None) -> Difference:
    """Measure `design.weights` exactly, scaled to a largest amplitude of 1.

    The peaks are those nearest to `squint_deg` apart, or else to the look direction.
    """
    cuts, count = both_lobes(cut), cut_samples(design)
    half = 2.5 * 360 / count if squint_deg is None else squint_deg / 2
    lobes = exact_lobes(
        design, cuts, cut_series(design, cuts), count, None, np.array([-half, half])
    )
    null = design.field_toward(cut.directions(np.zeros(1))[0]) / (np.abs(design.weights).max() or 1)
    return difference_figures(lobes[None], np.abs(null) ** 2, 360 / count)
