"""An objective that is a limit of another problem: the FNBW, or a count of elements.

That problem lowers the SLL or the mask's excess within the limit. The tightest limit at which it
still gets low enough is found by a secant search within a bracket.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccaa_opt.errors import InputError
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.requirements.mask import ceiling_zones
from ccaa_opt.problems.variables.rings import RingLayouts
from ccaa_opt.problems.variables.thinning import Switches
from ccaa_opt.solvers.native.effort import Aside
from ccaa_opt.solvers.search import Search, SearchOver

Method = Callable[[Search, float], object]
"""Runs on a search, with a factor on its default work."""

_WIDTH_SLOPE_DB, _COUNT_SLOPE_DB = 25.0, 5.0
"""About what a level gains as the limit grows by a factor of e."""
_LONGEST_STEP, _MISSED_DB = 0.5, 3.0
"""The second is the excess of a design that is low enough, but misses another limit."""
_CONVEX_ROUNDS = ((14, 0.5, 3e-4),)
_RANDOM_ROUNDS = ((6, 0.1, 0.02), (5, 0.5, 3e-3))
"""Runs, the work of each, and the bracket that ends them. A short random run may fail where a
longer one does not, so the second round trusts only the first one's successes."""
_LEAST_SHARE = 0.15
_LEAST_INSET = 0.02
"""The secant's next limit keeps this share of the bracket from both of its ends."""
_FIRST_WIDTH, _NARROWEST_SHARE, _WIDEST_DEG = 1.2, 1 / 20, 359.0
"""The first FNBW over the uniform feed's, the least over that, and the most: 360 is no limit."""


@dataclass(frozen=True)
class _Limit:
    """Values from `tightest` to `loosest`, the `keys` of one, and the figure that it limits."""

    tightest: float
    loosest: float
    first: float
    keys: Callable[[Any], dict[str, Any]]
    figure: str
    slope_db: float

    @property
    def whole(self) -> bool:
        return self.figure == "active"


def searches_limit(problem: ArrayProblem) -> bool:
    """Whether the objective is pursued by a search over a limit."""
    name, own = problem.objective.name, problem.variables
    if name == "directivity":  # Switches gain it by their number.
        return own.switched and (problem.limits.max_sll_db is not None or bool(problem.limits.mask))
    return name == "beamwidth" or (name == "elements" and isinstance(own, Switches | RingLayouts))


def search_limit(search: Search, scale: float, share: float, method: Method) -> None:
    """Offer the search what `method` finds at each limit, within `share` of the run."""
    problem = search.problem
    assert isinstance(problem, ArrayProblem)
    limit, own = _limit_of(problem), problem.variables
    level, keys = problem.limits.max_sll_db, {"objective": "sll", "max_sll_db": None}
    if level is None and ceiling_zones(problem):
        level, keys = 0.0, {"objective": "margin"}
    ends = search.progress + share * (1 - search.progress)
    sense = 1.0 if limit.loosest >= limit.tightest else -1.0
    tried: dict[float, float] = {}

    def run(value: float, scale: float, share: float) -> None:
        left = max(ends - search.progress, 0.0) * share
        budget = search.budget and max(1, int(left * search.budget) - 1)
        seconds = search.seconds and max(left * search.seconds, 1e-3)
        search.check_room(2)
        try:
            inner = problem.replace(**(keys | limit.keys(int(value) if limit.whole else value)))
        except InputError:  # It contradicts another limit.
            tried[value] = _MISSED_DB
            return
        aside = Aside(search, inner, budget=budget, seconds=seconds)
        aside.best = search.best
        with suppress(SearchOver):
            method(aside, scale)
        search.spend(aside.evaluations)
        search.cut_short |= aside.cut_short
        search.offer(aside.best)
        found = problem.assess(aside.best)
        excess = float(inner.assess(aside.best).scores.objectives[0, 0]) - (level or 0.0)
        if found.violations:
            tried[value] = excess if level is not None and excess > 0 else _MISSED_DB
        else:
            reached = float(getattr(found.reading, limit.figure)[0])
            tried[min(value, reached, key=lambda v: sense * v)] = min(excess, 0.0) * (
                level is not None
            )

    rounds = _CONVEX_ROUNDS if own.convex and not own.discrete else _RANDOM_ROUNDS
    with suppress(SearchOver):
        if not search.history:
            search.offer(search.best)
        for i, (count, work, within) in enumerate(rounds):
            for done in range(count):
                value = _next(limit, tried, sense, within)
                if value is None or search.interrupted or search.progress >= ends:
                    break
                left = count - done + sum(3 * later[0] for later in rounds[i + 1 :])
                run(value, scale * work, max(1 / left, _LEAST_SHARE * (i == len(rounds) - 1)))
            nearest = min(tried, key=lambda value: tried[value], default=limit.first)
            tried = {value: excess for value, excess in tried.items() if excess <= 0}
            if not tried and i < len(rounds) - 1:
                run(nearest, scale * rounds[-1][1], _LEAST_SHARE)


