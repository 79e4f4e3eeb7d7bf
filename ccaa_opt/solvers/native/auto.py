"""The `auto` solver: which solvers run, and in what order."""

from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.thinning import ThinningProblem
from ccaa_opt.solvers.driver import DEFAULT_BUDGET, drive
from ccaa_opt.solvers.native import plans
from ccaa_opt.solvers.native.effort import Aside
from ccaa_opt.solvers.native.solvers import Anneal
from ccaa_opt.solvers.registry import get_solver
from ccaa_opt.solvers.search import Search

_NATIVE_KINDS = ("amplitude", "complex", "dual-mode", "phase", "thinning", "spacing", "rings")
_FEW_VARIABLES = 100
"""Up to this many, CMA-ES is the best general solver, and quick."""
_WIDE_DEG = 45.0


def run(search: Search, scale: float) -> None:
    """Run the solvers that suit the search's problem, and note which."""
    problem = search.problem
    if not isinstance(problem, ArrayProblem) or problem.kind not in _NATIVE_KINDS:
        if search.budget is None and search.seconds is None:
            search.budget = max(1, round(scale * DEFAULT_BUDGET))
        search.notes.append(f"auto ran {_general_name(problem)}.")
        _run_general(search)
        return
    why = _why_general(problem)
    steps = run_native(search, scale, 0.5 if why else 1.0)
    why = why or (None if search.history[-1][2] else "for a design within the limits")
    if why and _go_on_generally(search, problem, scale):
        steps.append(f"{_general_name(problem)} {why}")
    search.notes.append(f"auto ran {', then '.join(steps)}.")
    if any(step.startswith("convex") for step in steps):
        plans.prove(search)


def run_native(search: Search, scale: float, share: float = 1.0) -> list[str]:
    """Run the native solvers within `share` of the budget and the time, and name them."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    if isinstance(problem, ThinningProblem):
        plans.anneal(search, scale, Anneal.chains, share)
        return ["anneal"] if problem.binary else ["anneal", "convex for the amplitudes"]
    snaps = isinstance(problem, FeedProblem) and _quantised(problem)
    first = share * (0.5 if snaps else 1.0)
    if problem.kind in ("amplitude", "complex", "dual-mode"):
        steps = ["convex"]
        smooth = plans.convex(search, scale, first)
    else:
        steps = ["refine"]
        smooth = plans.refine(search, scale, None, first)
    if snaps and not search.interrupted:
        plans.anneal(search, scale, Anneal.chains, share, smooth)
        steps.append("anneal for the bits")
    return steps


def _quantised(problem: ArrayProblem) -> bool:
    """Whether bits round any of the problem's own variables."""
    if problem.kind in ("spacing", "rings"):
        return bool(problem.limits.amplitude_bits and problem.options.get("amplitudes"))
    rounds_amplitudes = problem.limits.amplitude_bits and problem.kind != "phase"
    return bool(rounds_amplitudes or (problem.varies_phase and problem.limits.phase_bits))


def _why_general(problem: ArrayProblem) -> str | None:
    """Say what the native solvers will leave undone, if anything."""
    if problem.cost_name is not None:
        return f"for the cost {problem.cost_name}"
    if not isinstance(problem, FeedProblem) and (_quantised(problem) or problem.rounds_phases):
        return "for the bits"
    # Such a lobe's shape depends on the design, where the native solvers assume one.
    if problem.kind in ("thinning", "phase") and (problem.uniform.fnbw_deg or 360) > _WIDE_DEG:
        return "for so wide a main lobe"
    return None


def _general_name(problem: Problem) -> str:
    if problem.binary:
        return "pymoo:ga"
    return "pymoo:cmaes" if 1 < len(problem.bounds[0]) <= _FEW_VARIABLES else "pymoo:de"


def _run_general(search: Search) -> None:
    drive(get_solver(_general_name(search.problem)), search)


def _go_on_generally(search: Search, problem: ArrayProblem, scale: float) -> bool:
    """Search on from the best design with what is left of the run. False if nothing is."""
    if search.interrupted or search.progress >= 1.0:
        return False
    # An evaluation costs about elements x directions, and the work is to stay a few seconds.
    size = len(problem.array) * (len(problem.array) if problem.beam.region == "all" else 1)
    budget = round(scale * DEFAULT_BUDGET * min(1.0, 3e4 / size))
    if search.budget is not None:
        budget = min(budget, search.budget - search.evaluations - 1)
    if budget < 100:
        return False
    seconds = search.seconds and search.seconds * (1.0 - search.progress)
    aside = Aside(search, problem, budget=budget, seconds=seconds, start=search.best)
    _run_general(aside)
    search.spend(aside.evaluations)
    search.offer(aside.best)
    return True
