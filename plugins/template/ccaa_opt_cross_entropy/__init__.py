"""A plugin for ccaa-opt with one solver."""

from dataclasses import dataclass

import numpy as np

import ccaa_opt as co

CCAA_OPT_CONTRACT = 1


@dataclass(frozen=True, kw_only=True)
class CrossEntropy(co.Solver):
    """The cross-entropy method: fit a Gaussian to the best designs, and draw from it again."""

    name = "cross-entropy"

    population: int = 60
    elite: int = 12
    smoothing: float = 0.3

    def __post_init__(self) -> None:
        co.check_count("population", self.population, 2)
        co.check_count("elite", self.elite, 2, self.population)
        co.check_number("smoothing", self.smoothing, 0, 1, above=True)

    def run(self, search: co.Search) -> None:
        x = search.sample(self.population)
        mean, spread = x.mean(axis=0), x.std(axis=0)
        while True:  # `evaluate` ends the run when the budget is spent.
            best = x[np.argsort(search.evaluate(x))[: self.elite]]
            mean += self.smoothing * (best.mean(axis=0) - mean)
            spread += self.smoothing * (best.std(axis=0) - spread)
            x = search.clip(search.rng.normal(mean, spread, x.shape))


@co.hookimpl
def ccaa_opt_solvers() -> list[type[co.Solver]]:
    return [CrossEntropy]
