"""Random errors of the hardware, and the floor that they put under the sidelobes."""

import math
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.elements.terminals import Terminals
from ccaa_opt.antenna.geometry import unit
from ccaa_opt.antenna.manifold.sums import array_factor
from ccaa_opt.antenna.patterns.measurement import level_db
from ccaa_opt.errors import check_number
from ccaa_opt.ndarrays import Complexes, Floats

_FLOOR_DIRECTIONS = 128


@dataclass(frozen=True)
class Errors:
    """Errors that are independent from element to element. The first three are Gaussian."""

    amplitude_db: float = 0.0
    """The standard deviation of an element's gain."""
    phase_deg: float = 0.0
    """The standard deviation of its phase."""
    position_wavelengths: float = 0.0
    """The standard deviation of its position, along each of x, y and z."""
    failure_rate: float = 0.0
    """The probability that it is dead."""

    def __post_init__(self) -> None:
        for (name, value), most in zip(vars(self).items(), (20, 180, 0.5, 1), strict=True):
            object.__setattr__(self, name, check_number(name, value, 0, most))

    def __str__(self) -> str:
        sizes = zip(vars(self).values(), ("dB", "degrees", "wavelengths"), strict=False)
        rms = " and ".join(", ".join(f"{v:g} {unit}" for v, unit in sizes if v).rsplit(", ", 1))
        parts = [f"rms errors of {rms}"] * bool(rms)
        parts += [f"{100 * self.failure_rate:g}% of elements failed"] * bool(self.failure_rate)
        return ", and ".join(parts) or "no errors"

    def applied(self, design: Design, rng: np.random.Generator) -> Design:
        """Return one built copy of `design`. Its feed knows nothing of the moved positions."""
        array = design.array
        # Every kind is always drawn, so that changing one size leaves the other errors as they are.
        normal, alive = rng.standard_normal((5, len(array))), rng.random(len(array))
        gain = 10 ** (self.amplitude_db * normal[0] / 20) * (alive >= self.failure_rate)
        turn = np.exp(1j * np.radians(self.phase_deg * normal[1]))
        if self.position_wavelengths:
            array = array.moved(array.positions + self.position_wavelengths * normal[2:].T)
        return Design(array, design.weights * gain * turn)

    def floor_db(self, design: Design, u: Floats) -> float | None:
        """Return the closed form of the mean scattered power, over the beam's toward `u`.

        With g an element's random factor, it is `(E|g|^2 / |E g|^2 - 1) sum|w|^2 / |AF(u)|^2`.
        """
        if self.failure_rate == 1:
            return None
        spreads = (
            self.amplitude_db * math.log(10) / 20,
            math.radians(self.phase_deg),
            2 * math.pi * self.position_wavelengths,
        )
        excess = math.exp(sum(s * s for s in spreads)) / (1 - self.failure_rate) - 1
        beam = np.linalg.norm(_beam(design, u)) ** 2
        return level_db(excess * np.sum(np.abs(design.weights) ** 2) / beam)


def _beam(design: Design, u: Floats) -> Complexes:
    """The components of the field toward `u`, where that of one element is 1."""
    taper, aperture = design.weights / design.array.steering(u), Terminals(design.array, u).aperture
    return np.atleast_1d(taper.sum() if aperture is None else taper @ aperture)


TYPICAL = Errors(amplitude_db=0.5, phase_deg=3.0, position_wavelengths=0.005, failure_rate=0.01)


class Scatter:
    """The variance of the copies' array factors, in the look direction and all over the sphere."""

    def __init__(self, look: Floats) -> None:
        spread = unit(np.random.default_rng(0).standard_normal((_FLOOR_DIRECTIONS, 3)))
        self._u = np.vstack([look, spread])
        self._mean = np.zeros(len(self._u), dtype=np.complex128)
        self._count, self._squares, self._beams = 0, 0.0, np.zeros(1, dtype=np.complex128)

    def add(self, built: Design) -> None:
        """Count one copy in, by Welford's update."""
        step = array_factor(built.array.positions, built.weights, self._u) - self._mean
        self._count += 1
        self._beams = self._beams + _beam(built, self._u[0])
        self._mean += step / self._count
        self._squares += float(np.mean(np.abs(step) ** 2)) * (1 - 1 / self._count)

    @property
    def floor_db(self) -> float | None:
        """The variance over the power of the mean beam."""
        beam = float(np.linalg.norm(self._beams / self._count)) ** 2
        return level_db(self._squares / (self._count - 1) / beam) if beam else None
