"""The limits that a design must keep."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.geometry import direction, tangents
from ccaa_opt.errors import InputError, check_choice, check_count, check_number
from ccaa_opt.ndarrays import Complexes, Floats


@dataclass(frozen=True, kw_only=True)
class Null:
    """A direction in which the level must be `depth_db` below the peak, whatever its sign.

    An angle that is left out is the beam's. `width_deg` is a full width: along phi in region
    `azimuth`, along theta in `elevation`, and of a cone in `all`.
    """

    theta_deg: float | None = None
    phi_deg: float | None = None
    depth_db: float = -60.0
    width_deg: float = 0.0

    def __post_init__(self) -> None:
        if self.theta_deg is None and self.phi_deg is None:
            raise InputError("A null needs theta_deg, phi_deg or both.")
        for name, limit in (("theta_deg", 180), ("phi_deg", 360)):
            if getattr(self, name) is not None:
                check_number(f"A null's {name}", getattr(self, name), -limit, limit)
        check_number("A null's width_deg", self.width_deg, 0, 180)
        depth = abs(check_number("A null's depth_db", self.depth_db))
        object.__setattr__(self, "depth_db", -check_number("A null's depth", depth, 0, 110))

    def angles(self, beam: Beam) -> tuple[float, float]:
        """Return theta and phi of the null's centre."""
        return (
            beam.theta_deg if self.theta_deg is None else self.theta_deg,
            beam.phi_deg if self.phi_deg is None else self.phi_deg,
        )

    def directions(self, beam: Beam, step_deg: float) -> Floats:
        """Return unit vectors (directions, 3) that cover the null, `step_deg` apart at most."""
        theta, phi = self.angles(beam)
        half = self.width_deg / 2
        steps = int(np.ceil(half / step_deg))
        if beam.region != "all":
            across = np.linspace(-half, half, 2 * steps + 1)
            along_phi = beam.region == "azimuth"
            return direction(theta, phi + across) if along_phi else direction(theta + across, phi)
        centre = direction(theta, phi)
        circles = [centre[None]]
        for radius in np.radians(np.linspace(0, half, steps + 1)[1:]):
            count = 4 * int(np.ceil(90 * np.sin(radius) / step_deg) + 2)
            turn = 2 * np.pi * np.arange(count) / count
            around = np.column_stack([np.cos(turn), np.sin(turn)]) @ np.array(tangents(centre))
            circles.append(np.cos(radius) * centre + np.sin(radius) * around)
        return np.vstack(circles)


class LimitKeys(TypedDict, total=False):
    """The keywords that every array problem takes: the fields of `Limits`, and `cost`."""

    max_fnbw_deg: float | None
    max_hpbw_deg: float | None
    mainlobe_deg: float | None
    min_efficiency: float | None
    max_dynamic_range_db: float | None
    nulls: Sequence[Null | Mapping[str, float]]
    amplitude_bits: int | None
    phase_bits: int | None
    cost: str | None


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits of a problem. None is no limit."""

    max_fnbw_deg: float | None = None
    max_hpbw_deg: float | None = None
    mainlobe_deg: float | None = None
    """A fixed full width about the look direction. All outside it is sidelobe."""
    min_efficiency: float | None = None
    max_dynamic_range_db: float | None = None
    nulls: tuple[Null, ...] = ()
    amplitude_bits: int | None = None
    """Amplitudes are whole multiples of 1 / (2 ** bits - 1)."""
    phase_bits: int | None = None
    """Feed phases, steering included, are whole multiples of 360 / 2 ** bits degrees."""

    def __post_init__(self) -> None:
        highest = dict.fromkeys(("max_fnbw_deg", "max_hpbw_deg", "mainlobe_deg"), 360)
        for name, high in (highest | {"min_efficiency": 1, "max_dynamic_range_db": 200}).items():
            if (value := getattr(self, name)) is not None:
                value = check_number(name, value, 0, high, above=name in highest)
                object.__setattr__(self, name, value)
        for name in ("amplitude_bits", "phase_bits"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_count(name, value, 1, 24))
        object.__setattr__(self, "nulls", tuple(_null(null) for null in self.nulls))
        if self.mainlobe_deg is not None and self.max_fnbw_deg is not None:
            raise InputError(
                "mainlobe_deg and max_fnbw_deg contradict each other: the first fixes the main "
                "lobe's width, and the second lets it end at its minima. Keep one."
            )

    def to_spec(self) -> dict[str, Any]:
        """Return the keys that are set, as in a `[problem]` table."""
        spec = {key: value for key, value in vars(self).items() if value not in (None, ())}
        if self.nulls:
            spec["nulls"] = [
                {key: float(value) for key, value in vars(null).items() if value is not None}
                for null in self.nulls
            ]
        return spec

    @property
    def least_amplitude(self) -> float:
        """The lowest amplitude that the dynamic range allows beside an amplitude of 1."""
        if self.max_dynamic_range_db is None:
            return 0.0
        return float(10 ** (-self.max_dynamic_range_db / 20))

    def round_amplitudes(self, amplitude: Floats, low: float = 0.0, high: float = 1.0) -> Floats:
        """Return the nearest amplitudes from `low` to `high` that `amplitude_bits` can give."""
        if self.amplitude_bits is None:
            return amplitude
        top = 2**self.amplitude_bits - 1
        first, last = np.ceil(low * top - 1e-9), np.floor(high * top + 1e-9)
        if first > last or not last:
            raise InputError(
                f"amplitude_bits = {self.amplitude_bits} and amplitude_range contradict each "
                f"other: no level lies from {low:g} to {high:g}. Add bits, or widen the range."
            )
        rounded: Floats = np.rint(amplitude * top).clip(first, last) / top
        return rounded

    def round_phases(self, feed: Floats | Complexes, steering: Complexes) -> Floats | Complexes:
        """Return `feed`, turned so that with `steering` its phases are those of `phase_bits`."""
        if self.phase_bits is None:
            return feed
        step = 2 * np.pi / 2**self.phase_bits
        # The nudge settles ties the same way in the estimate and in the final design.
        phase = np.rint(np.angle(feed * steering) / step + 1e-9) * step
        rounded: Complexes = np.abs(feed) * np.exp(1j * phase) / steering
        return rounded


def _null(given: Null | Mapping[str, float]) -> Null:
    if isinstance(given, Null):
        return given
    if not isinstance(given, Mapping):
        raise InputError(
            f"Each of nulls must be a table with theta_deg and phi_deg, not {given!r}."
        )
    for key in given:
        check_choice("A null's key", key, [field.name for field in dataclasses.fields(Null)])
    return Null(**given)
