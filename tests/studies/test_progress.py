"""A caller can follow a run of any solver, and stop it from another thread."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ccaa_opt as co

LINE = co.Array.linear(12, 0.5)
TAPER = co.AmplitudeProblem(LINE, max_fnbw_deg=30)
CASES = {
    "auto": TAPER,
    "convex": TAPER,
    "refine": co.SpacingProblem(LINE, max_fnbw_deg=30),
    "anneal": co.ThinningProblem(co.Array.linear(30, 0.5), max_fnbw_deg=12),
    "npso": TAPER,
    "pymoo:de": TAPER,
    "nevergrad:OnePlusOne": TAPER,
    "pygmo:sade": TAPER,
}


@pytest.mark.parametrize("solver", ["convex", "npso", "pymoo:de"])
def test_snapshots_tell_the_history_and_do_not_change_the_run(solver):
    seen = []
    result = co.solve(TAPER, solver, budget=500, progress=seen.append)
    assert np.array_equal(result.x, co.solve(TAPER, solver, budget=500).x)
    assert (seen[0].stage, seen[0].x, seen[0].design, seen[0].share) == (solver, None, None, 0)
    assert (seen[-1].stage, seen[-1].evaluations) == ("final evaluation", result.evaluations)
    assert {now.objective for now in seen} - {None} <= {entry[1] for entry in result.history}
    assert seen[-1].objective == result.history[-1][1]
    for now in (now for now in seen if now.x is not None):
        assert TAPER.evaluate(now.x).objectives[0, 0] == pytest.approx(now.objective, abs=0.05)
    assert np.array_equal(seen[-1].design.weights, TAPER.design(seen[-1].x).weights)


def test_a_solver_names_its_stages_and_a_function_has_no_design():
    class TwoStages(co.Solver):
        def run(self, search):
            for name in ("explore", "polish"):
                search.begin_stage(name)
                search.evaluate(search.sample(5))

    seen, problem = [], co.FunctionProblem(lambda x: x[:, 0], [0], [1])
    co.solve(problem, TwoStages(), budget=10, progress=seen.append)
    stages = list(dict.fromkeys(now.stage for now in seen))
    assert stages[1:] == ["explore", "polish", "final evaluation"]
    assert seen[-1].design is None and seen[-1].share == 1


@pytest.mark.parametrize("solver", CASES)
def test_another_thread_stops_a_run_and_gets_its_best_design(solver):
    if ":" in solver:
        pytest.importorskip(solver.partition(":")[0])
    seen, found, stop = [], threading.Event(), threading.Event()

    def follow(now):
        seen.append(now)
        if now.x is not None:
            found.set()
            stop.wait(60)

    with ThreadPoolExecutor() as pool:
        run = pool.submit(co.solve, CASES[solver], solver, seconds=600, progress=follow, stop=stop)
        found.wait(60)
        stop.set()
        result = run.result()
    assert result.interrupted and result.evaluations < 200
    assert result.objective == pytest.approx(seen[-1].objective, abs=0.05)


@pytest.mark.parametrize("solver", CASES)
def test_a_run_that_is_stopped_before_it_begins_returns_its_start(solver):
    if ":" in solver:
        pytest.importorskip(solver.partition(":")[0])
    stop = threading.Event()
    stop.set()
    result = co.solve(CASES[solver], solver, stop=stop, bound=True)
    assert result.interrupted and np.array_equal(result.x, CASES[solver].start)


@pytest.mark.parametrize("solver", ["convex", "pymoo:de"])
def test_an_error_in_the_callback_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        co.solve(TAPER, solver, progress=lambda now: now.evaluations and 1 / 0)


@pytest.mark.parametrize("keyword", ["progress", "stop"])
def test_a_wrong_argument_is_refused_before_the_run(keyword):
    with pytest.raises(co.InputError, match=f"{keyword} must"):
        co.solve(TAPER, **{keyword: True})
