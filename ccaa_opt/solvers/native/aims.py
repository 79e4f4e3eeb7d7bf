"""From a problem's limits to a goal, and the search for the main lobe that suits them best."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.cuts import Cuts, region_cuts
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.estimate import NO_SIDELOBE_DB
from ccaa_opt.antenna.pattern import measure_pattern
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goal import Goal, Mixes, Rises, Sidelobes
from ccaa_opt.solvers.native.window import NARROWEST, WIDEST, Spreads

BEARINGS = 32


@dataclass(frozen=True)
class Lobe:
    """A choice of main lobe: sidelobes begin at `spread`, or at the width limit less `trim`."""

    spread: float
    trim: float = 0.0
    """The share of the width limits that is given up, to be safely within them."""


class Aim:
    """Makes the goals of one problem. `array` gives the shape, where the layout will move."""

    def __init__(self, problem: ArrayProblem, array: Array | None = None) -> None:
        self.problem, self.array = problem, array or problem.array
        self.cuts = region_cuts(self.array, problem.beam, BEARINGS)
        self._spreads = Spreads(self.array, self.cuts)
        limits = problem.limits
        allowed = [WIDEST]
        if limits.max_fnbw_deg is not None:
            allowed.append(1.15 * float(self._spreads.within(limits.max_fnbw_deg).min()))
        if limits.max_hpbw_deg is not None:
            allowed.append(3.6 * float(self._spreads.within(limits.max_hpbw_deg).min()))
        self.widest = Lobe(max(min(allowed), 0.36 if len(self.cuts) > 1 else 0.0))
        self._goals: dict[Lobe, Goal] = {}

    def goal(self, lobe: Lobe) -> Goal:
        """Return the goal for one choice of main lobe."""
        if lobe not in self._goals:
            self._goals[lobe] = self._goal(lobe)
        return self._goals[lobe]

    def _goal(self, lobe: Lobe) -> Goal:
        problem, limits = self.problem, self.problem.limits
        keep = 1 - lobe.trim - (1e-4 if len(self.cuts) == 1 else 5e-4)
        if limits.mainlobe_deg is None:
            edges, rises = lobe_edges(
                self._spreads, self.cuts, limits.max_fnbw_deg, keep, lobe.spread
            )
        else:
            half = np.radians(limits.mainlobe_deg) / 2
            edges, rises = np.tile([-half, half], (len(self.cuts), 1)), Rises()
        if problem.varies_phase or problem.rounds_phases:
            rises += pointing(self._spreads, self.cuts, edges)
        goal = Goal(
            (Sidelobes(problem.beam, self.cuts, edges),),
            Mixes.of(problem.beam.direction[None]),
            rises=rises,
            min_efficiency=limits.min_efficiency or 0.0,
        )
        if limits.max_hpbw_deg is not None:
            contour = self._spreads.contour(self._spreads.within(limits.max_hpbw_deg * keep))
            u = self.cuts.directions(contour.edges)[contour.real]
            goal = goal.capped(Mixes.of(u), 0.5**0.5)
        for null, u in zip(limits.nulls, problem.null_directions(self.array, 8), strict=True):
            # Between the samples of a wide null the level can be a little higher.
            margin_db = (0.5 if null.width_deg else 0.1) + 100 * lobe.trim
            goal = goal.capped(Mixes.of(u), 10 ** ((null.depth_db - margin_db) / 20))
        return goal


def lobe_edges(
    spreads: Spreads, cuts: Cuts, fnbw_deg: float | None, keep: float, spread: float
) -> tuple[Floats, Rises]:
    """Return where the sidelobes begin, and the rises that put a minimum within `fnbw_deg`."""
    if fnbw_deg is None or fnbw_deg >= 360:
        return spreads.contour(spread).edges, Rises()
    allowed = spreads.within(fnbw_deg * keep)
    limit = spreads.contour(allowed)
    # Far beyond the sidelobes' start the slope may be anything, and a minimum comes by itself.
    near = limit.real & (allowed < 1.25 * spread)[:, None]
    steps = limit.edges * (0.08 / np.maximum(allowed, NARROWEST))[:, None]
    rises = Rises.along(cuts, limit.edges, steps, -1.0, near)
    return spreads.contour(np.minimum(allowed, spread)).edges, rises


def pointing(spreads: Spreads, cuts: Cuts, edges: Floats) -> Rises:
    """Return rises toward the look direction from close by, which hold the peak there."""
    natural = np.abs(spreads.contour(0.3).edges)
    width = np.minimum(np.abs(edges), natural).min(axis=1, keepdims=True) * [-1, 1]
    square = np.arange(len(cuts))[:, None] % max(1, len(cuts) // 2) == 0
    return Rises.along(cuts, 0.03 * width, -0.3 * width, 1.0, square)


@dataclass(frozen=True, eq=False)
class Trial:
    """A design that was made for a goal, and how it measures."""

    lobe: Lobe
    x: Floats
    cost: float
    """By the exact measurement."""
    hidden_db: float
    """How much higher the true sidelobes are than those that the goal saw."""
    excess: float
    """The share by which a width is over its limit, or a hundredth of a null's miss in dB."""


