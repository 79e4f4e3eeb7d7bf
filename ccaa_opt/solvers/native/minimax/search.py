"""The search for the main lobe.

A minimax form fixes the main lobe, and the best lobe is not known. So a method is run on several:
first on contours of the aperture, and then on the lobe that the best design really has, a little
wider or shifted. Every candidate is measured exactly.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccaa_opt import work
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.elements import Isotropic
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import unsqueezed_cost
from ccaa_opt.problems.minimax import TRIM_DB
from ccaa_opt.problems.readings import Measurement
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.minimax.contours import HALF_POWER, NARROWEST
from ccaa_opt.solvers.native.minimax.formulation import Formulation, Guess

NEAR_MISS = 0.05
"""A design that is less than this share over a limit can be trimmed into it."""
_TRIMS, _OVERSHOOT, _LEAST_TRIM = 4, 1.3, 5e-5
_EARLY_HORIZON = 0.1
"""The second guess of `Guess.ends_beyond`: a deep taper's half power lies well inside its lobe."""
_FIRST_STEP, _LAST_STEP, _LONGEST_STEP = 0.04, 0.008, 0.16
"""Shares of the width. A step of the last moves the level by about a tenth of a dB."""
_GAIN_DB = 0.01
FLOOR_DB = -100.0
"""No hardware holds sidelobes below this, so no more lobes are tried."""
_CLEAN_DB, _BISECTIONS = 0.1, 6
"""A form hides no sidelobe if the true level is this near its own. Six halvings reach 3%."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A design that was made for a guess, and how it measures before any rounding."""

    guess: Guess
    x: Floats
    cost: float
    """It is `unsqueezed`."""
    hidden_db: float = 0.0
    """How much higher the true sidelobes are than those that the form saw."""
    excess: float = 0.0
    """The trim that would bring it within its limits."""
    reading: Measurement | None = None


Attempt = Callable[[Guess], Trial]


def by_cost(trial: Trial) -> float:
    """Rank trials."""
    return trial.cost


def measuring_work(problem: ArrayProblem) -> float:
    """Return the work of one exact measurement."""
    array = problem.variables.largest
    isotropic = isinstance(array.element, Isotropic)
    nominal = work.measurement(len(array), array.reach, not problem.single_cut, isotropic)
    return nominal + (problem.operation.work if problem.operation else 0.0)


def judge(
    effort: Effort, guess: Guess, x: Floats, seen_db: float, unrounded: Design | None = None
) -> Trial:
    """Offer `x` to the search. `seen_db` is the level that it reached on the form of `guess`.

    Where bits or switches round the feed, it is `unrounded` that reached that level.
    """
    problem = effort.search.problem
    assert isinstance(problem, ArrayProblem)
    effort.search.offer(x)
    found, steps = problem.assess(x), problem.limits.hardware
    if unrounded is not None and (steps.amplitude_step or steps.phase_step or problem.binary):
        found = problem.assess_design(unrounded, rounded=False)
    effort.spend(measuring_work(problem), 0)
    misses = zip(problem.requirements, found.scores.constraints[0], strict=True)
    excess = max([0.0, *(miss / (each.weight * each.trim_unit + 1e-9) for each, miss in misses)])
    hidden = found.reading.worst_sll_db[0] + found.extra.get("elevation_sll_db", 0.0) - seen_db
    return Trial(guess, x, unsqueezed_cost(problem, found.scores), hidden, excess, found.reading)


def widest_clean(
    attempt: Attempt,
    widest: Guess,
    effort: Effort,
    *,
    within_db: float = _CLEAN_DB,
    narrowest: float = NARROWEST,
    steps: int = _BISECTIONS,
) -> Trial:
    """Bisect for the widest contour that hides no sidelobe, and return the best design on the way.

    A wider lobe always scores better on its form. But past some width the real lobe stops filling
    it, and a high sidelobe grows inside.
    """
    trials = [attempt(widest)]
    low, high = min(narrowest, widest.spread / 2), widest.spread
    clean = trials[0].hidden_db <= within_db and trials[0].excess < NEAR_MISS
    while not clean and len(trials) <= steps and not effort.over:
        trials.append(trial := attempt(dataclasses.replace(widest, spread=(low * high) ** 0.5)))
        hopeless = min(each.excess for each in trials) >= NEAR_MISS
        if trial.hidden_db <= within_db and (trial.excess < NEAR_MISS or hopeless):
            low = trial.guess.spread
        else:
            high = trial.guess.spread
    return min(trials, key=promise)


