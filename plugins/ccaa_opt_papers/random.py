"""Random search."""

from dataclasses import dataclass

import ccaa_opt as co
from ccaa_opt_papers._common import PopulationSolver


@dataclass(frozen=True)
class RandomSearch(PopulationSolver):
    """Uniform random designs: the baseline that any algorithm must beat.

    `population` is only the size of a batch.
    """

    name = "random"
    capabilities = co.Capabilities(exceptions={"beats-random": "it is random search itself"})
    _smallest_population = 1

    def run(self, search: co.Search) -> None:
        while True:
            search.evaluate(search.sample(self.population))