def judge(
    effort: Effort, lobe: Lobe, x: Floats, seen_db: float, unrounded: Design | None = None
) -> Trial:
    """Offer `x` to the search. `seen_db` is the level that it reached on the goal of `lobe`.

    Where bits round the feed, it is `unrounded` that reached that level.
    """
    problem = effort.search.problem
    assert isinstance(problem, ArrayProblem)
    cost = effort.search.offer(x)
    found = problem.assess(x)
    effort.spend(measuring_work(found.design.array, problem), 0)
    excess = [0.0]
    for check, value in zip(problem.checks, found.scores.constraints[0], strict=True):
        if check.name.endswith("bw_deg"):
            excess.append(value / check.limit)
        elif check.name.startswith("nulls"):
            excess.append(value / 100)
    level = (found.metrics.sll_db or NO_SIDELOBE_DB) + found.extra.get("elevation_sll_db", 0.0)
    if unrounded is not None and (problem.limits.amplitude_bits or problem.limits.phase_bits):
        pattern = measure_pattern(unrounded, problem.beam, problem.limits.mainlobe_deg)
        hidden = 0.0 if found.extra else (pattern.sll_db or NO_SIDELOBE_DB) - seen_db
        return Trial(
            lobe, x, cost if cost < 0 else seen_db + hidden + 100, hidden, min(max(excess), 0.04)
        )
    return Trial(lobe, x, cost, level - seen_db, float(max(excess)))


def measuring_work(array: Array, problem: ArrayProblem) -> float:
    """Return the work of one exact measurement."""
    elements, reach = len(array), array.reach
    if problem.beam.region != "all" or array.is_plain_line:
        return 3e6 + elements**2 + 5e4 * reach
    return 4e7 + (2e2 * elements + 1e6) * reach**2


def best_lobe(
    attempt: Callable[[Lobe], Trial],
    widest: Lobe,
    effort: Effort,
    *,
    within_db: float = 0.1,
    narrowest: float = NARROWEST,
    steps: int = 6,
) -> Trial:
    """Find the widest main lobe that hides no sidelobe, and return the best design on the way.

    A wider lobe always scores better on its goal. But past some width the real lobe stops filling
    it, and a high sidelobe grows inside.
    """
    best = trial = attempt(widest)
    low, high = min(narrowest, widest.spread / 2), widest.spread
    if trial.hidden_db <= within_db and trial.excess < 0.05:
        return best
    for _ in range(steps):
        if effort.over:
            break
        trial = attempt(dataclasses.replace(widest, spread=(low * high) ** 0.5))
        if trial.hidden_db <= within_db and (trial.excess < 0.05 or best.excess >= 0.05):
            low = trial.lobe.spread
        else:
            high = trial.lobe.spread
        best = min(best, trial, key=_rank)
    return best


def within_limits(attempt: Callable[[Lobe], Trial], trial: Trial, effort: Effort) -> Trial:
    """Trim the widths until a design that narrowly misses them keeps them."""
    for _ in range(4):
        if not 0 < trial.excess < 0.05 or effort.search.interrupted:
            break
        trim = 1.3 * (trial.lobe.trim + trial.excess) + 5e-5
        trial = attempt(dataclasses.replace(trial.lobe, trim=trim))
    return trial


def _rank(trial: Trial) -> float:
    return trial.cost
