"""Gradient descent on a minimax form.

The highest sidelobe is replaced by the norm `(sum |F|^p)^(1/p)`, and L-BFGS-B is run for a rising p
(Bandler and Charalambous, "Practical least pth optimization of networks"). Each condition c <= 0
adds `max(0, multiplier + weight c)^2 / (2 weight)`: the augmented Lagrangian of Nocedal and Wright,
"Numerical Optimization", chapter 17.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ccaa_opt import work
from ccaa_opt.antenna.compiled import kernel
from ccaa_opt.antenna.manifold import Samples
from ccaa_opt.antenna.manifold.operators import Dense
from ccaa_opt.ndarrays import Complexes, Floats, Ints
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.variables.smooth import Smooth, Walled
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.refine.lbfgs import lower

VIOLATION_DB = 10.0
"""What a violation of 1 counts, in ranking descents."""
_FLOOR = 1e-12
"""Sidelobe power, relative to the reference, below which there is nothing more to gain."""
_NEGLIGIBLE = -40.0
"""The logarithm of a term of the norm that double precision would lose."""
_MET, _HOPELESS, _SETTLING_STAGES = 2e-5, 0.02, 5
"""Violations: one that the forms' margins cover, and one that more stages will not remove."""
_STALLED = 0.8
"""A stage that leaves this share of a violation is getting nowhere."""
_LEVELS = (1e-4, 0.2)
"""The range of sidelobe fields by which conditions are scaled."""
_PEAK_SHARE, _PEAK_NEIGHBOURS = 0.6, 14
"""Peaks above this share of the highest are sampled, with neighbours this many to a sidelobe."""
_MOST_MULTIPLIER = 1e3


class Stage(NamedTuple):
    """One run of L-BFGS-B."""

    power: int
    """The norm's p is twice this, which is a power of 2."""
    iterations: int
    a_lobe: float
    """Samples to the width of a sidelobe."""
    peaks: bool = False
    """Whether the true peaks of the design so far are added to the samples."""


ROUGH = (Stage(2, 25, 3), Stage(8, 40, 3), Stage(32, 50, 4))
FINE = tuple(Stage(32 << k, n, 4, True) for k, n in enumerate((150, 250, 300, 400, 500, 500)))
"""At the last p, the norm of a thousand equal peaks is 0.03 dB above them."""
FINE_AND_DENSE = tuple(Stage(128 << k, 400, 10, k > 1) for k in range(5))
"""For free positions, whose peaks move, and slip between samples that are any farther apart."""

Gradient = Callable[[Complexes, Complexes, float], Floats]
Field = Callable[[Floats], tuple[Complexes, Complexes, float, Gradient]]


def field_of(smooth: Smooth, samples: Samples, terms: Samples, z: Floats) -> tuple[Field, float]:
    """Return a map, for points like `z`, and its work.

    It gives the field at `samples`, the `terms`, the efficiency's denominator, and the function
    that turns gradients over those three into that over the point.
    """
    manifold, count, (feed, positions, _) = smooth.manifold, len(samples), smooth.at(z)
    if positions is not None:
        moving, cost = manifold.moving(samples + terms.flat, len(feed), rough=count)

        def moved(z: Floats) -> tuple[Complexes, Complexes, float, Gradient]:
            amplitude, positions, pull = smooth.at(z)
            values, adjoint = moving(amplitude, positions)  # type: ignore[arg-type]

            def gradient(sidelobes: Complexes, others: Complexes, drive: float) -> Floats:
                levels, moves = adjoint(np.concatenate([sidelobes, others.repeat(2)]))
                return pull(levels + 2 * drive * len(amplitude) * amplitude, moves)

            drive = len(amplitude) * float(np.vdot(amplitude, amplitude).real)
            return values[:count], values[count::2] + values[count + 1 :: 2], drive, gradient

        return moved, work.CALL / 2 + cost
    wide = manifold.magnitudes(samples, real=smooth.real)
    few = Dense(manifold.matrix(terms).sum(axis=-1), smooth.real)

    def fixed(z: Floats) -> tuple[Complexes, Complexes, float, Gradient]:
        feed, _, pull = smooth.at(z)
        driven = manifold.drive * feed

        def gradient(sidelobes: Complexes, others: Complexes, drive: float) -> Floats:
            return pull(wide.adjoint(sidelobes) + few.adjoint(others) + 2 * drive * driven, None)

        return wide(feed), few(feed), float(np.vdot(feed, driven).real), gradient

    return fixed, wide.work + few.work


