"""The best feed of a fixed layout: by the cone program, or by descent where that is too large."""

from collections.abc import Callable

from ccaa_opt import work
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.manifold import Groups
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.variables.feeds import Feeds
from ccaa_opt.problems.variables.smooth import FeedSet, tidied
from ccaa_opt.solvers.native.convex.cone import (
    CONE_VARIABLES,
    LEAST_EFFICIENCY,
    size_of,
    solve_form,
)
from ccaa_opt.solvers.native.effort import MOST, PART, Effort
from ccaa_opt.solvers.native.minimax import search as lobes
from ccaa_opt.solvers.native.minimax.formulation import Formulation, Guess
from ccaa_opt.solvers.native.minimax.search import Trial
from ccaa_opt.solvers.native.refine.descent import FINE, ROUGH, Descent

_EXTRA_STAGES, _WORTH_DB = 4, 3e-3
"""A descent repeats its last stage up to so often, while that gains so much."""
_LEAST_FOLLOWING = 2 * work.SECOND
"""Following the lobe may take this much work, or as much again as the contours took."""
_POLISH_SHARE = 0.3
"""Free weights gain little over symmetric ring weights."""


class Fitter:
    """Solves one form after another, each from the answer to the last.

    `start` is a feed to descend from, and `polish` says that it is already good.
    """

    def __init__(
        self, feeds: FeedSet, start: Floats | Complexes | None = None, polish: bool = False
    ) -> None:
        self.feeds, self._polish = feeds, polish
        self.feed: Complexes = (feeds.high if start is None else start) + 0j
        self.design: Callable[[Complexes], Design] = feeds.design_of
        self._descent: Descent | None = None
        self._states: dict[Guess, tuple[Complexes, Descent | None]] = {}

    def is_small(self, form: Minimax) -> bool:
        """Whether the cone program is the method for `form`."""
        return size_of(self.feeds, form) <= CONE_VARIABLES

    def fit(self, form: Minimax, effort: Effort, guided: bool = False) -> float:
        """Make `feed` the answer to `form`, and return its level. If `guided`, it is near that."""
        if self.is_small(form):
            solution = solve_form(self.feeds, form, effort, self.feed if guided else None)
            if solution is not None:
                self.feed = solution.feed
                return solution.level_db
        form = form if self.feeds.real else form.efficient(LEAST_EFFICIENCY)
        descent = Descent(self.feeds, form, self.feeds.nearest(self.feed), effort, self._descent)
        stages = FINE[2:] if self._polish else FINE[-1:] if guided else ROUGH + FINE
        descent.run(stages, effort.part(MOST))
        for _ in range(0 if guided else _EXTRA_STAGES):
            before = descent.merit
            if effort.progress > 0.5:
                break
            if descent.run(FINE[-1:], effort.part(PART)).merit > before - _WORTH_DB:
                break
        self._descent, self._polish = descent.settle(FINE[-1]), False
        self.feed = self.feeds.at(descent.z)[0] + 0j
        return descent.level_db

    def attempts(self, formulation: Formulation, effort: Effort) -> lobes.Attempt:
        """Return the function that fits a guess, and offers the feed to the search."""

        def attempt(guess: Guess) -> Trial:
            untrimmed = guess.untrimmed
            if guess.trim and untrimmed in self._states:
                self.feed, self._descent = self._states[untrimmed]
            elif guess.trace is not None and (self._states or not self._polish):
                # A good start of the fitter's own comes before the traced design.
                self.feed, self._polish = self.feeds.feed_of(guess.trace.design), True
            guided = bool(guess.trim or guess.trace)
            level = self.fit(formulation.minimax(guess), effort.part(MOST), guided)
            self._states[untrimmed] = self.feed, self._descent
            x = self.feeds.encode(tidied(self.feed))
            return lobes.judge(effort, guess, x, level, self.design(self.feed))

        return attempt

    def best(self, formulation: Formulation, effort: Effort, guess: Guess | None = None) -> Trial:
        """Offer the search the best feed over all main lobes, or for the one given."""
        attempt, before = self.attempts(formulation, effort), effort.used
        trial = attempt(guess) if guess else lobes.best_contour(attempt, formulation, effort)
        trial = lobes.within_limits(attempt, trial, effort)
        if guess is None and not lobes.is_natural(formulation, trial):
            known = lobes.as_trial(formulation.problem, effort.search.best)
            allowed = max(_LEAST_FOLLOWING, effort.used - before)

            def followed(start: Trial) -> Trial:
                more = effort.at_most(allowed)
                return lobes.follow(self.attempts(formulation, more), formulation, start, more)

            # An element's slope can leave every contour too wide, and yet its own lobe may fit.
            trial = followed(trial) if trial.excess or trial.cost <= known.cost else trial
            trial = followed(known) if known.cost < trial.cost else trial
        return trial


def design_feed(formulation: Formulation, effort: Effort) -> Trial:
    """Offer the search the best amplitudes, or amplitudes and phases, before any rounding."""
    problem = formulation.problem
    variables = problem.variables
    assert isinstance(variables, Feeds)
    fitter, rings = Fitter(variables.feed_set(variables.paired)), Groups.rings(problem.array)
    small = fitter.is_small(formulation.minimax(formulation.widest()))
    if small or rings is None or not variables.alone:
        return fitter.best(formulation, effort)
    # One weight a ring is quick to solve exactly, and by symmetry often nearly the best there is.
    first = Fitter(variables.feed_set(rings)).best(formulation, effort.part(0.5))
    if effort.over or first.reading is None:
        return first
    upright = abs(problem.array.shape.axes[2] @ problem.beam.direction) > 1 - 1e-9
    symmetric = upright and not (problem.single_cut or problem.limits.nulls or first.excess)
    fitter = Fitter(fitter.feeds, fitter.feeds.feed_of(first.reading.design), polish=symmetric)
    if symmetric:
        second = fitter.best(formulation, effort.part(_POLISH_SHARE), first.guess)
    else:
        second = fitter.best(formulation, effort)
    return min(first, second, key=lobes.by_cost)
