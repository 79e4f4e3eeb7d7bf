"""What the picture and the page of filters show."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ccaa_opt.antenna.patterns.cuts import single_cut
from ccaa_opt.antenna.wideband import swept_responses
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.filters.band import in_db
from ccaa_opt.report.style import BLUE, GREEN, GREY, RED
from ccaa_opt.solvers.filter_result import FilterResult

LOWEST_DB = -40.0
_MOST_FREQUENCIES = 220
_ANGLES = 361
_NEAR_HORIZON_DEG = 45.0
"""A beam this near the horizon is drawn in azimuth, and any other in elevation."""


@dataclass(frozen=True, eq=False)
class LevelMap:
    """The response in dB (frequencies, angles) along one cut through the look direction."""

    title: str
    label: str
    angles_deg: Floats
    hertz: Floats
    level_db: Floats


class Curve(NamedTuple):
    """One line of a chart against frequency."""

    name: str
    hertz: Floats
    values: Floats
    colour: str
    dashed: bool = False


def level_maps(result: FilterResult) -> list[LevelMap]:
    """Return the map of the filters, and that of delay and sum."""
    band, beam = result.problem.band, result.problem.beam
    region = beam.region
    if region == "all" and not band.single_cut:
        region = "azimuth" if abs(beam.elevation_deg) <= _NEAR_HORIZON_DEG else "elevation"
    angles = np.linspace(-180, 180, _ANGLES)
    u = single_cut(band.array, replace(beam, region=region)).directions(np.radians(angles))[0]
    label = (
        f"{'Angle' if region == 'all' else region.capitalize()} from the look direction (degrees)"
    )
    kept = slice(None, None, 1 + len(band.hertz) // _MOST_FREQUENCIES)

    def level_db(weights: Complexes) -> Floats:
        pairs = zip(swept_responses(band.array, band.ratios[kept], u), weights[kept], strict=True)
        return in_db(np.abs([rows @ each for rows, each in pairs]) ** 2)

    both = {
        "Filters": result.problem.response(result.x).weights,
        "Delay and sum": band.delay_and_sum,
    }
    return [
        LevelMap(name, label, angles, band.hertz[kept], level_db(w)) for name, w in both.items()
    ]


def charts(result: FilterResult) -> dict[tuple[str, str], list[Curve]]:
    """Return the curves of each chart against frequency, by its title and its unit."""
    curves, widths = result.filters["curves"], result.filters["widths"]

    def curve(name: str, table: Any, key: str, colour: str, dashed: bool = False) -> Curve:
        values = np.array(table[key], dtype=np.float64)
        return Curve(name, np.array(table["frequency_hz"]), values, colour, dashed)

    def both(table: Any, key: str) -> list[Curve]:
        plain = curve("Delay and sum", table, f"delay_and_sum_{key}", GREY)
        return [curve("Filters", table, key, BLUE), plain]

    edges = result.problem.band.hertz[[0, -1]]
    floor = Curve("Limit", edges, np.full(2, result.problem.least_gain_db), RED, True)
    best = curve("Bound (free weights)", curves, "best_directivity_db", GREEN, True)
    return {
        ("Directivity", "dB"): [*both(curves, "directivity_db"), best],
        ("White-noise gain", "dB"): [*both(curves, "white_noise_gain_db"), floor],
        ("Half-power beamwidth", "degrees"): both(widths, "hpbw_deg"),
    }
