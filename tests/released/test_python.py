"""A script written against release 0.1.0 keeps working. A later release may add, and never drop."""

import numpy as np
import pytest

import ccaa_opt as co
from released import survey
from released.cases import PROBLEMS, from_keywords, from_spec
from released.survey import assert_holds, breaks, stored

SIGNATURES, VARIABLES = stored("signatures.json"), stored("variables.json")


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("a b=1 e=2 * c=3 d=4", False),
        ("a b=None c=3", False),
        ("a e=2 b=1 * c=3", True),
        ("a * b=1 c=3", True),
        ("a b=1", True),
        ("a b * c=3", True),
        ("a b=2 * c=3", True),
        ("a b=1 * c=3 d", True),
    ],
)
def test_the_rule_tells_an_addition_from_a_break(new, broken):
    assert any(breaks("a b=1 * c=3", new)) == broken


def test_every_name_member_and_argument_is_kept():
    survey.assert_signatures_hold(SIGNATURES, survey.objects())


@pytest.mark.parametrize("way", ["spec", "keywords", "to_spec"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_vector_stands_for_the_same_design(name, way, tmp_path):
    kept = VARIABLES[name]
    tables = kept["to_spec"] if way == "to_spec" else PROBLEMS[name]
    problem = from_keywords(tables) if way == "keywords" else from_spec(tables, tmp_path)
    assert isinstance(problem, co.Problem) and problem.kind == tables["problem"]["kind"]
    assert problem.binary == kept["binary"]
    np.testing.assert_allclose(problem.bounds, kept["bounds"], rtol=0, atol=1e-6)
    designs = [survey.design_of(problem, x) for x in kept["x"]]
    assert_holds(designs, kept["designs"], "designs", 1e-6)
    assert_holds(problem.to_spec(), kept["to_spec"], "to_spec")


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_vector_has_the_same_objective_and_as_many_constraints(name):
    kept, problem = VARIABLES[name], from_keywords(PROBLEMS[name])
    exact = problem.evaluate_exactly(kept["x"])
    for scores in (problem.evaluate(kept["x"]), exact):
        assert scores.objectives.shape == (2, 1)
        assert scores.constraints.shape == (2, kept["constraints"])
    np.testing.assert_allclose(exact.objectives[:, 0], kept["objectives"], rtol=0, atol=0.05)
