"""The bat algorithm."""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

import ccaa_opt as co
from ccaa_opt_papers._common import PopulationSolver, shrinking


@dataclass(frozen=True)
class Bat(PopulationSolver):
    """Bat algorithm: flights at a random frequency, and local walks around the best bat.

    Figure 2 of Pavani, Das, Naga Jyothi and Sampath Dakshina Murthy, "Investigations on Array
    Pattern Synthesis using Nature Inspired Metaheuristic Algorithms".

    Left open, and chosen here:

    - Every value: the paper gives none, so the defaults are tuned.
    - The rules, which it does not print. A flight is v_i += Q_i * (x* - x_i), limited to each
      variable's range, and leads to x_i + v_i. A walk leads to x* + walk * mean(A) * eps, with
      eps uniform in [-1, 1]. Both are clipped to the box.
    - On acceptance, A_i *= alpha and r_i = r0 * (1 - exp(-gamma * t)) in iteration t.
    - The walk's length also falls geometrically over the run.
    - x* is the best design scored so far, whether or not a bat accepted it.
    """

    name = "bat"

    population: int = 20

    max_frequency: float = 1.0
    """The frequency Q is uniform from 0 to this."""

    loudness: float = 1.0
    """A at the start: the probability that a bat accepts a new best design."""

    pulse_rate: float = 0.1
    """r0, which r approaches from 0: the probability that a bat flies and does not walk."""

    alpha: float = 0.97
    """The factor by which a bat's loudness falls when it accepts."""

    gamma: float = 0.1
    """How fast the pulse rate rises."""

    walk: float = 0.1
    """The longest walk at the start, as a share of each variable's range."""

    walk_decay: float = 0.1
    """The share of `walk` that is left at the end of the run."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("max_frequency", "gamma", "walk")
        self._check_numbers("pulse_rate", high=1)
        self._check_numbers("loudness", "alpha", "walk_decay", high=1, above=True)

    def run(self, search: co.Search) -> None:
        rng, size, span = search.rng, self.population, search.upper - search.lower
        x = search.sample(size)
        search.evaluate(x)
        v, a, r = np.zeros_like(x), np.full(size, self.loudness), np.zeros(size)
        for t in count(1):
            best, best_cost = search.best, search.best_cost
            q = self.max_frequency * rng.random((size, 1))
            v = np.clip(v + q * (best - x), -span, span)
            walk = a.mean() * shrinking(self.walk, self.walk_decay, search)
            local = best + walk * rng.uniform(-1, 1, x.shape)
            new = search.clip(np.where((rng.random(size) > r)[:, None], local, x + v))
            accepted = (search.evaluate(new) < best_cost) & (rng.random(size) < a)
            x[accepted] = new[accepted]
            a[accepted] *= self.alpha
            r[accepted] = self.pulse_rate * (1 - math.exp(-self.gamma * t))
