"""Ordinary problems that are far from the papers' cases: steered, wide, quantised and stacked."""

from pathlib import Path

import numpy as np
import pytest
import random_problems

import ccaa_opt as co
from antenna import plain
from ccaa_opt.problems.base import in_objective_units
from ccaa_opt.solvers.native.descent.rings import RingStarts
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.evolve import restarts
from ccaa_opt.solvers.native.mainlobe.formulation import Formulation
from ccaa_opt.solvers.native.mainlobe.trials import as_trial
from ccaa_opt.solvers.native.socp.program import Program
from native.lines import CUT, line

SPECS = Path(__file__).parents[1] / "fixtures" / "solving"
SCANNED = co.Array.linear(16, 0.5, element=co.Cosine()), co.Beam(60, 0, "elevation")


@pytest.mark.parametrize(
    ("name", "solver", "level"),
    [
        ("auto-returns-uniform", "convex", -57),
        ("scanned-cosine-ruined", "convex", -12),
        ("eight-at-45", "convex", -11.7),
        ("auto-phase-bits", "convex", -26),
        ("auto-false-conflict", "convex", -5.1),
        ("sidelobe-above-beam", "convex", -6.9),
        ("dipole-row-back-lobe", "convex", -29.6),
        ("fan-beam-width", "convex", -16),
        ("auto-layer-weights", "auto", -11.4),
    ],
)
def test_the_methods_themselves_reach_the_level(name, solver, level):
    result = co.solve(co.load_problem(SPECS / f"{name}.toml"), solver)
    assert result.feasible
    assert result.bound_db <= result.metrics.sll_db <= level


@pytest.mark.parametrize("seed", [9, 10, 11, 14, 16, 19])
def test_auto_is_not_behind_its_rivals(seed):
    problem = random_problems.drawn(seed)
    best = min(random_problems.rivals(problem, budget=1500).values())
    assert np.isfinite(best)
    result = co.solve(problem, options={"effort": 0.3})
    assert random_problems.level(result) <= best + random_problems.BEHIND_DB


def test_a_lobe_that_is_too_wide_between_the_bearings_is_shrunk():
    # No condition holds the widest bearing of this lobe. pymoo:de reaches -15 to -18 dB.
    result = co.solve(random_problems.drawn(78), "convex")
    assert result.feasible and result.objective < -19


def test_the_positions_make_up_for_amplitude_bits():
    keys = {"spacing_range": (0.5, 0.9), "amplitudes": True, "max_fnbw_deg": 33}
    free, stepped = (co.SpacingProblem(line(10), CUT, **keys, amplitude_bits=b) for b in (None, 3))
    unrounded, rounded = (co.solve(p, "refine", options={"effort": 0.15}) for p in (free, stepped))
    codes = 7 * np.abs(rounded.design.weights)
    assert rounded.feasible and codes == pytest.approx(codes.round())
    assert rounded.objective < stepped.assess(unrounded.x).metrics.sll_db - 2


def test_a_ring_of_very_few_elements_is_tried():
    # The outer ring has room for 12 or more, but pymoo:de's best design has two elements there.
    formulation = Formulation(problem := random_problems.drawn(127))
    starts, form = RingStarts(problem.variables), formulation.minimax(formulation.widest())
    effort = Effort(co.Search(problem, budget=None, seed=0), 1e12)
    outer = [starts.fresh(form, [], effort).smooth.counts[-1] for _ in range(60)]
    assert min(outer) <= 2 and max(outer) >= 15


def test_the_evolutionary_search_passes_the_ends_of_a_phase():
    problem = co.PhaseProblem(line(6), CUT, max_fnbw_deg=60)
    search = co.Search(problem, budget=10, seed=0)
    costs, shares = restarts._Costs(search), np.array([[-0.1, 0.9, 1.05, 0.97, 2.0, -0.02]])
    assert (costs.inside(shares) == shares).all()
    costs(shares)
    assert search.best == pytest.approx([144, 144, -162, 169.2, -180, 172.8])


