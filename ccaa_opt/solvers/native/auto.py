"""The plans of the native solvers. `auto` chooses its stages by the properties of the problem."""

from collections.abc import Callable
from functools import partial

from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.filters.problem import FilterProblem
from ccaa_opt.solvers.driver import DEFAULT_BUDGET, drive
from ccaa_opt.solvers.native import stages
from ccaa_opt.solvers.native.evolve.restarts import FEW_VARIABLES
from ccaa_opt.solvers.native.filters import design_filters
from ccaa_opt.solvers.native.plan import Run, Stage
from ccaa_opt.solvers.native.special.beams import design_in_turn
from ccaa_opt.solvers.native.special.limit_search import search_limit
from ccaa_opt.solvers.registry import get_solver

Planner = Callable[[ArrayProblem, float], list[Stage]]
"""Gives the stages that design for a problem, within a share of the run."""

CHAINS = 4
"""The annealer's default number of chains."""
_SMALL_VARIABLES = 64
"""With more variables than this, a blind search gains nothing in seconds."""
_SMALL_REACH = 6.0
"""An aperture with a larger radius, in wavelengths, has too narrow a lobe to take an odd shape."""
_BEFORE_A_CHECK = 0.8
"""The share of a run that the designing stages get, if a blind search only checks on them."""
_BEFORE_A_SEARCH = 0.5
"""The same, if they cannot do the whole job."""

PROOF = Stage("a proof of the bound", stages.prove, designs=False)


def plan_for(problem: Problem, evolve: bool = True) -> list[Stage]:
    """Return the plan of `auto`. Without `evolve`, it has no evolutionary search."""
    if isinstance(problem, FilterProblem):
        return [Stage("convex", design_filters)]
    if not isinstance(problem, ArrayProblem):
        name = _general_solver(problem)
        return [Stage(name, partial(_run_solver, name))]
    own, share, last = problem.variables, 1.0, []
    if not evolve:
        pass
    elif unreached := _unreached(problem):
        share = _BEFORE_A_SEARCH
        last = [Stage(f"an evolutionary search for {unreached}", stages.evolve)]
    elif _is_small(problem) and (own.discrete or not own.convex or problem.objective.as_limit()):
        share = _BEFORE_A_CHECK
        last = [Stage("an evolutionary search for other shapes of the main lobe", stages.evolve)]
    else:
        name = "an evolutionary search for a design within the limits"
        last = [Stage(name, stages.evolve, needed=_misses_a_limit)]
    plan = with_objective(_designing, problem, share)
    if own.convex or own.tapers:
        plan.append(PROOF)
    return plan + last


def with_objective(planner: Planner, problem: ArrayProblem, share: float = 1.0) -> list[Stage]:
    """Return the planner's stages, inside a search over a limit if the objective asks for one."""
    if problem.beams:
        names = ", then ".join(stage.name for stage in planner(problem.beams["sum"], 1.0))
        return [Stage(f"{names} for each beam", partial(design_in_turn, planner), share)]
    if (limit := problem.objective.as_limit()) is None:
        return planner(problem, share)
    names = ", then ".join(stage.name for stage in planner(problem, 1.0))
    return [Stage(f"{names} at several limits", partial(search_limit, limit, planner), share)]


def _designing(problem: ArrayProblem, share: float) -> list[Stage]:
    own, anneal = problem.variables, partial(stages.anneal, CHAINS)
    stepped = own.steps is not None and own.discrete
    if stepped and own.switched:
        name = "anneal, then convex for the amplitudes" if own.tapers else "anneal"
        return [Stage(name, anneal, share)]
    first = share / 2 if stepped else share
    if own.convex:
        plan = [Stage("convex", stages.convex, first)]
    elif own.smooth(problem.start) is not None:
        plan = [Stage("refine", partial(stages.refine, None), first)]
    else:
        plan = []
    if stepped:
        plan.append(Stage("anneal for the bits", anneal, share))
    return plan


def _unreached(problem: ArrayProblem) -> str | None:
    """Name what the designing stages cannot aim for, if there is such a thing."""
    own, objective = problem.variables, problem.objective
    if not objective.states_objective and objective.as_limit() is None:
        return f"the {'cost' if problem.cost_name else 'objective'} {objective.name}"
    if own.moves and not objective.follows_layouts:
        return f"the objective {objective.name}"
    if not own.convex and own.steps is None and own.smooth(problem.start) is None:
        return "variables without a derivative"
    if own.discrete and own.steps is None:
        return "the bits"
    return None


def _is_small(problem: ArrayProblem) -> bool:
    if problem.objective.aims_beam and problem.fixed_lobe and problem.variables.convex:
        return False  # The lobe has only one shape, and the weights one optimum to round.
    return len(problem.bounds[0]) <= _SMALL_VARIABLES and problem.array.reach <= _SMALL_REACH


def _misses_a_limit(run: Run) -> bool:
    return not run.search.history[-1][2]


def _general_solver(problem: Problem) -> str:
    if problem.binary:
        return "pymoo:ga"
    return "pymoo:cmaes" if 1 < len(problem.bounds[0]) <= FEW_VARIABLES else "pymoo:de"


def _run_solver(name: str, run: Run, share: float) -> None:
    search = run.search
    if search.budget is None and search.seconds is None:
        search.budget = max(1, round(run.scale * DEFAULT_BUDGET))
    drive(get_solver(name), search)
