"""Fronts from a set of starts, their pictures, and comparisons of multi-objective solvers."""

import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus

import ccaa_opt as co
from ccaa_opt.solvers.driver import run_search
from studies.toys import chebyshev_sll_db, line

WIDTHS = (26, 40)
HERE = {"fnbw_deg": WIDTHS, "workers": 1}
BOWLS = co.FunctionProblem(
    lambda x: np.column_stack([(x**2).sum(axis=1), ((1 - x) ** 2).sum(axis=1)]), np.zeros(3), 1
)


def gap_db(front):
    return np.median(front.values[:, 0] - chebyshev_sll_db(10, front.values[:, 1]))


@pytest.fixture(scope="module")
def cold():
    return co.pareto(line(), budget=400, points=8, **HERE)


def test_tapers_bring_the_front_to_dolph_chebyshev_within_the_same_budget(cold):
    front = co.pareto(line(), budget=400, points=5, start="tapers", **HERE)
    assert front.evaluations == 400 == front.history[-1][0]
    assert gap_db(front) < 0.3 < 2 < gap_db(cold)


def test_a_short_sweep_gives_both_ends_of_the_front_within_the_budget():
    front = co.pareto(line(), budget=8000, points=5, start="sweep", **HERE)
    assert front.evaluations == 8000 == front.history[-1][0]
    assert front.history[0][0] > 9  # The sweep's own evaluations came first.
    levels, widths = front.values[[0, -1]].T
    np.testing.assert_allclose(widths, WIDTHS, atol=0.1)
    np.testing.assert_allclose(levels, chebyshev_sll_db(10, widths), atol=0.1)


def test_an_earlier_front_is_kept_even_if_it_outnumbers_the_population(cold, tmp_path):
    cold.save(tmp_path)
    for start in (cold, tmp_path, {"path": str(tmp_path / "front.json")}, [p.x for p in cold]):
        front = co.pareto(line(), "pymoo:nsga2(pop_size=4)", budget=len(cold), start=start, **HERE)
        np.testing.assert_allclose(front.values, cold.values)
        assert front.evaluations == len(cold)


@pytest.mark.parametrize("name", ["pymoo:nsga2", "pygmo:nsga2", "nevergrad:DE", "optuna:nsgaii"])
def test_each_library_begins_with_all_the_starts(name):
    pytest.importorskip(name.partition(":")[0])
    starts, seen = np.random.default_rng(0).random((6, 3)), []
    solver = co.get_solver(name)
    run_search(BOWLS, solver, budget=6, start=starts, watch=lambda _, x, __: seen.extend(x.copy()))
    np.testing.assert_allclose(seen, starts, atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"start": "tapers", "solver": "convex"}, "choose a multi-objective solver"),
        ({"start": "tapers", "budget": 5}, "too small"),
        ({"start": "sweep", "budget": 5}, "too small"),
        ({"start": []}, "holds no design"),
        ({"start": {"sweep": "pymoo:nsga2"}}, "single-objective"),
    ],
)
def test_wrong_starts_are_explained(keys, says):
    with pytest.raises(co.InputError, match=says):
        co.pareto(line(), **keys)


def test_a_third_objective_is_shown_by_colour():
    front = co.pareto(line(), objectives=["sll", "fnbw", "directivity"], budget=200, points=6)
    (ax,) = front.plot().axes
    (dots,) = ax.collections
    np.testing.assert_allclose(dots.get_offsets(), front.values[:, [1, 0]])
    brightness = dots.get_facecolors()[:, 1]
    assert (np.diff(brightness[front.values[:, 2].argsort()]) >= 0).all() and np.ptp(brightness)
    assert ax.child_axes[0].get_ylabel() == "Directivity (dBi)"


def test_the_legend_of_four_fronts_fits_the_figure(cold):
    figure = cold.plot(cold, cold, cold)
    figure.draw_without_rendering()
    (legend,) = figure.legends
    box = legend.get_window_extent()
    assert sum("nsga2" in text.get_text() for text in legend.get_texts()) == 4
    assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)


