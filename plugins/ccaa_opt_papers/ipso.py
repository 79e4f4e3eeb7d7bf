"""Improved particle swarm optimisation."""

from dataclasses import dataclass

import ccaa_opt as co
from ccaa_opt_papers._common import Floats
from ccaa_opt_papers._swarm import Swarm, SwarmSolver


@dataclass(frozen=True)
class IPSO(SwarmSolver):
    """Improved particle swarm: coupled random weights, and now and then a reversal.

    Equations 6 to 8 of Mandal, Bhattacharjee and Ghoshal, "Swarm Intelligence Based Optimal
    Design of Concentric Circular Antenna Array", with its population, C1 and C2.

    Left open, and tuned here:

    - The velocity limit: a fifth of each range. First velocities are uniform within it.
    - The boundary rule: a particle bounces off a wall.
    - The random numbers r1, r2 and r3 are drawn for each component.
    """

    name = "ipso"

    reversal: float = 0.05
    """The probability that the old velocity counts backwards."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("reversal", high=1)

    def _velocity(self, swarm: Swarm, search: co.Search) -> Floats:
        r1, r2, r3 = self._rand(search), self._rand(search), self._rand(search)
        v = self._cognitive(swarm) * r1
        v += (swarm.gbest - swarm.s) * self.c2 * (1 - r1)
        v *= 1 - r2
        r2[r3 <= self.reversal] *= -1  # r2 * sign(r3), by (8)
        v += r2 * swarm.v  # (7)
        return v

    def _cognitive(self, swarm: Swarm) -> Floats:
        """Return the term that (1 - r2) * r1 multiplies."""
        return (swarm.pbest - swarm.s) * self.c1
