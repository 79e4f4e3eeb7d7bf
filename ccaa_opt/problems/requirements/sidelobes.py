"""The sidelobe level."""

from typing import Any

from ccaa_opt.errors import InputError, check_number
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.readings import Reading
from ccaa_opt.problems.requirements.base import Requirement
from ccaa_opt.problems.scanning.worst import WorstCase


class SidelobeLevel(Requirement):
    """The highest level outside the main lobe, which is what a minimax form lowers."""

    key, name, figure, what, margin = "max_sll_db", "sll", "sll_db", "the SLL", 0.03

    @classmethod
    def checked(cls, value: Any) -> float:
        if (level := check_number(cls.key, value, -140)) > 0:
            raise InputError(
                f"max_sll_db = {level:g} would allow sidelobes above the beam. Levels are relative "
                f"to its peak: write {-level:g}."
            )
        return level

    def value(self, reading: Reading) -> Floats:
        return reading.sll_db

    def worst(self, case: WorstCase) -> Floats:
        return case.sll_db

    def dropped(self) -> tuple[str, dict[str, Any]]:
        return self.key, self.lifted(max_sll_db=None)
