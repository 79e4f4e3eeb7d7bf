"""Starts, warnings, and results on their way through a file."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccaa_opt as co
from ccaa_opt.io.results import save_result
from problems.samples import KINDS, LINE, RINGS, sample
from problems.verdict import check_result

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "results"


def from_start(problem, start):
    return co.solve(problem, "npso", budget=1, start=start)


@pytest.mark.parametrize("name", KINDS)
def test_a_saved_result_comes_back_and_can_start_the_next_run(name, tmp_path):
    problem = sample(name)
    result = co.solve(problem, "npso", budget=200)
    save_result(result, tmp_path)
    loaded = co.load_result(tmp_path)
    assert loaded.to_dict() == json.loads(json.dumps(result.to_dict()))
    assert_allclose(loaded.design.weights, result.design.weights, atol=1e-12)
    resumed = from_start(loaded.problem, tmp_path / "result.json")
    assert_allclose(resumed.design.array.positions, result.design.array.positions, atol=1e-9)
    assert resumed.objective == pytest.approx(result.objective, abs=1e-6)


@pytest.mark.parametrize("kind", [co.AmplitudeProblem, co.ComplexProblem])
def test_a_run_starts_from_a_taper(kind):
    problem = kind(LINE, co.Beam(10), max_fnbw_deg=30)
    result = from_start(problem, {"taper": "chebyshev", "sll_db": 30})
    assert result.metrics.sll_db == pytest.approx(-30, abs=0.001)


def test_thinning_takes_a_taper_as_a_density():
    array = co.Array.linear(200, 0.5)
    on = from_start(co.ThinningProblem(array), {"taper": "taylor"}).design.weights != 0
    expected = co.taper("taylor", array).reshape(5, 40).mean(axis=1)
    assert_allclose(on.reshape(5, 40).mean(axis=1), expected, atol=0.06)


def test_a_result_of_one_kind_starts_another():
    first = co.solve(sample("amplitude by ring"), "npso", budget=200)
    second = from_start(co.ComplexProblem(RINGS, first.problem.beam), first)
    assert_allclose(second.design.weights, first.design.weights, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "start", "said"),
    [
        (co.PhaseProblem, {"taper": "taylor"}, "cannot give that taper's amplitudes"),
        (co.AmplitudeProblem, {"taper": "bayliss"}, "cannot give that taper's signs"),
        (co.AmplitudeProblem, {"taper": "chebyshev"}, "needs a line or a grid"),
        (co.AmplitudeProblem, {"tapper": "taylor"}, "Give either path, or taper"),
        (
            co.AmplitudeProblem,
            co.Design(LINE, np.ones(14)),
            "has 14 elements, but this array has 34",
        ),
        (co.AmplitudeProblem, np.full(34, 2.0), "within the problem's bounds"),
    ],
)
def test_a_start_that_does_not_fit_is_an_error(kind, start, said):
    with pytest.raises(co.InputError, match=said):
        from_start(kind(RINGS, max_fnbw_deg=60), start)


def test_lost_directivity_is_warned_of_but_not_what_thinning_must_lose():
    problem = co.AmplitudeProblem(LINE, max_fnbw_deg=180)
    four_on = np.r_[np.zeros(5), np.ones(4), np.zeros(5)]
    assert "5.4 dB less directivity" in from_start(problem, four_on).warnings[0]
    assert from_start(problem, np.ones(14)).warnings == ()
    assert from_start(co.ThinningProblem(LINE, max_fnbw_deg=180), four_on).warnings == ()


@pytest.mark.parametrize("during", ["evaluate", "measurement"])
def test_ctrl_c_keeps_the_best_design(during):
    class Pressed(co.AmplitudeProblem):
        def estimate(self, x):
            if during == "evaluate" and len(x) > 1:
                signal.raise_signal(signal.SIGINT)
            return super().estimate(x)

        def design(self, x):
            if during == "measurement":
                self.design = super().design
                signal.raise_signal(signal.SIGINT)
            return super().design(x)

    result = co.solve(Pressed(LINE), "npso", budget=100, options={"population": 50})
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (result.interrupted, result.evaluations) == (True, 50 if during == "evaluate" else 100)
    assert result.objective == pytest.approx(result.history[-1][1], abs=0.01)


@pytest.mark.parametrize("name", ["plain", "dual-mode"])
def test_a_result_of_format_1_opens(name, program, tmp_path):
    """These two files must never be made anew: they stand for the ones that users have kept."""
    path = FORMAT_1 / f"{name}-format-1.json"
    saved, result = json.loads(path.read_text()), co.load_result(path)
    assert saved["format"] == 1
    assert (result.design.difference is not None) == (name == "dual-mode")
    assert (result.solver, result.metrics.sll_db) == (saved["solver"], saved["metrics"]["sll_db"])
    check_result(result.to_dict())
    again = result.problem.assess(result.x)
    assert again.scores.objectives[0, 0] == pytest.approx(saved["objective"], abs=0.02)
    assert program("export", path, "--format", "csv", "--out", tmp_path / "feed.csv").status == 0
