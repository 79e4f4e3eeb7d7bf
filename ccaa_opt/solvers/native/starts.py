"""Descent from many starts. Rough descents explore, and the best few are finished exactly."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna import estimate as col
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.spacing import SpacingProblem
from ccaa_opt.solvers.native.aims import Aim, Lobe, Trial, judge, measuring_work, within_limits
from ccaa_opt.solvers.native.descent import FINE, ROUGH, Descent
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goal import Goal
from ccaa_opt.solvers.native.layouts import Gaps
from ccaa_opt.solvers.native.models import FeedModel, Model

_KEPT, _FINALISTS = 12, 5


class Space(ABC):
    """Where the starts of one problem come from. Each method returns a finished rough descent."""

    aim: Aim

    @abstractmethod
    def at(self, x: Floats, goal: Goal, effort: Effort) -> Descent:
        """Return a descent, not yet run, at the problem's vector `x`."""

    @abstractmethod
    def fresh(self, goal: Goal, effort: Effort) -> Descent:
        """Descend from a random point."""

    @abstractmethod
    def near(self, other: Descent, goal: Goal, effort: Effort) -> Descent | None:
        """Descend from a random point near `other`, unless that one is known already."""

    @abstractmethod
    def vector(self, descent: Descent) -> Floats:
        """Return the problem's vector for a descent's point."""


class BoxSpace(Space):
    """One model, whose random points lie about `centre`, within `reach` in each variable."""

    def __init__(self, model: Model, aim: Aim, centre: Floats, reach: Floats) -> None:
        self.model, self.aim, self._centre, self._reach = model, aim, centre, reach

    def fresh(self, goal: Goal, effort: Effort) -> Descent:
        rng = effort.search.rng
        z = self._centre + self._reach * rng.uniform(0.1, 1.2) * rng.uniform(
            -1, 1, len(self._reach)
        )
        return Descent(self.model, goal, z, effort).run(ROUGH)

    def near(self, other: Descent, goal: Goal, effort: Effort) -> Descent:
        rng, count = effort.search.rng, len(self._reach)
        moved = rng.random(count) < max(2 / count, rng.choice([0.1, 0.3, 1.0]))
        z = other.z + moved * self._reach * rng.normal(0, rng.uniform(0.3, 1.5), count)
        return Descent(self.model, goal, z, effort).run(ROUGH[1:])


class GapSpace(BoxSpace):
    """The gaps of a line or a ring."""

    def __init__(self, problem: SpacingProblem) -> None:
        lower, upper = problem.bounds
        super().__init__(
            Gaps(problem), Aim(problem, problem.largest), (lower + upper) / 2, (upper - lower) / 2
        )

    def at(self, x: Floats, goal: Goal, effort: Effort) -> Descent:
        return Descent(self.model, goal, x, effort)

    def vector(self, descent: Descent) -> Floats:
        return descent.z


class FeedSpace(BoxSpace):
    """The feed of a fixed layout."""

    model: FeedModel

    def __init__(self, problem: FeedProblem, model: FeedModel) -> None:
        self.problem = problem
        centre = model.point(np.ones(problem.groups.count))
        bounded = np.isfinite(model.upper)
        reach = np.where(bounded, model.upper - np.where(bounded, model.lower, 0.0), 2.0) / 2
        super().__init__(model, Aim(problem), centre, reach)

    def at(self, x: Floats, goal: Goal, effort: Effort) -> Descent:
        return Descent(self.model, goal, self.model.point(self.problem.drives(x[None])[0]), effort)

    def vector(self, descent: Descent) -> Floats:
        feed = self.model.feed(descent.z)
        return self.problem.encode_drive(feed / np.abs(feed).max(initial=1e-300))


@dataclass(frozen=True, eq=False)
class _Found:
    merit: float
    lobe: Lobe
    descent: Descent


def search_starts(space: Space, effort: Effort, start: Floats | None, starts: int | None) -> Trial:
    """Offer the search the best designs from `start`, if any, and from more `starts`."""
    problem, rng = space.aim.problem, effort.search.rng
    # A ladder of main lobes, in case the widest that the limits allow hides a sidelobe.
    widest = space.aim.widest.spread
    lobes = [Lobe(s) for s in widest * 0.93 ** np.arange(24) if s == widest or s > 0.2]
    lobes = lobes if problem.limits.mainlobe_deg is None else lobes[:1]
    kept: list[_Found] = []

    def keep(lobe: Lobe, descent: Descent) -> None:
        true_db = problem.estimate(space.vector(descent)[None]).figures[0, col.SLL]
        merit = max(descent.level_db, true_db) + 10 * descent.violation
        same = [old for old in kept if abs(old.merit - merit) < 0.01]
        if all(merit < old.merit for old in same):
            kept[:] = [old for old in kept if old not in same] + [_Found(merit, lobe, descent)]
            kept[:] = sorted(kept, key=lambda found: found.merit)[:_KEPT]
            if kept[0].descent is descent:  # For the run's history.
                effort.search.offer(space.vector(descent))
                effort.spend(measuring_work(descent.model.array, problem), 0)

    if start is not None:
        keep(lobes[0], space.at(start, space.aim.goal(lobes[0]), effort).run(ROUGH[2:]))
    explore, tried, stale = effort.part(0.8), 0, 0
    while (
        tried < (starts if starts is not None else np.inf)
        and stale < 200
        and not (explore.over and kept)
    ):
        tried, stale = tried + 1, stale + 1
        if not kept or rng.random() < (0.8 if explore.progress < 0.3 else 0.1):
            rung = 0 if rng.random() < 0.5 or not kept else int(rng.integers(len(lobes)))
            found: Descent | None = space.fresh(space.aim.goal(lobes[rung]), explore)
        else:
            parent = kept[int(len(kept) * rng.random() ** 2)]
            rung = int(
                np.clip(
                    lobes.index(parent.lobe) + rng.choice([-1, 0, 0, 0, 0, 1]), 0, len(lobes) - 1
                )
            )
            found = space.near(parent.descent, space.aim.goal(lobes[rung]), explore)
        if found is not None:
            stale = 0
            if len(kept) < _KEPT or found.merit < kept[-1].merit:
                keep(lobes[rung], found)
    finished = [
        _finish(space, finalist, effort.part(0.5))
        for i, finalist in enumerate(kept[:_FINALISTS])
        if not i or not effort.over
    ]
    return min(finished, key=lambda trial: trial.cost)


def _finish(space: Space, found: _Found, effort: Effort) -> Trial:
    descent = found.descent

    def attempt(lobe: Lobe) -> Trial:
        nonlocal descent
        descent = descent.aim(space.aim.goal(lobe), effort)
        descent.run(FINE if lobe == found.lobe else FINE[-1:], effort.part(0.6)).settle(FINE[-1])
        unrounded = descent.model.design(descent.z)
        return judge(effort, lobe, space.vector(descent), descent.level_db, unrounded)

    return within_limits(attempt, attempt(found.lobe), effort)
