"""Each native method on a run, with the work that it gets by default."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from ccaa_opt import work
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.dual_mode import DualModeProblem
from ccaa_opt.problems.requirements.widths import lobe_is_open
from ccaa_opt.problems.variables.positions import Positions
from ccaa_opt.problems.variables.rings import RingLayouts
from ccaa_opt.problems.variables.smooth import FeedSet, Smooth
from ccaa_opt.problems.variables.thinning import Switches
from ccaa_opt.solvers.native.anneal.rounding import is_large_thinning, rounded_densities
from ccaa_opt.solvers.native.anneal.schedule import anneal_feed
from ccaa_opt.solvers.native.anneal.tapering import taper
from ccaa_opt.solvers.native.bounds.prover import add_bound
from ccaa_opt.solvers.native.convex.dual_mode import design_dual_mode
from ccaa_opt.solvers.native.convex.feeds import Fitter, design_feed
from ccaa_opt.solvers.native.effort import Effort, best_level
from ccaa_opt.solvers.native.goals.limit_search import Method, search_limit, searches_limit
from ccaa_opt.solvers.native.goals.rows import has_rows
from ccaa_opt.solvers.native.goals.shaping import shape
from ccaa_opt.solvers.native.goals.steps import RowFormulation, tabu_search
from ccaa_opt.solvers.native.minimax import search as lobes
from ccaa_opt.solvers.native.minimax.formulation import Formulation, Guess
from ccaa_opt.solvers.native.minimax.search import Trial
from ccaa_opt.solvers.native.refine import multistart
from ccaa_opt.solvers.native.refine.positions import PositionStarts
from ccaa_opt.solvers.native.refine.rings import RingStarts
from ccaa_opt.solvers.search import Search, SearchOver


class _Seconds(NamedTuple):
    """The default work: so much for each variable, within what a user will readily wait for."""

    a_variable: float
    least: float
    most: float


_CONVEX, _LARGE_CONVEX, _LARGE = _Seconds(1 / 12, 15, 36), _Seconds(1 / 12, 15, 90), 2000
"""By the elements. Most designs end long before."""
_ANNEAL_CUT, _ANNEAL_SKY = _Seconds(1 / 40, 0.3, 5), _Seconds(1 / 15, 1, 36)
_ROUNDING, _ROUNDING_SHARE = _Seconds(1 / 400, 8, 150), 0.6
"""Of a time limit, the annealer gets the rest."""
_AFTER_ROUNDING = 0.7
"""The share of its usual work that the annealer then needs."""
_TAPERING = _Seconds(1 / 20, 2, 2.5)
_REFINE_FEED, _REFINE_LAYOUT = _Seconds(1 / 6, 1, 16), _Seconds(1 / 2.5, 1, 16)
_REFINE_RINGS_CUT, _REFINE_RINGS_SKY = _Seconds(0.7, 2, 36), _Seconds(3, 2, 36)
_POSITIONS = _Seconds(1 / 8, 8, 90)
"""However few the elements, a layout needs many starts."""
_POLISH, _SHOULDERS = _Seconds(1 / 20, 1, 5), _Seconds(1 / 10, 2, 4)
_COARSE_DB = 10.0
"""Where rounding costs more than this, the rounded feed will have another main lobe."""
_MOST_BREADTH = 2.5
"""A scan range and a band bring more sidelobes into each step, and get up to so much more work."""
_SHAPE, _TABU = _Seconds(1 / 8, 4, 10), _Seconds(1 / 20, 1.5, 6)
_BEFORE_TAPERING = 0.8
"""The tabu search leaves the rest for the amplitudes of what stays on."""
_CONVEX_STARTS = 8
"""A convex set has few local minima: those of the main lobe's shape."""
_PROOF_SHARE, _LONGEST_PROOF = 0.2, 8.0
"""Of a time limit, what a convex design leaves for its bound, and the most seconds for that."""


@contextmanager
def _running(
    search: Search, seconds: _Seconds, scale: float, share: float, size: int = 0
) -> Iterator[tuple[Formulation, Effort]]:
    """Score the start, so that there is always a design, and stop where the budget does."""
    assert isinstance(search.problem, ArrayProblem)
    if not search.history:
        search.offer(search.best)
    allowed = np.clip((size or search.dimension) * seconds.a_variable, seconds.least, seconds.most)
    effort = Effort(search, scale * float(allowed) * work.SECOND, share)
    with suppress(SearchOver):
        yield Formulation(search.problem), effort
    search.cut_short |= effort.cut_short


def _breadth(problem: ArrayProblem) -> float:
    return float(np.clip(problem.operation.breadth, 1, _MOST_BREADTH)) if problem.operation else 1.0


def _for_goal(search: Search, scale: float, share: float, method: Method) -> bool:
    """Run `method` at one limit after another, if the objective is such a limit."""
    assert isinstance(search.problem, ArrayProblem)
    if wanted := searches_limit(search.problem):
        search_limit(search, scale, share, method)
    return wanted