class Descent:
    """A point `z` of `smooth`, and the multipliers of `form`: those of `earlier`, if they fit."""

    def __init__(
        self,
        smooth: Smooth,
        form: Minimax,
        z: Floats,
        effort: Effort,
        earlier: "Descent | None" = None,
    ) -> None:
        self.smooth, self.form, self.effort = smooth, form, effort
        self.z: Floats = np.clip(z, smooth.lower, smooth.upper)
        self.level_db = 0.0
        """The sum of the highest levels on the samples."""
        self.violation = 0.0
        """How far the worst condition is from being met, in units of about the sidelobe level."""
        self._multipliers = np.zeros(len(form.levels) + len(form.signs) + 1)
        self._scales = np.ones(len(self._multipliers))
        if earlier is not None and len(earlier._scales) == len(self._scales):
            self._multipliers, self._scales = earlier._multipliers.copy(), earlier._scales
        self._peaks = [Samples.none() for _ in form.zones]
        """Those of all stages so far. One that is dropped grows again between the samples."""
        self.slopes: tuple[Samples, Complexes, Complexes] | None = None
        """The last samples, and the gradients over the field there and over the terms."""

    @property
    def merit(self) -> float:
        """The level, and a price for the violation, to rank descents by."""
        return self.level_db + VIOLATION_DB * self.violation

    def run(self, stages: Sequence[Stage], effort: Effort | None = None) -> "Descent":
        """Run `stages`. With `effort`, they share it, and are cut short to fit."""
        for i, stage in enumerate(stages):
            if self.effort.search.interrupted or (i and self.effort.steps_left() <= 1):
                break
            share = stage.iterations / sum(later.iterations for later in stages[i:])
            self._stage(stage, self.effort if effort is None else effort.part(share))
        return self

    def settle(self, stage: Stage) -> "Descent":
        """Repeat `stage` until the multipliers have made the conditions hold, if they can."""
        for _ in range(_SETTLING_STAGES):
            before = self.violation
            if before < _MET or self.effort.over:
                break
            self._stage(stage, self.effort)
            if self.violation > max(_STALLED * before, _HOPELESS):
                break
        return self

    def _samples(self, stage: Stage, effort: Effort) -> list[Samples]:
        manifold, real, form = self.smooth.manifold, self.smooth.real, self.form
        grids, array = form.grids(manifold, stage.a_lobe, real), manifold.array
        if stage.peaks and not effort.over:
            effort.spend(work.survey(len(array), array.reach, form.zones[0].sky), 0)
            for i, peaks in enumerate(form.peaks(self.smooth.design(self.z), _PEAK_SHARE)):
                peaks = manifold.distinct(peaks, real)
                grids[i] += self._peaks[i] + form.around(
                    i, peaks, array.lobe_width / _PEAK_NEIGHBOURS
                )
                self._peaks[i] += peaks
        return grids

    def _stage(self, stage: Stage, effort: Effort) -> None:
        grids, form = self._samples(stage, effort), self.form
        samples, ends = Samples.joined(grids), np.cumsum([0, *map(len, grids)])
        field, cost = field_of(self.smooth, samples, form.terms, self.z)
        walled = self.smooth if isinstance(self.smooth, Walled) else None
        cost += work.SAMPLE * len(samples)
        cost += work.walled_step(len(self.z)) if walled else work.boxed_step(len(self.z))
        effort.spend(7 * work.CALL + 4 * cost)
        first, begun = field(self.z), self.z
        self._rescale(_levels_db(first[0], first[1][0], ends)[0])
        weight, least, best = 2.0 + stage.power / 2, np.inf, (*first[:2], self._multipliers)
        levels = form.levels - 2 * _MET / self._scales[: len(form.levels)]
        efficiency = form.min_efficiency * (1 + 5 * _MET)

        def loss(z: Floats) -> tuple[float, Floats]:
            nonlocal least, best
            if not (known := least == np.inf and np.array_equal(z, begun)):
                if effort.over:
                    raise _Spent
                effort.spend(cost)
            values, terms, drive, gradient = first if known else field(z)
            sidelobes, others = np.empty_like(values), np.zeros_like(terms)
            excess, scaling = np.empty(len(self._scales)), (self._scales, self._multipliers)
            value = _soft_levels(values, ends, terms[0], stage.power, sidelobes, others)
            penalty, push = _penalties(
                terms, drive, levels, efficiency, *scaling, weight, excess, others
            )
            wall, pushed = walled.walls(z, stage.power) if walled else (0.0, 0.0)
            penalty += wall
            if value + penalty < least:
                least, best, self.z = value + penalty, (values, terms, excess), z.copy()
                self.slopes = (samples, sidelobes, others)
            return value + penalty, gradient(sidelobes, others, push) + pushed

        with suppress(_Spent):
            lower(loss, self.smooth, self.z, stage.iterations)
        values, terms, excess = best
        self.level_db = sum(_levels_db(values, terms[0], ends))
        self.violation = max(0.0, float(excess.max()))
        self._multipliers = np.clip(self._multipliers + weight * excess, 0.0, _MOST_MULTIPLIER)

    def _rescale(self, level_db: float) -> None:
        """Weigh the conditions so that each moves about as much as the level does."""
        level = float(np.clip(10 ** (level_db / 20), *_LEVELS))
        ceilings = 1 / np.sqrt(level * np.minimum(self.form.levels, level))
        scales = np.r_[ceilings, np.full(len(self.form.signs), 0.5 / level), 2.0]
        self._multipliers *= self._scales / scales
        self._scales = scales


