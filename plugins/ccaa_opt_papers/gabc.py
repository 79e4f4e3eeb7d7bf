"""The gbest-guided artificial bee colony."""

from dataclasses import dataclass

import ccaa_opt as co
from ccaa_opt_papers._common import Floats
from ccaa_opt_papers.abc import ABC


@dataclass(frozen=True)
class GABC(ABC):
    """Gbest-guided bee colony: ABC with a pull toward the best design so far.

    Equation 2 of Yang and Kiang, "Two-Dimensional Pattern Synthesis of Stacked Concentric
    Circular Antenna Arrays Using Bee Colony Algorithms", with its values.

    Left open, and chosen here:

    - All that is listed for ABC.
    - The global best g is remembered after its food source has been abandoned.
    """

    name = "gabc"

    guidance: float = 1.5
    """The largest pull toward the global best."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("guidance")

    def _step(self, search: co.Search, x_m: Floats, x_k: Floats) -> Floats:
        step = super()._step(search, x_m, x_k)
        return step + self.guidance * search.rng.random(x_m.shape) * (search.best - x_m)  # (2)
