"""Every algorithm on standard functions, on awkward ones, and with wrong options."""

import dataclasses
import tracemalloc

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.driver import run_search
from ccaa_opt_papers import ABC, DIWO, IPSO, IWO, NPSO, PSO, RGA, Cuckoo, ccaa_opt_solvers

pytestmark = pytest.mark.filterwarnings("error")

ALL = {kind.name: kind for kind in ccaa_opt_solvers()}
BINARY = [name for name, kind in ALL.items() if kind.capabilities.variables == "binary"]
REAL = [name for name in ALL if name not in [*BINARY, "random"]]


def sphere(x):
    return ((x - 0.3) ** 2).sum(axis=1)


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(axis=1)


def rastrigin(x):
    return (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def griewank(x):
    return (x**2).sum(axis=1) / 4000 - np.cos(x / np.sqrt([1, 2])).prod(axis=1) + 1


# RGA makes a new coordinate only by a rare mutation, and bats all search around one point, so
# that they can stay in the well next to Rastrigin's lowest, at 0.995.
WEAK = {("rga", rosenbrock): 0.2, ("rga", griewank): 0.6, ("bat", rastrigin): 1.0}


def unit_box(name, f, variables):
    return co.FunctionProblem(f, np.zeros(variables), 1, binary=name in BINARY)


def median_cost(problem, name, budget):
    runs = (run_search(problem, ALL[name](), budget=budget, seed=seed) for seed in range(3))
    return np.median([run.best_cost for run in runs])


@pytest.mark.parametrize("name", REAL)
def test_sphere_falls_far_below_random_search(name):
    problem = co.FunctionProblem(sphere, [-5] * 10, 5)
    assert median_cost(problem, name, 6000) < median_cost(problem, "random", 6000) / 10


@pytest.mark.parametrize("name", REAL)
@pytest.mark.parametrize(
    ("f", "half_width", "reached"),
    [(rosenbrock, 2.048, 0.05), (rastrigin, 5.12, 0.5), (griewank, 600, 0.1)],
)
def test_two_variable_functions_come_near_their_minimum_of_zero(name, f, half_width, reached):
    problem = co.FunctionProblem(f, [-half_width] * 2, half_width)
    assert median_cost(problem, name, 6000) < WEAK.get((name, f), reached)


@pytest.mark.parametrize("name", BINARY)
def test_binary_algorithms_find_a_hidden_pattern(name):
    pattern = np.arange(60) % 3 == 0
    problem = unit_box(name, lambda x: (x != pattern).sum(axis=1), 60)
    assert median_cost(problem, name, 6000) == 0


AWKWARD = {
    "flat": lambda x: np.zeros(len(x)),
    "infinite": lambda x: np.full(len(x), np.inf),
    "partly infinite": lambda x: np.where(x[:, 0] > 0.4, np.inf, x.sum(axis=1)),
    "bottomless": lambda x: np.where(x[:, 0] > 0.8, -np.inf, x.sum(axis=1)),
    "huge": lambda x: 1.7e308 * (2 * x[:, 0] - 1),
    "tiny": lambda x: 5e-324 * np.round(3 * x[:, 0]),
}


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("shape", AWKWARD)
def test_awkward_costs_raise_no_warning(name, shape):
    for variables, options in [(1, {}), (4, {}), (2, {"population": 3})]:
        problem = unit_box(name, AWKWARD[shape], variables)
        assert run_search(problem, ALL[name](**options), budget=300).evaluations == 300


@pytest.mark.parametrize("name", ALL)
def test_a_tiny_budget_is_spent_exactly_and_begins_at_the_start(name):
    start = np.array([0.0, 1.0, 0.0])
    problem = unit_box(name, lambda x: np.abs(x - start).sum(axis=1), 3)
    for budget in (1, 2, 21, 121):
        search = run_search(problem, ALL[name](), budget=budget, start=start)
        assert (search.evaluations, search.history[0]) == (budget, (1, 0.0, True))


@pytest.mark.parametrize("name", ALL)
def test_a_time_limit_alone_ends_the_run(name):
    search = run_search(unit_box(name, sphere, 3), ALL[name](), seconds=0.02)
    assert search.budget is None
    assert search.evaluations > 0


@pytest.mark.parametrize("name", ALL)
def test_memory_stays_modest_at_13000_variables(name):
    solver = ALL[name]()
    tracemalloc.start()
    try:
        run_search(unit_box(name, sphere, 13_000), solver, budget=2 * solver.population + 60)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 200e6


def test_a_swarm_that_is_all_outside_the_invisible_boundary_still_ends():
    problem = unit_box("pso", lambda x: -x.sum(axis=1), 500)
    assert run_search(problem, PSO(max_velocity=5), budget=200).evaluations == 200


@pytest.mark.parametrize("name", ALL)
def test_every_option_is_checked(name):
    for option in dataclasses.fields(ALL[name]):
        for wrong in (-1, float("nan"), 1e300, "fast", None, True):
            with pytest.raises(co.InputError, match=option.name):
                ALL[name](**{option.name: wrong})


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (IPSO, {"boundary": "reflekt"}, "Did you mean 'reflect'"),
        (DIWO, {"population": 2}, "population must be at least 3"),
        (ABC, {"population": 2.5}, "population must be a whole number"),
        (IWO, {"min_seeds": 6}, "min_seeds = 6 is above max_seeds = 5"),
        (IWO, {"sigma_max": 0.0001}, "sigma_min = 0.001 is above sigma_max = 0.0001"),
        (Cuckoo, {"beta": 2}, "beta"),
    ],
)
def test_a_wrong_option_says_why(kind, options, message):
    with pytest.raises(co.InputError, match=message):
        kind(**options)


@pytest.mark.parametrize(
    "solver",
    [
        RGA(population=2, selection=1),
        RGA(selection=1e-9),
        IWO(initial_population=1, max_seeds=1),
        DIWO(population=3, max_seeds=1, cr=0),
        ABC(population=2.0, trial_max=1),
        Cuckoo(population=2, abandon=1),
        Cuckoo(abandon=0, beta=0.3),
        NPSO(max_velocity=1e6, c_worst=1e6),
    ],
    ids=repr,
)
def test_options_at_their_limits_run(solver):
    assert run_search(unit_box(solver.name, sphere, 2), solver, budget=300).evaluations == 300


def test_defaults_are_the_published_values():
    published = {
        "rga": {"population": 120, "selection": 0.3, "crossover": 0.8, "mutation": 0.004},
        "binary-ga": {"population": 120},
        "pso": {"population": 20, "boundary": "invisible"},
    }
    for name in ("ipso", "npso", "binary-pso"):
        published[name] = {"population": 120, "c1": 1.5, "c2": 1.5}
    for name in ("abc", "gabc"):
        published[name] = {"population": 20, "trial_max": 200}
    for name, values in published.items():
        assert values.items() <= dataclasses.asdict(ALL[name]()).items()
