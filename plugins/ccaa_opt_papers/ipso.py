"""Improved particle swarm optimisation."""

from dataclasses import dataclass

import numpy as np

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
        pull = r1 * self._cognitive(swarm)
        pull += (1 - r1) * self.c2 * (swarm.gbest - swarm.s)
        signed_r2 = np.where(r3 <= self.reversal, -r2, r2)  # (8)
        v: Floats = signed_r2 * swarm.v + (1 - r2) * pull  # (7)
        return v

    def _cognitive(self, swarm: Swarm) -> Floats:
        """Return the term that (1 - r2) * r1 multiplies."""
        return self.c1 * (swarm.pbest - swarm.s)
