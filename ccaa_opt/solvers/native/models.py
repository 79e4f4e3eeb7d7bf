"""What a descent varies: a box of numbers, and the smooth map from it to the field."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.field import steering_matrix
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.solvers.native.goal import Mixes
from ccaa_opt.solvers.native.terms import Aperture, Dense, relative_gain, terms_for


@dataclass(frozen=True, eq=False)
class State:
    """A model at one point."""

    sidelobes: Complexes
    mixes: Complexes
    drive: float
    """The elements of the layout times the power fed: the efficiency's denominator."""
    gradient: Callable[[Complexes, Complexes, float], Floats]
    """Turns the gradients over the three values above into that over the model's variables."""


class Model(ABC):
    """Variables between `lower` and `upper`, scaled so that a step of 1 is a large one."""

    lower: Floats
    upper: Floats
    array: Array
    """A layout whose size and symmetry hold for all points."""
    mirrored: bool
    """Whether the elements have no phases of their own, so that the pattern has a mirror image."""

    @abstractmethod
    def design(self, z: Floats) -> Design:
        """Return the design at `z`."""

    @abstractmethod
    def toward(self, u: Floats, mixes: Mixes) -> tuple[Callable[[Floats], State], float]:
        """Return the map from the variables to the field toward `u` and `mixes`, and its work."""


class FeedModel(Model):
    """The feed of a fixed layout."""

    real: bool

    def __init__(self, aperture: Aperture) -> None:
        self.aperture, self.array = aperture, aperture.array
        self.mirrored = self.real and not aperture.turned

    @abstractmethod
    def feed(self, z: Floats) -> Floats | Complexes:
        """Return the groups' feed."""

    @abstractmethod
    def point(self, feed: Floats | Complexes) -> Floats:
        """Return the variables that come nearest to the groups' `feed`."""

    @abstractmethod
    def _pull(self, z: Floats, slopes: Floats | Complexes) -> Floats:
        """Turn a gradient over the feed into one over the variables."""

    def design(self, z: Floats) -> Design:
        return self.aperture.design(self.feed(z))

    def toward(self, u: Floats, mixes: Mixes) -> tuple[Callable[[Floats], State], float]:
        wide, few = (
            terms_for(self.aperture, u, self.real),
            Dense(self.aperture.mixed(mixes), self.real),
        )
        drive = len(self.array) * self.aperture.drive

        def state(z: Floats) -> State:
            feed = self.feed(z)
            driven = drive * feed

            def gradient(sidelobes: Complexes, mixed: Complexes, power: float) -> Floats:
                return self._pull(
                    z, wide.pulled(sidelobes) + few.pulled(mixed) + 2 * power * driven
                )

            return State(
                wide.values(feed), few.values(feed), float(np.vdot(feed, driven).real), gradient
            )

        return state, wide.work + few.work


class Amplitudes(FeedModel):
    """Amplitudes from `low` to `high`, each one number or one for each group."""

    real = True

    def __init__(self, aperture: Aperture, low: Floats | float, high: Floats | float = 1.0) -> None:
        super().__init__(aperture)
        self.lower, self.upper = (np.zeros(aperture.groups.count) + end for end in (low, high))

    def feed(self, z: Floats) -> Floats:
        return z

    def point(self, feed: Floats | Complexes) -> Floats:
        return np.asarray(
            np.clip(
                np.abs(feed) * self.upper.max() / (np.abs(feed).max() or 1), self.lower, self.upper
            )
        )

    def _pull(self, z: Floats, slopes: Floats | Complexes) -> Floats:
        return np.asarray(slopes.real)


class Polar(FeedModel):
    """Amplitudes from `low` to 1, then phases in radians."""

    real = False

    def __init__(self, aperture: Aperture, low: float) -> None:
        super().__init__(aperture)
        self.lower = np.repeat([low, -np.inf], aperture.groups.count)
        self.upper = np.repeat([1.0, np.inf], aperture.groups.count)

    def feed(self, z: Floats) -> Complexes:
        amplitude, phase = z.reshape(2, -1)
        return np.asarray(amplitude * np.exp(1j * phase))

    def point(self, feed: Floats | Complexes) -> Floats:
        amplitude = np.abs(feed) / (np.abs(feed).max() or 1)
        return np.asarray(np.clip(np.r_[amplitude, np.angle(feed)], self.lower, self.upper))

    def _pull(self, z: Floats, slopes: Floats | Complexes) -> Floats:
        amplitude, phase = z.reshape(2, -1)
        turned = slopes * np.exp(-1j * phase)
        return np.concatenate([turned.real, amplitude * turned.imag])


class Cartesian(FeedModel):
    """Real and imaginary parts, in which the problem is convex."""

    real = False

    def __init__(self, aperture: Aperture) -> None:
        super().__init__(aperture)
        self.upper = np.full(2 * aperture.groups.count, np.inf)
        self.lower = -self.upper

    def feed(self, z: Floats) -> Complexes:
        return np.ascontiguousarray(z).view(np.complex128)

    def point(self, feed: Floats | Complexes) -> Floats:
        return (feed / (np.abs(feed).max() or 1)).astype(np.complex128).view(np.float64)

    def _pull(self, z: Floats, slopes: Floats | Complexes) -> Floats:
        return np.asarray(slopes, dtype=np.complex128).view(np.float64)


Pull = Callable[[Floats, Floats], Floats]


class MovingModel(Model):
    """A layout that moves, with amplitudes that may vary."""

    mirrored = True
    look: Floats

    @abstractmethod
    def place(self, z: Floats) -> tuple[Floats, Floats, Pull]:
        """Return positions (elements, 3), amplitudes, and the map of their gradients to `z`'s."""

    def design(self, z: Floats) -> Design:
        positions, amplitude, _ = self.place(z)
        array = Array(positions, self.array.element)
        return Design(array, amplitude * array.steering(self.look))

    def toward(self, u: Floats, mixes: Mixes) -> tuple[Callable[[Floats], State], float]:
        everywhere = np.vstack([u, mixes.u.reshape(-1, 3)])
        gain = relative_gain(self.array, self.look, everywhere)
        gain[len(u) :] *= mixes.shares.ravel()
        offsets = everywhere - self.look
        moments = np.vstack([gain, 2 * np.pi * gain * offsets.T])

        def state(z: Floats) -> State:
            positions, amplitude, pull = self.place(z)
            terms = steering_matrix(offsets, positions)
            field = (amplitude @ terms.view(np.float64)).view(np.complex128) * gain

            def gradient(sidelobes: Complexes, mixed: Complexes, power: float) -> Floats:
                slopes = np.concatenate([sidelobes, mixed.repeat(2)])
                # Rows: the gradient over each amplitude, then over each coordinate.
                rows = np.ascontiguousarray(moments * slopes)
                rows[1:] *= -1j
                sums = rows.view(np.float64) @ terms.view(np.float64).T
                driven = 2 * power * len(amplitude) * amplitude
                return pull(sums[1:].T * amplitude[:, None], sums[0] + driven)

            drive = len(amplitude) * float(amplitude @ amplitude)
            return State(
                field[: len(u)], field[len(u) :: 2] + field[len(u) + 1 :: 2], drive, gradient
            )

        return state, 4e4 + len(everywhere) * (3.0 * self.elements + 30)

    @property
    def elements(self) -> int:
        """The number of elements that move."""
        return len(self.array)
