"""Particle swarm optimisation on binary variables."""

from dataclasses import dataclass

import numpy as np

import ccaa_opt as co
from ccaa_opt_papers._common import PopulationSolver
from ccaa_opt_papers._swarm import Swarm, inertial_velocity


@dataclass(frozen=True)
class BinaryPSO(PopulationSolver):
    """Binary particle swarm: a velocity sets the odds that an element is on.

    Equation 5 of the paper on thinning concentric arrays of 5 to 20 rings by GA and PSO (our
    copy has no title or authors), with its population, C1 and C2.

    Left open, and chosen here:

    - Its equation 6 gives real positions, and it does not say how they become bits. Here, as
      is usual, a bit is 1 with probability 1 / (1 + exp(-v)).
    - The inertia weight and the velocity limit, both tuned.
    - Random numbers are drawn for each component, and first velocities are uniform in the limit.
    """

    name = "binary-pso"
    capabilities = co.Capabilities(variables="binary")

    c1: float = 1.5
    """The pull toward a particle's own best position."""

    c2: float = 1.5
    """The pull toward the swarm's best position."""

    w: float = 1.0
    """The inertia weight."""

    max_velocity: float = 6.0
    """The limit on each component. A settled bit still flips once in about exp(limit) moves."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("c1", "c2", "w")
        self._check_numbers("max_velocity", high=100, above=True)

    def run(self, search: co.Search) -> None:
        rng, limit = search.rng, self.max_velocity
        s = np.floor(search.sample(self.population) + 0.5)
        swarm = Swarm(s, rng.uniform(-limit, limit, s.shape), search.evaluate(s))
        while True:
            v = inertial_velocity(swarm, self.w, self.c1, self.c2, *rng.random((2, *s.shape)))
            swarm.v = np.clip(v, -limit, limit)
            swarm.s = (rng.random(s.shape) < 1 / (1 + np.exp(-swarm.v))).astype(np.float64)
            swarm.remember(search.evaluate(swarm.s))
