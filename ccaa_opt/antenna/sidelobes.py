"""Where the highest sidelobe is: a quick search of a region, without its beamwidths."""

import numpy as np

from ccaa_opt.antenna import lobes as col
from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import Cuts, great_circles, is_single_cut, single_cut
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.spectrum import SkySeries, cut_series, exact_lobes, samples_around
from ccaa_opt.ndarrays import Floats

SAMPLES_A_BLOCK = 250_000
_SIDES = [col.SIDE_LEFT, col.SIDE_RIGHT]


def worst_cut(
    design: Design, nominal: Array, beam: Beam, through: Floats, mainlobe_deg: float | None = None
) -> tuple[Cuts, float, float]:
    """Return the cut that holds the highest sidelobe, that lobe's power, and the main lobe's.

    The cuts and their horizons are those of the `nominal` array, so errors in the design's
    positions cannot change what is judged. In region `all` they meet at the unit vector `through`.
    """
    if is_single_cut(nominal, beam):
        cut, count = single_cut(nominal, beam), samples_around(nominal.reach, 16, 1440)
        lobes = exact_lobes(design, cut, cut_series(design, cut), count, mainlobe_deg)
        return cut, float(lobes[0, _SIDES].max()), float(lobes[0, col.PEAK])
    count, circles = (samples_around(nominal.reach, 8, 240), samples_around(nominal.reach, 6, 144))
    sky = SkySeries(design, beam, through)

    def survey(bearings: Floats) -> Floats:
        found = []
        for block in np.array_split(bearings, 1 + len(bearings) * count // SAMPLES_A_BLOCK):
            cuts = great_circles(nominal, beam, through, block)
            found.append(exact_lobes(design, cuts, sky.series(block), count, mainlobe_deg))
        return np.vstack(found)

    step = 2 * np.pi / circles
    bearings = step * np.arange(circles // 2)
    lobes = survey(bearings)
    peak = float(lobes[:, col.PEAK].max())
    for tries in (8, 1):
        best = bearings[np.argsort(-lobes[:, _SIDES].max(axis=1), kind="stable")[:tries]]
        step /= 4
        bearings = (best[:, None] + step * np.arange(-3, 4)).ravel()
        lobes = survey(bearings)
    side = lobes[:, _SIDES].max(axis=1)
    return great_circles(nominal, beam, through, bearings[[side.argmax()]]), side.max(), peak