@pytest.mark.parametrize("over", [-12.0, 0.0, 0.4, 24.0, 29.0])
def test_a_cost_above_the_ceiling_gives_back_its_level(over):
    problem = co.AmplitudeProblem(line(4), CUT, max_fnbw_deg=90)
    scores = co.Scores(np.full((2, 1), problem.ceiling + over), np.array([[-1.0], [0.5]]))
    met, missed = (in_objective_units(problem, cost) for cost in problem.cost(scores))
    assert met == pytest.approx(problem.ceiling + over)
    assert missed > problem.ceiling + 200


def droop_db(result):
    power = plain.power_of(result.design.array.positions, result.design.weights, plain.cosine(1))
    return plain.decibels(
        power(plain.toward(np.linspace(30, 90, 6001), 0)).max() / power(plain.toward(60, 0))
    )


def test_a_steered_beam_may_droop_by_three_decibels():
    result = co.solve(co.AmplitudeProblem(*SCANNED, max_fnbw_deg=90), "convex")
    assert result.feasible
    assert result.metrics.pointing_deg > 0.1 * result.metrics.hpbw_deg
    assert droop_db(result) <= 3.001


def test_the_plain_steered_feed_always_keeps_the_default():
    problem = co.AmplitudeProblem(SCANNED[0], co.Beam(85, 0, "elevation"))
    assert problem.assess(problem.start).violations == ()
    assert "Set max_pointing_deg" in problem.assess(np.eye(16)[0]).violations[-1]


def test_max_pointing_deg_replaces_the_default():
    problem = co.AmplitudeProblem(*SCANNED, max_fnbw_deg=90, max_pointing_deg=1.5)
    result = co.solve(problem, "convex")
    assert result.feasible
    assert result.metrics.pointing_deg == pytest.approx(1.48, abs=0.02)
    missed = problem.replace(max_pointing_deg=0.5).assess(problem.start).violations
    assert missed[0].startswith("max_pointing_deg = 0.5 is not met")


def test_a_run_returns_its_feasible_start_and_says_that_it_gained_nothing():
    class Careless(co.Solver):
        def run(self, search):
            search.evaluate(search.rng.random((5, search.dimension)))

    problem = co.AmplitudeProblem(line(12), CUT, max_fnbw_deg=30)
    good = co.solve(problem, "convex")
    result = co.solve(problem, Careless(), budget=20, start=good)
    assert result.objective == pytest.approx(good.objective)
    assert any("gained nothing over its start" in note for note in result.notes)
    assert not any("gained nothing" in note for note in good.notes)


def test_it_says_when_time_cut_it_short():
    problem = co.SpacingProblem(line(24), CUT)
    assert any("cut the search short" in note for note in co.solve(problem, seconds=1e-3).notes)
    whole = co.solve(co.AmplitudeProblem(line(8), CUT), "convex", seconds=500)
    assert not any("cut the search short" in note for note in whole.notes)


def test_it_warns_of_a_sidelobe_above_the_beam():
    grating = co.Array.linear(8, 0.9, element=co.Cosine())
    result = co.solve(co.AmplitudeProblem(grating, co.Beam(50, 0, "elevation")), "convex")
    assert any(f"{result.metrics.sll_db:.2f} dB above the beam" in w for w in result.warnings)


@pytest.mark.parametrize("budget", [1, 2, 3, 6, 25])
def test_the_count_is_that_of_the_steps_taken(monkeypatch, budget):
    steps, minimise, offer = [], Program.minimise, co.Search.offer

    def counted(self, linear, *rest):
        answer = minimise(self, linear, *rest)
        steps.append(answer.iterations if rest[0] else 0)  # The bound's programs have no squares.
        return answer

    monkeypatch.setattr(Program, "minimise", counted)
    monkeypatch.setattr(co.Search, "offer", lambda self, x: [offer(self, x), steps.append(1)][0])
    result = co.solve(co.AmplitudeProblem(line(12), CUT, mainlobe_deg=26), "convex", budget=budget)
    assert budget - 2 <= result.evaluations == sum(steps) <= budget


def test_the_lobe_search_tells_levels_above_the_beam_apart():
    problem = co.AmplitudeProblem(
        co.Array.linear(6, 0.95, element=co.Cosine(2)), co.Beam(60, 0, "elevation")
    )
    trial = as_trial(Formulation(problem), problem.start)
    assert trial.cost == pytest.approx(problem.uniform.sll_db) and trial.cost > 3
