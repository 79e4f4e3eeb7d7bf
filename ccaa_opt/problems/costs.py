"""The papers' own cost functions, which a problem can minimise in place of the SLL.

A cost replaces only the objective. The problem's limits still hold, and so does the default limit
on the FNBW: `max_fnbw_deg = 360` lifts it, for a paper that has none.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np

from ccaa_opt.antenna import estimate as col
from ccaa_opt.antenna.cuts import is_single_cut
from ccaa_opt.errors import InputError, check_choice
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.checks import Reading

if TYPE_CHECKING:
    from ccaa_opt.problems.array_problem import ArrayProblem
    from ccaa_opt.problems.dual_mode import DualModeProblem
    from ccaa_opt.problems.thinning import ThinningProblem

Cost = Callable[[Reading], Floats]

_SIDELOBE_WEIGHT = 18.0
_TOO_WIDE = 100.0
_STACKED_WEIGHT = 1e6
_STACKED_STEP_DEG = 0.2


def _three_ring(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equation 4 of Mandal, Bhattacharjee and Ghoshal, with W_F1 = 18 and W_F2 = 1 a radian.

    The paper keeps only beams narrower than its reference width, so that is `max_fnbw_deg`. The
    two sidelobes are added as magnitudes: as printed, opposite signs would cancel.
    """
    _need_one_cut("three-ring", problem)
    reference = problem.limits.max_fnbw_deg or _uniform_width("three-ring", problem)

    def cost(reading: Reading) -> Floats:
        widening: Floats = np.radians(reading.figures[:, col.FNBW] - reference)
        return _SIDELOBE_WEIGHT * _both_sides(reading) + widening

    return cost, 2 * _SIDELOBE_WEIGHT + 2 * np.pi


def _ring_thinning(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equation 4 of the paper on thinning by GA and PSO, whose "FNBW" is the half width.

    It gives no weights. These are the three-ring paper's 18 and 1, the second here for a degree,
    and 1 for the share of the elements that are on.
    """
    _need_thinning("ring-thinning", problem)
    _need_one_cut("ring-thinning", problem)
    reference = _uniform_width("ring-thinning", problem)

    def cost(reading: Reading) -> Floats:
        widening: Floats = (reading.figures[:, col.FNBW] - reference) / 2
        share_on: Floats = reading.active / reading.elements
        return _SIDELOBE_WEIGHT * _both_sides(reading) + widening + share_on

    return cost, 2 * _SIDELOBE_WEIGHT + 181.0


def _firefly(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equations 3 and 20 of Pavani and others: the SLL in dB, or 100 for a beam too wide."""
    return lambda reading: _unless_wide(problem, reading, reading.figures[:, col.SLL]), 0.0


def _firefly_ratio(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equations 5, 7 and 13 of Pavani and others: the highest sidelobe's field over the peak's."""
    return lambda reading: 10 ** (reading.figures[:, col.SLL] / 20), 1.0


def _firefly_thinning(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equation 21 of Pavani and others: equation 20 plus the squared miss of the percentage off.

    The aim is the paper's 50 percent, or the middle of `active` where that is given.
    """
    _need_thinning("firefly-thinning", problem)

    def cost(reading: Reading) -> Floats:
        given = "active" in problem.options
        aim = sum(cast("ThinningProblem", problem).active) if given else len(problem.array)
        miss = 100 * (reading.active - aim / 2) / reading.elements
        return _unless_wide(problem, reading, reading.figures[:, col.SLL] + miss**2)

    return cost, 100.0**2


def _diwo(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equation 14 of Pal, Basak, Das, Abraham and Zelinka: SLL in dB plus FNBW in degrees."""
    return lambda reading: reading.figures[:, col.SLL] + reading.figures[:, col.FNBW], 360.0


def _stacked(problem: "ArrayProblem") -> tuple[Cost, float]:
    """Equations 8 to 10 of Yang and Kiang: three levels, and K = 1e6 for each degree missed.

    The aims are the two width limits and `squint_deg`. Misses are counted in the 0.2-degree steps
    of the paper's tables: measured exactly, no angle would ever equal its aim.
    """
    width = problem.limits.max_fnbw_deg
    if width is None:
        raise InputError(
            "cost = 'stacked' aims at a first-null beamwidth, and this problem has none. "
            "Give max_fnbw_deg."
        )
    dual = cast("DualModeProblem", problem)

    def cost(reading: Reading) -> Floats:
        misses = [
            reading.figures[:, col.FNBW] - width,
            reading.extra["elevation_fnbw_deg"] - dual.max_elevation_fnbw_deg,
            reading.extra["squint_deg"] - dual.squint_deg,
        ]
        steps: Floats = np.rint(np.abs(misses) / _STACKED_STEP_DEG).sum(axis=0)
        return reading.extra["score_db"] + _STACKED_WEIGHT * _STACKED_STEP_DEG * steps

    return cost, _STACKED_WEIGHT * 3 * 360


COSTS = {
    "three-ring": _three_ring,
    "ring-thinning": _ring_thinning,
    "firefly": _firefly,
    "firefly-ratio": _firefly_ratio,
    "firefly-thinning": _firefly_thinning,
    "diwo": _diwo,
    "stacked": _stacked,
}


def paper_cost(name: str, problem: "ArrayProblem") -> tuple[Cost, float]:
    """Return the cost called `name` for `problem`, and a value that useful designs stay below.

    `problem` may be half built: a cost reads the attributes of its kind only when it is called.
    """
    check_choice("cost", name, COSTS)
    if name == "stacked" and problem.kind != "dual-mode":
        raise InputError(
            f"cost = 'stacked' scores a sum and a difference feed, and kind = {problem.kind!r} has "
            "one feed. Use kind = 'dual-mode', or another cost."
        )
    if name != "stacked" and problem.kind == "dual-mode":
        raise InputError(
            f"cost = {name!r} scores one feed, and kind = 'dual-mode' has two. Use cost = "
            "'stacked', or remove cost."
        )
    return COSTS[name](problem)


def _both_sides(reading: Reading) -> Floats:
    """The highest sidelobes before and after the main lobe, as ratios of field, added."""
    ratios: Floats = 10 ** (reading.figures[:, [col.SLL_LEFT, col.SLL_RIGHT]] / 20)
    return ratios[:, 0] + ratios[:, 1]


def _unless_wide(problem: "ArrayProblem", reading: Reading, value: Floats) -> Floats:
    limits = [problem.limits.max_fnbw_deg or np.inf, problem.limits.max_hpbw_deg or np.inf]
    wide = (reading.figures[:, [col.FNBW, col.HPBW]] > np.add(limits, 1e-9)).any(axis=1)
    return np.where(wide, _TOO_WIDE, value)


def _uniform_width(name: str, problem: "ArrayProblem") -> float:
    if problem.uniform.fnbw_deg is None:
        raise InputError(
            f"cost = {name!r} compares the FNBW with the uniformly fed array's, and that pattern "
            "has no minimum. Use a larger array, or remove cost."
        )
    return problem.uniform.fnbw_deg


def _need_one_cut(name: str, problem: "ArrayProblem") -> None:
    if not is_single_cut(problem.array, problem.beam):
        raise InputError(
            f"cost = {name!r} adds the sidelobes on the two sides of one cut, and beam.region = "
            "'all' has many cuts. Use region = 'azimuth' or 'elevation', or remove cost."
        )


def _need_thinning(name: str, problem: "ArrayProblem") -> None:
    if problem.kind != "thinning":
        raise InputError(
            f"cost = {name!r} counts the elements that are on, and kind = {problem.kind!r} "
            "switches none. Use kind = 'thinning', or another cost."
        )
