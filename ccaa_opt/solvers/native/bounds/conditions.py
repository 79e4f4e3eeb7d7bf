"""Which conditions of a scan range and a band a bound may use.

A sample proves something only if it is a sidelobe's in every design within the limits. A fixed main
lobe says so under every condition. A limit on the FNBW says so at the nominal one, and at the
others only where the pattern slides along without changing. Elsewhere the bound is nominal.
"""

import functools

import numpy as np

from ccaa_opt.antenna.beam import Beam
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.scanning.coverage import Coverage, distinct_points
from ccaa_opt.problems.scanning.operation import Operation
from ccaa_opt.problems.scanning.rays import Rays
from ccaa_opt.problems.scanning.span import Span
from ccaa_opt.problems.scanning.zones import Zones

_FAN, _BETWEEN_SAMPLES = (24, 40), 1.002
"""The rays and steps on which an element's gain in a lobe is sought, and what they may miss."""


@functools.lru_cache(2)
def proving_zones(operation: Operation, beam: Beam, real: bool) -> Zones | None:
    """Return the zones of `beam`, with weights that overstate no level, or None.

    Those of `real` feeds are relative to the sum of the amplitudes, times the element's field
    toward the look direction. Those of complex feeds are relative to the nominal peak.
    """
    coverage, border = operation.coverage, operation.border
    if beam != operation.span.beam:
        coverage = Coverage(Span(operation.span.array, beam), coverage.manifold)
    if operation.stepped or not coverage.shared:
        return None
    if coverage.span.isotropic:
        return Zones(coverage, border, lambda points: np.ones(points.shape[:-1]))
    if border is None or not real:
        return None

    def weigh(points: Floats) -> Floats:
        """The array factor is at most that sum, so only the element can lift a peak above it."""
        distinct, index = distinct_points(points)
        under = coverage.span.at(distinct)
        rays = Rays.fans(under, under.aim, _FAN).beyond(border)
        assert rays.outside is not None
        within = ~np.roll(rays.outside, 1, axis=-1) | ~rays.outside
        lift = (coverage.manifold.envelope(rays.samples) * within).max(axis=(1, 2))
        return np.asarray(1 / (_BETWEEN_SAMPLES * lift + 1e-9))[index]

    return Zones(coverage, border, weigh)
