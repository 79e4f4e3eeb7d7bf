"""The `auto` solver: which methods run, and in what order, by the properties of the variables."""

from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.variables.feeds import Feeds
from ccaa_opt.solvers.driver import DEFAULT_BUDGET, drive
from ccaa_opt.solvers.native import methods
from ccaa_opt.solvers.native.effort import best_level
from ccaa_opt.solvers.native.evolve.ends import SAME_DB, runners_up
from ccaa_opt.solvers.native.evolve.restarts import FEW_VARIABLES, evaluations_for, evolve
from ccaa_opt.solvers.native.goals.limit_search import search_limit, searches_limit
from ccaa_opt.solvers.native.goals.rows import has_rows
from ccaa_opt.solvers.native.solvers import Anneal
from ccaa_opt.solvers.registry import get_solver
from ccaa_opt.solvers.search import Search

_PROVEN_DB = 0.2
"""A design this near its bound needs no more search."""
_SHAPES = "for other shapes of the main lobe"
_CONVEX_SHARE = 0.25
"""Of that search, where the lobe's edges are all that the cone program had to guess."""
_SHOULDERS_SHARE = 0.5
"""Of the budget or the time that is left for other shapes."""
_SMALL_VARIABLES, _SMALL_REACH = 64, 6.0
"""With more variables a blind search gains nothing in seconds. A larger aperture, in wavelengths,
has a main lobe too narrow to take an unusual shape."""
_LEFT_TO_MINIMAX = {None: 1.0, _SHAPES: 0.8}
"""Its share of a budget or a time limit, by the reason for a search after it. For others, half."""


def run(search: Search, scale: float) -> None:
    """Run the methods that suit the search's problem, and note which."""
    problem = search.problem
    if not isinstance(problem, ArrayProblem):
        if search.budget is None and search.seconds is None:
            search.budget = max(1, round(scale * DEFAULT_BUDGET))
        search.notes.append(f"auto ran {_general_name(problem)}.")
        drive(get_solver(_general_name(problem)), search)
        return
    steps = run_methods(search, scale, prove=True)
    search.notes.insert(0, f"auto ran {', then '.join(steps) or 'nothing'}.")


def run_methods(search: Search, scale: float, prove: bool = False) -> list[str]:
    """Run the native methods, and name them. Without `prove`, any feasible design will do."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    why = _why_evolve(problem) if prove else None
    steps = run_minimax(search, scale, _LEFT_TO_MINIMAX.get(why, 0.5))
    if prove and any(step.startswith("convex") for step in steps):
        methods.prove(search)
    why = why or (None if search.history[-1][2] else "for a design within the limits")
    bound = search.bound_db if problem.cost_name is None else None
    proven = bound is not None and best_level(search) < bound + _PROVEN_DB
    if why == _SHAPES and not proven and methods.shoulders(search, scale, _SHOULDERS_SHARE):
        steps.append("refine for a main lobe with shoulders")
    own = problem.variables
    if own.convex and problem.peaks_on_target and not own.discrete and why == _SHAPES:
        scale *= _CONVEX_SHARE if search.history[-1][2] else 1.0
    if why and not proven and _evolved(search, scale):
        steps.append(f"an evolutionary search {why}")
    return steps


def _evolved(search: Search, scale: float) -> bool:
    """Search blindly, and polish what that finds on its own main lobe. False without room."""
    problem, before, spent = search.problem, best_level(search), search.evaluations
    assert isinstance(problem, ArrayProblem)
    ends = evolve(search, *evaluations_for(problem, scale))
    if (ran := search.evaluations > spent) and problem.cost_name is None:
        starts = [search.best] * (best_level(search) < before - SAME_DB)
        if not (has_rows(problem) or searches_limit(problem)):
            starts += runners_up(search, ends, problem.single_cut)
        for x in starts:
            methods.polish(search, scale, x)
    return ran


def run_minimax(search: Search, scale: float, share: float = 1.0) -> list[str]:
    """Run the methods of the minimax form within `share` of the budget and the time; name them."""
    assert isinstance(search.problem, ArrayProblem)
    own = search.problem.variables
    if searches_limit(search.problem):
        inner: list[list[str]] = [[]]
        search_limit(search, scale, share, lambda *run: inner.append(run_minimax(*run)))
        return [f"{', then '.join(inner[-1]) or 'nothing'} at {len(inner) - 1} limits"]
    steps = isinstance(own, Feeds) and own.discrete
    if steps and own.switched:
        methods.anneal(search, scale, Anneal.chains, share)
        return ["anneal"] if own.binary else ["anneal", "convex for the amplitudes"]
    if own.convex:
        names, smooth = ["convex"], methods.convex(search, scale, share / (1 + steps))
    elif own.smooth(search.best) is not None:
        names, smooth = ["refine"], methods.refine(search, scale, None, share / (1 + steps))
    else:
        search.offer(search.best)
        return []
    if steps and not search.interrupted:
        methods.anneal(search, scale, Anneal.chains, share, smooth)
        names.append("anneal for the bits")
    return names


def _why_evolve(problem: ArrayProblem) -> str | None:
    """Say what the methods of the minimax form may leave undone, if anything."""
    own = problem.variables
    if problem.cost_name is not None:
        return f"for the cost {problem.cost_name}"
    if (name := problem.objective.name) not in ("", "sll"):
        # Counts and a layout's directivity have no derivative, and a plugin's objective no form.
        native = searches_limit(problem) or (has_rows(problem) and own.smooth(problem.start))
        if not (native or own.switched) or (own.moves and name != "beamwidth"):
            return f"for the objective {name}"
        if own.convex and not searches_limit(problem):
            return None
    if not own.convex and not own.switched and own.smooth(problem.start) is None:
        return "for variables without a derivative"
    if own.discrete and not isinstance(own, Feeds):
        return "for the bits"
    if own.convex and problem.limits.mainlobe_deg and not problem.array.element.shared:
        return None  # The lobe is fixed. Where there is a bound, it shows that nothing is left.
    if len(problem.bounds[0]) <= _SMALL_VARIABLES and problem.array.reach <= _SMALL_REACH:
        return _SHAPES
    return None


def _general_name(problem: Problem) -> str:
    if problem.binary:
        return "pymoo:ga"
    return "pymoo:cmaes" if 1 < len(problem.bounds[0]) <= FEW_VARIABLES else "pymoo:de"
