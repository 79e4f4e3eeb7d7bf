"""Tools to follow a run by plain scalar arithmetic, with the solver's own random numbers."""

import numpy as np

import ccaa_opt as co
from ccaa_opt.solvers.driver import run_search

LOWER, UPPER = [-1.0, 0.0, 2.0], [1.0, 4.0, 3.0]
SPAN = [2.0, 4.0, 1.0]
AXES = range(3)
SEED = 7


def cost(x):
    """A rippled bowl near a corner, with costs of both signs."""
    return (x[0] - 0.9) ** 2 + (x[1] - 0.2) ** 2 + (x[2] - 2.5) ** 2 + np.sin(9 * x[0]) - 1


def clip(x):
    return [min(max(x[d], LOWER[d]), UPPER[d]) for d in AXES]


class Replay:
    """Runs a solver. `score` then checks a test's own designs against the run's next batch."""

    def __init__(self, solver, budget=150, f=cost, switches=0):
        self.box = ([0] * switches, [1] * switches) if switches else (LOWER, UPPER)
        problem = co.FunctionProblem(
            lambda x: [f(row) for row in x], *self.box, binary=switches > 0
        )
        self.f, self.budget, self.spent, self.batches = f, budget, 0, []
        run_search(problem, solver, budget=budget, seed=SEED, watch=self._keep)
        self.rng = np.random.default_rng(SEED)
        self.best = None

    def _keep(self, search, batch, scores):
        self.batches.append(batch.copy())

    @property
    def progress(self):
        return self.spent / self.budget

    def sample(self, count):
        return self.rng.uniform(*self.box, (count, len(self.box[0]))).tolist()

    def score(self, designs):
        np.testing.assert_allclose(self.batches.pop(0), designs, rtol=0, atol=1e-10)
        self.spent += len(designs)
        self.best = list(min([self.best, *designs] if self.best else designs, key=self.f))
        return [self.f(x) for x in designs]
