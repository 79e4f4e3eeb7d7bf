"""The table of requirements: each limit of a problem, beside the figure that a design has."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ccaa_opt.ndarrays import Floats

if TYPE_CHECKING:
    from ccaa_opt.problems.array_problem import ArrayProblem, Assessment
    from ccaa_opt.problems.requirements.base import Requirement


@dataclass(frozen=True, kw_only=True)
class Check:
    """One row of the table of requirements: a `key`, its `limit` in `unit`, and if it is `met`."""

    key: str
    limit: float
    value: float | None
    """The design's figure, or None if it has no such figure."""
    met: bool
    title: str
    """The row's name, which tells it from other rows with the same key."""
    unit: str
    at_least: bool
    """Whether the limit is a lower one."""

    @classmethod
    def of(cls, requirement: "Requirement", value: float) -> "Check":
        """Judge an exactly measured figure."""
        return cls(
            key=requirement.key,
            limit=float(requirement.limit),
            value=float(value) if math.isfinite(value) else None,
            met=bool(requirement.excess(np.array([value]), True)[0] <= 0),
            title=requirement.title,
            unit=requirement.unit,
            at_least=requirement.sign < 0,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the row as JSON holds it."""
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class Spread(Check):
    """A `Check` over the many cases of a sweep or a tolerance study.

    Its `value` is the worst point's in a sweep, and the median copy's in a tolerance study.
    """

    nominal: float | None
    """The figure of the design as it was made."""
    share: float | None
    """The share of the cases that meet the limit. None if it holds only as the design was made."""

    @classmethod
    def over(
        cls, requirement: "Requirement", values: Floats, value: float, nominal: float
    ) -> "Spread":
        """Judge the figures (cases,), for which `value` stands. Without any, judge that alone."""
        share = float(np.mean(requirement.excess(values, True) <= 0)) if len(values) else None
        row = Check.of(requirement, value).to_dict()
        return cls(**row, nominal=Check.of(requirement, nominal).value, share=share)


def listed(problem: "ArrayProblem") -> tuple["Requirement", ...]:
    """Return the constraints, and then the limits that every vector keeps but a feed need not."""
    return (*problem.requirements, *problem.guarantees())


def checks_of(problem: "ArrayProblem", found: "Assessment") -> tuple[Check, ...]:
    """Return a row for each requirement of `problem`."""
    every = listed(problem)
    further = (each.value(found.reading)[0] for each in every[len(found.values) :])
    return tuple(map(Check.of, every, (*found.values, *further)))
