"""Each paper's cost against its formula, on a pattern that is sampled plainly."""

import pickle

import numpy as np
import pytest

import ccaa_opt as co

AZIMUTH = co.Beam(theta_deg=90, region="azimuth")
ELEVATION = co.Beam(region="elevation")
THREE_RINGS = co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True)
FIVE_RINGS = co.Array.rings(radii=[0.5, 1.0, 1.5, 2.0, 2.5], spacing=0.5, centre=True)
AMPLITUDES = np.random.default_rng(3).uniform(0.4, 1.0, 19)
SWITCHES = (np.random.default_rng(3).random(93) < 0.7).astype(float)


def plain(array, beam, amplitudes):
    """Return the highest field on either side of the main lobe, over its peak's, and the FNBW."""
    degrees = np.arange(0, 180.001 if beam is AZIMUTH else 90.001, 0.01)
    x, y, _ = array.positions.T
    sides, width = [], 0.0
    for angle in (np.radians(-degrees), np.radians(degrees)):
        path = np.outer(np.sin(angle), y if beam is AZIMUTH else x)
        path += np.outer(np.cos(angle) - 1, x) * (beam is AZIMUTH)
        field = np.abs(np.exp(2j * np.pi * path) @ amplitudes) / amplitudes.sum()
        edge = np.argmax(np.diff(field) > 0)
        sides.append(field[edge:].max())
        width += degrees[edge]
    return np.array(sides), width


def assert_cost(problem, x, expected, within=0.02):
    assert problem.objective_names == ("cost",)
    assert problem.evaluate_exactly(x).objectives[0, 0] == pytest.approx(expected, abs=within)
    assert problem.evaluate(x).objectives[0, 0] == pytest.approx(expected, abs=within)
    assert expected < problem.ceiling or not problem.evaluate(x).feasible[0]


@pytest.mark.parametrize("limit", [95.4, None])
def test_three_ring_cost_is_18_sidelobes_plus_the_widening_in_radians(limit):
    sides, width = plain(THREE_RINGS, AZIMUTH, AMPLITUDES)
    assert abs(sides[0] - sides[1]) > 0.005
    reference = limit or plain(THREE_RINGS, AZIMUTH, np.ones(19))[1]
    problem = co.AmplitudeProblem(THREE_RINGS, AZIMUTH, cost="three-ring", max_fnbw_deg=limit)
    assert_cost(problem, AMPLITUDES, 18 * sides.sum() + np.radians(width - reference), 0.005)


def test_ring_thinning_cost_takes_the_half_width_and_the_share_that_is_on():
    sides, width = plain(FIVE_RINGS, ELEVATION, SWITCHES)
    full = plain(FIVE_RINGS, ELEVATION, np.ones(93))[1]
    problem = co.ThinningProblem(FIVE_RINGS, ELEVATION, cost="ring-thinning", max_fnbw_deg=360)
    assert_cost(problem, SWITCHES, 18 * sides.sum() + (width - full) / 2 + SWITCHES.mean())


@pytest.mark.parametrize(
    ("cost", "formula", "within"),
    [
        ("diwo", lambda ratio, width: 20 * np.log10(ratio) + width, 0.03),
        ("firefly", lambda ratio, width: 20 * np.log10(ratio), 0.01),
        ("firefly-ratio", lambda ratio, width: ratio, 1e-4),
    ],
)
def test_costs_of_the_highest_sidelobe(cost, formula, within):
    sides, width = plain(THREE_RINGS, AZIMUTH, AMPLITUDES)
    problem = co.AmplitudeProblem(THREE_RINGS, AZIMUTH, cost=cost, max_fnbw_deg=90)
    assert_cost(problem, AMPLITUDES, formula(sides.max(), width), within)


@pytest.mark.parametrize("cost", ["firefly", "firefly-thinning"])
@pytest.mark.parametrize("limit", [{"max_fnbw_deg": 20}, {"max_hpbw_deg": 8}])
def test_firefly_costs_are_100_for_a_beam_too_wide(cost, limit):
    assert_cost(co.ThinningProblem(FIVE_RINGS, ELEVATION, cost=cost, **limit), SWITCHES, 100.0)


