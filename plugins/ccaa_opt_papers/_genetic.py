"""What the two genetic algorithms share."""

from dataclasses import dataclass

import numpy as np

from ccaa_opt_papers._common import Floats, PopulationSolver


@dataclass(frozen=True)
class GeneticSolver(PopulationSolver):
    """A genetic algorithm with two-point crossover."""

    crossover: float = 0.8
    """The probability that two parents cross."""

    mutation: float = 0.004
    """The probability that a gene mutates."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_numbers("crossover", "mutation", high=1)

    def _cross(self, first: Floats, second: Floats, rng: np.random.Generator) -> Floats:
        """Return one child a pair: `first`, with the genes between two cuts from `second`."""
        pairs, genes = first.shape
        left, right = np.sort(rng.integers(genes + 1, size=(2, pairs, 1)), axis=0)
        crossed = rng.random((pairs, 1)) < self.crossover
        locus = np.arange(genes)
        return np.where(crossed & (left <= locus) & (locus < right), second, first)
