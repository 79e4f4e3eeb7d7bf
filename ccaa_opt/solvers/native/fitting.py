"""The best feed of a fixed layout for a goal, by whichever method its size allows."""

from collections.abc import Callable

import numpy as np

from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.solvers.native.aims import Aim, Lobe, Trial, best_lobe, judge, within_limits
from ccaa_opt.solvers.native.cone import LEAST_EFFICIENCY, Feeds, Solution, size_of, solve_goal
from ccaa_opt.solvers.native.descent import FINE, ROUGH, Descent
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goal import Goal
from ccaa_opt.solvers.native.models import Amplitudes, Cartesian, FeedModel, Polar
from ccaa_opt.solvers.native.terms import Aperture

CONE_VARIABLES = 130
"""Beyond this many independent variables, descent is quicker than the cone program."""


def model_of(aperture: Aperture, feeds: Feeds) -> FeedModel:
    """Return the descent's model of the allowed feeds."""
    if feeds.real:
        return Amplitudes(aperture, feeds.low * feeds.high, feeds.high)
    return Polar(aperture, float(feeds.low.max())) if feeds.low.any() else Cartesian(aperture)


def tidied(feed: Complexes) -> Complexes:
    """Scale `feed` to a largest amplitude of 1, and turn off what is only the solver's residue."""
    scaled = feed / np.abs(feed).max(initial=1e-300)
    return np.where(np.abs(scaled) < 1e-5, 0, scaled)


class Fitter:
    """Solves one goal after another, each from the answer to the last.

    `encode` turns the groups' feed into the problem's vector. `start` is a feed to descend from,
    and `polish` says that it is already good.
    """

    def __init__(
        self,
        aperture: Aperture,
        feeds: Feeds,
        encode: Callable[[Complexes], Floats],
        start: Floats | Complexes | None = None,
        polish: bool = False,
    ) -> None:
        self.aperture, self.feeds, self.encode = aperture, feeds, encode
        self.feed: Complexes = np.asarray(
            feeds.high if start is None else start, dtype=np.complex128
        )
        self._polish = polish
        self._solution: Solution | None = None
        self._descent: Descent | None = None

    def is_small(self, goal: Goal) -> bool:
        """Whether the cone program is the method for `goal`."""
        return size_of(self.aperture, goal, self.feeds) <= CONE_VARIABLES

    def fit(self, goal: Goal, effort: Effort, fresh: bool = True) -> float:
        """Make `feed` the answer to `goal`, and return its level. `fresh` is for a new lobe."""
        if self.is_small(goal):
            solution = solve_goal(
                self.aperture, goal, self.feeds, effort, None if fresh else self._solution
            )
            if solution is not None:
                self._solution, self.feed = solution, solution.feed
                return solution.level_db
        if not self.feeds.real:
            goal = goal.with_efficiency(LEAST_EFFICIENCY)
        if self._descent is None:
            model = model_of(self.aperture, self.feeds)
            descent = Descent(model, goal, model.point(self.feed), effort)
        else:
            descent = self._descent.aim(goal, effort)
        stages = FINE[-1:] if not fresh else FINE[2:] if self._polish else ROUGH + FINE
        descent.run(stages, effort.part(0.7))
        for _ in range(4 if fresh else 0):  # Go on while there is effort, and it pays.
            before = descent.merit
            if (
                effort.progress > 0.5
                or descent.run(FINE[-1:], effort.part(0.4)).merit > before - 3e-3
            ):
                break
        self._descent = descent.settle(FINE[-1])
        assert isinstance(descent.model, FeedModel)
        self.feed, self._polish = descent.model.feed(descent.z) + 0j, False
        return descent.level_db

    def best(self, aim: Aim, effort: Effort, lobe: Lobe | None = None) -> Trial:
        """Offer the search the best feed over all main lobes, or for the one given."""
        feeds: dict[Lobe, tuple[Complexes, Solution | None, Descent | None]] = {}

        def attempt(lobe: Lobe) -> Trial:
            level = self.fit(
                aim.goal(lobe), effort.part(0.6), fresh=lobe.spread not in {k.spread for k in feeds}
            )
            feeds[lobe] = (self.feed, self._solution, self._descent)
            vector = self.encode(tidied(self.feed))
            return judge(effort, lobe, vector, level, self.aperture.design(self.feed))

        trial = attempt(lobe) if lobe else best_lobe(attempt, aim.widest, effort)
        self.feed, self._solution, self._descent = feeds[trial.lobe]
        return within_limits(attempt, trial, effort)
