"""Limits as constraints: one list serves the fast estimate and the exact verdict."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccaa_opt.antenna import estimate as col
from ccaa_opt.antenna.metrics import dynamic_range_db, efficiency
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.limits import Limits


class Reading:
    """What is known of a batch of designs: a table of figures, and their feeds on demand."""

    def __init__(
        self,
        figures: Floats,
        feeds: Callable[[], Floats | Complexes],
        elements: int | Floats,
        extra: dict[str, Floats] | None = None,
    ) -> None:
        self.figures = figures
        """(designs, columns), with the columns of `antenna.estimate` and then one for each null."""
        self.elements = elements
        """The elements of the full layout."""
        self.extra = extra or {}
        """Figures (designs,) that only this kind of problem has."""
        self._feeds = feeds

    @cached_property
    def feeds(self) -> Floats | Complexes:
        """(designs, elements), without steering."""
        return self._feeds()

    @property
    def active(self) -> Floats:
        """The number of elements that are on, (designs,)."""
        return np.asarray(np.count_nonzero(self.feeds, axis=1), dtype=np.float64)


@dataclass(frozen=True)
class Check:
    """One constraint: `sign * (value - limit)` must not be above 0."""

    name: str
    value: Callable[[Reading], Floats]
    limit: float
    message: str
    """Says that it is not met, with `{value}` and `{limit}` filled in."""
    sign: float = 1.0
    """Positive for an upper limit. Its size weighs this violation against one degree or dB."""
    margin: float = 0.0
    """How far inside the limit the estimate must stay, so that the exact figure keeps it too."""

    def excess(self, reading: Reading, exact: bool) -> Floats:
        """Return the constraint's value, (designs,)."""
        slack = 1e-9 if exact or not self.margin else -self.margin
        excess = self.value(reading) - (self.limit + (slack if self.sign > 0 else -slack))
        return excess if self.sign == 1.0 else self.sign * excess


def column(index: int) -> Callable[[Reading], Floats]:
    """Return a reader of one column of the figures."""
    return lambda reading: reading.figures[:, index]


def extra(name: str) -> Callable[[Reading], Floats]:
    """Return a reader of one of the extra figures."""
    return lambda reading: reading.extra[name]


def upper(
    name: str, value: Callable[[Reading], Floats], limit: float, what: str, margin: float = 0.0
) -> Check:
    """Return an upper limit on `what`, whose unit follows from the end of `name`."""
    unit = {"deg": " degrees", "db": " dB"}.get(name.rpartition("_")[2], "")
    message = f"{name} = {{limit:g}} is not met: {what} is {{value:.5g}}{unit}."
    return Check(name, value, limit, message, margin=margin)


POINTING = Check(
    "pointing",
    lambda r: r.figures[:, col.POINTING] / np.maximum(r.figures[:, col.HPBW], 1e-9),
    0.1,
    "The beam peaks {value:.3g} of its HPBW from the look direction, and {limit:g} is allowed.",
    sign=20.0,
    margin=0.003,
)


def limit_checks(limits: Limits, margin_deg: float) -> Iterator[Check]:
    """Yield the constraints of the limits that are set."""
    if limits.max_fnbw_deg is not None:
        yield upper("max_fnbw_deg", column(col.FNBW), limits.max_fnbw_deg, "the FNBW", margin_deg)
    if limits.max_hpbw_deg is not None:
        yield upper("max_hpbw_deg", column(col.HPBW), limits.max_hpbw_deg, "the HPBW", margin_deg)
    if limits.min_efficiency is not None:
        yield Check(
            "min_efficiency",
            lambda reading: efficiency(reading.feeds, reading.elements),
            limits.min_efficiency,
            "min_efficiency = {limit:g} is not met: the efficiency is {value:.4g}.",
            sign=-20.0,
        )
    if limits.max_dynamic_range_db is not None:
        yield upper(
            "max_dynamic_range_db",
            lambda reading: dynamic_range_db(reading.feeds),
            limits.max_dynamic_range_db,
            "the dynamic range",
        )
    for i, null in enumerate(limits.nulls):
        message = f"Null {i + 1} of nulls is not met: it is {{value:.4g}} dB, not {{limit:g}}."
        yield Check(f"nulls[{i}]", column(col.PROBES + i), null.depth_db, message, margin=0.05)
