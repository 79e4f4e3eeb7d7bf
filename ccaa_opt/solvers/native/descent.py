"""Gradient descent on a goal.

The highest sidelobe is replaced by a p-norm, and L-BFGS-B is run for a rising p. The other
conditions enter through an augmented Lagrangian.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ccaa_opt.antenna.compiled import kernel
from ccaa_opt.ndarrays import Complexes, Floats, Ints
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goal import Goal, distinct, stacked
from ccaa_opt.solvers.native.models import Model, State

_DB = 20 / np.log(10)
_FLOOR = 1e-12
"""Sidelobe power, relative to the reference, below which there is nothing more to gain."""


@dataclass(frozen=True)
class Stage:
    """One run of L-BFGS-B."""

    power: int
    """The norm's p is twice this, which is a power of 2."""
    iterations: int
    a_lobe: float
    """Samples to the width of a sidelobe."""
    peaks: bool = False
    """Whether the true peaks of the design so far are added to the samples."""


ROUGH = (Stage(2, 25, 3), Stage(8, 40, 3), Stage(32, 50, 4))
FINE = (
    Stage(32, 150, 4, True),
    Stage(64, 250, 4, True),
    Stage(128, 300, 4, True),
    Stage(256, 400, 4, True),
    Stage(512, 500, 4, True),
    Stage(1024, 500, 4, True),
)


