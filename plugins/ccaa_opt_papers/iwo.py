"""Invasive weed optimisation."""

from dataclasses import dataclass

import numpy as np

import ccaa_opt as co
from ccaa_opt_papers._common import fittest
from ccaa_opt_papers._weeds import WeedSolver, relative_fitness


@dataclass(frozen=True)
class IWO(WeedSolver):
    """Invasive weed optimisation: fitter weeds scatter more seeds, and the fittest survive.

    Section 3.A of Pal, Basak, Das, Abraham and Zelinka, "Concentric Circular Antenna Array
    Synthesis Using a Differential Invasive Weed Optimization Algorithm".

    Left open, and chosen here:

    - Every value: the paper gives none, so the defaults are tuned.
    - Standard deviations are shares of each variable's range, and seeds are clipped to the box.
    - Where all costs are equal, every weed has the most seeds.
    """

    name = "iwo"

    initial_population: int = 10
    """The number of weeds at the start, or `population` if that is less."""

    min_seeds: int = 0
    """The number of seeds of the worst weed."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_count("initial_population")
        self._check_count("min_seeds", 0)
        self._check_order("min_seeds", "max_seeds")

    def run(self, search: co.Search) -> None:
        x = search.sample(min(self.initial_population, self.population))
        cost = search.evaluate(x)
        while True:
            seeds = self.min_seeds + relative_fitness(cost) * (self.max_seeds - self.min_seeds)
            x, cost = self._sow(search, x, cost, seeds, np.ones(len(x)))
            x, cost = fittest(x, cost, self.population)  # Competitive exclusion.
