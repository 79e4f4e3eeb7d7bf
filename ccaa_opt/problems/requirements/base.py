"""What a requirement is."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

from ccaa_opt.errors import InputError, check_number
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.minimax import TRIM_DB, Minimax
from ccaa_opt.problems.readings import Reading

if TYPE_CHECKING:
    from ccaa_opt.problems.array_problem import ArrayProblem
    from ccaa_opt.problems.scanning.worst import WorstCase

_UNITS = {"deg": "degrees", "db": "dB", "dbi": "dBi"}
_ROUNDING = 1e-9


class Requirement(ABC):
    """One figure of a design, with the `limit` that `problem` sets on it.

    A subclass needs `value`, and a `key` or a `name`. `constrain` lets the native methods aim for
    the limit; without it, only a general search does.
    """

    key: str = ""
    """Its key in `[problem]` as a limit. One that begins with `min_` is a lower limit."""
    name: ClassVar[str] = ""
    """What selects it as the objective."""
    figure: ClassVar[str] = "cost"
    """What the scores call it as the objective."""
    what: str = "it"
    """The figure in words."""
    takes: ClassVar[Any] = float
    """The type of the key's value in a spec."""
    within: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    """The lowest and the highest value of the key."""
    weight: float = 1.0
    """What a miss of 1 counts, beside a miss of one degree or dB."""
    margin: float = 0.0
    """How far inside the limit the estimate must stay, so that the exact figure keeps it too."""
    ceiling: float = 0.0
    """As the objective: a value that useful designs stay below."""
    frees_width: ClassVar[bool] = False
    """As the objective: whether it settles the width, so that no default limit need."""
    frees_pointing: bool = False
    """Whether it places the beam, so that no default limit need."""

    nominal: ClassVar[bool] = False
    """Whether it holds only at the nominal condition of a scan range or a band."""

    def __init__(self, problem: "ArrayProblem", limit: float = math.inf) -> None:
        self.problem, self.limit = problem, limit

    @abstractmethod
    def value(self, reading: Reading) -> Floats:
        """Return the figure, (designs,). A reading is an estimate, or the exact measurement."""

    def worst(self, case: "WorstCase") -> Floats:
        """Return the figure at its worst condition. Only a quicker way needs to replace this."""
        return case.of(self)

    def judged(self, reading: Reading) -> Floats:
        """Return the figure that counts: that of the reading, or of its worst condition."""
        if reading.worst is None or self.nominal:
            return self.value(reading)
        return self.worst(reading.worst)

    def worst_figures(self, value: float) -> dict[str, float]:
        """Return what a result's `worst` holds of it, if its worst figure is `value`."""
        return {self.key.removeprefix("max_").removeprefix("min_") or self.figure: value}

    def constrain(self, form: Minimax) -> Minimax:
        """Return `form` with conditions under which the limit holds."""
        return form

    def relax(self, form: Minimax) -> Minimax:
        """Return `form` with conditions that all designs within the limit meet, for a bound."""
        return form

    @classmethod
    def checked(cls, value: Any) -> Any:
        """Return the key's value as a spec holds it, or raise `InputError`."""
        return check_number(cls.key, value, *cls.within)

    @classmethod
    def given(cls, problem: "ArrayProblem", value: Any) -> list[Self]:
        """Return the requirements that the key's checked value stands for."""
        return [cls(problem, value)]

    @property
    def label(self) -> str:
        """The name of its constraint."""
        return self.key

    @property
    def title(self) -> str:
        """Its name in the table of requirements."""
        return self.label + " (default)" * (self.key not in self.problem.options)

    @property
    def unit(self) -> str:
        """The unit of the figure and the limit. By default the key's ending gives it."""
        return _UNITS.get(self.key.rpartition("_")[2], "")

    @property
    def sign(self) -> float:
        """1 for an upper limit, and -1 for a lower one."""
        return -1.0 if self.key.startswith("min_") else 1.0

    @property
    def trim_unit(self) -> float:
        """How far the figure moves for a trim of 1 in the form."""
        return abs(self.limit) if self.key.endswith(("_deg", "efficiency")) else TRIM_DB

    def excess(self, value: Floats, exact: bool) -> Floats:
        """Return the constraint, which is at most 0 where the limit is kept."""
        slack, sign = _ROUNDING if exact or not self.margin else -self.margin, self.sign
        excess = value - (self.limit + sign * slack)
        return excess if sign == self.weight == 1.0 else sign * self.weight * excess

    def sentence(self, value: float) -> str:
        """Say that the limit is not met."""
        figure = f"{value:.5g} {self.unit}".rstrip()
        return f"{self.key} = {self.limit:g} is not met: {self.what} is {figure}."

    def where(self, reading: Reading) -> str:
        """Return what follows that sentence: where an exact reading misses the limit."""
        return ""

    def figures(self, reading: Reading) -> dict[str, float]:
        """Return the fields of `Metrics` that only this requirement can fill in."""
        return {}

    def lifted(self, **changes: Any) -> dict[str, Any]:
        """Return `changes` with no new default width, and with an objective that is not empty."""
        problem = self.problem
        if not problem.default_width and problem.limits.mainlobe_deg is None:
            changes["max_fnbw_deg"] = problem.limits.max_fnbw_deg or 360.0
        try:
            problem.replace(**changes)
        except InputError:
            changes["objective"] = "sll"
        return changes

    def dropped(self) -> tuple[str, dict[str, Any]] | None:
        """Return its name for a user, and the keywords that lift it, if any do."""
        return (self.key, {self.key: None}) if self.key in self.problem.options else None
