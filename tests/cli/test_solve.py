import json

import pytest

from cli.specs import AMPLITUDE, AZIMUTH, LINE, QUICK, THREE_RINGS
from problems.verdict import check_result


def test_json_is_what_is_saved_and_its_spec_repeats_the_run(program, spec, tmp_path):
    out = tmp_path / "new" / "out"
    path = spec(THREE_RINGS, beam=AZIMUTH, problem={"kind": "amplitude", "max_fnbw_deg": 87.3})
    ran = program("solve", path, *QUICK, "--seed", 0, "--out", out, "--json")
    saved = json.loads((out / "result.json").read_text())
    assert (ran.status, ran.json) == (0, saved)
    assert {each.name for each in out.iterdir()} == {"result.json", "elements.csv", "result.png"}
    expected = {"format": 1, "solver": "npso", "seed": 0, "evaluations": 600, "bound_db": None}
    assert {key: saved[key] for key in expected} == expected
    check_result(saved)
    assert "Warning: The whole-sky (overall) SLL is much worse" in ran.err
    assert program("solve", spec(**saved["spec"]), "--json").json["elements"] == saved["elements"]
    again = program("analyze", path, "--weights", out / "elements.csv", "--json").json
    assert again["metrics"] == pytest.approx(saved["metrics"], abs=1e-6)


def test_the_summary_shows_before_and_after_and_the_default_width(program, spec):
    ran = program("solve", spec(problem={"kind": "amplitude"}), *QUICK)
    assert (ran.status, ran.err) == (0, "")
    assert "600 evaluations" in ran.out
    assert "-13.15" in next(line for line in ran.out.splitlines() if "SLL, whole sky" in line)
    assert "max_fnbw_deg is the uniformly weighted array's: 14.36" in ran.out


def test_flags_override_the_solver_table(program, spec):
    table = {"name": "npso", "budget": 50, "seed": 4, "options": {"population": 10}}
    path = spec(problem=AMPLITUDE, solver=table)
    for words, expected in [
        ((), ["npso", 50, 4]),
        (("--solver", "DIWO", "--budget", 70, "--seed", 0), ["diwo", 70, 0]),
    ]:
        saved = program("solve", path, *words, "--json").json
        assert [saved["solver"], saved["evaluations"], saved["seed"]] == expected


def test_a_limit_that_cannot_be_met_is_named_and_the_closest_design_saved(program, spec, tmp_path):
    ran = program("solve", spec(problem=AMPLITUDE | {"max_fnbw_deg": 2}), *QUICK, "--out", tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert (ran.status, saved["feasible"]) == (1, False)
    assert "max_fnbw_deg = 2 is not met" in ran.err
    assert saved["metrics"]["fnbw_deg"] < 11


def test_limits_that_exclude_each_other_are_both_named(program, spec):
    problem = {"kind": "amplitude", "max_fnbw_deg": 11, "min_efficiency": 0.95}
    ran = program("solve", spec(problem=problem), *QUICK)
    assert ran.status == 1
    assert "max_fnbw_deg and min_efficiency seem to contradict each other" in ran.out


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("kind", ["amplitude", "complex", "thinning"])
@pytest.mark.parametrize("solver", [QUICK, ("--budget", 200)], ids=["npso", "auto"])
def test_the_smallest_arrays(program, spec, count, kind, solver):
    ran = program("solve", spec(LINE | {"count": count}, problem={"kind": kind}), *solver, "--json")
    assert (ran.status, ran.json["metrics"]["sll_db"]) == (0, None)
    assert ran.json["metrics"]["active"] == count


@pytest.mark.parametrize(
    ("tables", "words", "said"),
    [
        ({}, (), "has no [problem] table"),
        ({"problem": {"kind": "amplitudes"}}, (), "Did you mean 'amplitude'?"),
        ({"problem": AMPLITUDE | {"max_fnbw": 3}}, (), "Did you mean 'max_fnbw_deg'"),
        ({"problem": AMPLITUDE, "beam": {"region": "azimuth"}}, (), "theta_deg"),
        ({"problem": AMPLITUDE}, ("--solver", "nspo"), "Did you mean 'npso'?"),
        ({"problem": AMPLITUDE}, ("--budget", 0), "budget must be at least 1"),
        ({"problem": AMPLITUDE}, ("--budget", "many"), "--budget"),
        ({"problem": AMPLITUDE}, ("--seconds", "nan"), "seconds must be a finite number"),
        ({"problem": AMPLITUDE}, ("--seed", -1), "seed must be at least 0"),
        ({"problem": AMPLITUDE}, ("--solver", "binary-ga"), "does not suit this amplitude problem"),
        ({"problem": AMPLITUDE, "solver": {"options": {"efort": 2}}}, (), "Did you mean 'effort'"),
    ],
)
def test_bad_input_names_its_cause(program, spec, tables, words, said):
    ran = program("solve", spec(**tables), *words, "--json")
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err


def test_an_unwritable_folder_is_found_before_the_run(program, spec):
    path = spec(problem=AMPLITUDE)
    ran = program("solve", path, "--solver", "npso", "--budget", 10**12, "--out", path / "out")
    assert (ran.status, ran.out) == (2, "")
    assert "Cannot write to" in ran.err


def test_solvers_are_listed_and_described(program):
    listed = {entry["name"]: entry for entry in program("solvers", "--json").json}
    assert {"auto", "npso", "pymoo:de"} <= set(listed)
    assert (listed["npso"]["available"], listed["npso"]["plugin"]) == (True, "papers")
    assert "population" in program("solvers", "NPSO").out
    assert program("solvers", "nspo").status == 2
