"""A mask as lines over a drawn cut."""

from dataclasses import dataclass

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.masks.zones import offset_db
from ccaa_opt.problems.requirements.mask import mask_zones
from ccaa_opt.report.style import BLACK, PINK
from ccaa_opt.report.traces import Trace
from ccaa_opt.solvers.result import Measured

_POINTS = 1801
_NAMES = {1.0: "Mask ceiling", -1.0: "Mask floor"}
_COLOURS = {1.0: BLACK, -1.0: PINK}


@dataclass(frozen=True, eq=False)
class MaskLine:
    """The strictest ceiling or floor along a trace. It is NaN outside the zones."""

    label: str
    colour: str
    is_ceiling: bool
    angle_deg: Floats
    level_db: Floats


def mask_lines(measured: Measured, trace: Trace) -> tuple[tuple[MaskLine, ...], float]:
    """Return the lines of the problem's mask in the cut of `trace`, below the pattern's peak.

    The second result is what must be added to the trace, in dB, to put it on the same scale.
    """
    problem: ArrayProblem = measured.problem
    if not (zones := [each.zone for each in mask_zones(problem)]):
        return (), 0.0
    reading = problem.measure(measured.design)
    angles = np.linspace(trace.angle_deg[0], trace.angle_deg[-1], _POINTS)
    u = trace.cut.directions(np.radians(angles - trace.look_deg))[0]
    found, shift_db = [], float(offset_db(reading, False)[0])
    for sign, label in _NAMES.items():
        levels = [
            sign * (zone.levels(line, u, reading.look) - offset_db(reading, line.absolute)[0])
            for zone in zones
            for line in zone.lines
            if line.sign == sign
        ]
        level = sign * np.fmin.reduce([np.full(_POINTS, np.nan), *levels])
        if np.isfinite(level).any():
            found.append(MaskLine(label, _COLOURS[sign], sign > 0, angles, level + shift_db))
    return tuple(found), shift_db
