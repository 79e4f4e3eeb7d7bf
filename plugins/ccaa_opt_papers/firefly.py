"""The firefly algorithm."""

from dataclasses import dataclass

import numpy as np

import ccaa_opt as co
from ccaa_opt_papers._common import Floats, PopulationSolver, fittest, shrinking


@dataclass(frozen=True)
class Firefly(PopulationSolver):
    """Firefly algorithm: each firefly moves toward every brighter one.

    Figure 1 of Pavani, Das, Naga Jyothi and Sampath Dakshina Murthy, "Investigations on Array
    Pattern Synthesis using Nature Inspired Metaheuristic Algorithms".

    Left open, and chosen here:

    - Every value: the paper gives none, so the defaults are tuned.
    - The move, which it does not print, is the usual one:
      x_i += beta0 * exp(-gamma * r^2) * (x_j - x_i) + alpha * (rand - 1/2).
    - r^2 is the mean square distance in shares of each range, so that gamma suits any size.
    - A firefly visits the brighter ones from the dimmest to the brightest, and then takes one
      random step, as the brightest does too. Alpha falls geometrically.
    - The figure scores after every single move. Here all move, are clipped, and are scored once.
    """

    name = "firefly"

    population: int = 20

    beta0: float = 0.5
    """The attractiveness at distance 0: the share of the way that a firefly moves."""

    gamma: float = 1.0
    """The absorption of light with distance."""

    alpha: float = 0.3
    """The width of the random step at the start, as a share of each variable's range."""

    alpha_decay: float = 0.01
    """The share of `alpha` that is left at the end of the run."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("beta0", high=2)
        self._check_numbers("gamma", "alpha")
        self._check_numbers("alpha_decay", high=1, above=True)

    def run(self, search: co.Search) -> None:
        span = search.upper - search.lower
        per_span = np.divide(1, span, out=np.zeros_like(span), where=span > 0)
        x = search.sample(self.population)
        while True:
            x, cost = fittest(x, search.evaluate(x), self.population)
            self._attract(x, cost, per_span)
            alpha = shrinking(self.alpha, self.alpha_decay, search)
            x = search.clip(x + alpha * (search.rng.random(x.shape) - 0.5))

    def _attract(self, x: Floats, cost: Floats, per_span: Floats) -> None:
        """Move the fireflies `x`, sorted brightest first. Each attracts before it moves itself."""
        first_dimmer = np.searchsorted(cost, cost, side="right")
        for j in reversed(range(len(x) - 1)):
            dimmer = x[first_dimmer[j] :]
            toward = x[j] - dimmer
            shares = toward * per_span
            r2 = np.vecdot(shares, shares)[:, None] / len(per_span)
            dimmer += self.beta0 * np.exp(-self.gamma * r2) * toward
