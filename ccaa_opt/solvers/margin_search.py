"""Design for a yield: run a solver a few times, each time with better margins for the errors.

A solver sees only a problem with fixed analytic margins. After each round, built copies of its
design show what the margins should have been. Where rounds are cheap, further ones vary the two
things that the copies cannot tell: how much the objective gains from a smaller norm of the
weights, and how the copies that may fail are best shared between the objective and the limits.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ccaa_opt.clock import abandonable
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import Problem, Scores
from ccaa_opt.problems.built.calibration import calibrated
from ccaa_opt.problems.built.margins import label_of
from ccaa_opt.problems.built.yields import SEARCH, VERIFYING_SECONDS, Sample, Sampler
from ccaa_opt.solvers.contract import Solver
from ccaa_opt.solvers.search import Search, SearchOver

_CHEAP_ELEMENTS = 128
"""Up to so many, the convex design for one operating point takes about a second."""
_ROUNDS = {True: 9, False: 3}
"""The rounds of a run, where they are cheap and where they are not."""
_EXTRA_ROUNDS = 3
"""So many more may follow while no design has the yield."""
_FIRST_SHARE, _LATER_SHARE = 0.55, 0.6
"""Of what is left of a budget or a time limit: the first round's share, and a later one's."""
_LATER_EFFORT = 0.4
"""A later round of a costly problem starts from a good design, and needs this share of the work."""
_SEARCH_SHARE = 0.9
"""Of a time limit. The rest is for the copies that verify the result."""
_SAMPLING_SECONDS, _SAMPLING_SHARE = 1.0, 0.05
"""The work for one round's copies, in seconds of one core, and the most of a time limit."""
_ACCEPTED, _AIMED = 2.5, 3.2
"""In standard errors of the two samples: how far above `min_yield` the limits' yield must be for
fresh copies to confirm it, and how far above it the margins aim."""
_SAME_MARGIN = 0.015
"""Margins that differ by less than this share are not worth another round."""
_FACTOR_STEP, _SHARE_STEP = 1.35, 0.22
_GAIN = 0.005
"""A step that gains less than this in the objective ends the search in its direction."""


class _Choice(NamedTuple):
    factor: float = 1.0
    """On the objective's calibrated margin."""
    share: float = 0.5
    """The limits' part of the copies that may fail."""


@dataclass(frozen=True, eq=False)
class _Trial:
    """The design of one round, with its built copies."""

    problem: ArrayProblem
    x: Floats
    sample: Sample
    choice: _Choice
    notes: list[str]
    violation: float
    """How far the nominal design is past its limits."""
    uncertainty: float
    """The standard error of the difference between this sample's yield and the result's."""

    def failures(self, errors: float) -> float:
        """Return the share of copies that may fail, less so many standard errors."""
        allowed = 1 - self.problem.min_yield
        return max(allowed - errors * self.uncertainty, allowed / errors)

    @property
    def cost(self) -> tuple[float, float, float]:
        shortfall = max(1 - self.sample.limits_yield - self.failures(_ACCEPTED), 0.0)
        return self.violation, shortfall, self.sample.objective


class _Round(Search):
    """A search with fixed margins, whose work and designs count in the `whole` run too."""

    def __init__(self, whole: Search, problem: Problem, share: float, start: Floats | None) -> None:
        budget = whole.budget and max(1, round(share * (whole.budget - whole.evaluations)))
        seconds = whole.seconds and max(
            share * (_SEARCH_SHARE * whole.seconds - whole.elapsed), 1e-3
        )
        seed = int(whole.rng.integers(2**32))
        super().__init__(problem, budget=budget, seed=seed, seconds=seconds, start=start, stop=self)
        self._whole, self.workers = whole, whole.workers

    def is_set(self) -> bool:
        return self._whole.interrupted

    def begin_stage(self, name: str) -> None:
        self.stage = name
        self._whole.begin_stage(name)

    def spend(self, evaluations: int) -> None:
        super().spend(evaluations)
        self._whole.spend(evaluations)

    def _record(self, x: Floats, scores: Scores, costs: Floats) -> None:
        super()._record(x, scores, costs)
        self._whole._record(x, scores, costs)


def needs_margins(problem: Problem) -> bool:
    """Return whether a run must find the margins of this problem."""
    if not isinstance(problem, ArrayProblem):
        return False
    table = problem.limits.error_table
    return bool(table.min_yield and table.sigma and table.margins is None)


def search_margins(solver: Solver, search: Search, drive: Callable[[Solver, Search], None]) -> None:
    """Run the rounds through `drive`, and leave the best design as built in `search`."""
    rounds = _Rounds(solver, search, drive)
    try:
        rounds.run()
    except SearchOver:
        search.cut_short |= not search.interrupted
    finally:
        if rounds.trials:
            best = rounds.best
            search.best, search.notes[:] = best.x, best.notes
            search.notes.append(
                f"The margin for the errors was set in {rounds.done} "
                f"{'round' if rounds.done == 1 else 'rounds'}, each checked on "
                f"{len(best.sample):,} built copies."
            )
            search.earlier_bests.clear()


