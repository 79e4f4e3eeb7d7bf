"""The genetic algorithm on binary variables."""

from dataclasses import dataclass

import numpy as np

import ccaa_opt as co
from ccaa_opt_papers._common import fittest
from ccaa_opt_papers._genetic import GeneticSolver


@dataclass(frozen=True)
class BinaryGA(GeneticSolver):
    """Binary genetic algorithm: select, cross, flip bits, and replace the population.

    Section III.A of the paper on thinning concentric arrays of 5 to 20 rings by GA and PSO (our
    copy has no title or authors), with its population.

    Left open, and chosen here:

    - Parents are selected by tournament, which needs no scale for the fitness.
    - Crossover is at two points, with RGA's probability, and a pair of parents has one child.
    - The best individual survives unchanged.
    - The size of a tournament and the mutation probability, both tuned.
    """

    name = "binary-ga"
    capabilities = co.Capabilities(variables="binary")

    mutation: float = 0.008

    tournament: int = 8
    """The number of random individuals of which the best becomes a parent."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_count("tournament", high=1000)

    def run(self, search: co.Search) -> None:
        rng, size = search.rng, self.population
        x = np.floor(search.sample(size) + 0.5)
        cost = search.evaluate(x)
        while True:
            x, cost = fittest(x, cost, size)  # Sorted, so the lowest index wins a tournament.
            first, second = rng.integers(size, size=(self.tournament, 2, size - 1)).min(axis=0)
            children = self._cross(x[first], x[second], rng)
            flipped = rng.random(children.shape) < self.mutation
            children[flipped] = 1 - children[flipped]
            x[1:], cost[1:] = children, search.evaluate(children)
