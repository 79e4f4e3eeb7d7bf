"""The requirements of a problem with several beams, whose readings are in a reading's `beams`."""

from typing import Any

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.readings import Reading
from ccaa_opt.problems.requirements.base import Requirement, Unstated


class MeanSidelobeLevel(Requirement):
    """The mean of the beams' SLLs in dB, each at its own worst operating point."""

    figure, what, nominal = "mean_sll_db", "the mean SLL of the three beams", True

    def value(self, reading: Reading) -> Floats:
        levels = [each.worst_sll_db for each in (reading, *reading.beams.values())]
        return np.asarray(np.mean(levels, axis=0))

    def minimise(self, form: Minimax) -> Minimax:
        return form.lowering_sidelobes()


class OfDifferenceBeam(Unstated):
    """A limit of one difference beam's own problem, which also states its constraints."""

    nominal, as_built = True, False

    def __init__(self, plane: str, inner: Requirement) -> None:
        super().__init__(inner.problem, inner.limit)
        self.plane, self._inner = plane, inner
        self.key, self.weight, self.margin = inner.key, inner.weight, inner.margin

    def value(self, reading: Reading) -> Floats:
        return self._inner.judged(reading.beams[self.plane])

    @property
    def label(self) -> str:
        return f"{self.plane} {self._inner.label}"

    @property
    def title(self) -> str:
        return f"{self.plane.capitalize()} difference: {self._inner.title}"

    @property
    def unit(self) -> str:
        return self._inner.unit

    def sentence(self, value: float) -> str:
        return f"{self.plane.capitalize()} difference beam: {self._inner.sentence(value)}"

    def dropped(self) -> tuple[str, dict[str, Any]] | None:
        return (self.key, {self.key: None}) if self.key in self.problem.options else None
