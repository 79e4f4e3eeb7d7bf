"""The sidelobe level."""

from typing import Any

from ccaa_opt.errors import InputError, check_number
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.readings import Reading
from ccaa_opt.problems.requirements.base import INSIDE_DB, SCALE_DB, Requirement, with_even_margin
from ccaa_opt.problems.scanning.worst import WorstCase


class SidelobeLevel(Requirement):
    """The highest level outside the main lobe."""

    key, name, figure, what, margin = "max_sll_db", "sll", "sll_db", "the SLL", 0.03
    takes_spread = True

    @classmethod
    def checked(cls, value: Any) -> float:
        if (level := check_number(cls.key, value, -140)) > 0:
            raise InputError(
                f"max_sll_db = {level:g} would allow sidelobes above the beam. Levels are relative "
                f"to its peak: write {-level:g}."
            )
        return level

    def value(self, reading: Reading) -> Floats:
        return with_even_margin(reading.sll_db, reading, self.spread)

    def worst(self, case: WorstCase) -> Floats:
        return with_even_margin(case.sll_db, case.nominal, self.spread)

    def minimise(self, form: Minimax) -> Minimax:
        return form.lowering_sidelobes().with_even_spread(self.spread, since=form)

    def constrain(self, form: Minimax) -> Minimax:
        if self._is_objective:
            return form
        return form.sidelobes_below(self.limit - INSIDE_DB).with_even_spread(self.spread, form)

    def relax(self, form: Minimax) -> Minimax:
        fixed = self.problem.fixed_lobe is not None and not form.has_sidelobes
        return form.sidelobes_below(self.limit) if fixed else form

    @property
    def scale(self) -> float:
        return 0.0 if self._is_objective else SCALE_DB

    @property
    def _is_objective(self) -> bool:
        """Whether the solver lowers the SLL as far as it can, so that a limit adds nothing."""
        return isinstance(self.problem.objective, SidelobeLevel)

    def dropped(self) -> tuple[str, dict[str, Any]]:
        return self.key, self.lifted(max_sll_db=None)
