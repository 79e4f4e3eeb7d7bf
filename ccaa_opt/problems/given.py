"""Requirements without a search: what a given feed is judged by."""

from typing import Any, Unpack

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.limits import LimitKeys
from ccaa_opt.problems.variables.feeds import Amplitudes


class GivenLimits(ArrayProblem):
    """Just the limits that are named, as in a `[problem]` table without a kind."""

    kind, implies_limits = "given", False

    def __init__(self, array: Array, beam: Beam | None = None, **limits: Unpack[LimitKeys]) -> None:
        # Nothing is minimised, so no objective may ask for its partner.
        keys = {**limits, "objective": "sll", "cost": None}
        super().__init__(array, beam, Amplitudes, {"group": "element"}, keys)
        self.options = self.limits.to_spec()

    def to_spec(self) -> dict[str, Any]:
        tables = super().to_spec()
        del tables["problem"]["kind"]
        return {name: table for name, table in tables.items() if table}

    def _check(self, array: Array) -> None:
        """What is too large to search, or has no beam, can still be measured."""
