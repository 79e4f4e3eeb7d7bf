"""Restarts of the evolutionary searches, from the best design and from random ones.

They go on in rounds, each twice as long as the last, while the best design is `unsettled`. Unless
they have gained on their start, a convex set of feeds gets one round, and others two.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ccaa_opt import work
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import INFEASIBLE, unsqueezed
from ccaa_opt.solvers.native.effort import Aside, best_level, steps_left
from ccaa_opt.solvers.native.evolve.ends import SAME_DB, End, by_promise, unsettled
from ccaa_opt.solvers.native.evolve.samples import SIZE, around, populations
from ccaa_opt.solvers.native.evolve.strategies import (
    Costs,
    cma_es,
    differential_evolution,
    metropolis,
)
from ccaa_opt.solvers.search import Search, SearchOver

FEW_VARIABLES = 100
"""Up to this many, CMA-ES learns its covariance within a run."""
_EVALUATIONS_A_VARIABLE, _LEAST_EVALUATIONS, _MOST_WORK = 4000, 60_000, 4 * work.SECOND
_MOST_IN_ALL = 20 * work.SECOND
"""With a scan range, a band or a moving layout's directivity, which make each design far dearer."""
_ROUNDS, _MOST_OF_ROUNDS = (1, 2, 4), 3.0
"""Each round's evaluations over the first's, and the most work of all of them over `_MOST_WORK`."""
_GENERATIONS_A_VARIABLE = 20
_RUN_SHARE, _LEAST_RUN = 0.25, 10 * SIZE
_WORTH_MEASURING = 0.01
"""A gain in dB below this is within the estimate's error."""
_REPAIRS, _WORTH_REPAIRING, _SAFETY = 2, 0.1, 1.1
"""The most repairs, the gain in dB that one must promise, and its factor on the error."""
_NEAR, _FAR = 0.02, 0.3
"""Step sizes in the unit box: to polish, and Hansen's for a search of all of it."""

Run = Callable[[Costs, Floats, int], None]


def evaluations_for(problem: ArrayProblem, scale: float) -> tuple[int, int]:
    """Return how many evaluations the first round gets by default, and the most for all."""
    own, directions = problem.variables, problem.tables.estimator.directions
    each = work.candidate(len(problem.bounds[0]))
    each += directions * work.batch_sample(len(own.largest), own.moves)
    problem.scores(reading := problem.estimate(problem.start[None]))
    wanted = max(_LEAST_EVALUATIONS, _EVALUATIONS_A_VARIABLE * len(problem.bounds[0]))
    in_all = _MOST_IN_ALL / (each + reading.further_work)
    first = min(wanted, _MOST_WORK / each, in_all)
    most = min(sum(_ROUNDS) * first, _MOST_OF_ROUNDS * _MOST_WORK / each, in_all)
    return int(scale * first), int(scale * most)


def evolve(search: Search, first_round: int, most: int) -> list[End]:
    """Offer the search the best of each run. Returns the ends of those from random designs."""
    runs, ends, independent = _runs(search), list[End](), list[End]()
    last = search.evaluations + min(most, steps_left(search))
    assert isinstance(search.problem, ArrayProblem)
    own, to_gain = search.problem.variables, best_level(search) - SAME_DB
    for done, factor in enumerate(_ROUNDS):
        if done > (own.discrete or not own.convex) and best_level(search) >= to_gain:
            break
        allowed, before = min(factor * first_round, last - search.evaluations), best_level(search)
        each, until = max(_RUN_SHARE * allowed, _LEAST_RUN), search.evaluations + allowed
        while until - search.evaluations >= _LEAST_RUN:
            run, polishes = next(runs)
            costs = _ran(search, run, search.best, min(each, until - search.evaluations))
            if costs is None:
                break
            former, promised, level = search.best, costs.least, costs.least
            if promised < best_level(search) - _WORTH_MEASURING:
                cost = search.offer(costs.search.exactly_best(search.best_cost))
                level = unsqueezed(search.problem, cost)
            ends.append(end := End(promised, level, costs.best))
            _cross(search, end.x if search.best is former else former)
            independent += [] if polishes else [end]
        if ends:
            _repair(search, min(ends, key=by_promise), each)
        if not unsettled(search, independent, before):
            break
        ends.clear()
    return independent


