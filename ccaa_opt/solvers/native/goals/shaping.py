"""The best design for a mask or a directivity, on smooth variables.

Floors, phases and positions leave many local optima, so rough descents from many starts come first,
and the best few are finished. Where sidelobes count, the main lobe is searched for too.
"""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ccaa_opt.antenna.manifold import Groups
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.variables.feeds import Feeds
from ccaa_opt.problems.variables.smooth import FeedSet, Walled
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goals.even_line import design_line
from ccaa_opt.solvers.native.goals.shaper import ONE_TRY, Shaper, is_small
from ccaa_opt.solvers.native.minimax import search as lobes
from ccaa_opt.solvers.native.minimax.contours import NARROWEST
from ccaa_opt.solvers.native.minimax.formulation import Formulation, Guess
from ccaa_opt.solvers.native.minimax.search import Trial
from ccaa_opt.solvers.native.refine.jumps import Jumps
from ccaa_opt.solvers.native.refine.population import Hopper, Member, Population, explore

_FINALISTS, _KEPT, _SAME_DB = 3, 8, 0.02
_EXPLORING, _FRESH, _CONVEX_STARTS = 0.55, 0.4, 60
"""The effort for rough descents, the share of those that are fresh, and how many a feed needs."""
_BISECTIONS, _CLEAN_DB = 5, 0.05
_MAIN_STEP, _LOBE_OF_A_LAYOUT = 0.6, 0.2
"""Shares of what is left: for a step that others only polish, and for finding the main lobe where
the starts matter more."""
_ONLY_FINALIST, _EACH_FINALIST = 0.7, 0.45
"""The rest is for following the lobe."""
_SKEW, _MOST_CURVATURE, _ROUGHNESS, _MOST_TAPER = 0.3, 1.5, (0.1, 0.5, 2.0), 2.0
"""A random front: its odd terms over its even one, its radians at the rim for each wavelength of
radius, the radians of its noise, and the nepers by which the feed falls to the rim."""
_SOFTNESS, _FAINT = np.geomspace(0.3, 0.01, 8), 1e-3
"""Of the largest amplitude: each reweighting's epsilon, and one that is as good as off."""
_LUCK = (0.95, 1.05)
"""Factors on the weights, since symmetry must be able to break."""


def shape(formulation: Formulation, effort: Effort, cone: bool, starts: int | None) -> Trial:
    """Offer the search the best designs, and return the best before any rounding.

    `cone` allows the cone program. `starts` counts those beside the search's best design.
    """
    problem, search = formulation.problem, effort.search
    own, smooth = problem.variables, problem.variables.smooth(search.best)
    assert smooth is not None
    rings = Groups.rings(problem.array) if isinstance(own, Feeds) and own.convex else None
    if not (cone and rings and isinstance(own, Feeds) and own.alone) or is_small(smooth):
        return _best(Shaper(formulation, smooth, smooth.point(search.best), cone), effort, starts)
    # One weight a ring is quick to solve, and by symmetry often nearly the best there is.
    coarse = own.feed_set(rings)
    shaper = Shaper(formulation, coarse, coarse.point(search.best), cone)
    first = _best(shaper, effort.part(_MAIN_STEP), starts)
    if effort.over:
        return first
    shaper = Shaper(formulation, smooth, smooth.point(first.x), cone)
    return min(
        first, shaper.finish(first.guess.untrimmed, effort.part(_MAIN_STEP)), key=lobes.by_cost
    )


def _best(shaper: Shaper, effort: Effort, starts: int | None) -> Trial:
    formulation, problem, guess = shaper.formulation, shaper.problem, shaper.formulation.widest()
    free_lobe = shaper.first.has_sidelobes and problem.limits.mainlobe_deg is None
    convex = problem.variables.convex or problem.variables.switched
    if free_lobe:
        guess = _widest_clean(shaper, guess, effort.part(0.5 if convex else _LOBE_OF_A_LAYOUT))
    points = [shaper.z]
    if starts != 0 and (shaper.first.shaped or not convex):
        count = _CONVEX_STARTS if starts is None and convex else starts
        points = list(_finalists(shaper, guess, effort.part(_EXPLORING), count))
    trials, share = list[Trial](), _ONLY_FINALIST if len(points) == 1 else _EACH_FINALIST
    for z in points:
        if not trials or not effort.over:
            shaper.z = z
            trials.append(shaper.finish(guess, effort.part(share)))
    best = min(trials, key=lobes.by_cost)
    matters = free_lobe or problem.limits.max_hpbw_deg or len(shaper.first.form.signs)
    if matters and not (lobes.is_natural(formulation, best) and best.hidden_db < _CLEAN_DB):
        more = effort.at_most(max(effort.used, lobes.measuring_work(problem)))

        def attempt(each: Guess) -> Trial:
            assert each.trace is not None
            shaper.z = shaper.smooth.point(problem.encode(each.trace.design))
            return shaper.finish(each, more.part(0.5))

        best = lobes.follow(attempt, formulation, best, more)
    if problem.objective.name == "elements" and shaper.cone and not best.excess:
        best = _sparse(shaper, best, effort)
    return best


