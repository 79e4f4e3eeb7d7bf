"""The quality of the fronts in a comparison: hypervolume and IGD+.

IGD+ is that of Ishibuchi, Masuda, Tanigaki and Nojima, "Modified distance calculation in
generational distance and inverted generational distance". moocore computes both indicators.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import moocore
import numpy as np

from ccaa_opt.errors import SolverError
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.pareto import ParetoProblem
from ccaa_opt.solvers.registry import get_solver
from ccaa_opt.studies.compare.run import HYPERVOLUME, IGD_PLUS, Run
from ccaa_opt.studies.pareto.archive import hypervolume_of, non_dominated
from ccaa_opt.studies.pareto.front import objectives_of
from ccaa_opt.studies.pareto.search import default_reference, pareto
from ccaa_opt.studies.pareto.sweep import can_sweep

CONVEX = "convex"
"""The reference front comes from a sweep by the convex solver."""
POOLED = "pooled"
"""The reference front is the non-dominated points of all runs together."""
_CONVEX_POINTS = 33


def has_convex_front(problem: Problem) -> bool:
    """Return whether a sweep by the convex solver gives the true front."""
    if not isinstance(problem, ParetoProblem) or not can_sweep(problem):
        return False
    variables = problem.problem.variables
    suits = get_solver(CONVEX).unsuited(problem.problem) is None
    return suits and variables.convex and not variables.discrete


def convex_front(problem: Problem) -> list[list[float]]:
    """Return the values (points, objectives) of the convex solver's front."""
    front = pareto(problem, CONVEX, points=_CONVEX_POINTS, workers=1)
    if front.interrupted:
        raise SolverError("The sweep was interrupted.")
    return list(front.values.tolist())


@dataclass(frozen=True, eq=False)
class Reference:
    """What the fronts on one problem are measured against. Values have their own signs."""

    source: str
    """`"convex"`, or `"pooled"` for the points of all runs that no other point dominates."""
    values: Floats
    """The reference front, (points, objectives)."""
    point: tuple[float, ...]
    """The reference point of the hypervolume."""
    signs: Floats

    @classmethod
    def of(cls, problem: Problem, runs: Sequence[Run], convex: Sequence[Any]) -> "Reference":
        """Take the `convex` front if it has two points or more, and otherwise pool the runs."""
        signs = np.array([objective.sign for objective in objectives_of(problem)])
        pool = np.vstack([np.empty((0, len(signs))), *(r.front.values for r in runs if r.front)])
        point = default_reference(problem, pool)
        if len(convex) >= 2:
            return cls(CONVEX, np.array(convex, dtype=np.float64), point, signs)
        return cls(POOLED, pool[non_dominated(pool * signs)], point, signs)

    @property
    def scale(self) -> Floats:
        """The unit of each objective in IGD+: the reference front's extent, or 1 if it has none."""
        extent = np.ptp(self.values, axis=0) if len(self.values) else np.ones(len(self.signs))
        return np.where(extent > 0, extent, 1.0)

    def hypervolume(self, values: Floats) -> float:
        """Return the volume that `values` (points, objectives) dominate."""
        return hypervolume_of(values * self.signs, self.signs * self.point)

    def igd_plus(self, values: Floats) -> float | None:
        """Return the mean distance by which `values` fall short of the reference front's points."""
        if not len(values) or not len(self.values):
            return None
        factor = self.signs / self.scale
        return float(moocore.igd_plus(values * factor, ref=self.values * factor))

    def assessed(self, run: Run) -> Run:
        """Return `run` with its indicators and their curves."""
        if run.front is None:
            return run
        # A sweep has no front until its end.
        history = run.front.history or ((run.front.evaluations, run.front.values),)
        found = [(spent, values) for spent, values in history if len(values)]
        distances = [(spent, self.igd_plus(values)) for spent, values in found]
        return replace(
            run,
            hypervolume=self.hypervolume(run.front.values),
            igd_plus=self.igd_plus(run.front.values),
            curves={
                HYPERVOLUME: [(spent, self.hypervolume(values)) for spent, values in found],
                IGD_PLUS: [(spent, value) for spent, value in distances if value is not None],
            },
        )

    def to_dict(self) -> dict[str, Any]:
        """Return all that is needed to compute the indicators again."""
        return {
            "source": self.source,
            "values": self.values.tolist(),
            "point": list(self.point),
            "scale": self.scale.tolist(),
        }
