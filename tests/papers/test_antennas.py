"""Every algorithm on every kind of antenna problem, and against random search."""

from functools import cache

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.driver import run_search
from ccaa_opt_papers import ccaa_opt_solvers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NAMES = [kind.name for kind in ccaa_opt_solvers()]
BINARY = ["binary-ga", "binary-pso"]
AZIMUTH, ELEVATION = co.Beam(theta_deg=90, region="azimuth"), co.Beam(region="elevation")


def rings(count, **layout):
    return co.Array.rings(radii=[0.5 * m for m in range(1, count + 1)], spacing=0.5, **layout)


def amplitude_19():
    array = co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True)
    return co.AmplitudeProblem(array, AZIMUTH, max_fnbw_deg=87.3)


def thinning_173():
    return co.ThinningProblem(rings(7, centre=True), ELEVATION, active=84, max_fnbw_deg=19.5)


@cache
def median_sll_db(build, name):
    results = [co.solve(build(), name, budget=12_000, seed=seed) for seed in (1, 2, 3)]
    assert all(result.feasible for result in results)
    return np.median([result.metrics.sll_db for result in results])


@pytest.mark.parametrize("name", [name for name in NAMES if name not in [*BINARY, "random"]])
def test_it_beats_random_search_by_5_db_on_19_amplitudes(name):
    assert median_sll_db(amplitude_19, name) < median_sll_db(amplitude_19, "random") - 5


@pytest.mark.parametrize("name", BINARY)
def test_it_beats_random_search_by_1_db_on_173_switches(name):
    assert median_sll_db(thinning_173, name) < median_sll_db(thinning_173, "random") - 1


KINDS = {
    "amplitude": lambda: co.AmplitudeProblem(rings(2), ELEVATION, group="ring"),
    "phase": lambda: co.PhaseProblem(rings(2), ELEVATION),
    "complex": lambda: co.ComplexProblem(rings(2), ELEVATION),
    "thinning": lambda: co.ThinningProblem(rings(2), ELEVATION, active=[10, 14]),
    "tapered thinning": lambda: co.ThinningProblem(rings(2), ELEVATION, amplitude_range=[0.5, 1]),
    "spacing": lambda: co.SpacingProblem(
        co.Array.rings(counts=[8], spacing=0.5), AZIMUTH, amplitudes=True
    ),
    "rings": lambda: co.RingLayoutProblem(rings(2), ELEVATION, max_radius=1.6, min_spacing=0.5),
    "dual-mode": lambda: co.DualModeProblem(rings(2, layers=2, layer_spacing=1.5), AZIMUTH),
}


@pytest.fixture(scope="module", params=KINDS)
def problem(request):
    return KINDS[request.param]()


@pytest.mark.parametrize("name", NAMES)
def test_it_runs_on_each_kind_that_it_declares_and_refuses_the_rest(problem, name):
    solver = co.get_solver(name)
    if name in BINARY and not problem.binary:
        with pytest.raises(co.InputError, match="all binary"):
            run_search(problem, solver)
        return
    search = run_search(problem, solver, budget=400)
    assert search.evaluations == 400
    assert search.best_cost == pytest.approx(
        problem.cost(problem.evaluate(search.best))[0], abs=0.01
    )