class Descent:
    """The state of one descent: a point `z` of `model`, and the multipliers of `goal`."""

    def __init__(self, model: Model, goal: Goal, z: Floats, effort: Effort) -> None:
        self.model, self.goal, self.effort = model, goal, effort
        self.z: Floats = np.clip(z, model.lower, model.upper)
        self.level_db = 0.0
        """The sum of the highest levels on the samples."""
        self.violation = 0.0
        """How far the worst condition is from being met, in units of about the sidelobe level."""
        self.multipliers = np.zeros(len(goal.caps) + len(goal.rises) + 1)
        self._scales = np.ones(len(self.multipliers))
        self._peaks: list[Floats] = [np.empty((0, 3)) for _ in goal.sidelobes]
        self.directions: Floats = np.empty((0, 3))
        self.slopes: tuple[Complexes, Complexes, float] | None = None
        """The last gradients over the sidelobes, the mixes and the drive."""

    @property
    def merit(self) -> float:
        """The level, and a price for the violation, to rank descents by."""
        return self.level_db + 10 * self.violation

    def aim(self, goal: Goal, effort: Effort) -> "Descent":
        """Go on toward another goal, with the multipliers kept if it has the same conditions."""
        other = Descent(self.model, goal, self.z, effort)
        if len(other.multipliers) == len(self.multipliers):
            other.multipliers, other._scales = self.multipliers.copy(), self._scales
        return other

    def run(self, stages: Sequence[Stage], effort: Effort | None = None) -> "Descent":
        """Run `stages`. With `effort`, they share it, and are cut short to fit."""
        for i, stage in enumerate(stages):
            if (effort or self.effort).search.interrupted:
                break
            share = stage.iterations / sum(later.iterations for later in stages[i:])
            self._stage(stage, self.effort if effort is None else effort.part(share))
        return self

    def settle(self, stage: Stage) -> "Descent":
        """Repeat `stage` until the multipliers have made the conditions hold, if they can."""
        for _ in range(5):
            before = self.violation
            if before < 2e-5 or self.effort.search.interrupted:
                break
            self._stage(stage, self.effort)
            if self.violation > max(0.8 * before, 0.02):
                break
        return self

    def _samples(self, stage: Stage, effort: Effort) -> list[Floats]:
        model = self.model
        grids = self.goal.grids(model.array, stage.a_lobe, model.mirrored)
        if not stage.peaks or effort.over:
            return grids
        design, look = model.design(self.z), self.goal.sidelobes[0].beam.direction
        step = 1 / (2 * max(model.array.reach, 1.0) * 14)
        for i, sidelobes in enumerate(self.goal.sidelobes):
            u, level = sidelobes.peaks(design)
            u = distinct(model.array, look, u[level > 0.6 * level.max(initial=0.0)], model.mirrored)
            grids[i] = np.vstack([grids[i], self._peaks[i], sidelobes.around(u, step)])
            self._peaks[i] = u
            effort.spend(peak_work(len(design.array), model.array.reach, len(sidelobes.cuts) > 1))
        return grids

    def _stage(self, stage: Stage, effort: Effort) -> None:
        self.directions, ends = stacked(self._samples(stage, effort))
        state, work = self.model.toward(self.directions, self.goal.mixes)
        work += 7e4 + 12.0 * len(self.directions) + 250.0 * len(self.z)
        effort.spend(5e5 + 4 * work, 0)
        self._rescale(state(self.z), ends)
        weight = 2.0 + stage.power / 2
        loss = self._loss(state, ends, stage.power, weight)
        least = np.inf

        def counted(z: Floats) -> tuple[float, Floats]:
            nonlocal least
            if effort.over:
                raise _Spent
            effort.spend(work)
            value, gradient, _ = loss(z)
            if value < least:
                least, self.z = value, z.copy()
            return value, gradient

        options = {"maxiter": stage.iterations, "maxcor": 20, "ftol": 1e-11, "gtol": 1e-9}
        bounds = np.column_stack([self.model.lower, self.model.upper])
        with suppress(_Spent):
            minimize(counted, self.z, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        excess = loss(self.z)[2]
        self.level_db = sum(self._levels_db(state(self.z), ends))
        self.violation = max(0.0, float(excess.max()))
        self.multipliers = np.clip(self.multipliers + weight * excess, 0.0, 1e3)

    def _levels_db(self, state: State, ends: Ints) -> list[float]:
        reference = abs(state.mixes[0]) + 1e-100
        parts = np.split(np.abs(state.sidelobes) / reference, ends[1:-1])
        return [float(_DB * np.log(part.max(initial=_FLOOR**0.5))) for part in parts]

    def _rescale(self, state: State, ends: Ints) -> None:
        """Weigh the conditions so that each moves about as much as the level does."""
        level = float(np.clip(10 ** (self._levels_db(state, ends)[0] / 20), 1e-4, 0.2))
        caps = 1 / np.sqrt(level * np.minimum(self.goal.cap_levels, level))
        scales = np.r_[caps, np.full(len(self.goal.rises), 0.5 / level), 2.0]
        self.multipliers *= self._scales / scales
        self._scales = scales

    def _loss(
        self, state: Callable[[Floats], State], ends: Ints, power: int, weight: float
    ) -> Callable[[Floats], tuple[float, Floats, Floats]]:
        levels = self.goal.cap_levels - 4e-5 / self._scales[: len(self.goal.caps)]
        efficiency = self.goal.min_efficiency * (1 + 1e-4)

        def loss(z: Floats) -> tuple[float, Floats, Floats]:
            now = state(z)
            sidelobes, mixes = np.empty_like(now.sidelobes), np.zeros_like(now.mixes)
            excess = np.empty(len(self.multipliers))
            value = _soft_levels(now.sidelobes, ends, now.mixes[0], power, sidelobes, mixes)
            penalty, drive = _penalties(
                now.mixes,
                now.drive,
                levels,
                efficiency,
                self._scales,
                self.multipliers,
                weight,
                excess,
                mixes,
            )
            self.slopes = (sidelobes, mixes, drive)
            return value + penalty, now.gradient(sidelobes, mixes, drive), excess

        return loss


def peak_work(elements: int, reach: float, sky: bool) -> float:
    """Return the work of finding the true peaks of one design."""
    return 5e6 + (2e2 * elements + 6e5) * reach**2 if sky else 1e6 + 5e4 * reach


class _Spent(Exception):
    """The effort ran out inside L-BFGS-B."""


@kernel(reorder=True)
def _soft_levels(
    field: Complexes,
    ends: Ints,
    reference: complex,
    power: int,
    slopes: Complexes,
    mixes: Complexes,
) -> float:
    """The sum of the logarithms of each set's norm over the reference, and its gradients."""
    main = reference.real**2 + reference.imag**2 + 1e-200
    value = 0.0
    for k in range(len(ends) - 1):
        top = floor = _FLOOR * main
        for i in range(ends[k], ends[k + 1]):
            top = max(top, field[i].real ** 2 + field[i].imag ** 2)
        least = top * np.exp(-40.0 / power)
        spare = total = (max(floor, least) / top) ** power
        for i in range(ends[k], ends[k + 1]):
            here = field[i].real ** 2 + field[i].imag ** 2
            share = 0.0
            if here > least:
                share, done = here / top, 1
                while done < power:
                    share, done = share * share, 2 * done
                total += share
                share /= here
            slopes[i] = field[i] * share
        for i in range(ends[k], ends[k + 1]):
            slopes[i] *= 1.0 / total
        value += 0.5 * (np.log(top / main) + np.log(total) / power)
        mixes[0] -= reference * ((1.0 - spare / total) / main)
    return value


@kernel()
def _penalties(
    mixes: Complexes,
    drive: float,
    levels: Floats,
    efficiency: float,
    scales: Floats,
    multipliers: Floats,
    weight: float,
    excess: Floats,
    slopes: Complexes,
) -> tuple[float, float]:
    """The Lagrangian's terms for caps, rises and efficiency, and the gradient over the drive."""
    caps, rises = len(levels), len(excess) - 1 - len(levels)
    main = abs(mixes[0]) + 1e-100
    outward = mixes[0] * (1.0 / main**2)
    penalty = 0.0
    for i in range(caps + rises):
        lesser = abs(mixes[1 + i]) + 1e-100
        greater = 0.0 if i < caps else abs(mixes[1 + i + rises]) + 1e-100
        ratio = (lesser - greater) / main
        excess[i] = scales[i] * (ratio - (levels[i] if i < caps else 0.0))
        push = max(0.0, multipliers[i] + weight * excess[i])
        penalty += push * push / (2 * weight)
        push *= scales[i]
        slopes[0] -= outward * (push * ratio)
        slopes[1 + i] += mixes[1 + i] * (push / (lesser * main))
        if i >= caps:
            slopes[1 + i + rises] -= mixes[1 + i + rises] * (push / (greater * main))
    excess[-1] = scales[-1] * np.log(efficiency * drive / main**2 + 1e-100)
    push = max(0.0, multipliers[-1] + weight * excess[-1])
    slopes[0] -= outward * (2 * push * scales[-1])
    return penalty + push * push / (2 * weight), push * scales[-1] / (drive + 1e-200)
