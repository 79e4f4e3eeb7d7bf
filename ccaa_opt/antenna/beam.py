"""Where the beam looks, and where its sidelobes are judged."""

from dataclasses import dataclass
from typing import Any

from ccaa_opt.antenna.geometry import direction
from ccaa_opt.errors import InputError, check_choice, check_number
from ccaa_opt.ndarrays import Floats

REGIONS = ("all", "azimuth", "elevation")


@dataclass(frozen=True)
class Beam:
    """A look direction and a region.

    `azimuth` is the circle of phi at `theta_deg`, `elevation` the great circle through the z axis
    at `phi_deg`, and `all` every great circle through the beam's peak. `half_space` says whether
    only the beam's side of the array's plane counts; by default that is so for flat arrays.
    """

    theta_deg: float = 0.0
    phi_deg: float = 0.0
    region: str = "all"
    half_space: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "theta_deg", check_number("theta_deg", self.theta_deg, -180, 180))
        object.__setattr__(self, "phi_deg", check_number("phi_deg", self.phi_deg, -360, 360))
        check_choice("region", self.region, REGIONS)
        if self.half_space is not None and not isinstance(self.half_space, bool):
            raise InputError(f"half_space must be true or false, not {self.half_space!r}.")
        if self.region == "azimuth" and min(abs(self.theta_deg), 180 - abs(self.theta_deg)) < 1e-6:
            raise InputError(
                f"Region 'azimuth' is a single point at theta_deg = {self.theta_deg:g}. Set "
                "theta_deg = 90 for a beam in the xy plane, or use region 'elevation' or 'all'."
            )

    @property
    def direction(self) -> Floats:
        """The unit vector of the look direction."""
        return direction(self.theta_deg, self.phi_deg)

    def to_spec(self) -> dict[str, Any]:
        """Return the `[beam]` table."""
        return {key: value for key, value in vars(self).items() if value is not None}
