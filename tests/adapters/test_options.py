"""Names and options of the libraries' algorithms."""

import json
import sys

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.adapters import ccaa_opt_solvers
from ccaa_opt.solvers.driver import run_search

FAMILIES = {family.prefix: family for family in ccaa_opt_solvers()}


def solver(name, options=None):
    pytest.importorskip(name.partition(":")[0])
    return co.get_solver(name, options)


def batches(name, options):
    made, seen = solver(name, options), []
    columns = 2 if made.capabilities.objectives == "multi" else 1
    binary = made.capabilities.variables == "binary"
    problem = co.FunctionProblem(
        lambda x: (x[:, :columns] - x[:, -1:]) ** 2, np.zeros(6), 1, binary=binary
    )
    run_search(problem, made, budget=250, watch=lambda _, x, __: seen.append(x.copy()))
    return seen


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("pymoo:SMS-EMOA", "pymoo:smsemoa"),
        ("pymoo:NSGA2", "pymoo:nsga2"),
        ("nevergrad:twopointsde", "nevergrad:TwoPointsDE"),
        ("nevergrad:cauchyoneplusone", "nevergrad:CauchyOnePlusOne"),
        ("pygmo:PSO-gen", "pygmo:pso_gen"),
    ],
)
def test_names_ignore_case_and_hyphens(spelling, name):
    assert solver(spelling).name == name


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("pymoo:nsga22", {}, "nsga2"),
        ("nevergrad:TwoPointDE", {}, "TwoPointsDE"),
        ("pygmo:saade", {}, "sade"),
        ("pymoo:de", {"popsize": 20}, "pop_size"),
        ("pymoo:de", {"seed": 3}, "no option 'seed'"),
        ("pymoo:de", {"x0": [0.5]}, "no option 'x0'"),
        ("pymoo:de", {"mutation": "pm"}, "no option 'mutation'"),
        ("pymoo:de", {"CR": 1.5}, "CR"),
        ("pymoo:de", {"F": "big"}, "finite number"),
        ("pymoo:de", {"pop_size": 2.5}, "whole number"),
        ("pymoo:de", {"pop_size": 10**9}, "limit"),
        ("pymoo:de", {"variant": "DE/worst/1/bin"}, "DE/worst/1/bin"),
        ("pymoo:pso", {"adaptive": "no"}, "true or false"),
        ("pymoo:pso", {"w": float("nan")}, "finite"),
        ("pymoo:cmaes", {"sigma": 0}, "above 0"),
        ("pymoo:ga", {"crossover": "sbxx"}, "'sbx'"),
        ("pymoo:ga", {"crossover": 3}, "sbx"),
        ("pymoo:ga", {"crossover": {"name": "sbx", "etta": 3}}, "'eta'"),
        ("nevergrad:DE", {"popsiz": 20}, "popsize"),
        ("nevergrad:DE", {"crossover": "threepoints"}, "threepoints"),
        ("nevergrad:Powell", {"num_workers": 4}, "num_workers = 4"),
        ("pygmo:sade", {"varient": 2}, "variant"),
        ("pygmo:sade", {"variant": 99}, "variant = 99"),
        ("pygmo:sade", {"pop_size": 3}, "at least 7"),
        ("pygmo:de1220", {"allowed_variants": [99]}, "allowed_variants"),
        ("pygmo:cmaes", {"force_bounds": False}, "no option 'force_bounds'"),
        ("pygmo:nlopt", {"solver": "slsqp"}, "sbplx"),
        ("pygmo:cstrs_self_adaptive", {"algo": "sadee"}, "'sade'"),
    ],
)
def test_a_wrong_name_or_option_is_refused_before_the_run(name, options, words):
    with pytest.raises(co.InputError, match=words):
        solver(name, options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pymoo:de", {"F": 0.9}),
        ("pymoo:de", {"variant": "DE/rand/2/exp"}),
        ("pymoo:ga", {"crossover": {"name": "sbx", "eta": 3}}),
        ("pymoo:ga", {"mutation": "gauss", "sampling": "lhs"}),
        ("pymoo:nsga2", {"crossover": "sbx"}),
        ("pymoo:gde3", {"F": [0.2, 0.4]}),
        ("pymoo:parallelmoead", {"decomposition": "pbi"}),
        ("pymoo:nsga3", {"ref_dirs": [[1, 0], [0.5, 0.5], [0, 1]], "pop_size": 20}),
        ("nevergrad:DE", {"crossover": "twopoints"}),
        ("nevergrad:DiagonalCMA", {"scale": 0.2}),
        ("pygmo:sade", {"variant": 2}),
        ("pygmo:nlopt", {"solver": "cobyla"}),
        ("pygmo:mbh", {"algo": "sade"}),
    ],
)
def test_options_reach_the_library(name, options):
    assert not np.array_equal(np.vstack(batches(name, options)), np.vstack(batches(name, {})))


@pytest.mark.parametrize("name", ["pymoo:ga", "pymoo:nsga3", "pymoo:moead", "pygmo:cmaes"])
def test_pop_size_is_the_first_batch(name):
    assert len(batches(name, {"pop_size": 32})[0]) == 32


@pytest.mark.parametrize(
    "name",
    [f"{prefix}:{name}" for prefix in ("pymoo", "pygmo") for name in FAMILIES[prefix].members],
)
def test_the_listed_defaults_are_the_ones_in_use(name):
    prefix, algorithm = name.split(":")
    pytest.importorskip(prefix)
    defaults = json.loads(json.dumps(FAMILIES[prefix].defaults(algorithm)))
    given, omitted = (np.vstack(batches(name, options)) for options in (defaults, {}))
    np.testing.assert_array_equal(given, omitted)


@pytest.mark.parametrize("name", ["pymoo:rnsga2", "pymoo:rnsga3"])
def test_reference_point_methods_need_their_points(name):
    with pytest.raises(co.InputError, match="ref_points: rows of 2 numbers"):
        batches(name, {})
    assert sum(map(len, batches(name, {"ref_points": [[0.1, 0.2]]}))) == 250


@pytest.mark.parametrize("library", ["pygmo", "nevergrad"])
def test_a_missing_library_gives_its_install_command(library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(co.InputError, match=f"pip install {library}"):
        FAMILIES[library].build("de", {})


@pytest.mark.parametrize(("name", "package"), [("FCMA", "fcmaes"), ("BOBYQA", "pybobyqa")])
def test_an_optimiser_that_needs_another_package_says_which(name, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(co.InputError, match=package):
        batches(f"nevergrad:{name}", {})


def test_the_differential_crossover_follows_its_formula_and_stops_at_the_bounds():
    from pymoo.core.population import Population

    from ccaa_opt.solvers.adapters.pymoo_operators import operator

    problem = co.to_pymoo(co.FunctionProblem(lambda x: x[:, :2], np.zeros(3), 1))
    parents = Population.new(X=np.array([[0.5, 0.9, 0.1], [0.6, 1.0, 0.0], [0.2, 0.0, 1.0]]))
    crossover = operator("crossover", {"name": "de", "F": 0.5, "CR": 1})
    child = crossover(problem, parents, parents=np.array([[0, 1, 2]])).get("X")
    np.testing.assert_allclose(child, [[0.7, 1.0, 0.0]])
