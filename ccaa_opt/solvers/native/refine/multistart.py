"""Descent from many starts: random ones at first, and then ones near the best so far.

Rough descents explore, and the best few are finished exactly.
"""

import copy
import itertools
from typing import Any

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.variables.smooth import FeedSet, Smooth, Walled
from ccaa_opt.solvers.native.effort import MOST, PART, Effort, best_level
from ccaa_opt.solvers.native.minimax import search as lobes
from ccaa_opt.solvers.native.minimax.contours import NARROWEST
from ccaa_opt.solvers.native.minimax.formulation import Formulation, Guess
from ccaa_opt.solvers.native.minimax.search import Trial
from ccaa_opt.solvers.native.refine.descent import (
    FINE,
    FINE_AND_DENSE,
    ROUGH,
    VIOLATION_DB,
    Descent,
)
from ccaa_opt.solvers.native.refine.jumps import Jumps
from ccaa_opt.solvers.native.refine.population import Hopper, Member, Population, explore
from ccaa_opt.solvers.native.refine.rounding import dive

_KEPT, _SAME_DB = 12, 0.01
_RUNG = 0.93
"""Each main lobe of the ladder over the one before, in case the widest hides a sidelobe."""
_EARLY = 0.3
"""The share of the rough descents' effort in which most are fresh."""
_FRESH_EARLY, _FRESH_LATE = 0.8, 0.1
_RUNGS, _SHOULDER_RUNGS = 24, 12
_DEEP_TAPER, _AT_THE_HORIZON = 0.5, 0.01
"""The spread at the first null of a -40 dB taper, and a `Guess.ends_beyond` that always holds."""
_DIVING, _MOST_DIVES = 0.4, 100
"""The share of the effort for rounding a layout's amplitudes, and the most tries at that."""
_ROUGHNESS_DB = 0.3
"""About what finishing a rough descent gains."""


class Starts:
    """Random points of one smooth map. Each start returns a finished rough descent.

    Starts run in any process, so what one has to tell later ones goes into the list `tried`.
    """

    exploring, finalists = 0.75, 5
    """The share of the effort for rough descents, and how many of them are finished."""
    patience = 0.3
    """That of `explore`, unless the user has asked for so many starts or seconds."""

    def __init__(self, smooth: Smooth, plain: Floats) -> None:
        self.smooth, self._jumps = smooth, Jumps(smooth)
        self._centre = smooth.point(plain) if isinstance(smooth, FeedSet) else self._jumps.middle

    def key(self, smooth: Smooth) -> Any:
        """Return something small that stands for the map of one of these descents."""
        return None

    def niche(self, key: Any) -> bytes | None:
        """Return the `Member.niche` of the descents on the map that `key` stands for."""
        return None

    def smooth_of(self, key: Any) -> Smooth:
        """Return the map that `key` stands for."""
        return self.smooth

    def at(self, x: Floats, form: Minimax, effort: Effort) -> Descent:
        """Descend from the problem's vector `x`."""
        return Descent(self.smooth, form, self.smooth.point(x), effort).run(ROUGH[2:])

    def fresh(self, form: Minimax, tried: list[Any], effort: Effort) -> Descent:
        """Descend from a random point, at a random distance from the plain design."""
        z = self._jumps.fresh(self._centre, effort.search.rng)
        return Descent(self.smooth, form, z, effort).run(ROUGH)

    def near(
        self, other: Descent, form: Minimax, tried: list[Any], effort: Effort
    ) -> Descent | None:
        """Descend from `other` with a few, some or all of its variables moved."""
        z = self._jumps.near(other.z, effort.search.rng)
        return Descent(self.smooth, form, z, effort).run(ROUGH[1:])


class _Ladder(Hopper):
    """Starts on a ladder of main lobes. A member's `detail` is its rung, map and bare descent."""

    def __init__(self, formulation: Formulation, starts: Starts, guesses: list[Guess]) -> None:
        self._formulation, self._starts, self.guesses = formulation, starts, guesses

    def form(self, rung: int) -> Minimax:
        return self._formulation.minimax(self.guesses[rung])

    def member(self, rung: int, descent: Descent) -> Member:
        x = descent.smooth.vector(descent.z)
        estimate = float(self._formulation.problem.estimate(x[None]).worst_sll_db[0])
        merit = max(descent.level_db, estimate) + VIOLATION_DB * descent.violation
        bare = copy.copy(descent)
        del bare.smooth, bare.form, bare.effort, bare.slopes
        key = self._starts.key(descent.smooth)
        return Member(merit, descent.z, (rung, key, bare), self._starts.niche(key))

    def descent(self, member: Member) -> tuple[int, Descent]:
        rung, key, bare = member.detail
        descent = copy.copy(bare)
        descent.smooth, descent.form = self._starts.smooth_of(key), self.form(rung)
        return rung, descent

    def hop(self, population: Population, progress: float, effort: Effort) -> Member | None:
        rng, rungs, tried = effort.search.rng, len(self.guesses), population.tried
        if rng.random() < (_FRESH_EARLY if progress < _EARLY else _FRESH_LATE):
            rung = 0 if rng.random() < 0.5 else int(rng.integers(rungs))
            found: Descent | None = self._starts.fresh(self.form(rung), tried, effort)
        else:
            rung, parent = self.descent(population.parent(effort))
            rung = int(np.clip(rung + rng.choice([-1, 0, 0, 0, 0, 1]), 0, rungs - 1))
            found = self._starts.near(parent, self.form(rung), tried, effort)
        return self.member(rung, found) if found and population.admits(found.merit) else None


