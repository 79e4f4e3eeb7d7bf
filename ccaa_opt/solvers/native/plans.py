"""What each native solver does for each kind of problem, and how much work it gets by default."""

import numpy as np

from ccaa_opt.antenna.cuts import is_single_cut
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.dual_mode import DualModeProblem
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.rings import RingLayoutProblem
from ccaa_opt.problems.spacing import SpacingProblem
from ccaa_opt.problems.thinning import ThinningProblem
from ccaa_opt.solvers.native.aims import Aim, Trial
from ccaa_opt.solvers.native.alternatives import rounded_drive
from ccaa_opt.solvers.native.annealing import anneal_feed, taper_what_is_on
from ccaa_opt.solvers.native.bound import add_bound
from ccaa_opt.solvers.native.cone import Feeds
from ccaa_opt.solvers.native.convex import design_feed
from ccaa_opt.solvers.native.dual import design_dual_mode
from ccaa_opt.solvers.native.effort import SECOND, Effort
from ccaa_opt.solvers.native.fitting import model_of
from ccaa_opt.solvers.native.ring_search import RingSpace
from ccaa_opt.solvers.native.starts import FeedSpace, GapSpace, Space, search_starts
from ccaa_opt.solvers.native.terms import Aperture
from ccaa_opt.solvers.search import Search

_PROOF_SHARE = 0.2
"""Of a time limit, what a convex design leaves for its bound."""


def begin(search: Search, seconds: float, share: float) -> tuple[ArrayProblem, Effort]:
    """Score the start, so that there is always a design, and allow so many `seconds` of work."""
    assert isinstance(search.problem, ArrayProblem)
    if not search.history:
        search.offer(search.problem.start if search.start is None else search.start)
    return search.problem, Effort(search, seconds * SECOND, share)


def convex_seconds(problem: ArrayProblem) -> float:
    """Return the most work for a convex design. Most end long before."""
    return float(np.clip(len(problem.array) / 12, 15, 36 if len(problem.array) < 2000 else 90))


def anneal_seconds(problem: ArrayProblem) -> float:
    """Return the work for annealing, over all cores."""
    variables = len(problem.bounds[0])
    if is_single_cut(problem.array, problem.beam):
        return float(np.clip(variables / 40, 0.3, 5)) * (1 if problem.binary else 2)
    return float(np.clip(variables / 15, 1, 36))


def refine_seconds(problem: ArrayProblem) -> float:
    """Return the work for descents from many starts."""
    variables = len(problem.bounds[0])
    if isinstance(problem, RingLayoutProblem):
        return float(
            np.clip(variables * (0.7 if is_single_cut(problem.array, problem.beam) else 3), 2, 36)
        )
    return float(np.clip(variables / (2.5 if isinstance(problem, SpacingProblem) else 6), 1, 16))


def convex(search: Search, scale: float, share: float = 1.0) -> Trial | None:
    """Design the feed within `share` of the run. Returns it as it was before any rounding."""
    assert isinstance(search.problem, ArrayProblem)
    share *= 1 - _PROOF_SHARE if search.seconds else 1
    problem, effort = begin(search, scale * convex_seconds(search.problem), share)
    if isinstance(problem, DualModeProblem):
        design_dual_mode(problem, effort, search.best)
        return None
    assert isinstance(problem, FeedProblem)
    return design_feed(problem, effort)


def prove(search: Search) -> None:
    """Add the bound. Under a time limit, it gets what is left."""
    left = search.seconds and search.seconds * max(1.0 - search.progress, _PROOF_SHARE / 2)
    add_bound(search, left and min(left, 8.0), search.best)


def anneal(
    search: Search, scale: float, chains: int, share: float = 1.0, smooth: Trial | None = None
) -> None:
    """Anneal within `share` of the run: from the unrounded design `smooth`, if there is one."""
    assert isinstance(search.problem, FeedProblem)
    _, effort = begin(search, scale * anneal_seconds(search.problem), share)
    start, lobe = (search.start, None) if smooth is None else (smooth.x, smooth.lobe)
    anneal_feed(search.problem, effort, chains, start, lobe)


def refine(search: Search, scale: float, starts: int | None, share: float = 1.0) -> Trial | None:
    """Descend within `share` of the run. Returns the best design as it was before any rounding."""
    assert isinstance(search.problem, ArrayProblem)
    if isinstance(search.problem, DualModeProblem):
        return convex(search, scale, share)
    problem, effort = begin(search, scale * refine_seconds(search.problem), share)
    if isinstance(problem, ThinningProblem):
        taper_what_is_on(problem, Aim(problem), rounded_drive(problem, search.best), effort)
        return None
    convex_kind = problem.kind in ("amplitude", "complex")
    starts = 8 if starts is None and convex_kind and not search.seconds else starts
    return search_starts(space_of(problem), effort, search.best, starts)


def space_of(problem: ArrayProblem) -> Space:
    """Return where the starts of `problem` come from."""
    if isinstance(problem, SpacingProblem):
        return GapSpace(problem)
    if isinstance(problem, RingLayoutProblem):
        return RingSpace(problem)
    assert isinstance(problem, FeedProblem)
    low = 1.0 if problem.kind == "phase" else problem.limits.least_amplitude
    feeds = Feeds.all_on(problem.groups.count, not problem.varies_phase, low)
    return FeedSpace(problem, model_of(Aperture.of(problem), feeds))