def convex(search: Search, scale: float, share: float = 1.0) -> Trial | None:
    """Design the feed within `share` of the run. Returns it as it was before any rounding."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    share *= 1 - _PROOF_SHARE if search.seconds else 1
    if _for_goal(search, scale, share, convex):
        return None
    if has_rows(problem):
        with _running(search, _SHAPE, scale, share) as (formulation, effort):
            return shape(formulation, effort, True, None)
        return None
    seconds = _CONVEX if len(problem.array) < _LARGE else _LARGE_CONVEX
    with _running(search, seconds, scale, share, len(problem.array)) as (formulation, effort):
        if not isinstance(problem, DualModeProblem):
            return design_feed(formulation, effort)
        design_dual_mode(problem, effort)
    return None


def prove(search: Search) -> None:
    """Add the bound. Under a time limit, it gets what is left."""
    left = search.seconds and search.seconds * max(1.0 - search.progress, _PROOF_SHARE / 2)
    add_bound(search, left and min(left, _LONGEST_PROOF), search.best)


def anneal(
    search: Search, scale: float, chains: int, share: float = 1.0, smooth: Trial | None = None
) -> None:
    """Anneal within `share` of the run: from the unrounded design `smooth`, if there is one."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    if _for_goal(search, scale, share, lambda inner, part: anneal(inner, part, chains)):
        return
    seconds = _ANNEAL_CUT if problem.single_cut else _ANNEAL_SKY
    tapered = isinstance(problem.variables, Switches) and not problem.binary
    stepped = not (problem.binary or tapered)  # Each variable then has more than two states.
    scale *= 2 if problem.single_cut and stepped else 1
    scale *= _breadth(problem)
    start, guess = (search.start, None) if smooth is None else (smooth.x, smooth.guess)
    if smooth is not None and guess is not None:
        rounded = lobes.as_trial(problem, smooth.x).cost
        guess = guess if guess != Guess() and rounded < smooth.cost + _COARSE_DB else None
    if not has_rows(problem):
        if start is None and is_large_thinning(problem):
            with _running(search, _ROUNDING, scale, share * _ROUNDING_SHARE) as (
                formulation,
                effort,
            ):
                thinned = rounded_densities(formulation, effort)
                start, guess = thinned.x, thinned.guess
            scale *= _AFTER_ROUNDING
        with _running(search, seconds, scale, share / (1 + tapered)) as (formulation, effort):
            guess = anneal_feed(formulation, effort, chains, start, guess)
        if tapered and guess is not None:
            with _running(search, _TAPERING, scale, share) as (formulation, effort):
                taper(formulation, guess, effort)
        return
    name, shaped = problem.objective.name, problem.shaped
    if name in ("sll", "margin") and not (shaped and smooth):
        with _running(search, seconds, scale, share / 2) as (formulation, effort):
            if guess is None and name == "margin":
                guess = formulation.widest()
            anneal_feed(RowFormulation(problem), effort, chains, start, guess)
    with _running(search, _TABU, scale * (1 + shaped), share) as (formulation, effort):
        tabu_search(effort.part(_BEFORE_TAPERING))
        if problem.variables.switched and problem.variables.smooth(search.best) is not None:
            shape(formulation, effort, True, 0)


def refine(search: Search, scale: float, count: int | None, share: float = 1.0) -> Trial | None:
    """Descend within `share` of the run. Returns the best design as it was before any rounding."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    own, smooth = problem.variables, problem.variables.smooth(search.best)
    if smooth is None:
        return convex(search, scale, share)
    if _for_goal(search, scale, share, lambda inner, part: refine(inner, part, count)):
        return None
    if has_rows(problem):
        seconds = _POSITIONS if isinstance(own, Positions) else _SHAPE
        with _running(search, seconds, scale, share) as (formulation, effort):
            return shape(formulation, effort, False, count)
        return None
    starts, seconds = _starts(problem, smooth)
    count = _CONVEX_STARTS if count is None and own.convex and not search.seconds else count
    with _running(search, seconds, scale * _breadth(problem), share) as (formulation, effort):
        if own.switched and isinstance(smooth, FeedSet):
            return Fitter(smooth, smooth.point(search.best), polish=True).best(formulation, effort)
        ladder = multistart.usual_ladder(formulation)
        return multistart.search_starts(formulation, starts, ladder, effort, count)
    return None


def _starts(problem: ArrayProblem, smooth: Smooth) -> tuple[multistart.Starts, _Seconds]:
    own = problem.variables
    if isinstance(own, RingLayouts):
        return RingStarts(own), _REFINE_RINGS_CUT if problem.single_cut else _REFINE_RINGS_SKY
    if isinstance(own, Positions):
        return PositionStarts(own), _POSITIONS
    return multistart.Starts(smooth, own.start), _REFINE_LAYOUT if own.moves else _REFINE_FEED


def shoulders(search: Search, scale: float, share: float) -> bool:
    """Descend on main lobes that swallow sidelobes. False where the problem rules those out."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    own, smooth = problem.variables, problem.variables.smooth(search.best)
    # Steps in the feed, and the other conditions of a scan range or a band, bring the dips back.
    rough = own.discrete or own.switched or problem.operation is not None
    other_goal = has_rows(problem) or searches_limit(problem)
    if smooth is None or rough or other_goal or not lobe_is_open(problem):
        return False
    before = search.evaluations
    with _running(search, _SHOULDERS, scale, share) as (formulation, effort):
        if not effort.over and best_level(search) > lobes.FLOOR_DB:
            starts, ladder = _starts(problem, smooth)[0], multistart.shoulder_ladder(formulation)
            multistart.search_starts(formulation, starts, ladder, effort, None)
    return search.evaluations > before


def polish(search: Search, scale: float, x: Floats) -> None:
    """Go on from the design `x`, on the main lobe that it has."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    smooth = problem.variables.smooth(x)
    with _running(search, _POLISH, scale, 1.0) as (formulation, whole):
        trial, effort = lobes.as_trial(problem, x), whole.at_most(whole.work)
        if has_rows(problem) or searches_limit(problem):
            if smooth is not None and not searches_limit(problem):
                shape(formulation, effort, True, 0)
        elif isinstance(smooth, FeedSet) and (
            problem.variables.convex or problem.variables.switched
        ):
            lobes.follow(Fitter(smooth).attempts(formulation, effort), formulation, trial, effort)
        elif smooth is not None:
            multistart.polish(formulation, trial, effort)