class _Costs:
    """`Problem.cost`, but `unsqueezed`, since the squeezing would pass for having settled.

    `errors` are added to the estimate's constraints. It keeps the `best` design in that order.
    """

    def __init__(self, search: Search, errors: Floats | float) -> None:
        self.search, self._errors, self.best, self.least = search, errors, search.best, np.inf
        assert isinstance(search.problem, ArrayProblem)
        self._periodic = search.problem.variables.periodic
        self._beyond = np.where(self._periodic, np.inf, 0.0)

    def inside(self, shares: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(shares, -self._beyond), 1 + self._beyond))

    def __call__(self, shares: Floats) -> Floats:
        search, shares = self.search, shares - self._periodic * np.floor(shares)
        scores = search.score(x := search.lower + (search.upper - search.lower) * shares)
        violation = np.maximum(scores.constraints + self._errors, 0.0).sum(axis=1)
        worst = search.problem.ceiling + INFEASIBLE
        costs = np.where(violation > 0, worst + violation, scores.objectives[:, 0].clip(max=worst))
        if costs.min() < self.least:
            self.best, self.least = search.clip(x)[costs.argmin()], float(costs.min())
        return costs


def _ran(
    search: Search, run: Run, start: Floats, allowed: float, errors: Floats | float = 0.0
) -> _Costs | None:
    """Make one run beside the search, if there is room for it."""
    if allowed < _LEAST_RUN or search.interrupted or search.progress >= 1.0:
        return None
    seconds = search.seconds and search.seconds * (1.0 - search.progress)
    costs = _Costs(Aside(search, search.problem, budget=int(allowed), seconds=seconds), errors)
    with suppress(SearchOver):
        run(costs, (start - search.lower) / (search.upper - search.lower), int(allowed))
    search.spend(costs.search.evaluations)
    return costs


def _cross(search: Search, x: Floats) -> None:
    """Give the best design those of the independent parts of `x` that are better than its own."""
    assert isinstance(search.problem, ArrayProblem)
    for part in search.problem.variables.parts:
        if steps_left(search) > 0:
            crossed = search.best.copy()
            crossed[part] = x[part]
            search.offer(crossed)


def _repair(search: Search, end: End, allowed: float) -> None:
    """Polish `end` if only the estimate finds it within the limits, allowing for that error."""
    problem, (level, _, x) = search.problem, end
    for _ in range(_REPAIRS):
        if level > best_level(search) - _WORTH_REPAIRING:
            return
        exact = problem.evaluate_exactly(x).constraints[0]
        errors = _SAFETY * (exact - problem.evaluate(x).constraints[0]) * (exact > 0)
        if not (errors > 0).any():
            return
        costs = _ran(search, partial(_polish, search), x, min(allowed, steps_left(search)), errors)
        if costs is None:
            return
        level, x = costs.least, costs.best
        search.offer(x)


def _size(search: Search, allowed: int) -> int:
    """CMA-ES needs generations in proportion to the variables, and at least Hansen's size."""
    n = search.dimension
    return int(np.clip(allowed / (_GENERATIONS_A_VARIABLE * n), 4 + 3 * np.log(n), SIZE))


def _polish(search: Search, costs: Costs, best: Floats, allowed: int) -> None:
    assert isinstance(search.problem, ArrayProblem)
    if search.problem.variables.discrete:
        metropolis(costs, np.tile(best, (SIZE, 1)), allowed // SIZE - 1, search.rng)
    elif search.dimension <= FEW_VARIABLES:
        cma_es(costs, best, _NEAR, _size(search, allowed), search.rng)
    else:
        differential_evolution(costs, around(best, search.rng), search.rng)


def _runs(search: Search) -> Iterator[tuple[Run, bool]]:
    """Each run, and whether it polishes the best design."""
    problem, rng = search.problem, search.rng
    assert isinstance(problem, ArrayProblem)
    samples = populations(problem, rng)

    def population(costs: Costs, best: Floats, allowed: int) -> None:
        differential_evolution(costs, next(samples), rng)

    def afresh(costs: Costs, best: Floats, allowed: int) -> None:
        if problem.binary or search.dimension > FEW_VARIABLES:
            metropolis(costs, next(samples), allowed // SIZE - 1, rng)
        else:
            cma_es(costs, next(samples)[rng.integers(SIZE)], _FAR, _size(search, allowed), rng)

    polished = None
    for run in itertools.cycle([afresh, population]):
        if polished is not search.best:
            yield partial(_polish, search), True
            polished = search.best
        yield run, False
