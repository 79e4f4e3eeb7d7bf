import itertools
import os

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.native.discrete import chains
from ccaa_opt.solvers.native.discrete.densities import rounded_densities
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.mainlobe.formulation import Formulation
from ccaa_opt.solvers.search import Search
from ccaa_opt.work import SECOND
from native.lines import CUT, line, sll_and_fnbw

QUICK = {"effort": 0.1}


def rings(count):
    return co.Array.rings(radii=0.5 * np.arange(1, count + 1), spacing=0.5, centre=True)


def best_of_all(problem, designs):
    scores = problem.evaluate(np.array(list(designs), dtype=float))
    return scores.objectives[scores.feasible].min()


@pytest.mark.parametrize("active", [13, [8, 18]])
def test_it_finds_the_best_of_all_thinnings(active):
    problem = co.ThinningProblem(line(18), CUT, active=active, max_fnbw_deg=17)
    low, high = problem.active
    every = (x for x in itertools.product([0, 1], repeat=18) if low <= sum(x) <= high)
    result = co.solve(problem, "anneal")
    assert low <= result.metrics.active <= high
    assert sll_and_fnbw(result)[0] == pytest.approx(best_of_all(problem, every), abs=0.02)


def test_it_finds_the_best_choice_of_rings():
    problem = co.ThinningProblem(rings(7), group="ring", max_fnbw_deg=22)
    best = best_of_all(problem, itertools.product([0, 1], repeat=8))
    assert co.solve(problem, "anneal", options=QUICK).objective == pytest.approx(best, abs=0.05)


def test_the_design_does_not_depend_on_the_cores(monkeypatch):
    problem, found = co.ThinningProblem(rings(5), active=60, max_fnbw_deg=32), []
    for cores in (1, 3):
        monkeypatch.setattr(os, "cpu_count", lambda cores=cores: cores)
        found.append(co.solve(problem, "anneal", seed=0, options=QUICK).x)
    assert np.array_equal(*found)
    assert not np.array_equal(found[0], co.solve(problem, "anneal", seed=1, options=QUICK).x)


@pytest.mark.parametrize("entries", [10**9, 1000], ids=["whole table", "loud directions only"])
def test_whole_sky_thinning_keeps_the_count_and_beats_the_full_array(monkeypatch, entries):
    monkeypatch.setattr(chains, "_WHOLE_ENTRIES", entries)
    problem = co.ThinningProblem(rings(9), active=185, max_fnbw_deg=18)
    result = co.solve(problem, "anneal", options=QUICK)
    assert result.feasible
    assert sorted(set(np.abs(result.design.weights).round(12))) == [0, 1]
    assert result.metrics.active == 185
    assert result.overall.sll_db < -23.5


def test_what_stays_on_is_tapered_within_its_range():
    keys = {"active": 60, "max_fnbw_deg": 32}
    plain = co.solve(co.ThinningProblem(rings(5), CUT, **keys), "anneal", options=QUICK)
    problem = co.ThinningProblem(rings(5), CUT, amplitude_range=(0.5, 1), **keys)
    result = co.solve(problem, "anneal", options=QUICK)
    on = np.abs(result.design.weights[result.design.weights != 0])
    assert len(on) == 60
    assert on.min() >= 0.5 * on.max() - 1e-9
    assert result.feasible
    assert result.objective < plain.objective - 0.5


@pytest.mark.parametrize("active", [580, [500, 600]])
def test_rounded_densities_keep_the_count_and_start_the_annealer_low(active):
    problem = co.ThinningProblem(rings(20), active=active, max_fnbw_deg=7.3)
    search = Search(problem, budget=None, seed=1)
    trial = rounded_densities(Formulation(problem), Effort(search, 1.5 * SECOND))
    assert np.minimum(trial.x, 1 - trial.x).mean() < 0.01
    assert problem.active[0] - 6 <= trial.x.sum() <= problem.active[1] + 6
    assert trial.reading.metrics.sll_db < -22 and trial.reading.metrics.fnbw_deg < 7.35
