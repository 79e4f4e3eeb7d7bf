"""Smooth models of the layouts that move: gaps, and ring radii."""

import dataclasses

import numpy as np

from ccaa_opt.ndarrays import Floats, Ints
from ccaa_opt.problems.rings import RingLayoutProblem
from ccaa_opt.problems.spacing import SpacingProblem
from ccaa_opt.solvers.native.models import MovingModel, Pull


class Gaps(MovingModel):
    """A spacing problem, in its own variables."""

    def __init__(self, problem: SpacingProblem) -> None:
        self.problem, self.array, self.look = problem, problem.largest, problem.beam.direction
        self.lower, self.upper = problem.bounds
        normal = np.cross(*problem.frame) if problem.on_ring else np.zeros(3)
        self._quarter_turn = np.cross(normal, np.eye(3))

    def place(self, z: Floats) -> tuple[Floats, Floats, Pull]:
        problem = self.problem
        gaps = z[: problem.gaps]
        positions = problem.arrange(gaps[None])[0]
        amplitude = z[problem.gaps :] if problem.amplitudes else np.ones(len(positions))

        def pull(moves: Floats, levels: Floats) -> Floats:
            moves, points = moves[problem.order], positions[problem.order]
            if problem.on_ring:
                # A longer gap pushes later elements along, and widens the ring under all of them.
                total, starts = gaps.sum(), np.cumsum(gaps) - gaps
                along = (moves * (points @ self._quarter_turn)).sum(axis=1) * 2 * np.pi / total
                later = along.sum() - np.cumsum(along)
                slopes = later + (np.vdot(moves, points) - along @ starts) / total
            else:
                along = moves @ problem.frame[0]
                slopes = along.sum() / 2 - np.cumsum(along)[:-1]
            return np.concatenate([slopes, levels]) if problem.amplitudes else slopes

        return positions, amplitude, pull


class Radii(MovingModel):
    """The radii of rings with given `counts`, each as its share of the room that is left to it.

    Amplitudes follow, if the problem has them. With `loose`, there follows instead how full each
    ring is: the ring's weight stands in for its count, which thereby has a gradient.
    """

    def __init__(self, problem: RingLayoutProblem, counts: Ints, loose: bool = False) -> None:
        self.problem, self.array, self.look = problem, problem.largest, problem.beam.direction
        self.counts, self.loose = counts, loose
        rings, self._centre = len(counts), int(problem.plan.centre)
        self._least = problem.least_radii(np.ones_like(counts) if loose else counts)
        plan = dataclasses.replace(problem.plan, radii=np.ones(rings), counts=counts)
        self._labels = np.tile(plan.labels, problem.layers)
        self._outward = np.tile(plan.positions, (problem.layers, 1))
        self._heights = problem.stacked(plan) - self._outward
        self._gains = np.repeat(problem.array.layer_weights, len(plan.labels))
        extra = rings if loose else (rings + self._centre) * problem.amplitudes
        low = 0.05 if loose else problem.limits.least_amplitude
        self.lower, self.upper = np.r_[np.zeros(rings), np.full(extra, low)], np.ones(rings + extra)

    @property
    def elements(self) -> int:
        return len(self._labels)

    def radii(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the radii, and the room that each had."""
        radii, room = self._least.copy(), np.empty(len(self._least))
        outer = self.problem.max_radius
        for m in reversed(range(len(radii))):
            room[m] = max(outer - radii[m], 0.0)
            radii[m] += z[m] * room[m]
            outer = radii[m] - self.problem.min_spacing
        return radii, room

    def point(self, radii: Floats, rest: Floats) -> Floats:
        """Return the variables that come nearest to `radii`, followed by `rest`."""
        z = np.ones(len(radii))
        for m in reversed(range(len(radii))):
            z[m] = np.clip((radii[m] - self._least[m]) / max(self.radii(z)[1][m], 1e-12), 0, 1)
        return np.asarray(np.clip(np.r_[z, rest], self.lower, self.upper))

    def wanted_counts(self, z: Floats) -> Floats:
        """Return the counts that a loose model's weights stand for."""
        return z[len(self.counts) :] * 2 * np.pi * self.radii(z)[0] / self.problem.min_spacing

    def vector(self, z: Floats) -> Floats:
        """Return the problem's vector."""
        return self.problem.encode_rings(self.radii(z)[0], self.counts, z[len(self.counts) :])

    def place(self, z: Floats) -> tuple[Floats, Floats, Pull]:
        rings, first = len(self.counts), self._centre
        radii, room = self.radii(z)
        levels: Floats = np.ones(rings + first)
        if self.loose:
            levels[first:] = self.wanted_counts(z) / self.counts
        elif self.problem.amplitudes:
            levels = z[rings:]
        positions = (
            self._outward * np.r_[np.zeros(first), radii][self._labels, None] + self._heights
        )

        def pull(moves: Floats, fed: Floats) -> Floats:
            outward = np.bincount(self._labels, (moves * self._outward).sum(axis=1))[first:] + 0.0
            rest = np.bincount(self._labels, fed * self._gains).astype(np.float64)
            if self.loose:
                rest = rest[first:] * levels[first:]
                outward, rest = outward + rest / radii, rest / z[rings:]
            for m in range(1, rings):  # An outer ring carries the room of the next one in.
                outward[m] += outward[m - 1] * z[m - 1]
            return np.asarray(np.r_[outward * room, rest][: len(z)])

        return positions, levels[self._labels] * self._gains, pull
