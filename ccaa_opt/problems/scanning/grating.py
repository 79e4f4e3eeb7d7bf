"""Whether a layout's spacing gives a grating lobe within a scan range and a band."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.elements import Isotropic
from ccaa_opt.antenna.geometry import nearest_gaps
from ccaa_opt.antenna.manifold import Manifold
from ccaa_opt.antenna.patterns.measurement import measure_pattern
from ccaa_opt.problems.scanning.coverage import Coverage
from ccaa_opt.problems.scanning.measurement import Scanned
from ccaa_opt.problems.scanning.span import Span
from ccaa_opt.problems.scanning.wording import described

_GRATING = 10 ** (-1 / 20)
"""A lobe of the uniform array factor counts as a grating lobe from this level, -1 dB."""
_RIM_LOOKS = 72


def grating_lobe(design: Design, beam: Beam) -> Iterator[str]:
    """Yield a warning if the layout of `design` has a grating lobe at any operating point."""
    if not beam.has_range:
        return
    array = dataclasses.replace(design.array, element=Isotropic())
    beam = dataclasses.replace(beam, polarisation="total", difference=None)
    if beam.by_subarray:  # Its quantisation lobes have a warning of their own.
        beam = dataclasses.replace(beam, steering="delay")
    span = Span(array, beam)
    if (plane := span.region.plane) is None or len(array) < 2:
        return
    plain = Design.fed(array, beam)
    scanned = Scanned(plain, array.gains + 0j, Coverage(span, Manifold(array)))
    found = scanned.highest_sidelobe(measure_pattern(plain, beam, quick=True))
    if found.value < _GRATING:
        return
    rim = span.at(span.edges(_RIM_LOOKS))
    reach = (
        np.linalg.norm(rim.steering @ plane.axes.T, axis=1) + plane.radius * rim.ratio[:, 0]
    ).max()
    spacing = np.median(nearest_gaps(array.positions))
    given, most = (length / array.scale.wavelengths for length in (spacing, 1 / reach))
    yield (
        f"The spacing of {given:.4g} {array.scale.units} gives a grating lobe with the beam at "
        f"{described(span.named(found.point), beam)}, and no weights can remove it. A line or a "
        f"square grid needs a spacing below {most:.4g} for this range: close up the elements, "
        "space them unevenly, or narrow the range."
    )
