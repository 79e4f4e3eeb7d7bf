"""Turn the many forms of `compare`'s arguments into one checked plan."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from ccaa_opt.errors import InputError, check_count
from ccaa_opt.io.spec import Spec, load_spec
from ccaa_opt.io.suites import Suite, SuiteProblem, find_problem, find_suite
from ccaa_opt.problems.base import Problem
from ccaa_opt.solvers.calls import split_call
from ccaa_opt.solvers.contract import Solver
from ccaa_opt.solvers.driver import DEFAULT_BUDGET
from ccaa_opt.solvers.registry import get_solver, solver_options
from ccaa_opt.studies.compare.plan import Plan
from ccaa_opt.studies.pareto.front import single_problem
from ccaa_opt.studies.pareto.search import MOST_POINTS, with_objectives
from ccaa_opt.studies.pareto.starts import StartingSet
from ccaa_opt.studies.pareto.sweep import can_sweep
from ccaa_opt.studies.solve import starting_vector

Single = Problem | SuiteProblem | str | PathLike[str]
OneProblem = Single | Suite
Problems = OneProblem | Sequence[OneProblem] | Mapping[str, OneProblem]
OneSolver = str | Solver | type[Solver]
Solvers = Sequence[OneSolver] | Mapping[str, OneSolver]
Item = TypeVar("Item")

_MOST_SEEDS = 100_000


def make_plan(
    problems: Problems,
    solvers: Solvers,
    *,
    seeds: int | Iterable[int],
    budget: int | None,
    control: str | None,
    objectives: str | Sequence[str] | None,
    fnbw_deg: Sequence[float] | None,
    points: int | None,
) -> tuple[Plan, dict[str, Solver]]:
    """Return the plan for the arguments of `compare`, and the solvers by their names in it."""
    given = _named_problems(problems)
    known = {name: each for name, each in given.items() if isinstance(each, SuiteProblem)}
    specs = {name: _spec(each) for name, each in given.items() if not isinstance(each, Problem)}
    built = {n: p if isinstance(p, Problem) else specs[n].problem() for n, p in given.items()}
    if objectives is not None or fnbw_deg is not None:
        built = {n: with_objectives(p, objectives, fnbw_deg) for n, p in built.items()}
        known = {}  # A suite's values are those of one objective.
    starts: dict[str, list[Any] | None] = dict.fromkeys(built)
    for name, spec in specs.items():
        table = spec.solver()
        if "start" in table and len(built[name].objective_names) > 1:
            starts[name] = StartingSet.of(built[name], table["start"]).to_json()
        elif "start" in table:
            starts[name] = starting_vector(built[name], table["start"]).tolist()
        if "seconds" in table:
            message = (
                f"{spec.path}: seconds is not used, because a comparison counts evaluations. Set "
                "budget instead."
            )
            warnings.warn(message, stacklevel=3)
    chosen = _named_solvers(solvers, list(specs.values()))
    _check_fit(built, chosen)
    plan = Plan(
        problems=built,
        starts=starts,
        solvers={n: {"name": s.name, "options": solver_options(s)} for n, s in chosen.items()},
        seeds=_seeds(seeds),
        budget=_budget(specs.values()) if budget is None else check_count("budget", budget),
        points=None if points is None else check_count("points", points, 2, MOST_POINTS),
        control=None if control is None else _control(control, chosen),
        known=known,
    )
    if points is not None and not plan.of_fronts:
        raise InputError(
            "points is the number of points on a front, and this comparison finds no fronts. "
            "Give objectives too, or leave it out."
        )
    return plan, chosen


def _spec(given: SuiteProblem | str | PathLike[str]) -> Spec:
    if isinstance(given, SuiteProblem):
        return Spec.of(given.spec, Path(given.full_name))
    return load_spec(given)


def _control(control: str, solvers: Mapping[str, Solver]) -> str:
    """Return the control's name in the study. Case and spaces are ignored, if that is needed."""
    if isinstance(control, str):
        for spell in (str, lambda name: "".join(name.lower().split())):
            for name in solvers:
                if spell(name) == spell(control):
                    return name
    raise InputError(
        f"The control {control!r} is not one of the solvers. Add it to them, or choose from: "
        f"{', '.join(solvers)}."
    )


