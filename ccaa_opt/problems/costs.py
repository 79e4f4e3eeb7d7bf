"""The papers' own cost functions, which a problem can minimise in place of the SLL."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ccaa_opt.antenna import estimate as col
from ccaa_opt.errors import check_choice
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.checks import Reading

if TYPE_CHECKING:
    from ccaa_opt.problems.array_problem import ArrayProblem

Cost = Callable[[Reading], Floats]


def _diwo(problem: "ArrayProblem") -> tuple[Cost, float]:
    return lambda reading: reading.figures[:, col.SLL] + reading.figures[:, col.FNBW], 180.0


COSTS = {"diwo": _diwo}


def paper_cost(name: str, problem: "ArrayProblem") -> tuple[Cost, float]:
    """Return the cost called `name` for `problem`, and a value that useful designs stay below."""
    check_choice("cost", name, COSTS)
    return COSTS[name](problem)
