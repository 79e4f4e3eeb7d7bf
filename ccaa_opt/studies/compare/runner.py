"""Run the runs of a comparison that its folder does not hold yet."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from operator import call
from os import PathLike
from pathlib import Path

from ccaa_opt.errors import InputError, SolverError
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import Problem
from ccaa_opt.solvers.contract import Solver
from ccaa_opt.solvers.result import Result
from ccaa_opt.solvers.search import Search
from ccaa_opt.solvers.software import installed_version
from ccaa_opt.studies.compare.arguments import Problems, Solvers, make_plan
from ccaa_opt.studies.compare.comparison import Comparison, write_digest
from ccaa_opt.studies.compare.plan import Key, Plan, Run
from ccaa_opt.studies.compare.store import Store
from ccaa_opt.studies.parallel import Outcome, Scheduler, check_route, run_tasks
from ccaa_opt.studies.solve import solve


def compare(
    problems: Problems,
    solvers: Solvers,
    *,
    seeds: int | Iterable[int] = 10,
    budget: int | None = None,
    bound: bool = True,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Run every solver on every problem with every seed, each run with `budget` evaluations.

    `problems` are problems or paths of specs, and `solvers` are names or objects; a mapping gives
    them names of your own. `seeds` is a count, for 1 to N, or a list. `bound` adds each problem's
    proven lower bound, where there is one. With the folder `out`, each run is saved as it ends,
    and the same call resumes. Runs spread over local `workers` (default: one a core) or a Dask
    `scheduler`, which is an address or a client. `progress` is called with the share that is done.
    Ctrl-C gives the runs that have ended, with `interrupted` set.
    """
    check_route(workers, scheduler)
    plan, chosen = make_plan(problems, solvers, seeds, budget)
    ledger = _Ledger(plan, None if out is None else Store(Path(out), plan))
    unbounded = [
        name
        for name, problem in plan.problems.items()
        if bound and name not in ledger.bounds and _may_have_bound(problem)
    ]
    # Seed by seed, so that a study which is cut short is still a fair one.
    keys = sorted((key for key in plan.keys if key not in ledger.runs), key=lambda k: k.seed)
    tasks = [partial(_bound, plan.problems[name]) for name in unbounded]
    tasks += [_task(plan, chosen, key) for key in keys]
    interrupted = False
    try:
        with closing(run_tasks(call, tasks, workers=workers, scheduler=scheduler)) as outcomes:
            for outcome in outcomes:
                if outcome.index < len(unbounded):
                    ledger.add_bound(unbounded[outcome.index], outcome)
                else:
                    ledger.add_run(keys[outcome.index - len(unbounded)], outcome)
                if progress is not None:
                    progress(len(ledger.runs) / len(plan.keys))
    except KeyboardInterrupt:
        interrupted = True
    return ledger.close(interrupted)


class _Ledger:
    """What has ended so far, kept in step with the folder if there is one."""

    def __init__(self, plan: Plan, store: Store | None) -> None:
        self.plan, self.store = plan, store
        self.runs: dict[Key, Run] = {}
        self.bounds: dict[str, float | None] = {}
        self.notes: list[str] = [] if store is None else list(self._resume(store))

    def add_run(self, key: Key, outcome: Outcome[Result]) -> None:
        self.runs[key] = Run(*key, outcome.value, outcome.error)
        if self.store is not None:
            self.store.write_run(self.runs[key])

    def add_bound(self, problem: str, outcome: Outcome[Result]) -> None:
        if outcome.value is None:
            self.notes.append(f"The search for a bound on {problem} failed: {outcome.error}")
            return
        self.bounds[problem] = outcome.value.bound_db
        if self.store is not None:
            self.store.write_bound(problem, outcome.value.bound_db)

    def close(self, interrupted: bool) -> Comparison:
        comparison = Comparison(
            plan=self.plan,
            runs=tuple(self.runs[key] for key in self.plan.keys if key in self.runs),
            bounds=self.bounds,
            notes=tuple(self.notes),
            interrupted=interrupted,
        )
        if self.store is not None and self.runs:
            self.store.claim()
            write_digest(comparison, self.store.folder)
        return comparison

    def _resume(self, store: Store) -> Iterator[str]:
        added, failed = store.check(), 0
        for key in self.plan.keys:
            try:
                run = store.read_run(key)
            except InputError as error:
                warnings.warn(f"{error} That run is repeated.", stacklevel=4)
                continue
            if run is not None and run.result is not None:
                self.runs[key] = run
            failed += run is not None and run.result is None
        for name in self.plan.problems:
            with suppress(InputError):  # A damaged bound is found again.
                self.bounds |= store.read_bound(name)
        if added:
            yield f"The study in {store.folder} gains {' and '.join(added)}."
        if self.runs or failed:
            again = f" {failed} that had failed are tried again." if failed else ""
            share = f"{len(self.runs)} of {len(self.plan.keys)}"
            yield f"Resumed: {share} runs were finished already.{again}"
        if len(self.runs) < len(self.plan.keys) and (
            changed := _changed_software(self.runs.values())
        ):
            yield f"The finished runs were made with other versions of {', '.join(changed)}."


def _changed_software(runs: Iterable[Run]) -> list[str]:
    results = [run.result for run in runs if run.result is not None]
    return sorted(
        {
            name
            for result in results
            for name, version in result.versions.items()
            if installed_version(name) not in (None, version)
        }
    )


def _task(plan: Plan, solvers: Mapping[str, Solver], key: Key) -> partial[Result]:
    problem, start = plan.problems[key.problem], plan.starts[key.problem]
    return partial(_run, problem, solvers[key.solver], plan.budget, key.seed, start)


def _run(
    problem: Problem, solver: Solver, budget: int, seed: int, start: list[float] | None
) -> Result:
    if isinstance(problem, ArrayProblem):
        # Compiled code and matrices are loaded now, so that no solver's time includes that.
        problem.evaluate(problem.start)
    result = solve(problem, solver, budget=budget, seed=seed, start=start)
    if result.interrupted:
        raise SolverError("The run was interrupted.")
    return result


def _may_have_bound(problem: Problem) -> bool:
    return isinstance(problem, ArrayProblem) and problem.cost_name is None


@dataclass(frozen=True)
class _NoSearch(Solver):
    """Scores the plain start and no more."""

    def run(self, search: Search) -> None:
        search.evaluate(search.problem.start)


def _bound(problem: Problem) -> Result:
    return solve(problem, _NoSearch(), budget=1, bound=True)
