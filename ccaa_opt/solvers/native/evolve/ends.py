"""Where the runs of an evolutionary search ended, and what that says of the best design."""

from typing import NamedTuple

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.base import INFEASIBLE
from ccaa_opt.solvers.native.effort import best_level
from ccaa_opt.solvers.search import Search

SAME_DB = 0.1
_AGREEING = 3
"""So many independent runs that end at the best design's level confirm it."""
_NEAR_DB, _NEAR_SHARE = 1.5, 0.1
"""A run that ends within so much, and this share of the level, could have won with more luck."""
_RUNNERS_UP = 2


class End(NamedTuple):
    """A run's best design, and its `unsqueezed` cost: by the estimate, and as far as is known."""

    promised: float
    level: float
    x: Floats


def by_promise(end: End) -> float:
    """Rank ends."""
    return end.promised


def unsettled(search: Search, ends: list[End], before: float) -> bool:
    """Whether too few independent runs confirm the best design, while more runs may beat it: some
    came near it, or it is far better than the level `before` them."""
    best = best_level(search)
    agreeing = sum(abs(end.level - best) < SAME_DB for end in ends)
    hopeful = best < before - _NEAR_DB or any(end.level <= _near(search) for end in ends)
    return hopeful and agreeing < _AGREEING


def runners_up(search: Search, ends: list[End], single_cut: bool) -> list[Floats]:
    """Return the designs that may beat the best, once they are polished on their own main lobes.

    Over the sky that is dear, and is kept for one that the estimate found better than the best.
    """
    best = best_level(search)
    bar, most = (_near(search), _RUNNERS_UP) if single_cut else (best, 1)
    others = (end for end in sorted(ends, key=by_promise) if abs(end.promised - best) > SAME_DB)
    return [end.x for end in others if end.promised < bar][:most]


def _near(search: Search) -> float:
    best = best_level(search)
    violation = best - search.problem.ceiling - INFEASIBLE
    return best + _NEAR_DB + _NEAR_SHARE * (violation if violation > 0 else abs(best))
