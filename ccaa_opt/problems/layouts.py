"""What the problems that move elements share."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.estimate import Estimator
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.checks import Reading


class LayoutProblem(ArrayProblem):
    """A problem in which each design has positions of its own, centred on the origin."""

    @abstractmethod
    def place(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Return positions (designs, slots, 3), amplitudes (designs, slots) and element counts.

        The slots past a design's count are padding, with amplitude 0.
        """

    @property
    @abstractmethod
    def largest(self) -> Array:
        """A layout that is as wide as any design, and spans the same axes."""

    def positions(self, x: Floats) -> Floats:
        return self.place(x)[0]

    def feeds(self, x: Floats) -> Floats | Complexes:
        return self._phased(*self.place(x)[:2])

    def design(self, x: ArrayLike) -> Design:
        positions, amplitude, counts = self.place(self.as_batch(x))
        count = int(counts[0])
        array = self._layout(self.as_batch(x)[0], positions[0, :count])
        feed = self._phased(positions, amplitude)[0, :count]
        return Design(array, feed * array.steering(self.beam.direction))

    def estimate(self, x: Floats) -> Reading:
        positions, amplitude, counts = self.place(x)
        feeds = self._phased(positions, amplitude)
        return Reading(self._estimator.figures(feeds, positions), lambda: feeds, counts)

    @cached_property
    def rounds_phases(self) -> bool:
        along = self.largest.shape.span @ self.beam.direction
        return self.limits.phase_bits is not None and bool(np.abs(along).max() > 1e-12)

    def _layout(self, x: Floats, positions: Floats) -> Array:
        return self.array.moved(positions)

    def _phased(self, positions: Floats, amplitude: Floats) -> Floats | Complexes:
        if not self.rounds_phases:
            return amplitude
        steering = np.exp(-2j * np.pi * (positions @ self.beam.direction))
        return self.limits.round_phases(amplitude, steering)

    @cached_property
    def _estimator(self) -> Estimator:
        return self._make_estimator(self.largest)
