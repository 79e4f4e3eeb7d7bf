"""Options written after a solver's name, and the versions that a result records."""

import json

import pytest

import ccaa_opt as co
from ccaa_opt.io.spec import load_spec
from ccaa_opt.solvers.calls import split_call
from registry.test_isolation import offering
from studies.toys import SPEC


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a", {}),
        (" a ( ) ", {}),
        ("a(n=30, w=.5, t=1e-3,)", {"n": 30, "w": 0.5, "t": 0.001}),
        ("a(p=true, q=False, r=None)", {"p": True, "q": False, "r": None}),
        ("a(s=half-uniform, t='x,)', u=\"y\")", {"s": "half-uniform", "t": "x,)", "u": "y"}),
        ("a(F=(0.4, 0.9), r=[[1, 2]])", {"F": (0.4, 0.9), "r": [[1, 2]]}),
        ('a(c={name="sbx", eta=5}, d={"e": 1})', {"c": {"name": "sbx", "eta": 5}, "d": {"e": 1}}),
    ],
)
def test_values_are_read_as_toml_or_python_literals(text, options):
    assert split_call(text) == ("a", options)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("npso(population=30", "parenthesis"),
        ("npso(30)", "key=value"),
        ("npso(c1=1, c1=2)", "twice"),
        ("npso(c1=print(1))", "cannot be read"),
        ("npso(c1=)", "cannot be read"),
        ("npso(populaton=30)", "Did you mean 'population'"),
        ("npso(population=many)", "does not fit"),
    ],
)
def test_a_wrong_call_is_explained(text, says):
    with pytest.raises(co.InputError, match=says):
        co.get_solver(text)


def test_written_options_add_to_those_of_the_spec(tmp_path):
    path = tmp_path / "line.toml"
    path.write_text(SPEC + '[solver]\nname = "npso(c2=0.7)"\noptions = {population = 8, c1 = 0.5}')
    keys = load_spec(path).solver("NPSO(population=30)")
    solver = co.get_solver(keys["solver"], keys["options"])
    assert (solver.population, solver.c1, solver.c2) == (30, 0.5, 0.7)
    study = co.compare(path, ["npso", "npso(c1=2)"], seeds=1, budget=5, bound=False, workers=1)
    options = {run.solver: run.result.settings["options"] for run in study.runs}
    assert {name: (o["population"], o["c1"], o["c2"]) for name, o in options.items()} == {
        "npso": (8, 0.5, 0.7),
        "npso(c1=2)": (8, 2, 0.7),
    }


def test_a_result_records_the_version_of_its_plugin_and_of_no_other(tmp_path, python_with):
    for name, version in (("used", "3.1.4"), ("idle", "2.7")):
        (tmp_path / f"{name}_module.py").write_text(offering(name))
        installed = tmp_path / f"{name}_package-{version}.dist-info"
        installed.mkdir()
        (installed / "METADATA").write_text(f"Name: {name}-package\nVersion: {version}\n")
        (installed / "entry_points.txt").write_text(f"[ccaa_opt]\n{name} = {name}_module\n")
    (tmp_path / "line.toml").write_text(SPEC)
    command = "-m ccaa_opt solve line.toml --solver used(step=0.1) --budget 20 --json"
    saved = json.loads(python_with(tmp_path, *command.split()).stdout)
    assert saved["versions"]["used-package"] == "3.1.4"
    assert "idle-package" not in saved["versions"]
    assert saved["spec"]["solver"]["options"] == {"step": 0.1}
