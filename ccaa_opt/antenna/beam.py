"""Where the beam looks, and where its sidelobes are judged."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from ccaa_opt.antenna.geometry import direction, polar_angles
from ccaa_opt.antenna.polarisation import POLARISATIONS, TOTAL, Polarisation
from ccaa_opt.errors import InputError, check_choice, check_number, check_range
from ccaa_opt.ndarrays import Floats
from ccaa_opt.signatures import presented

if TYPE_CHECKING:
    from ccaa_opt.antenna.array import Array

REGIONS = ("all", "azimuth", "elevation")
STEERINGS = ("delay", "phase", "hybrid", "subarray")
PLANES = ("azimuth", "elevation")


@presented()
@dataclass(frozen=True, init=False)
class Beam:
    """A look direction, and the region in which sidelobes count.

    Parameters
    ----------
    theta_deg, phi_deg : float, default 0
        The look direction. Theta is measured from +z, and phi from +x toward +y. Without any
        angle, the beam looks along the array's boresight.
    region : {"all", "azimuth", "elevation"}, default "all"
        "all" is the whole sky. "azimuth" is the circle of phi at `theta_deg`, and "elevation" the
        great circle through the z axis at `phi_deg`.
    half_space : bool, optional
        Whether only the beam's side of the array's plane counts. By default that is so for a flat
        array.
    azimuth_deg, elevation_deg : float, default 0
        The look direction in place of theta and phi. Azimuth is phi, and elevation is 90 - theta.
    scan_deg : float, optional
        The beam must work at every look direction within this angle of its own.
    band_hz : [low, high], optional
        The beam must work at every frequency of this band. The array needs a `frequency_hz`.
    steering : {"delay", "phase", "hybrid", "subarray"}, default "delay"
        How the beam is steered: by true time delay, or by fixed phases, with which it squints over
        a band. "hybrid" has a delay for each subarray and phase shifters at the elements.
        "subarray" has only the delays.
    polarisation : {"total", "theta", "phi", "x", "y", "rhcp", "lhcp"}, default "total"
        The component of the field that every figure describes.
    difference : {"azimuth", "elevation"}, optional
        Makes it a difference beam, with the array's two halves in antiphase in that plane. Levels
        are then relative to the higher of its two peaks.

    Examples
    --------
    >>> import ccaa_opt as co
    >>> co.Beam(theta_deg=90, phi_deg=90, region="azimuth").direction.round(6)
    array([0., 1., 0.])
    """

    theta_deg: float = 0.0
    phi_deg: float = 0.0
    region: str = "all"
    half_space: bool | None = None
    _: KW_ONLY
    scan_deg: float | None = None
    band_hz: Sequence[float] | None = None
    steering: str = "delay"
    polarisation: str = "total"
    difference: str | None = None

    def __init__(
        self,
        theta_deg: float | None = None,
        phi_deg: float | None = None,
        region: str = "all",
        half_space: bool | None = None,
        *,
        azimuth_deg: float | None = None,
        elevation_deg: float | None = None,
        scan_deg: float | None = None,
        band_hz: Sequence[float] | None = None,
        steering: str = "delay",
        polarisation: str = "total",
        difference: str | None = None,
    ) -> None:
        theta_deg, phi_deg = polar_angles(theta_deg, phi_deg, azimuth_deg, elevation_deg)
        given = locals()
        for each in fields(self):
            value = given[each.name]
            object.__setattr__(self, each.name, each.default if value is None else value)
        object.__setattr__(self, "_aimed", theta_deg is not None or phi_deg is not None)
        self._check()

    def _check(self) -> None:
        check_choice("polarisation", self.polarisation, ("total", *POLARISATIONS))
        object.__setattr__(self, "theta_deg", check_number("theta_deg", self.theta_deg, -180, 180))
        object.__setattr__(self, "phi_deg", check_number("phi_deg", self.phi_deg, -360, 360))
        check_choice("region", self.region, REGIONS)
        if self.half_space is not None and not isinstance(self.half_space, bool):
            raise InputError(f"half_space must be true or false, not {self.half_space!r}.")
        check_choice("steering", self.steering, STEERINGS)
        if self.difference is not None:
            check_choice("difference", self.difference, PLANES)
        if self.scan_deg is not None:
            object.__setattr__(self, "scan_deg", check_number("scan_deg", self.scan_deg, 0, 180))
        if self.band_hz is not None:
            object.__setattr__(self, "band_hz", check_range("band_hz", self.band_hz))
            check_number("The low end of band_hz", self.band_hz[0], 0, above=True)
        if self.region == "azimuth" and min(abs(self.theta_deg), 180 - abs(self.theta_deg)) < 1e-6:
            raise InputError(
                f"Region 'azimuth' is a single point at theta_deg = {self.theta_deg:g}. Set "
                "theta_deg = 90 for a beam in the xy plane, or use region 'elevation' or 'all'."
            )

    @property
    def direction(self) -> Floats:
        """The unit vector of the look direction."""
        return direction(self.theta_deg, self.phi_deg)

    @property
    def azimuth_deg(self) -> float:
        """The look direction from +x toward +y, -180 to 180."""
        turned = self.phi_deg + (180.0 if self.theta_deg < 0 else 0.0)
        return turned if abs(turned) <= 180 else (turned + 180) % 360 - 180

    @property
    def elevation_deg(self) -> float:
        """The look direction above the xy plane, -90 to 90."""
        return round(90.0 - abs(self.theta_deg), 12)

    def on(self, array: "Array") -> "Beam":
        """Return this beam, turned to the boresight of `array` if it was given no angle."""
        unaimed = array.scale.upright and not vars(self).get("_aimed", True)
        return replace(self, theta_deg=90.0) if unaimed else self

    @property
    def judged(self) -> Polarisation:
        """Its polarisation."""
        return (
            TOTAL if self.polarisation == "total" else Polarisation(self.polarisation, self.phi_deg)
        )

    @property
    def by_subarray(self) -> bool:
        """Whether each subarray has one true time delay, with or without phase shifters in it."""
        return self.steering in ("hybrid", "subarray")

    @property
    def has_range(self) -> bool:
        """Whether it has a scan range or a band, and so more than one condition."""
        return self.scan_deg is not None or self.band_hz is not None

    @property
    def nominal(self) -> "Beam":
        """This beam without its scan range and its band."""
        steering = "subarray" if self.steering == "subarray" else "delay"
        return replace(self, scan_deg=None, band_hz=None, steering=steering)

    def to_spec(self) -> dict[str, Any]:
        """Return the `[beam]` table."""
        keys = asdict(self) | {"band_hz": self.band_hz and list(self.band_hz)}
        return {key: value for key, value in keys.items() if value not in (None, "delay", "total")}