@pytest.mark.parametrize(("active", "percent_off"), [(None, 50), ([34, 90], 100 / 3)])
def test_firefly_thinning_cost_squares_the_miss_of_the_percentage(active, percent_off):
    sll_db = 20 * np.log10(plain(FIVE_RINGS, ELEVATION, SWITCHES)[0].max())
    problem = co.ThinningProblem(
        FIVE_RINGS, ELEVATION, cost="firefly-thinning", active=active, max_fnbw_deg=40
    )
    assert_cost(problem, SWITCHES, sll_db + (100 * (1 - SWITCHES.mean()) - percent_off) ** 2)


@pytest.mark.parametrize(
    ("misses", "degrees"),
    [((0.05, 0.08, -0.09), 0.0), ((0.37, 0.0, 0.0), 0.4), ((0, 1, -0.6), 1.6)],
)
def test_stacked_cost_charges_a_million_a_degree_in_steps(misses, degrees):
    stack = co.Array.rings(counts=[8, 14, 20], spacing=0.6, layers=3, layer_spacing=1.0)
    free = co.DualModeProblem(stack)
    found = free.assess(free.start)
    problem = co.DualModeProblem(
        stack,
        cost="stacked",
        max_fnbw_deg=found.metrics.fnbw_deg + misses[0],
        max_elevation_fnbw_deg=found.extra["elevation_fnbw_deg"] + misses[1],
        squint_deg=found.extra["squint_deg"] + misses[2],
    )
    levels = found.metrics.sll_db + sum(
        found.extra[f"{k}_sll_db"] for k in ("elevation", "difference")
    )
    assert_cost(problem, free.start, levels + 1e6 * degrees, 0.05)


def test_the_default_width_limit_holds_under_a_cost_until_it_is_lifted():
    held = co.AmplitudeProblem(FIVE_RINGS, ELEVATION, cost="diwo")
    lifted = pickle.loads(pickle.dumps(held.replace(max_fnbw_deg=360)))
    narrow, wide = (co.solve(problem, "ipso", budget=3000) for problem in (held, lifted))
    assert narrow.feasible
    assert narrow.metrics.fnbw_deg < 25.66 < wide.metrics.fnbw_deg
    assert wide.objective == pytest.approx(wide.metrics.sll_db + wide.metrics.fnbw_deg)


@pytest.mark.parametrize(
    ("kind", "beam", "keys", "words"),
    [
        (co.AmplitudeProblem, AZIMUTH, {"cost": "three-rings"}, "Did you mean 'three-ring'"),
        (co.AmplitudeProblem, co.Beam(), {"cost": "three-ring"}, "one cut"),
        (co.ThinningProblem, co.Beam(), {"cost": "ring-thinning"}, "one cut"),
        (co.AmplitudeProblem, AZIMUTH, {"cost": "ring-thinning"}, "Use kind = 'thinning'"),
        (co.PhaseProblem, AZIMUTH, {"cost": "firefly-thinning"}, "Use kind = 'thinning'"),
        (co.ComplexProblem, AZIMUTH, {"cost": "stacked"}, "Use kind = 'dual-mode'"),
        (co.DualModeProblem, AZIMUTH, {"cost": "diwo"}, "Use cost = 'stacked'"),
        (co.DualModeProblem, AZIMUTH, {"cost": "stacked", "max_hpbw_deg": 40}, "Give max_fnbw"),
    ],
)
def test_a_cost_that_does_not_suit_the_problem_is_refused(kind, beam, keys, words):
    with pytest.raises(co.InputError, match=words):
        kind(THREE_RINGS, beam, **keys)


def test_a_cost_that_needs_a_uniform_width_is_refused_where_there_is_none():
    with pytest.raises(co.InputError, match="has no minimum"):
        co.AmplitudeProblem(co.Array.linear(1, 0.5), ELEVATION, cost="three-ring")