class _Spent(Exception):
    """The effort ran out inside L-BFGS-B."""


def _levels_db(values: Complexes, reference: complex, ends: Ints) -> list[float]:
    zones = np.split(np.abs(values) / (abs(reference) + 1e-100), ends[1:-1])
    return [float(20 * np.log10(zone.max(initial=_FLOOR**0.5))) for zone in zones]


@kernel(reorder=True)
def _soft_levels(
    field: Complexes,
    ends: Ints,
    reference: complex,
    power: int,
    slopes: Complexes,
    terms: Complexes,
) -> float:
    """The sum of the logarithms of each zone's norm over the reference, and its gradients."""
    main = reference.real**2 + reference.imag**2 + 1e-200
    value = 0.0
    for k in range(len(ends) - 1):
        top = floor = _FLOOR * main
        for i in range(ends[k], ends[k + 1]):
            top = max(top, field[i].real ** 2 + field[i].imag ** 2)
        least = top * np.exp(_NEGLIGIBLE / power)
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
        terms[0] -= reference * ((1.0 - spare / total) / main)
    return value


@kernel()
def _penalties(
    terms: Complexes,
    drive: float,
    levels: Floats,
    efficiency: float,
    scales: Floats,
    multipliers: Floats,
    weight: float,
    excess: Floats,
    slopes: Complexes,
) -> tuple[float, float]:
    """The Lagrangian's part for the conditions, and its gradient over the drive."""
    ceilings, orderings = len(levels), len(excess) - 1 - len(levels)
    main, total = abs(terms[0]) + 1e-100, abs(terms[-1]) + 1e-100
    penalty = 0.0
    for i in range(ceilings + orderings):
        lesser = abs(terms[1 + i]) + 1e-100
        greater = 0.0 if i < ceilings else abs(terms[1 + i + orderings]) + 1e-100
        ratio = (lesser - greater) / main
        excess[i] = scales[i] * (ratio - (levels[i] if i < ceilings else 0.0))
        push = max(0.0, multipliers[i] + weight * excess[i])
        penalty += push * push / (2 * weight)
        push *= scales[i]
        slopes[0] -= terms[0] * (push * ratio / main**2)
        slopes[1 + i] += terms[1 + i] * (push / (lesser * main))
        if i >= ceilings:
            slopes[1 + i + orderings] -= terms[1 + i + orderings] * (push / (greater * main))
    excess[-1] = scales[-1] * np.log(efficiency * drive / total**2 + 1e-100)
    push = max(0.0, multipliers[-1] + weight * excess[-1])
    slopes[-1] -= terms[-1] * (2 * push * scales[-1] / total**2)
    return penalty + push * push / (2 * weight), push * scales[-1] / (drive + 1e-200)