def _widest_clean(shaper: Shaper, widest: Guess, effort: Effort) -> Guess:
    """Bisect for the widest contour that hides no sidelobe. A wider one only loosens the rows."""
    low, high, guess = min(NARROWEST, widest.spread / 2), widest.spread, widest
    begun = clean = shaper.z
    for _ in range(_BISECTIONS + 1):
        shaper.z = begun
        if shaper.attempt(guess, effort.part(ONE_TRY), quick=True).hidden_db < _CLEAN_DB:
            low, clean = guess.spread, shaper.z
        else:
            high = guess.spread
        if low == high or effort.over:
            break
        guess = dataclasses.replace(widest, spread=(low * high) ** 0.5)
    shaper.z = clean
    return dataclasses.replace(widest, spread=low)


def _finalists(shaper: Shaper, guess: Guess, effort: Effort, count: int | None) -> Iterator[Floats]:
    """Yield the most promising points."""
    smooth, demands, kept = shaper.smooth, shaper.demands(guess), Population(_KEPT, _SAME_DB)
    found = shaper.rough(demands, shaper.z, effort.part(ONE_TRY))
    kept.add(Member(found.merit, found.z))
    line = (
        design_line(smooth, demands, effort.part(_MAIN_STEP))
        if isinstance(smooth, FeedSet)
        else None
    )
    if line is not None and isinstance(smooth, FeedSet):
        found = shaper.rough(demands, smooth.nearest(line), effort, skip=2)
        kept.add(Member(found.merit, found.z))
        if shaper.problem.variables.convex:
            yield smooth.nearest(line)
            if not (smooth.low.any() or demands.form.min_efficiency or len(demands.form.signs)):
                return
    for _ in explore(_RowHopper(shaper, guess), kept, effort, count):
        pass
    yield from (each.z for each in kept.members[:_FINALISTS])


class _RowHopper(Hopper):
    def __init__(self, shaper: Shaper, guess: Guess) -> None:
        self._shaper, self._guess, self._jumps = shaper, guess, Jumps(shaper.smooth)

    def hop(self, population: Population, progress: float, effort: Effort) -> Member:
        shaper, rng = self._shaper, effort.search.rng
        if len(population.members) < _KEPT / 2 or rng.random() < _FRESH:
            z = _fresh(shaper, self._jumps, rng)
        else:
            z = self._jumps.near(population.parent(effort).z, rng)
        found = shaper.rough(shaper.demands(self._guess), z, effort)
        return Member(found.merit, found.z)


def _fresh(shaper: Shaper, jumps: Jumps, rng: np.random.Generator) -> Floats:
    """A random point. Free phases get a smooth front, which spreads a beam as a lens does."""
    smooth = shaper.smooth
    if isinstance(smooth, Walled):
        return smooth.drawn(rng)
    if not isinstance(smooth, FeedSet) or smooth.real:
        return jumps.fresh(jumps.middle, rng)
    array, groups = smooth.manifold.array, smooth.manifold.groups
    assert groups is not None
    places = (array.positions - array.shape.centre) / max(array.shape.radius, 1e-9)
    squares = (places**2).sum(axis=1)
    lean, bend = rng.normal(0, 1, (2, 3)) * rng.uniform(0, _MOST_CURVATURE, (2, 1))
    front = rng.normal() * squares + _SKEW * (places @ lean + places @ bend * squares)
    front = front * rng.uniform(0, _MOST_CURVATURE) * array.shape.radius
    front += rng.normal(0, rng.choice(_ROUGHNESS), len(front))
    feed = groups.mean(np.exp(1j * front - rng.uniform(0, _MOST_TAPER) * squares))
    return smooth.nearest(feed)


def _sparse(shaper: Shaper, best: Trial, effort: Effort) -> Trial:
    """Switch off what the limits can spare: Candes, Wakin and Boyd, "Enhancing sparsity by
    reweighted l1 minimization", and then the faintest that are left, one at a time."""
    feeds, guess = shaper.smooth, best.guess.untrimmed
    assert isinstance(feeds, FeedSet)
    assert feeds.manifold.groups is not None
    sizes, feed = np.bincount(feeds.manifold.groups.labels), feeds.decode(best.x)

    def with_only(on: Floats) -> tuple[Trial, Floats | Complexes]:
        fewer = FeedSet(feeds.manifold, feeds.real, [(0 * on, on)], feeds.encode, feeds.decode)
        other = Shaper(shaper.formulation, fewer, fewer.nearest(feed * on), True)
        return other.finish(guess, effort.part(0.5)), fewer.at(other.z)[0]

    shaper.z = feeds.nearest(feed)
    for softness in _SOFTNESS:
        luck = effort.search.rng.uniform(*_LUCK, len(feed))
        shaper.prices = sizes * luck / (np.abs(feed) / np.abs(feed).max() + softness)
        shaper.attempt(guess, effort.part(ONE_TRY), quick=True)
        feed = feeds.at(shaper.z)[0]
    on, needed = np.abs(feed) > _FAINT * np.abs(feed).max(), np.zeros(len(feed), dtype=bool)
    trial, found = with_only(on * 1.0)
    if trial.excess:  # What seemed faint was needed.
        on = np.abs(feed) > 0
    else:
        best, feed = min(trial, best, key=lobes.by_cost), found
    while needed.sum() < _FINALISTS and (on & ~needed).any() and on.sum() > 1 and not effort.over:
        others = np.arange(len(on)) != np.where(on & ~needed, np.abs(feed), np.inf).argmin()
        trial, found = with_only((on & others) * 1.0)
        if trial.excess:
            needed |= ~others
        else:
            best, feed, on = min(trial, best, key=lobes.by_cost), found, on & others
    return best