def _next(limit: _Limit, tried: dict[float, float], sense: float, within: float) -> float | None:
    """The next value, or None once the bracket is closed. A looser one has a larger `place`."""
    if not tried:
        return limit.first
    places = {sense * float(np.log(value)): excess for value, excess in tried.items()}
    tightest, loosest = sense * np.log([limit.tightest, limit.loosest])
    met = min((place for place, excess in places.items() if excess <= 0), default=np.inf)
    missed = max((p for p, excess in places.items() if excess > 0 and p < met), default=-np.inf)
    if met - missed < within or met <= tightest + 1e-9 or missed >= loosest - 1e-9:
        return None
    if np.isfinite(met - missed):
        share = places[missed] / (places[missed] - places[met])
        inset = min(0.5, max(0.5 * within / (met - missed), _LEAST_INSET if places[met] else 0.5))
        place = missed + (met - missed) * np.clip(share, inset, 1 - inset)
    else:
        known, way = (met, -1) if np.isfinite(met) else (missed, 1)
        step = abs(places[known]) / limit.slope_db or _LONGEST_STEP / 2
        place = known + way * np.clip(step, within * 2 ** (len(places) - 1), _LONGEST_STEP)
    value = float(np.exp(sense * np.clip(place, tightest, loosest)))
    if not limit.whole:
        return min(value, limit.loosest)
    counts = np.arange(min(limit.tightest, limit.loosest), max(limit.tightest, limit.loosest) + 1)
    counts = counts[
        (missed + 1e-9 < sense * np.log(counts)) & (sense * np.log(counts) < met - 1e-9)
    ]
    return float(counts[np.abs(counts - value).argmin()]) if len(counts) else None


def _limit_of(problem: ArrayProblem) -> _Limit:
    own, name = problem.variables, problem.objective.name
    if name == "beamwidth":
        widest, plain = (
            problem.limits.max_fnbw_deg or _WIDEST_DEG,
            problem.uniform.fnbw_deg or 180.0,
        )
        first, keys = min(_FIRST_WIDTH * plain, widest), lambda width: {"max_fnbw_deg": width}
        return _Limit(first * _NARROWEST_SHARE, widest, first, keys, "fnbw_deg", _WIDTH_SLOPE_DB)
    if isinstance(own, RingLayouts):
        most = own.max_elements or problem.objective.ceiling
        keys = lambda count: {"max_elements": count}  # noqa: E731
        return _Limit(1, most, most, keys, "active", _COUNT_SLOPE_DB)
    assert isinstance(own, Switches)
    fewest, most = own.active
    # The directivity leaves the width free, and the problem that stands in for it must too.
    free = not (problem.default_width or problem.limits.mainlobe_deg)
    width = {"max_fnbw_deg": problem.limits.max_fnbw_deg or 360.0} if free else {}
    if name == "elements":
        keys = lambda count: width | {"active": [fewest, count]}  # noqa: E731
        return _Limit(fewest, most, most, keys, "active", _COUNT_SLOPE_DB)
    keys = lambda count: width | {"active": [count, most]}  # noqa: E731
    return _Limit(most, fewest, fewest, keys, "active", 4 * _COUNT_SLOPE_DB)
