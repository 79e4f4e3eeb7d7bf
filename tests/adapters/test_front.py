"""The default variation of pymoo's multi-objective algorithms, on an antenna."""

import numpy as np

import ccaa_opt as co
from ccaa_opt.solvers.driver import run_search


def test_differential_variation_beats_the_stock_operators():
    array = co.Array.rings(counts=[6, 8, 10], spacing=[0.55, 0.606, 0.75], centre=True)
    beam = co.Beam(theta_deg=90, region="azimuth")
    problem = co.ParetoProblem(co.AmplitudeProblem(array, beam), fnbw_deg=(44, 60))

    def mean_level(options):
        found = []
        run_search(
            problem,
            co.get_solver("pymoo:nsga2", options),
            budget=60_000,
            watch=lambda _, __, scores: found.append(scores.objectives[scores.feasible]),
        )
        sll, fnbw = np.vstack(found).T
        return np.mean([sll[fnbw <= width].min() for width in range(46, 61, 2)])

    assert mean_level({}) < mean_level({"crossover": "sbx"}) - 0.3
