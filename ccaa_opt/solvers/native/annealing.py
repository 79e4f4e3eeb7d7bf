"""Simulated annealing of thinned and quantised feeds: the schedule of the chains."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.problems.thinning import ThinningProblem
from ccaa_opt.solvers.native.aims import (
    Aim,
    Lobe,
    Trial,
    best_lobe,
    judge,
    measuring_work,
    within_limits,
)
from ccaa_opt.solvers.native.alternatives import rounded_drive
from ccaa_opt.solvers.native.chains import MOVE_WORK, Chain, Course
from ccaa_opt.solvers.native.cone import Feeds
from ccaa_opt.solvers.native.effort import SECOND, Effort
from ccaa_opt.solvers.native.fitting import Fitter
from ccaa_opt.solvers.native.terms import Aperture


@dataclass(frozen=True)
class _Phase:
    share: float
    """Of the effort that is left."""
    a_lobe: float
    squarings: int
    rates: tuple[float, float]
    """The share of moves that are taken uphill, at its start and at its end."""
    prices: tuple[float, float]


_SKY = (
    _Phase(0.75, 3.2, 2, (0.02, 0.001), (0.1, 1.0)),
    _Phase(1.0, 6, 4, (0.002, 0.0002), (1.0, 2.0)),
)
_CUT = (_Phase(0.5, 8, 3, (0.1, 0.005), (0.3, 2.0)), _Phase(1.0, 16, 5, (0.02, 0.0005), (2.0, 3.0)))


def anneal_feed(
    problem: FeedProblem,
    effort: Effort,
    chains: int,
    start: Floats | None,
    lobe: Lobe | None = None,
) -> None:
    """Offer the search the best feeds that `chains` chains find. A `start` is only warmed."""
    aim, rng = Aim(problem), effort.search.rng
    phases = _CUT if len(aim.cuts) == 1 else _SKY
    tapered = isinstance(problem, ThinningProblem) and not problem.binary
    starts = [start if start is not None else _random_start(problem, rng) for _ in range(chains)]
    team = [Chain(rounded_drive(problem, x), int(rng.integers(2**63))) for x in starts]

    def attempt(lobe: Lobe, phases: Sequence[_Phase], effort: Effort, offers: int = 1) -> Trial:
        for phase in phases:
            course = Course(problem, aim.goal(lobe), phase.a_lobe, phase.squarings)
            _run(team, course, phase, effort.part(phase.share))
        ranked = sorted(team, key=lambda chain: chain.score)[:offers]
        trials = [
            judge(effort, lobe, problem.encode_drive(chain.best), chain.level_db(course))
            for chain in ranked
        ]
        return min(trials, key=lambda trial: trial.cost)

    if lobe is None:
        scouting = effort.part(0.3)
        lobe = best_lobe(
            lambda each: attempt(each, phases[:1], scouting.part(0.13)),
            aim.widest,
            scouting,
            within_db=1.5,
        ).lobe
    if start is not None:
        for chain in team:
            chain.restart(rounded_drive(problem, start))
    large = len(problem.array) > 4000
    trial = attempt(lobe, phases, effort.part(0.8 if tapered else 0.95), 1 if large else chains)
    within_limits(lambda each: attempt(each, phases[1:], effort.part(0.5)), trial, effort)
    if tapered:
        for chain in sorted(team, key=lambda chain: chain.score):
            if not effort.over:
                taper_what_is_on(problem, aim, chain.best, effort.part(0.5), lobe)


def taper_what_is_on(
    problem: FeedProblem, aim: Aim, drive: Complexes, effort: Effort, lobe: Lobe | None = None
) -> None:
    """Offer the search the best amplitudes for the groups that are on in `drive`."""
    assert isinstance(problem, ThinningProblem)
    (low, high), on = problem.amplitude_range, (drive != 0).astype(np.float64)

    def encode(feed: Complexes) -> Floats:
        return problem.encode_drive(on * np.clip(high * np.abs(feed), low, high))

    if on.any():
        feeds = Feeds(True, on * low / high, on)
        Fitter(Aperture.of(problem), feeds, encode, drive, polish=True).best(aim, effort, lobe)


def _random_start(problem: FeedProblem, rng: np.random.Generator) -> Floats:
    """For thinning, elements are on more often toward the middle, as they will be in the end."""
    if not isinstance(problem, ThinningProblem):
        return problem.start
    distance = np.linalg.norm(problem.array.positions - problem.array.shape.centre, axis=1)
    depth = np.bincount(problem.groups.labels, distance) / np.bincount(problem.groups.labels)
    return np.asarray(
        (rng.uniform(0.25, 1.25, len(depth)) - 0.45 * (depth / (depth.max() or 1)) ** 2).clip(0, 1)
    )


def _run(team: list[Chain], course: Course, phase: _Phase, effort: Effort) -> None:
    """Run one phase in short epochs. Chains meet only between them, so threads change nothing."""
    ranked = sorted(team, key=lambda chain: chain.score)
    for i, drive in enumerate([ranked[i // 2].best for i in range(len(team))]):
        ranked[i].restart(drive)  # The better half goes on, twice each.
    per_move = min(1.0, 2 / len(course.sizes))
    epochs = 60 * len(team)
    work = min(effort.affordable(1.0, 1e-30) / epochs, 0.2 * SECOND)
    moves = max(1.0, effort.affordable(MOVE_WORK, per_move) / epochs)
    spent, problem = 0.0, course.problem
    # Hand in the best feed now and then, for the run's history, where measuring it costs little.
    measuring = measuring_work(problem.array, problem)
    looks = int(min(12, effort.affordable(40 * measuring, 100)))
    looked = 0
    with ThreadPoolExecutor(min(len(team), os.cpu_count() or 1)) as threads:
        while True:
            rate, price = (a * (b / a) ** effort.progress for a, b in (phase.rates, phase.prices))
            rules = course.rules(price)
            runs = [
                threads.submit(c.advance, course, rules, rate, max(work, 1.0), moves) for c in team
            ]
            for done, tried in (run.result() for run in runs):
                whole, spent = divmod(spent + tried * per_move, 1.0)
                effort.spend(done, int(whole))
            if effort.over:
                break
            if effort.progress * (looks + 1) >= looked + 1:
                best = min(team, key=lambda chain: chain.score).best
                effort.search.offer(problem.encode_drive(best))
                effort.spend(measuring, 0)
                looked += 1