class _Rounds:
    """The rounds of one run. All of them read the same copies, so that their designs compare."""

    def __init__(
        self, solver: Solver, search: Search, drive: Callable[[Solver, Search], None]
    ) -> None:
        problem = search.problem
        assert isinstance(problem, ArrayProblem)
        self._solver, self._search, self._drive, self._problem = solver, search, drive, problem
        self._spends = solver.capabilities.spends_budget
        own = problem.variables
        simple = own.convex and not (own.discrete or problem.shaped or problem.objective.as_limit())
        small = len(problem.array) <= _CHEAP_ELEMENTS and len(own.beams) == 1
        self._cheap = simple and small and problem.operation is None and not self._spends
        self._seed, self._count = int(search.rng.integers(2**32)), 0
        self.trials: list[_Trial] = []
        self.done = 0

    @property
    def best(self) -> _Trial:
        return min(self.trials, key=lambda trial: trial.cost)

    def run(self) -> None:
        search, planned = self._search, _ROUNDS[self._cheap]
        self._round({}, _Choice(), _FIRST_SHARE)
        if search.start is not None and (search.start != self._problem.start).any():
            self._add(self.trials[0].problem, search.start, _Choice(), self.trials[0].notes)
        for choice, model in self._choices():
            enough = self.done >= planned + (_EXTRA_ROUNDS if any(self.best.cost[:2]) else 0)
            if enough or search.interrupted or not self._has_room():
                return
            margins = self._margins(model, choice)
            if self._spends or not any(_are_alike(margins, each.problem) for each in self.trials):
                last = self._spends and self.done == planned - 1
                self._round(margins, choice, 1.0 if last else _LATER_SHARE)

    def _has_room(self) -> bool:
        search = self._search
        if search.budget is not None and search.evaluations >= search.budget:
            return False
        return not search.seconds or search.elapsed < _SEARCH_SHARE * search.seconds

    def _choices(self) -> Iterator[tuple[_Choice, _Trial]]:
        """Yield what to try next, with the design on whose copies the margins are calibrated."""
        yield _Choice(), self.trials[0]
        for _ in range(_EXTRA_ROUNDS + 1):
            if self._spends or any(self.best.cost[:2]):
                yield _Choice(), self.trials[-1]
        if not any(self.best.cost[:2]) and self._trades_objective:
            if self.best.sample.sampler.limits:
                yield from self._steps(lambda c, way: c._replace(share=c.share + way * _SHARE_STEP))
            if self._problem.objective.takes_spread:
                yield from self._steps(
                    lambda c, way: c._replace(factor=c.factor * _FACTOR_STEP**way)
                )
        for _ in range(2):
            yield self.best.choice, self.trials[-1] if any(self.best.cost[:2]) else self.best

    def _steps(self, step: Callable[[_Choice, int], _Choice]) -> Iterator[tuple[_Choice, _Trial]]:
        """Step from the best choice while that gains, and the other way if it gains nothing."""
        first = self.best
        for way in (1, -1):
            while 0 < (choice := step((before := self.best).choice, way)).share < 1:
                yield choice, before
                if self.best.cost[2] > before.cost[2] - _GAIN:
                    break
            if self.best is not first:
                return

    @property
    def _trades_objective(self) -> bool:
        """Whether the objective takes a share of the failures, apart from the limits."""
        sampler = self.trials[0].sample.sampler
        labels = [label_of(each) for each in sampler.limits]
        return sampler.objective_varies and label_of(sampler.objective) not in labels

    def _margins(self, model: _Trial, choice: _Choice) -> dict[str, float]:
        failures, trades = model.failures(_AIMED), self._trades_objective
        if trades:
            failures = min(failures, choice.share * (1 - self._problem.min_yield))
        margins = calibrated(model.problem, model.x, model.sample, failures)
        if trades and (label := label_of(self._problem.objective)) in margins:
            margins[label] *= choice.factor
        if self.best.violation:  # Margins that are out of reach must not cost the nominal limits.
            return {label: size / 2**self.done for label, size in margins.items()}
        return margins

    def _round(self, margins: dict[str, float], choice: _Choice, share: float) -> None:
        search, solver = self._search, self._solver
        table = replace(self._problem.limits.error_table, margins=margins)
        problem = self._problem.replace(errors=table.to_spec())
        part = _Round(search, problem, share, self.best.x if self.trials else search.start)
        if self.trials and not self._cheap:
            solver = solver.with_less_effort(_LATER_EFFORT)
        self._drive(solver, part)
        self.done += 1
        search.cut_short |= part.cut_short
        if not self.trials:
            search.notes[:] = part.notes
        if search.interrupted:
            raise SearchOver
        self._add(problem, part.exactly_best(), choice, part.notes)

    def _add(self, problem: ArrayProblem, x: Floats, choice: _Choice, notes: list[str]) -> None:
        search = self._search
        search.begin_stage("built copies")

        def check() -> None:
            late = search.seconds is not None and search.elapsed > search.seconds
            if search.interrupted or late:
                raise SearchOver

        with abandonable(check):
            nominal = self._problem.without_errors.assess(x)
            sampler = Sampler(self._problem, nominal.reading)
            most = _SAMPLING_SHARE * (search.seconds or math.inf)
            self._count = self._count or sampler.affordable(_SAMPLING_SECONDS, most)
            sample = sampler.sample(self._count, self._seed, SEARCH)
        share, verifying = problem.min_yield, sampler.affordable(VERIFYING_SECONDS, 2 * most)
        uncertainty = math.sqrt(share * (1 - share) * (1 / self._count + 1 / verifying))
        violation = float(nominal.scores.violation[0])
        self.trials.append(_Trial(problem, x, sample, choice, notes, violation, uncertainty))


def _are_alike(margins: dict[str, float], tried: ArrayProblem) -> bool:
    table = tried.limits.error_table
    in_sigmas = {label_of(e): e.takes_spread for e in (*tried.requirements, tried.objective)}
    return all(
        math.isclose(size, table.margin(label, in_sigmas[label]), rel_tol=_SAME_MARGIN)
        for label, size in margins.items()
    )
