"""Scripts, specs, plugins and stored files of the second release, commit 7062dc7, keep working."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt import plugins
from ccaa_opt.io.spec_keys import all_keys
from released import survey
from released.second import cases
from released.second.cases import DATA, stored
from released.survey import assert_holds, assert_is_whole


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cases.prepare(tmp_path)
    shutil.copytree(DATA / "results", "results")
    return tmp_path


def test_every_name_member_and_argument_is_kept(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", [])  # `objects` registers a limit.
    # A plugin receives its form from the solver. It could never make one, as that takes objects
    # which are not public, so the name and the methods of `Minimax` are kept but not its arguments.
    signatures = stored("signatures.json") | {"Minimax": None}
    survey.assert_signatures_hold(signatures, cases.objects())


def test_every_key_of_a_spec_is_kept():
    known = all_keys()
    for where, keys in stored("spec_keys.json").items():
        table, _, kind = where.partition(".")
        assert set(keys.split()) <= set(known[table][kind]), where


def test_every_command_keeps_its_flags(program):
    for command, flags in stored("flags.json").items():
        assert set(flags) <= set(survey.flags(program(*command.split(), "--help").out)), command


def test_every_solver_keeps_its_name_and_options(program):
    listed = {entry["name"]: entry["available"] for entry in program("solvers", "--json").json}
    earlier = survey.stored("solvers.json")
    for name, options in stored("solvers.json").items():
        if listed[name] and options != earlier.get(name):
            (entry,) = program("solvers", name, "--json").json
            assert set(options.split()) <= set(entry["options"]), name


@pytest.mark.parametrize("line", cases.COMMANDS, ids=lambda line: "-".join(line.split()[:2]))
def test_a_command_prints_its_keys_with_their_types(program, line, folder):
    ran = program(*line.split(), "--json")
    assert ran.status in (0, 1), ran.err
    assert set(stored("keys.json")[line].split()) <= survey.json_keys(ran.json)


@pytest.mark.parametrize("name", cases.PROBLEMS)
def test_a_result_opens_whole_and_its_spec_states_the_same_problem(name, folder):
    saved, result = stored(f"results/{name}.json"), co.load_result(f"results/{name}.json")
    assert assert_is_whole(result, saved) == pytest.approx(saved["objective"], abs=0.05)
    problem = co.load_problem(f"{name}.toml")
    np.testing.assert_allclose(problem.design(result.x).weights, result.design.weights, atol=1e-9)
    scores = problem.evaluate_exactly(result.x)
    assert scores.objectives[0, 0] == pytest.approx(saved["objective"], abs=0.05)
    assert scores.feasible[0] == saved["feasible"]


def test_a_front_opens_whole():
    front, saved = co.load_front(DATA / "front"), stored("front/front.json")
    assert_holds(front.to_dict(), saved)
    for point, kept in zip(front, saved["front"], strict=True):
        assert_is_whole(point, kept)


def test_the_command_that_made_a_comparison_resumes_it(program, folder):
    study = shutil.copytree(DATA / "comparison", folder / "comparison")
    before = {path: path.read_text() for path in study.rglob("seed-1.json")}
    ran = program(*cases.STUDY.split(), "--seeds", 2, "--json")
    assert ran.status in (0, 1), ran.err
    runs = co.load_comparison(study).runs
    assert len(before) == 2 and len(runs) == 4
    assert before == {path: path.read_text() for path in before}
    for run in (run for run in runs if run.seed == 1):
        (path,) = study.glob(f"runs/*/{run.solver}-*/seed-1.json")
        assert_is_whole(run.result, json.loads(before[path]))


@pytest.mark.parametrize("name", cases.STUDIES)
def test_a_study_of_a_stored_result_gives_the_same_figures(name, program, folder):
    kept = stored("studies.json")[name]
    for prose in ("notes", "versions", "warnings"):
        kept.pop(prose, None)
    assert_holds(program(*cases.STUDIES[name].split(), "--json").json, kept, name, 0.05)


def test_the_code_of_the_plugin_guide_runs_unchanged(tmp_path):
    done = subprocess.run(
        [sys.executable, DATA / "plugin_guide.txt"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    sll_db, back_lobe_is_met = done.stdout.split()
    assert float(sll_db) < -20 and back_lobe_is_met == "True"
    assert len((tmp_path / "amplitudes.txt").read_text().split()) == 16