def _entries(what: str, given: Any) -> list[tuple[str | None, Any]]:
    """Return (the user's name or None, item) for one item, a list or a mapping of them."""
    entries: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        entries = [(str(name), item) for name, item in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        entries = [(None, item) for item in (given if several else [given])]
    if not entries:
        raise InputError(f"A comparison needs at least one {what}.")
    return entries


def _named_problems(problems: Problems) -> dict[str, Single]:
    entries = [each for entry in _entries("problem", problems) for each in _expanded(*entry)]
    sources = Counter(
        item.full_name if isinstance(item, SuiteProblem) else Path(item).resolve()
        for name, item in entries
        if name is None and not isinstance(item, Problem)
    )
    for source, count in sources.items():
        if count > 1:
            raise InputError(f"The spec {source} is given twice. Leave one out.")
    return _numbered((name or _own_name(item), item) for name, item in entries)


def _expanded(name: str | None, item: object) -> list[tuple[str | None, Single]]:
    """Return the problems that one item stands for. A file goes before a suite of its name."""
    if isinstance(item, str | PathLike) and not Path(item).is_file():
        item = find_problem(Path(item)) or find_suite(str(item)) or item
    if isinstance(item, Suite):
        return [(name and f"{name}/{each.name}", each) for each in item.problems]
    if not isinstance(item, Problem | SuiteProblem | str | PathLike):
        raise InputError(f"compare takes problems, suites, or the paths of specs, not {item!r}.")
    return [(name, item)]


def _own_name(item: Single) -> str:
    if isinstance(item, Problem):
        return item.kind
    return item.name if isinstance(item, SuiteProblem) else Path(item).stem


def _named_solvers(solvers: Solvers, specs: list[Spec]) -> dict[str, Solver]:
    named: list[tuple[str, Solver]] = []
    for name, item in _entries("solver", solvers):
        solver = _with_spec_options(item, specs) if isinstance(item, str) else get_solver(item)
        if name is None and any(
            (other.name, solver_options(other)) == (solver.name, solver_options(solver))
            for _, other in named
        ):
            raise InputError(f"The solver {solver.name!r} is given twice. Leave one out.")
        with_options = isinstance(item, str) and split_call(item)[1]
        named.append((name or (item.strip() if with_options else solver.name), solver))
    return _numbered(named)


def _with_spec_options(name: str, specs: list[Spec]) -> Solver:
    """Return the solver `name`, with the options of any spec whose `[solver]` table names it."""
    solver = get_solver(name)
    names = (split_call(name)[0].lower(), solver.name.lower())
    found = []
    for spec in specs:
        table = spec.solver()
        own, written = split_call(table["solver"])
        if own.lower() in names and (written or "options" in table):
            found.append((spec.path, table.get("options", {}) | written))
    for path, options in found:
        if options != found[0][1]:
            raise InputError(
                f"{found[0][0]} and {path} give {solver.name!r} different options, and a "
                "comparison runs it with one set. Make them agree."
            )
    return get_solver(name, found[0][1]) if found else solver


def _numbered(entries: Iterable[tuple[str, Item]]) -> dict[str, Item]:
    """Tell equal names apart by a number. The first keeps its name, so that a study can grow."""
    named: dict[str, Item] = {}
    for name, item in entries:
        candidates = (name, *(f"{name} ({n})" for n in range(2, len(named) + 2)))
        named[next(each for each in candidates if each not in named)] = item
    return named


def _check_fit(problems: Mapping[str, Problem], solvers: Mapping[str, Solver]) -> None:
    several = [name for name, problem in problems.items() if len(problem.objective_names) > 1]
    if 0 < len(several) < len(problems):
        raise InputError(
            f"Problem {several[0]!r} has several objectives, and another has one. Compare the two "
            "kinds separately."
        )
    for name, solver in solvers.items():
        if solver.capabilities.objectives == "multi" and not several:
            raise InputError(
                f"Solver {name!r} suits no problem of the study: it needs several objectives. Name "
                "them, as with --objective sll --objective fnbw."
            )
        reasons = [_unsuited(solver, problem) for problem in problems.values()]
        if all(reasons):
            raise InputError(f"Solver {name!r} suits no problem of the study: {reasons[0]}.")


def _unsuited(solver: Solver, problem: Problem) -> str | None:
    """Return why `solver` cannot run. A single-objective one can make a front by a sweep."""
    if solver.capabilities.objectives == "single" and can_sweep(problem):
        return solver.unsuited(single_problem(problem))
    return solver.unsuited(problem)


def _seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        return tuple(range(1, check_count("seeds", seeds, 1, _MOST_SEEDS) + 1))
    listed = sorted(check_count("A seed", seed, 0) for seed in seeds)
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"seeds must be a count, or a list of different seeds, not {listed}.")
    return tuple(listed)


def _budget(specs: Iterable[Spec]) -> int:
    budgets = {table["budget"] for spec in specs if "budget" in (table := spec.solver())}
    if len(budgets) > 1:
        raise InputError(
            f"The specs have the budgets {sorted(budgets)}, and a comparison runs at one. Give "
            "the budget yourself."
        )
    return check_count("budget", budgets.pop()) if budgets else DEFAULT_BUDGET
