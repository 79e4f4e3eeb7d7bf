"""What a time limit cuts short. The clock here advances with the work, so nothing is timed."""

import json
import threading

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt import clock, plugins
from ccaa_opt.studies import diagnosis

LINE = co.Array.linear(24, 0.5)
CONFLICT = """
array = { kind = "linear", count = 24, spacing = 0.5 }
problem = { kind = "amplitude", max_fnbw_deg = 8, min_efficiency = 0.95 }
"""


class WorkClock:
    """Each exact evaluation takes `exact` seconds, and each estimated design `estimate`."""

    def __init__(self):
        self.now, self.exact, self.estimate, self.exact_count = 0.0, 0.0, 0.0, 0


@pytest.fixture
def work(monkeypatch):
    state = WorkClock()

    class Slow(co.Requirement):
        key, nominal = "max_slow", True

        def value(self, reading):
            if not hasattr(reading, "paid"):
                reading.paid = True
                state.now += state.exact if reading.exact else state.estimate * len(reading)
                clock.checkpoint()
                state.exact_count += reading.exact
            return np.zeros(len(reading))

        def constrain(self, form):
            return form  # It is only a clock, and holds for every design.

    monkeypatch.setattr(clock.CLOCK, "now", lambda: state.now)
    with plugins.offered(Slow):
        yield state


def test_a_batch_is_scored_only_as_far_as_the_time_goes(work):
    work.estimate = 0.1
    result = co.solve(co.AmplitudeProblem(LINE, max_slow=1), "random", seconds=2)
    assert 19 <= result.evaluations <= 22


def test_a_generous_time_limit_changes_nothing():
    problem = co.FunctionProblem(lambda x: (x**2).sum(axis=1), [-1] * 3, [2] * 3)
    timed, free = (co.solve(problem, "npso", budget=500, seconds=s) for s in (1000, None))
    assert timed.history == free.history


def test_one_design_that_takes_longer_than_the_limit_is_dropped(work, tmp_path):
    work.estimate = 10
    problem = co.AmplitudeProblem(LINE, max_slow=1)
    result = co.solve(problem, "random", seconds=1)
    assert np.array_equal(result.x, problem.start)
    assert any("before it had scored one design" in note for note in result.notes)
    result.save(tmp_path)
    assert co.load_result(tmp_path).evaluations == 0


def test_only_the_best_design_is_evaluated_exactly_once_the_time_is_over(work):
    work.estimate, work.exact = 0.001, 5
    problem = co.ComplexProblem(LINE, max_fnbw_deg=30, max_pointing_deg=10, max_slow=1)
    result = co.solve(problem, "npso", seconds=3)
    assert result.feasible and work.exact_count == 1


def test_the_diagnosis_keeps_to_its_share_of_the_time(work):
    work.estimate, work.exact = 0.1, 0.4
    problem = co.AmplitudeProblem(LINE, max_fnbw_deg=8, min_efficiency=0.95, max_slow=1)
    result = co.solve(problem, "random", seconds=10, diagnose=False)
    before = work.now
    assert "too little time" in diagnosis.diagnosed(result).notes[-1]
    assert work.now - before <= 2 + 0.4


def test_a_stop_ends_the_diagnosis_and_keeps_the_result():
    problem, stop = (
        co.AmplitudeProblem(LINE, max_fnbw_deg=8, min_efficiency=0.95),
        threading.Event(),
    )

    def follow(now):
        if now.stage == "diagnosis":
            stop.set()

    result = co.solve(problem, "random", budget=5, diagnose=True, progress=follow, stop=stop)
    assert stop.is_set() and not result.feasible and result.notes == ()


def test_the_command_saves_before_it_diagnoses_and_then_adds_the_note(
    program, tmp_path, monkeypatch
):
    spec, saved, seen = tmp_path / "spec.toml", tmp_path / "out" / "result.json", []
    spec.write_text(CONFLICT)
    real = diagnosis.diagnosed

    def diagnosed(*arguments):
        seen.append(json.loads(saved.read_text()))
        return real(*arguments)

    monkeypatch.setattr(diagnosis, "diagnosed", diagnosed)
    ran = program("solve", spec, "--solver", "random", "--budget", 5, "--out", saved.parent)
    after = json.loads(saved.read_text())
    assert ran.status == 1 and seen == [after | {"notes": after["notes"][:-1]}]
    assert "seem to contradict" in after["notes"][-1]


@pytest.mark.parametrize(("seconds", "skipped"), [(1, True), (1e6, False)])
def test_the_summary_skips_the_uniform_arrays_worst_case_in_a_hurry(
    program, tmp_path, monkeypatch, seconds, skipped
):
    ticks = iter(range(10**9))
    monkeypatch.setattr(clock.CLOCK, "now", lambda: 0.3 * next(ticks))
    spec = tmp_path / "spec.toml"
    spec.write_text(CONFLICT.replace("8, min_efficiency = 0.95", "360") + "beam = {scan_deg = 20}")
    ran = program("solve", spec, "--solver", "random", "--budget", 1, "--seconds", seconds)
    (row,) = (line for line in ran.out.splitlines() if line.startswith("Worst SLL"))
    assert ("skipped" in row) == skipped
