"""Particle swarm optimisation."""

from dataclasses import dataclass

import ccaa_opt as co
from ccaa_opt_papers._common import Floats
from ccaa_opt_papers._swarm import Swarm, SwarmSolver, inertial_velocity


@dataclass(frozen=True)
class PSO(SwarmSolver):
    """Particle swarm optimisation with a falling inertia weight.

    Equations 5 and 6 of Mandal, Bhattacharjee and Ghoshal, "Swarm Intelligence Based Optimal
    Design of Concentric Circular Antenna Array". The defaults are those of Yang and Kiang,
    "Two-Dimensional Pattern Synthesis of Stacked Concentric Circular Antenna Arrays Using Bee
    Colony Algorithms", the only one of the papers that lists them all.

    Left open, and chosen here:

    - Random numbers are drawn for each component, and first velocities are uniform in the limit.
    - The inertia weight follows the share of the run that is over, not the iteration count.
    - When no particle is inside the invisible boundary, all are put back on its walls.
    """

    name = "pso"

    population: int = 20
    c1: float = 2.0
    c2: float = 2.0
    boundary: str = "invisible"

    w_start: float = 0.9
    """The inertia weight at the start of the run."""

    w_end: float = 0.4
    """The inertia weight at its end."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("w_start", "w_end")

    def _velocity(self, swarm: Swarm, search: co.Search) -> Floats:
        w = self.w_start + (self.w_end - self.w_start) * search.progress
        return inertial_velocity(swarm, w, self.c1, self.c2, self._rand(search), self._rand(search))
