"""Time what each adapter adds to its library, per evaluation.

Each algorithm runs twice with the same settings on the same cheap function, through the same
evaluation counter: once by its adapter, and once by the library's own loop, calling the counter
directly. The difference is the adapter's. The time inside the counter is left out of both.
"""

import time
from contextlib import suppress
from importlib.util import find_spec

import numpy as np

import ccaa_opt as co
from ccaa_opt.solvers.search import SearchOver

REPEATS = 5


class TimedSearch(co.Search):
    """A search that adds up the time spent in counting and scoring."""

    inside = 0.0

    def _count(self, batch):
        began = time.perf_counter()
        try:
            return super()._count(batch)
        finally:
            self.inside += time.perf_counter() - began


def plain_pymoo(search):
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.optimize import minimize

    class Plain(Problem):
        def _evaluate(self, x, out):
            out["F"] = search.evaluate(x)

    problem = Plain(n_var=search.dimension, xl=search.lower, xu=search.upper)
    minimize(problem, DE(**co.get_solver("pymoo:de").entry.preset), NoTermination(), seed=1)


def plain_nevergrad(search):
    import nevergrad as ng

    box = ng.p.Array(shape=(search.dimension,), lower=0.0, upper=1.0)
    optimiser = ng.optimizers.TwoPointsDE(box, budget=search.budget, num_workers=30)
    while True:
        candidates = [optimiser.ask() for _ in range(30)]
        costs = search.evaluate([candidate.value for candidate in candidates])
        for candidate, cost in zip(candidates, costs, strict=True):
            optimiser.tell(candidate, cost)


def plain_pygmo(search):
    import pygmo as pg

    class Plain:
        def fitness(self, x):
            return search.evaluate(x)

        def get_bounds(self):
            return search.lower, search.upper

    options = dict(co.get_solver("pygmo:sade").entry.preset)
    population = pg.population(Plain(), options.pop("pop_size"), seed=1)
    pg.algorithm(pg.sade(gen=search.budget, seed=1, **options)).evolve(population)


def microseconds(run, problem, budget):
    search = TimedSearch(problem, budget=budget, seed=1)
    began = time.perf_counter()
    with suppress(SearchOver):
        while True:
            run(search)
    return 1e6 * (time.perf_counter() - began - search.inside) / search.evaluations


def main():
    cases = [
        ("pymoo:de", plain_pymoo, 4000),
        ("nevergrad:TwoPointsDE", plain_nevergrad, 1000),
        ("pygmo:sade", plain_pygmo, 12_000),
    ]
    print(f"Microseconds per evaluation, best of {REPEATS}")
    print(f"{'solver':24}{'variables':>10}{'library':>10}{'adapted':>10}{'overhead':>10}")
    for name, plain, budget in cases:
        if find_spec(name.partition(":")[0]) is None:
            continue
        for variables in (20, 300):
            problem = co.FunctionProblem(lambda x: np.abs(x - 0.3).sum(1), np.zeros(variables), 1)
            runs = (plain, co.get_solver(name).run)
            times = [[microseconds(run, problem, budget) for run in runs] for _ in range(REPEATS)]
            alone, adapted = np.min(times, axis=0)
            print(f"{name:24}{variables:10}{alone:10.1f}{adapted:10.1f}{adapted / alone - 1:10.0%}")


if __name__ == "__main__":
    main()
