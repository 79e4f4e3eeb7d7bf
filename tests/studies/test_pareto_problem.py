import pickle

import numpy as np
import pytest

import ccaa_opt as co
from studies.toys import line

ALL = ["sll", "fnbw", "directivity", "active"]
RINGS = co.Array.rings(counts=[6, 12], spacing=0.55, centre=True)
STEERED = co.Beam(theta_deg=25, phi_deg=10, region="elevation")


def directivity_by_quadrature(design, beam):
    theta = np.arange(0.25, 180, 0.5)[:, None]
    power = np.abs(design.field(theta, np.arange(0, 360, 3.0))) ** 2
    weight = np.sin(np.radians(theta))
    mean = (power * weight).mean() / weight.mean()
    return 10 * np.log10(abs(design.field(beam.theta_deg, beam.phi_deg)) ** 2 / mean)


@pytest.mark.parametrize(
    "problem",
    [
        co.AmplitudeProblem(RINGS, STEERED),
        co.ComplexProblem(RINGS, STEERED),
        co.ThinningProblem(RINGS, STEERED, active=[12, 19]),
        co.RingLayoutProblem(RINGS, STEERED, max_radius=1.6),
        co.AmplitudeProblem(
            co.Array.rings(counts=[6, 12], spacing=0.55, element=co.Dipole()), STEERED
        ),
    ],
    ids=["amplitude", "complex", "thinning", "rings", "dipoles"],
)
def test_the_batched_objectives_are_the_designs_figures(problem):
    lower, upper = problem.bounds
    noise = np.random.default_rng(0).uniform(-1, 1, (3, len(lower)))
    x = np.clip(
        problem.start + (0.8 if problem.binary else 0.1) * (upper - lower) * noise, lower, upper
    )
    several = pickle.loads(pickle.dumps(co.ParetoProblem(problem, ALL)))
    fast, exact = several.evaluate(x).objectives, several.evaluate_exactly(x).objectives
    for row, design in zip(fast, map(problem.design, x), strict=True):
        assert -row[2] == pytest.approx(directivity_by_quadrature(design, STEERED), abs=0.01)
        assert row[3] == np.count_nonzero(design.weights)
    np.testing.assert_allclose(fast, exact, atol=0.1)


def test_a_uniform_line_has_its_textbook_figures():
    scores = co.ParetoProblem(line(), ALL).evaluate(np.ones(10))
    fnbw_deg = 2 * np.degrees(np.arcsin(1 / 5))
    np.testing.assert_allclose(scores.objectives[0], [-12.97, fnbw_deg, -10, 10], atol=0.02)


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (("sll", "fnbw"), ("sll_db", "fnbw_deg")),
        ("directivity", ("sll_db", "directivity_dbi")),
        (["Active", "sll_db"], ("sll_db", "active")),
        (["directivity", "fnbw"], ("fnbw_deg", "directivity_dbi")),
    ],
)
def test_objectives_are_chosen_by_name(given, names):
    assert co.ParetoProblem(line(), given).objective_names == names


def test_the_range_replaces_the_width_limit_and_other_limits_stay():
    tapered = np.array([0.3, 0.5, 0.7, 0.9, 1, 1, 0.9, 0.7, 0.5, 0.3])  # An FNBW of 33 degrees.
    x = np.array([np.ones(10), tapered])

    def feasible(problem, **keys):
        return co.ParetoProblem(problem, **keys).evaluate(x).feasible.tolist()

    assert feasible(line(max_fnbw_deg=25)) == [True, False]
    assert feasible(line(max_fnbw_deg=25), fnbw_deg=(25, 40)) == [False, True]
    assert feasible(line(max_fnbw_deg=None)) == [True, True]
    assert feasible(line(min_efficiency=0.95), fnbw_deg=(0, 40)) == [True, False]


def test_keys_that_would_fix_an_objective_are_freed_and_named():
    fixed = co.ThinningProblem(RINGS, STEERED, active=12, mainlobe_deg=70, cost="diwo")
    freed = co.ParetoProblem(fixed, ["sll", "fnbw", "active"])
    assert (freed.problem.active, freed.problem.limits.max_fnbw_deg) == ((1, 12), 70)
    assert [note.split()[0] for note in freed.notes] == ["cost", "mainlobe_deg", "active"]
    assert co.ParetoProblem(fixed).problem.active == (12, 12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objectives": ["sll", "fnwb"]}, "Did you mean 'fnbw'"),
        ({"objectives": ["sll"]}, "two or more objectives"),
        ({"objectives": []}, "two or more objectives"),
        ({"fnbw_deg": (60, 44)}, "60 is above 44"),
        ({"fnbw_deg": (44, 44)}, "above 44"),
        ({"fnbw_deg": (44, float("nan"))}, "finite"),
        ({"fnbw_deg": 44}, "two numbers"),
    ],
)
def test_bad_input_is_explained(keys, message):
    with pytest.raises(co.InputError, match=message):
        co.ParetoProblem(line(), **keys)