def test_fronts_are_compared_against_the_convex_one_and_resume(program, spec, tmp_path):
    words = ["compare", spec, "--objective", "sll", "--objective", "fnbw", "--fnbw", *WIDTHS]
    words += ["--solver", "pymoo:nsga2", "--solver", "pymoo:spea2(pop_size=20)", "--points", 4]
    words += ["--budget", 300, "--workers", 1, "--out", tmp_path / "study", "--json"]
    assert program(*words, "--seeds", 1, "--control", "pymoo:nsga2")[0] == 0
    status, found, err = program(*words, "--seeds", 2)
    assert status == 0 and "Resumed: 2 of 4" in err
    reference = found["references"]["line"]
    best = np.array(reference["values"])
    assert reference["source"] == "convex"
    np.testing.assert_allclose(best[:, 0], chebyshev_sll_db(10, best[:, 1]), atol=0.1)
    study, scale = co.load_comparison(tmp_path / "study"), np.ptp(best, axis=0)
    for run, row in zip(study.runs, found["runs"], strict=True):
        values = run.front.values
        assert row["hypervolume"] == pytest.approx(HV(ref_point=np.array([0, 40]))(values))
        assert row["igd_plus"] == pytest.approx(IGDPlus(best / scale)(values / scale))
        assert run.curves["hypervolume"][-1] == (300, pytest.approx(run.hypervolume, rel=0.01))
    alone = co.pareto(line(), budget=300, points=4, seed=2, **HERE)
    np.testing.assert_allclose(study.runs[1].front.values, alone.values)
    for name, statistics, pick in (
        ("hypervolume", found, max),
        ("igd_plus", found["igd_plus"], min),
    ):
        leader = statistics["summary"][0]
        own = [row[name] for row in found["runs"] if row["solver"] == leader["solver"]]
        assert leader["median"] == pick(each["median"] for each in statistics["summary"])
        assert (leader["best"], leader["median"]) == pytest.approx((pick(own), np.median(own)))
        assert statistics["control"]["solver"] == "pymoo:nsga2" and statistics["tests"]
    assert "its fronts have 4 points" in program(*words, "--seeds", 2, "--points", 5)[2]


def test_without_a_convex_front_the_reference_is_the_best_of_all_runs():
    study = co.compare(BOWLS, ["pymoo:nsga2", "pymoo:gde3"], seeds=2, budget=200, workers=1)
    pool = np.vstack([run.front.values for run in study.runs])
    best = [p for p in pool if not ((pool <= p).all(axis=1) & (pool < p).any(axis=1)).any()]
    reference = study.references["function"]
    assert reference.source == "pooled"
    np.testing.assert_array_equal(np.unique(reference.values, axis=0), np.unique(best, axis=0))
    volume = HV(ref_point=np.array(reference.point))
    assert [r.hypervolume for r in study.runs] == pytest.approx(
        [volume(run.front.values) for run in study.runs]
    )


class Step(co.Requirement):
    key = "max_step"

    def value(self, reading):
        amplitudes = np.abs(reading.feeds)
        return np.abs(np.diff(amplitudes)).max(axis=1) / amplitudes.max(axis=1)


class Edge(co.Requirement):
    key = "min_edge"

    def value(self, reading):
        return np.abs(reading.feeds[:, 0]) / np.abs(reading.feeds).max(axis=1)


def test_the_figures_of_plugins_are_objectives(monkeypatch, tmp_path):
    monkeypatch.setattr("ccaa_opt.plugins._registered", [Step, Edge])
    keys = {"objectives": ["sll", "Step", "min_edge"], "points": 6, "budget": 300, "workers": 1}
    study = co.compare(line(max_step=0.6), ["pymoo:nsga2"], seeds=2, **keys)
    assert study.references["amplitude"].point[::2] == (0, 0.6)
    for run in study.runs:
        assert run.front.problem.objective_names == ("sll_db", "edge", "step")
        amplitudes = np.abs([point.design.weights for point in run.front])
        amplitudes /= amplitudes.max(axis=1, keepdims=True)
        figures = np.column_stack([amplitudes[:, 0], np.abs(np.diff(amplitudes)).max(axis=1)])
        np.testing.assert_allclose(run.front.values[:, 1:], figures)
        signs = np.array([1, -1, 1])
        volume = HV(ref_point=signs * run.front.reference)(signs * run.front.values)
        assert run.hypervolume == pytest.approx(volume) and volume > 0
    run.front.save(tmp_path)
    np.testing.assert_allclose(co.load_front(tmp_path).values, run.front.values)
    table = np.genfromtxt(tmp_path / "front.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["step"], figures[:, 1])
    with pytest.raises(co.InputError, match="Did you mean 'step'"):
        co.pareto(line(), objectives="stepp")
