"""The requirements of a sum and a difference feed, whose figures are in a reading's `extra`."""

from typing import TYPE_CHECKING, Any

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.readings import Reading
from ccaa_opt.problems.requirements.base import Requirement
from ccaa_opt.problems.requirements.pointing import PointingInWidths
from ccaa_opt.problems.requirements.widths import Width
from ccaa_opt.problems.scanning.dual_mode import worst_score
from ccaa_opt.problems.scanning.worst import WorstCase

if TYPE_CHECKING:
    from ccaa_opt.problems.array_problem import ArrayProblem

SQUINT_WITHIN_DEG = 0.1
NULL_DB = -35.0


class _Extra(Requirement):
    reads: str
    says, nominal = "", True

    def value(self, reading: Reading) -> Floats:
        return reading.extra[self.reads]

    def sentence(self, value: float) -> str:
        return self.says.format(value=value, limit=self.limit) or super().sentence(value)


class Score(_Extra):
    """The sum of the three levels."""

    figure = reads = "score_db"
    nominal = False

    def worst(self, case: WorstCase) -> Floats:
        return worst_score(self, case)


class ElevationWidth(_Extra, Width):
    """The sum feed's FNBW in elevation."""

    key, reads, what = "max_elevation_fnbw_deg", "elevation_fnbw_deg", "the FNBW in elevation"


class ElevationPointing(_Extra, PointingInWidths):
    """The sum feed's pointing in elevation."""

    key = reads = "elevation_pointing"
    title = "Pointing error in elevation (default)"
    says = (
        "In elevation the beam peaks {value:.3g} of its HPBW from the look direction, and "
        "{limit:g} is allowed."
    )

    def constrain(self, form: Minimax) -> Minimax:
        return form

    def dropped(self) -> Any:
        return None


class Squint(Requirement):
    """How far the angle between the difference peaks is from `aim_deg`."""

    key, margin = "squint_deg", 0.004
    nominal = True

    def __init__(self, problem: "ArrayProblem", aim_deg: float) -> None:
        super().__init__(problem, SQUINT_WITHIN_DEG)
        self.aim_deg = aim_deg

    @property
    def title(self) -> str:
        return f"Miss of squint_deg = {self.aim_deg:g}"

    def value(self, reading: Reading) -> Floats:
        return abs(reading.extra["squint_deg"] - self.aim_deg)

    def sentence(self, value: float) -> str:
        return (
            f"squint_deg = {self.aim_deg:g} is not met: the difference peaks miss it by "
            f"{value:.3g} degrees, and {self.limit:g} is allowed."
        )


class DifferenceNull(_Extra):
    """The difference feed's level in the look direction."""

    key, reads, weight, margin = "difference_null", "null_db", 0.2, 0.05
    title, unit = "Difference null (default)", "dB"
    says = "The difference feed's null is {value:.3g} dB, and must be {limit:g} or deeper."


class DifferenceEfficiency(_Extra):
    """The difference feed's efficiency at its weaker peak."""

    key = reads = "difference_efficiency"
    title = "Efficiency of the difference feed"
    sign, weight, margin = -1.0, 20.0, 2e-4
    says = (
        "min_efficiency is not met: the difference feed reaches {value:.4g} at its peak, and needs "
        "{limit:g}."
    )


class DifferenceRange(_Extra):
    """The difference feed's dynamic range."""

    key = reads = "difference_dynamic_range_db"
    title = "Dynamic range of the difference feed"
