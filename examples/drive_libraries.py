"""Hand a problem to each library's own loop. It needs the extras: pip install ".[all]"."""

import nevergrad as ng
import pygmo as pg
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize

import ccaa_opt as co

array = co.Array.linear(count=10, spacing=0.5)
problem = co.AmplitudeProblem(array, mainlobe_deg=30)
found = {}

found["pymoo"] = minimize(co.to_pymoo(problem), DE(pop_size=20), ("n_eval", 1000), seed=1).X

f = co.to_nevergrad(problem)
f.parametrization.random_state.seed(1)
found["nevergrad"] = ng.optimizers.TwoPointsDE(f.parametrization, budget=1000).minimize(f).value

population = pg.population(co.to_pygmo(problem), 20, seed=1)
found["pygmo"] = pg.algorithm(pg.sade(gen=49, seed=1)).evolve(population).champion_x

# The libraries saw the fast estimate. Measure what they found exactly.
for library, x in found.items():
    metrics = co.measure(problem.design(x), problem.beam, mainlobe_deg=30)
    print(f"{library:10} {metrics.sll_db:.1f} dB")
