"""Studies that the first release saved. Every later one must open them, so never save them anew."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import ccaa_opt as co
from studies.toys import chebyshev_sll_db

FRONT = Path(__file__).parents[1] / "fixtures" / "front-format-1"
COMPARISON = FRONT.with_name("comparison-format-1")


def assert_holds(found, stored):
    """Nothing that was stored is lost or changed. A later release may add keys."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format"}:
            assert_holds(found[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    else:
        assert found == pytest.approx(stored, abs=1e-9)


def test_a_front_opens_whole():
    front = co.load_front(FRONT)
    assert_holds(front.to_dict(), json.loads((FRONT / "front.json").read_text()))
    sll, fnbw = front.values.T
    np.testing.assert_allclose(fnbw, [44, 52, 60], atol=0.05)
    np.testing.assert_allclose(sll, chebyshev_sll_db(6, fnbw), atol=0.02)
    measured = [co.measure(point.design, point.problem.beam).sll_db for point in front]
    np.testing.assert_allclose(measured, sll, atol=0.02)


def test_a_comparison_opens_whole():
    comparison = co.load_comparison(COMPARISON)
    assert comparison.missing == 0
    assert comparison.bounds == {"line": pytest.approx(-32.258, abs=1e-3), "rings": None}
    assert [standing.solver for standing in comparison.ranking] == ["npso", "binary-ga"]
    failed = [run for run in comparison.runs if run.result is None]
    assert [run.key for run in failed] == [("line", "binary-ga", 1), ("line", "binary-ga", 2)]
    assert "does not suit" in failed[0].error
    for run in set(comparison.runs) - set(failed):
        (path,) = COMPARISON.glob(f"runs/{run.problem}-*/{run.solver}-*/seed-{run.seed}.json")
        assert_holds(run.result.to_dict(), json.loads(path.read_text()))


def test_a_comparison_resumes(tmp_path):
    folder = shutil.copytree(COMPARISON, tmp_path / "study")
    plan = co.load_comparison(folder).plan
    solvers = [co.get_solver(each["name"], each["options"]) for each in plan.solvers.values()]
    grown = co.compare(plan.problems, solvers, seeds=3, budget=300, workers=1, out=folder)
    assert grown.missing == 0 and grown.notes[1].startswith("Resumed: 6 of 12 runs")


@pytest.mark.parametrize(
    ("folder", "title"), [(FRONT, "Front of 3"), (COMPARISON, "Comparison of")]
)
def test_a_report_is_made_of_each(program, tmp_path, folder, title):
    assert program("report", folder, "--out", tmp_path / "page.html")[0] == 0
    assert f"<h1>{title}" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("study.json", {"solvers": {"npso": {}}}, "lacks 'name'"),
        ("bound.json", {"bound_db": np.inf}, "bound_db"),
        ("seed-1.failed.json", {"kind": "bound"}, "not a saved failed run"),
        ("seed-1.json", {"spec": {"solver": 0}}, "spec.solver is not a table"),
        ("seed-1.json", {"evaluations": 10**400}, "evaluations"),
        ("seed-1.json", {"objective": -1e308}, "objective"),
    ],
)
def test_damage_to_a_comparison_is_named(tmp_path, name, change, message):
    path = min(shutil.copytree(COMPARISON, tmp_path / "study").rglob(name))
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(co.InputError, match=f"{name}.*{message}"):
        co.load_comparison(tmp_path / "study")


@pytest.mark.parametrize(
    ("path", "advice"), [(FRONT, "N.json"), (COMPARISON / "study.json", "seed-N.json")]
)
def test_a_study_in_place_of_a_result_points_to_its_results(program, path, advice):
    status, _, errors = program("tolerance", path)
    assert status == 2 and "has many results" in errors and advice in errors
