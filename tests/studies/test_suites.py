"""The suites, a comparison on them, and its export to IOHprofiler's format."""

import hashlib
import json
from dataclasses import asdict

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.io.suites import all_suites
from studies.toys import SPEC

RELEASED = {
    "papers@1": "e9670c003c581d0c",
    "wide@1": "89851bad24ba98f5",
}


def test_a_released_suite_never_changes():
    texts = {each.name: json.dumps(asdict(each), sort_keys=True) for each in all_suites()}
    assert {n: hashlib.sha256(t.encode()).hexdigest()[:16] for n, t in texts.items()} == RELEASED


def test_every_problem_loads_and_its_values_are_in_order():
    for each in (problem for suite in all_suites() for problem in suite.problems):
        assert co.load_problem(each.full_name).kind == each.spec["problem"]["kind"]
        assert each.bound is None or each.bound <= each.best_known
        assert each.published is None or each.best_known < each.published


@pytest.mark.parametrize("name", ["amplitude-25", "amplitude-linear-40", "mask-base-station-10"])
def test_the_best_known_value_is_reached_and_the_bound_is_not_passed(name):
    (known,) = (each for suite in all_suites() for each in suite.problems if each.name == name)
    result = co.solve(co.load_problem(name), "convex")
    assert result.feasible and known.bound - 0.01 <= result.objective <= known.best_known + 0.05


def test_a_file_goes_before_a_suite_and_wrong_names_are_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "amplitude-25").write_text(SPEC)
    (tmp_path / "amplitude-18.toml").write_text(SPEC)
    assert len(co.load_problem("amplitude-25").array) == 10
    assert len(co.load_problem("Papers/amplitude-25").array) == 25
    with pytest.raises(co.InputError, match="amplitude-18"):  # The ending was forgotten.
        co.load_problem("amplitude-18")
    with pytest.raises(co.InputError, match="Did you mean 'amplitude-"):
        co.load_problem("papers/amplitude-26")
    with pytest.raises(co.InputError, match="Did you mean 'papers@1'"):
        co.load_suite("papers@9")


def test_a_whole_suite_runs_by_its_name(program):
    words = "compare --suite papers --solver random --seeds 1 --budget 1 --workers 1 --json"
    _, found, _ = program(*words.split())
    suite = co.load_suite("papers")
    assert [run["problem"] for run in found["runs"]] == [each.name for each in suite.problems]
    assert found["bounds_db"] == {each.name: each.bound for each in suite.problems}
    assert found["best_known"]["amplitude-25"] == {"suite": "papers@1", "value": -29.74}
    assert "the paper three-ring-pso" in program("suites", "papers")[1]


@pytest.fixture(scope="module")
def study():
    problems = ["papers/amplitude-18", "papers@1/amplitude-linear-40"]
    solvers = ["npso(population=30)", "random"]
    return co.compare(problems, solvers, seeds=3, budget=600, control="Random", workers=1)


def test_the_share_of_targets_is_a_plain_count(study):
    levels = study.targets.levels
    np.testing.assert_allclose(levels["amplitude-18"][[0, 5, 10]], [-23.54, -32.54, -33.44])
    for solver, shares in study.targets.shares.items():
        runs = [run for run in study.runs if run.solver == solver]
        for spent, share in zip(study.targets.evaluations, shares, strict=True):
            hits = [
                any(n <= spent and ok and value <= level for n, value, ok in run.result.history)
                for run in runs
                for level in levels[run.problem]
            ]
            assert share == pytest.approx(np.mean(hits))
    assert 0 < study.targets.shares["random"][-1] < study.targets.shares["npso(population=30)"][-1]


def test_iohinspector_reads_back_every_run_of_a_saved_study(study, program, tmp_path):
    iohinspector = pytest.importorskip("iohinspector")
    study.save(tmp_path / "study")
    assert {"control.csv", "targets.pdf", "ranks.pdf"} <= {p.name for p in tmp_path.glob("study/*")}
    assert co.load_comparison(tmp_path / "study").to_dict() == study.to_dict()
    for _ in range(2):  # An export may replace itself.
        assert not program(
            "export", tmp_path / "study", "--format", "ioh", "--out", tmp_path / "ioh"
        )[0]
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    rows = manager.load(monotonic=False, include_meta_data=True).to_dicts()
    assert len(manager.overview) == len(study.runs) == 12
    assert not all(run.result.history[0][2] for run in study.runs)
    for run in study.runs:
        own = [r for r in rows if (r["function_name"], r["algorithm_name"], r["run_id"]) == run.key]
        steps = [(r["evaluations"], r["raw_y"]) for r in own if r["feasible"]]
        assert steps[: len(run.steps)] == run.steps
        assert (own[0]["evaluations"], own[-1]["evaluations"], own[0]["evals"]) == (1, 600, 600)
        assert own[0]["best_y"] == min(r["raw_y"] for r in own)
        assert own[0]["best_y"] == pytest.approx(run.score if run.feasible else 1.0, abs=0.05)
    with pytest.raises(co.InputError, match="no part of this export"):
        co.export(study, "ioh", tmp_path / "study")
    with pytest.raises(co.InputError, match="holds a comparison"):
        co.export(study.runs[0].result, "ioh", tmp_path / "other")


def test_the_control_must_be_one_of_the_solvers():
    with pytest.raises(co.InputError, match="choose from: npso, random"):
        co.compare("amplitude-18", ["npso", "random"], control="ipso")
