"""Element patterns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.antenna.geometry import Z, unit
from ccaa_opt.errors import InputError, check_choice, check_number
from ccaa_opt.ndarrays import Floats


class Element(ABC):
    """The pattern that all elements of an array share."""

    @abstractmethod
    def gain(self, u: Floats) -> Floats:
        """Return the squared field toward unit vectors `u` (..., 3), on any scale."""

    @abstractmethod
    def to_spec(self) -> dict[str, Any]:
        """Return the `[element]` table that describes this element."""

    @property
    def radius(self) -> float:
        """The radius, in wavelengths, of an aperture whose pattern has as much detail."""
        return 0.0

    def radiates_toward(self, u: Floats) -> bool:
        """Whether any field goes toward the unit vector `u`."""
        return bool(self.gain(u[None])[0] >= 1e-12)

    def is_round_about(self, axis: Floats) -> bool:
        """Whether turning the element about the unit vector `axis` leaves its pattern as it is."""
        return False


@dataclass(frozen=True)
class Isotropic(Element):
    """The same field in every direction."""

    def gain(self, u: Floats) -> Floats:
        return np.ones(u.shape[:-1])

    def is_round_about(self, axis: Floats) -> bool:
        return True

    def to_spec(self) -> dict[str, Any]:
        return {"kind": "isotropic"}


@dataclass(frozen=True)
class Dipole(Element):
    """A thin centre-fed dipole of full `length` in wavelengths, along x, y, z or a vector."""

    length: float = 0.5
    axis: str | tuple[float, ...] = "x"

    def __post_init__(self) -> None:
        check_number("length", self.length, 0, 100, above=True)
        if isinstance(self.axis, str):
            check_choice("axis", self.axis, ("x", "y", "z"))
            return
        axis = tuple(check_number("axis", part) for part in np.ravel(self.axis).tolist())
        if len(axis) != 3 or not np.linalg.norm(axis) > 0:
            raise InputError(f"axis must be 'x', 'y', 'z' or three numbers, not all 0: {axis}.")
        object.__setattr__(self, "axis", axis)

    @property
    def direction(self) -> Floats:
        """The unit vector along the wire."""
        if isinstance(self.axis, str):
            return np.array([float(self.axis == name) for name in "xyz"])
        return unit(np.array(self.axis))

    @property
    def radius(self) -> float:
        return self.length / 2

    def is_round_about(self, axis: Floats) -> bool:
        return _parallel(axis, self.direction)

    def gain(self, u: Floats) -> Floats:
        # (cos(pi L c) - cos(pi L)) / sqrt(1 - c^2), as a product that has no 0 / 0 on the axis.
        c = u @ self.direction
        factor = np.sinc(self.length * (1 + c) / 2) * np.sinc(self.length * (1 - c) / 2)
        gain: Floats = np.maximum(1 - c * c, 0.0) * factor**2
        return gain

    def to_spec(self) -> dict[str, Any]:
        axis = self.axis if isinstance(self.axis, str) else list(self.axis)
        return {"kind": "dipole", "length": float(self.length), "axis": axis}


@dataclass(frozen=True)
class Cosine(Element):
    """A field of `cos(theta) ** exponent` above the xy plane, and none below it."""

    exponent: float = 1.0

    def __post_init__(self) -> None:
        check_number("exponent", self.exponent, 0, 1000)

    @property
    def radius(self) -> float:
        return float(np.sqrt(self.exponent)) / 2

    def is_round_about(self, axis: Floats) -> bool:
        return _parallel(axis, Z)

    def gain(self, u: Floats) -> Floats:
        z = u[..., 2]
        return np.where(z > -1e-12, np.abs(z) ** (2.0 * self.exponent), 0.0)

    def to_spec(self) -> dict[str, Any]:
        return {"kind": "cosine", "exponent": float(self.exponent)}


class TabulatedElement(Element):
    """Field magnitudes `field` (thetas, phis) on rising axes, interpolated linearly.

    There is no field outside the range of `theta_deg`. Phi wraps around, so a single `phi_deg`
    gives a pattern that is symmetric about z.
    """

    def __init__(self, theta_deg: ArrayLike, phi_deg: ArrayLike, field: ArrayLike) -> None:
        try:
            theta, phi, values = (np.array(a, dtype=float) for a in (theta_deg, phi_deg, field))
        except (TypeError, ValueError) as error:
            raise InputError(f"An element pattern must be a table of numbers: {error}") from None
        if theta.ndim != 1 or phi.ndim != 1 or values.shape != (theta.size, phi.size):
            raise InputError(
                f"field must have shape (thetas, phis) = ({theta.size}, {phi.size}), "
                f"not {values.shape}."
            )
        if theta.size < 2 or not ((np.diff(theta) > 0).all() and 0 <= theta[0] <= theta[-1] <= 180):
            raise InputError("theta_deg must be two or more rising angles from 0 to 180.")
        if not (phi.size and (np.diff(phi) > 0).all() and phi[-1] - phi[0] <= 360):
            raise InputError("phi_deg must be rising angles that span 360 degrees at most.")
        if not (np.isfinite(values).all() and (values >= 0).all() and values.any()):
            raise InputError("field must hold finite magnitudes, none negative and not all 0.")
        self.theta_deg, self.phi_deg, self.field = theta, phi, values

    @property
    def radius(self) -> float:
        return 1.0

    def is_round_about(self, axis: Floats) -> bool:
        return _parallel(axis, Z) and bool((self.field == self.field[:, :1]).all())

    def gain(self, u: Floats) -> Floats:
        from scipy.interpolate import RegularGridInterpolator

        phis, values = self.phi_deg, self.field / self.field.max()
        if phis[-1] - phis[0] < 360:
            phis, values = np.append(phis, phis[0] + 360), np.hstack([values, values[:, :1]])
        theta = np.degrees(np.arccos(np.clip(u[..., 2], -1, 1))).round(9)
        phi = phis[0] + (np.degrees(np.arctan2(u[..., 1], u[..., 0])) - phis[0]) % 360
        table = RegularGridInterpolator(
            (self.theta_deg, phis), values, bounds_error=False, fill_value=0.0
        )
        gain: Floats = table((theta, np.minimum(phi, phis[-1]))) ** 2
        return gain

    def to_spec(self) -> dict[str, Any]:
        return {
            "kind": "table",
            "theta_deg": self.theta_deg.tolist(),
            "phi_deg": self.phi_deg.tolist(),
            "field": self.field.tolist(),
        }


def _parallel(u: Floats, v: Floats) -> bool:
    """Within a degree, which leaves room for the errors of a survey."""
    return bool(np.linalg.norm(np.cross(u, v)) < np.radians(1.0))
