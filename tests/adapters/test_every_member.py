"""Every listed algorithm of the other libraries keeps the solver contract."""

import importlib.util
import pickle

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.adapters import ccaa_opt_solvers
from ccaa_opt.solvers.driver import run_search

MEMBERS = [
    pytest.param(
        f"{family.prefix}:{name}",
        marks=pytest.mark.skipif(
            importlib.util.find_spec(family.module) is None, reason=f"needs {family.module}"
        ),
    )
    for family in ccaa_opt_solvers()
    for name in family.members
]


@pytest.fixture(scope="module")
def antennas():
    array = co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True)
    beam = co.Beam(theta_deg=90, region="azimuth")
    return [
        kind(array, beam, max_fnbw_deg=87.3) for kind in (co.AmplitudeProblem, co.ThinningProblem)
    ]


def designs(problem, solver, **settings):
    batches = []
    run_search(problem, solver, watch=lambda _, x, __: batches.append(x.copy()), **settings)
    return np.vstack(batches)


@pytest.mark.parametrize("name", MEMBERS)
def test_conforms_in_silence(name, capfd, tmp_path, monkeypatch):
    if name in ("optuna:qmc", "optuna:random"):
        pytest.skip("they take 20 seconds to lose the race that they declare they lose")
    monkeypatch.chdir(tmp_path)
    co.assert_conforms(name)
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", MEMBERS)
def test_spends_its_budget_on_antennas_and_repeats_from_seed_0(name, antennas):
    solver = co.get_solver(name.swapcase())
    assert solver.name == name
    if solver.capabilities.objectives == "multi":
        antennas = [co.ParetoProblem(problem) for problem in antennas]
    suited = [problem for problem in antennas if solver.unsuited(problem) is None]
    assert len(suited) == (1 if name == "pymoo:bga" else 2)
    budget = 23 if name.startswith("optuna:") else 213  # Optuna takes milliseconds a design.
    for problem in suited:
        first = designs(problem, solver, budget=budget, seed=0)
        assert first.shape == (budget, 19)
        copy = pickle.loads(pickle.dumps(solver))
        np.testing.assert_array_equal(first, designs(problem, copy, budget=budget, seed=0))


@pytest.mark.parametrize("name", MEMBERS)
def test_scores_the_start_first(name):
    solver = co.get_solver(name)
    columns = 2 if solver.capabilities.objectives == "multi" else 1
    binary = solver.capabilities.variables == "binary"
    problem = co.FunctionProblem(lambda x: x[:, :columns], np.zeros(5), 1, binary=binary)
    start = np.array([0.125, 0.875, 0.75, 0.25, 1.0])
    start = start.round() if binary else start
    first = designs(problem, solver, budget=1, start=start)
    np.testing.assert_allclose(first, [start], atol=1e-6)