def search_starts(
    formulation: Formulation,
    starts: Starts,
    guesses: list[Guess],
    effort: Effort,
    count: int | None,
) -> Trial:
    """Offer the search the best designs from its best so far, and from `count` more starts.

    Each is for one of the main lobes `guesses`, which is most often the first.
    """
    search, ladder, kept = (
        effort.search,
        _Ladder(formulation, starts, guesses),
        Population(_KEPT, _SAME_DB),
    )
    smooth = (own := formulation.problem.variables).smooth(search.best)
    dives = bool(own.hardware.amplitude_step and smooth and smooth.amplitudes)
    whole, effort = effort, effort.part(1 - _DIVING) if dives else effort

    def show(best: Member) -> None:
        if effort.steps_left() > 1:  # For the run's history.
            search.offer(ladder.descent(best)[1].smooth.vector(best.z))
            effort.spend(lobes.measuring_work(formulation.problem), 0)

    kept.add(ladder.member(0, starts.at(search.best, ladder.form(0), effort.part(0.5))))
    show(kept.members[0])
    patience = 1.0 if count or search.seconds else starts.patience
    for best in explore(ladder, kept, effort.part(starts.exploring), count, patience):
        show(best)
    finished = []
    for i, finalist in enumerate(kept.members[: starts.finalists]):
        if not i or not effort.over:
            part, (rung, descent) = effort.part(PART), ladder.descent(finalist)
            attempt = _attempts(formulation, descent, part)
            finished.append(lobes.within_limits(attempt, attempt(ladder.guesses[rung]), part))
    unrounded = polish(formulation, min(finished, key=lobes.by_cost), effort)
    if dives:
        _dive(formulation, ladder, kept.members[: starts.finalists], whole)
    return unrounded


def _dive(formulation: Formulation, ladder: _Ladder, members: list[Member], effort: Effort) -> None:
    """Round the amplitudes of each member in turn, and finish the dives that promise to gain."""
    for member in itertools.islice(itertools.cycle(members), _MOST_DIVES):
        if effort.over:
            return
        rung, descent = ladder.descent(member)
        descent = dive(descent, formulation.problem.limits.hardware, effort)
        if ladder.member(rung, descent).merit < best_level(effort.search) + _ROUGHNESS_DB:
            attempt = _attempts(formulation, descent, part := effort.part(PART))
            lobes.within_limits(attempt, attempt(ladder.guesses[rung]), part)


def polish(formulation: Formulation, trial: Trial, effort: Effort) -> Trial:
    """Descend from `trial` on its own main lobe, and on those near it."""

    def attempt(guess: Guess) -> Trial:
        assert guess.trace is not None
        x = formulation.problem.encode(guess.trace.design)
        smooth = formulation.problem.variables.smooth(x)
        assert smooth is not None
        if guess.untrimmed not in going:
            begun = Descent(smooth, formulation.minimax(guess), smooth.point(x), effort)
            going[guess.untrimmed] = _attempts(formulation, begun, effort.part(0.5))
        return going[guess.untrimmed](guess)

    going: dict[Guess, lobes.Attempt] = {}
    return lobes.follow(attempt, formulation, trial, effort)


def shoulder_ladder(formulation: Formulation) -> list[Guess]:
    """Return main lobes with falling flanks, from all of the region down to a deep taper's."""
    whole = formulation.contours(_AT_THE_HORIZON).whole
    spreads = np.geomspace(whole, min(_DEEP_TAPER, whole / 2), _SHOULDER_RUNGS)
    return [Guess(spread, _AT_THE_HORIZON, falling=True) for spread in spreads.tolist()]


def usual_ladder(formulation: Formulation) -> list[Guess]:
    """Return the widest main lobes that the limits can use, and then ever narrower ones."""
    guesses = lobes.first_guesses(formulation)
    if formulation.problem.limits.mainlobe_deg is not None:
        return guesses
    spreads = guesses[0].spread * _RUNG ** np.arange(1, _RUNGS)
    return guesses + [Guess(spread) for spread in spreads if spread > NARROWEST]


def _attempts(formulation: Formulation, descent: Descent, effort: Effort) -> lobes.Attempt:
    def attempt(guess: Guess) -> Trial:
        nonlocal descent
        smooth = descent.smooth
        descent = Descent(smooth, formulation.minimax(guess), descent.z, effort, descent)
        fine = FINE_AND_DENSE if isinstance(smooth, Walled) else FINE
        descent.run(fine[-1:] if guess.trim else fine, effort.part(MOST)).settle(fine[-1])
        x, unrounded = smooth.vector(descent.z), smooth.design(descent.z)
        return lobes.judge(effort, guess, x, descent.level_db, unrounded)

    return attempt
