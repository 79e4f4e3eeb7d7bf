"""What users stored with release 0.1.0 opens whole: results, studies, specs and plugins."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import ccaa_opt as co
from released.cases import PROBLEMS, RUNS, STUDY, from_spec
from released.survey import DATA, assert_holds, assert_is_whole, stored

EXAMPLES = stored("examples.json")
TEMPLATE = EXAMPLES.pop("template")
# The release ended this main lobe at a dip above half power, and took its peak for a sidelobe.
CORRECTED = {"complex": -2.293}


@pytest.mark.parametrize("name", RUNS)
def test_a_result_opens_whole(name):
    saved = stored(f"results/{name}.json")
    objective = assert_is_whole(co.load_result(DATA / "results" / f"{name}.json"), saved)
    assert objective == pytest.approx(CORRECTED.get(name, saved["objective"]), abs=0.05)


@pytest.mark.parametrize("name", RUNS)
def test_the_spec_within_a_result_runs_again(name, tmp_path):
    tables = stored(f"results/{name}.json")["spec"]
    tables["solver"]["budget"] = 5
    keys = dict(tables["solver"])
    result = co.solve(from_spec(tables, tmp_path), keys.pop("name"), **keys)
    assert_holds(result.to_dict()["spec"], tables)


def test_a_front_of_three_objectives_opens_whole():
    front, saved = co.load_front(DATA / "front"), stored("front/front.json")
    assert_holds(front.to_dict(), saved)
    assert front.values.shape == (3, 3)
    for point, kept in zip(front, saved["front"], strict=True):
        assert assert_is_whole(point, kept) == pytest.approx(kept["metrics"]["sll_db"], abs=0.05)


def test_the_command_that_made_a_comparison_resumes_it(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(DATA / "comparison", tmp_path / "comparison")
    before = {path: path.read_text() for path in folder.rglob("seed-1.json")}
    for name in ("amplitude-table", "cost-firefly-ratio"):
        from_spec(PROBLEMS[name], tmp_path)
        (tmp_path / "spec.toml").rename(f"{name}.toml")
    ran = program(*STUDY.split(), "--seeds", 2, "--json")
    assert ran.status in (0, 1), ran.err
    runs = co.load_comparison(folder).runs
    assert len(before) == 4 and len(runs) == 8 and all(run.result for run in runs)
    assert before == {path: path.read_text() for path in before}
    for run in (run for run in runs if run.seed == 1):
        solver = run.solver.replace(":", "-")
        (path,) = folder.glob(f"runs/{run.problem}-*/{solver}-*/seed-1.json")
        assert_is_whole(run.result, json.loads(before[path]))


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.endswith(".toml")])
def test_an_example_states_the_same_problem(name, tmp_path):
    for each, entry in EXAMPLES.items():
        (tmp_path / each).write_text(entry["text"], "utf-8")
    problem = co.load_problem(tmp_path / name)
    assert len(problem.bounds[0]) == EXAMPLES[name]["variables"]
    assert problem.uniform.sll_db == pytest.approx(EXAMPLES[name]["sll_db"], abs=0.02)


def test_a_plugin_made_from_the_template_is_found_and_conforms(tmp_path):
    ((group, points),) = TEMPLATE["entry-points"].items()
    ((name, module),) = points.items()
    (tmp_path / f"{module}.py").write_text(TEMPLATE["text"])
    installed = tmp_path / f"{module}-0.1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 0.1.0\n")
    (installed / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}\n")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = subprocess.run(
        [sys.executable, "-m", "ccaa_opt", "check-plugin", name, "--json"],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert {check["status"] for check in json.loads(done.stdout)} == {"passed"}
