"""The rows of the table: a published feed measured, and a solver run."""

import dataclasses
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccaa_opt.io.spec import Spec
from ccaa_opt.ndarrays import Floats
from ccaa_opt.solvers.driver import DEFAULT_SEED
from ccaa_opt.studies.analyze import analyze
from ccaa_opt.studies.outcome import result_of
from ccaa_opt.studies.papers.cases import Case, Method
from ccaa_opt.studies.papers.figures import Figures, judge_feed, judge_run
from ccaa_opt.studies.parallel import Scheduler, run_tasks
from ccaa_opt.studies.solve import solve


@dataclass(frozen=True, kw_only=True)
class Row:
    """One method on one case."""

    case: Case
    method: Method
    weights: Figures | None = None
    """The published feed, as it measures here."""
    run: Figures | None = None
    feasible: bool | None = None
    evaluations: int | None = None
    seconds: float | None = None
    error: str | None = None
    """Why the row has no figures of its own."""

    @property
    def reached(self) -> bool | None:
        """Whether the run reached the published figure on its terms. None if either is missing."""
        return self._judged[0]

    @property
    def verdict(self) -> str:
        """A few words on the run, or on the published feed where there is nothing to run."""
        return self._judged[1]

    @property
    def _judged(self) -> tuple[bool | None, str]:
        if self.run is not None:
            return judge_run(self.run, self.case.aim(self.method), bool(self.feasible))
        if self.weights is not None:
            return None, judge_feed(self.weights, self.method.published)
        return None, "failed"

    def to_dict(self) -> dict[str, Any]:
        """Return the row as plain data. Figures that are not known are left out."""
        solver = self.method.solver or {}
        return {
            "method": self.method.name,
            "published": _known(self.method.published),
            "weights": _known(self.weights),
            "run": _known(self.run),
            "solver": solver.get("name"),
            "cost": self.method.problem.get("cost"),
            "evaluations": self.evaluations,
            "seconds": self.seconds,
            "feasible": self.feasible,
            "reached": self.reached,
            "verdict": self.verdict,
            "error": self.error,
        }


def reproduce(
    cases: Sequence[Case],
    *,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
) -> Generator[Row, None, None]:
    """Yield a row for each method of each case, in the order in which they end."""
    tasks = [(case, method, seed) for case in cases for method in case.methods]
    with closing(run_tasks(_row, tasks, workers=workers, scheduler=scheduler)) as outcomes:
        for outcome in outcomes:
            case, method, _ = tasks[outcome.index]
            yield outcome.value or Row(case=case, method=method, error=outcome.error)


def run_method(case: Case, method: Method, seed: int = DEFAULT_SEED) -> Row:
    """Measure the method's published feed, and run its solver, where it has them."""
    row = Row(case=case, method=method, weights=measure_published(case, method))
    if method.solver is None:
        return row
    settings = dict(method.solver)
    result = solve(case.problem(method), settings.pop("name"), seed=seed, **settings)
    return dataclasses.replace(
        row,
        run=Figures.of(result),
        feasible=result.feasible,
        evaluations=result.evaluations,
        seconds=round(result.seconds, 2),
    )


def measure_published(case: Case, method: Method) -> Figures | None:
    """Measure the feed that the paper prints or names for `method`, if it does."""
    if method.feed is None:
        return None
    if case.path is None or method.feed == "tapers":
        problem = case.problem(method)
        x = problem.start if method.feed == "tapers" else np.array(method.feed)
        return Figures.of(result_of(problem, x, solver=method.name, seed=0))
    tables = case.tables(method)
    spec = Spec.of(tables | {"array": tables["array"] | dict(method.array)}, case.path)
    array = spec.array if method.arcs is None else spec.array.moved(_ring(np.array(method.arcs)))
    found = analyze(array, spec.beam, None if method.feed == "uniform" else method.feed)
    return Figures(
        sll_db=found.metrics.sll_db,
        fnbw_deg=found.metrics.fnbw_deg,
        overall_sll_db=found.overall.sll_db,
        active=found.metrics.active if tables["problem"]["kind"] == "thinning" else None,
    )


def _row(task: tuple[Case, Method, int]) -> Row:
    return run_method(*task)


def _ring(arcs: Floats) -> Floats:
    """Equations 10 and 11 of Pavani and others, with the 2 that the second lacks."""
    xy = arcs[-1] / (2 * np.pi) * np.exp(2j * np.pi * arcs / arcs[-1])
    return np.column_stack([xy.real, xy.imag, np.zeros(len(xy))])


def _known(figures: Figures | None) -> dict[str, float] | None:
    if figures is None:
        return None
    known = {key: value for key, value in vars(figures).items() if value is not None}
    if figures.difference_sll_db is not None and figures.level is not None:
        known["score_db"] = round(figures.level, 10)
    return known or None