def promise(trial: Trial) -> float:
    """Rank trials by cost, but one that can be trimmed by its level and the trim's price."""
    if trial.reading is None or not 0 < trial.excess < NEAR_MISS / 5:
        return trial.cost
    return min(trial.cost, float(trial.reading.worst_sll_db[0]) + TRIM_DB * trial.excess)


def first_guesses(formulation: Formulation) -> list[Guess]:
    """Return the widest contour, and another if the lobe may end at the horizon or cross it."""
    guesses = [formulation.widest(ends) for ends in (HALF_POWER, _EARLY_HORIZON)]
    if formulation.problem.limits.mainlobe_deg or np.isinf(formulation.cuts.horizons).all():
        return guesses[:1]
    usual, early = (formulation.minimax(guess).lobe.edges for guess in guesses)
    return guesses[:1] if np.allclose(usual, early) else guesses


def best_contour(
    attempt: Attempt, formulation: Formulation, effort: Effort, **keys: float
) -> Trial:
    """Return the best design for any contour."""
    first, *others = first_guesses(formulation)
    fixed = formulation.problem.limits.mainlobe_deg is not None
    trials = [attempt(first) if fixed else widest_clean(attempt, first, effort, **keys)]  # type: ignore[arg-type]
    trials += [widest_clean(attempt, g, effort, **keys) for g in others if not effort.over]  # type: ignore[arg-type]
    return min(trials, key=promise)


def within_limits(attempt: Attempt, trial: Trial, effort: Effort) -> Trial:
    """Trim the limits until a design that narrowly misses them keeps them."""
    for _ in range(_TRIMS):
        if not 0 < trial.excess < NEAR_MISS or effort.search.interrupted:
            break
        trim = _OVERSHOOT * (trial.guess.trim + trial.excess) + _LEAST_TRIM
        trial = attempt(dataclasses.replace(trial.guess, trim=trim))
    return trial


def is_natural(formulation: Formulation, trial: Trial) -> bool:
    """Whether the contour of `trial` is known to be the best lobe, by symmetry."""
    problem, shape = formulation.problem, formulation.array.shape
    if not problem.peaks_on_target or trial.excess or trial.hidden_db > _CLEAN_DB:
        return False
    if problem.limits.mainlobe_deg is not None and problem.limits.max_hpbw_deg is None:
        return True
    # A real feed's pattern is even in the offset, which then runs along a straight line.
    upright = shape.flat and np.abs(formulation.cuts.forward @ shape.axes[:2].T).max() < 1e-9
    lobe = formulation.minimax(trial.guess).lobe
    return bool((shape.straight or upright) and (np.abs(lobe.edges) < lobe.cuts.horizons).all())


def follow(attempt: Attempt, formulation: Formulation, best: Trial, effort: Effort) -> Trial:
    """Trace the best design's own lobe, and try it wider and shifted: a compass search."""
    problem = formulation.problem
    shifts = [0.0]
    if problem.single_cut and (problem.limits.max_fnbw_deg or problem.limits.max_hpbw_deg):
        shifts += [1.0, -1.0]
    step, trace = _FIRST_STEP, None
    while step >= _LAST_STEP and best.cost > FLOOR_DB and best.reading is not None:
        trace, before = trace or formulation.trace(best.reading), best.cost
        for shift in shifts:
            if effort.over:
                return best
            trial = attempt(Guess(trace=trace, growth=2 * step, shift=shift * step))
            if trial.reading is not None and (
                best.excess or trial.reading.worst_sll_db[0] < before
            ):
                trial = within_limits(attempt, trial, effort)
            best = min(best, trial, key=by_cost)
            if best.cost < before - _GAIN_DB:  # Next time, try this way first, and go farther.
                shifts = [shift, *(other for other in shifts if other != shift)]
                step, trace = min(2 * step, _LONGEST_STEP), None
                break
        else:
            step /= 4
    return best


def as_trial(problem: ArrayProblem, x: Floats) -> Trial:
    """Return a design from elsewhere as a trial to follow."""
    found = problem.assess(x)
    cost, excess = unsqueezed_cost(problem, found.scores), float(bool(found.violations))
    return Trial(Guess(), x, cost, 0.0, excess, found.reading)
