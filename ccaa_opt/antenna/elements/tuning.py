"""Interpolation of tabulated far fields between frequencies, and an element that uses it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ccaa_opt.antenna.elements import Element, tables
from ccaa_opt.antenna.elements.splines import Splines, phase_centres
from ccaa_opt.antenna.elements.tables import Fields
from ccaa_opt.antenna.geometry import direction
from ccaa_opt.antenna.manifold.sums import steering_matrix
from ccaa_opt.antenna.polarisation import spherical
from ccaa_opt.ndarrays import Complexes, Floats

_PATTERNS = "The element's patterns"


@dataclass(frozen=True, eq=False)
class Tuning:
    """Tabulated fields with phase `centres` (ports, 3), read at `ratio` times `hertz`.

    The centres are in wavelengths at `hertz`. Their phase is removed before interpolating, because
    it varies quickly.
    """

    table: Fields
    centres: Floats
    hertz: float | None
    ratio: float = 1.0
    kept: dict[object, Any] = field(default_factory=dict)
    """A cache for all ratios: each frequency's splines, and the phase step to the next."""

    @property
    def peak(self) -> float:
        """The largest magnitude in the table, to which the fields are normalised."""
        if "peak" not in self.kept:
            self.kept["peak"] = float(np.abs(self.table.values).max())
        return float(self.kept["peak"])

    def _slow(self, place: int) -> Complexes:
        table = self.table
        own = 1.0 if table.hertz is None or self.hertz is None else table.hertz[place] / self.hertz
        u = direction(table.theta_deg[:, None], table.phi_deg)
        turns = steering_matrix(-own * self.centres, u.reshape(-1, 3)) / self.peak
        return np.asarray(table.values[place] * turns.reshape(*u.shape[:2], 1, -1))

    def _splines(self, place: int) -> Splines:
        if place not in self.kept:
            self.kept[place] = Splines(self.table.theta_deg, self.table.phi_deg, self._slow(place))
        splines: Splines = self.kept[place]
        return splines

    @cached_property
    def _between(self) -> tuple[int, float]:
        return tables.between(_PATTERNS, self.table.hertz, self.hertz, self.ratio)

    def fields(self, u: Floats, a: Floats) -> Complexes:
        """Return the fields (directions, 2, ports) along `a` and along `u x a`.

        Between two frequencies, each port's mean phase is interpolated separately from the rest of
        its field, so that the two do not cancel.
        """
        place, share = self._between
        below = self._splines(place)(u, a)
        if not share:
            return below
        if (key := (place, place + 1)) not in self.kept:
            self.kept[key] = np.angle(
                (self._slow(key[1]) * self._slow(place).conj()).sum((0, 1, 2))
            )
        turn, above = self.kept[key], self._splines(place + 1)(u, a)
        mixed = (1 - share) * below + share * np.exp(-1j * turn) * above
        return np.asarray(mixed * np.exp(1j * share * turn))

    def retuned(self, ratio: float) -> "Tuning":
        """Return these fields at `ratio` times the frequency, if the table reaches it."""
        tables.between(_PATTERNS, self.table.hertz, self.hertz, self.ratio * ratio)
        return replace(self, ratio=self.ratio * ratio)


def design_frequency(table: Fields, hertz: float | None) -> tuple[float | None, Complexes, float]:
    """Return the design frequency, the fields that are nearest to it, and their ratio to it."""
    place, share = tables.between(_PATTERNS, table.hertz, hertz, 1.0)
    place += round(share)
    own = None if table.hertz is None else float(table.hertz[place]) or None
    return hertz or own, table.values[place], own / hertz if own and hertz else 1.0


@dataclass(frozen=True, eq=False)
class FieldElement(Element):
    """One complex pattern from a file, which all elements share."""

    tuning: Tuning
    facing: str | None = None

    kind = "file"

    @classmethod
    def of(cls, table: Fields, hertz: float | None, facing: str | None = None) -> Self:
        """Make the element from a table. A pattern at a single frequency is used at all."""
        if table.hertz is not None and len(table.hertz) == 1:
            table = replace(table, hertz=None)
        hertz, values, ratio = design_frequency(table, hertz)
        centre = phase_centres(table.theta_deg, table.phi_deg, values, np.zeros((1, 3))) / ratio
        return cls(Tuning(table, centre, hertz), facing)

    @property
    def radius(self) -> float:
        return 1.0 + (float(np.linalg.norm(self.tuning.centres)) if self.facing else 0.0)

    @property
    def abrupt(self) -> bool:
        return bool(np.ptp(self.tuning.table.theta_deg) < 180)

    @property
    def breaks_deg(self) -> tuple[Floats, Floats]:
        return self.tuning.table.theta_deg[[0, -1]], np.empty(0)

    def gain(self, u: Floats) -> Floats:
        return np.asarray((np.abs(self.vector(u, spherical(u)[0])) ** 2).sum(axis=-1))

    def components(self, u: Floats, a: Floats, b: Floats) -> tuple[Complexes, Complexes]:
        tuning, flat = self.tuning, u.reshape(-1, 3)
        turn = steering_matrix(tuning.centres * tuning.ratio, flat)
        both = tuning.fields(flat, a.reshape(-1, 3))[..., 0] * turn
        return both[:, 0].reshape(u.shape[:-1]), both[:, 1].reshape(u.shape[:-1])

    def pressure(self, u: Floats) -> Complexes:
        """Return the total field, with the phase of the component that is stronger in the file."""
        both = self.vector(u, spherical(u)[0])
        return np.asarray(
            np.linalg.norm(both, axis=-1) * np.exp(1j * np.angle(both[..., self._stronger]))
        )

    @cached_property
    def _stronger(self) -> int:
        return int(np.abs(self.tuning.table.values).sum(axis=(0, 1, 2, 4)).argmax())

    @property
    def dispersive(self) -> bool:
        return self.tuning.table.hertz is not None

    def at_frequency(self, ratio: float) -> Element:
        return replace(self, tuning=self.tuning.retuned(ratio)) if self.dispersive else self

    def to_spec(self) -> dict[str, Any]:
        facing = {"facing": self.facing} if self.facing else {}
        return {"kind": self.kind} | facing | {"data": self.tuning.table.to_spec()}
