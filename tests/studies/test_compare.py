import csv
import json

import numpy as np
import pytest

import ccaa_opt as co
from studies.toys import SPEC, Logged, chebyshev_sll_db, fingerprint, line

QUICK = {"seeds": 2, "budget": 150, "workers": 1, "bound": False}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return co.compare({"line": line()}, ["npso", "random"], out=folder, **QUICK), folder


def test_a_run_is_what_solve_gives(saved):
    runs = saved[0].runs
    assert [run.key for run in runs] == [("line", s, n) for s in ("npso", "random") for n in (1, 2)]
    for run in runs:
        alone = co.solve(line(), run.solver, budget=150, seed=run.seed)
        assert (run.result.metrics, run.result.evaluations) == (alone.metrics, 150)


def test_the_folder_opens_again_and_holds_ordinary_results(saved):
    comparison, folder = saved
    assert co.load_comparison(folder).to_dict() == comparison.to_dict()
    levels = [run.result.metrics.sll_db for run in comparison.runs]
    files = sorted(folder.glob("runs/*/*/seed-*.json"))
    assert [co.load_result(path).metrics.sll_db for path in files] == levels
    with (folder / "runs.csv").open() as file:
        assert [float(row["sll_db"]) for row in csv.DictReader(file)] == levels
    assert {path.name for path in folder.iterdir()} == {
        *("study.json", "runs", "runs.csv", "summary.csv", "tests.csv", "summary.md"),
        *("summary.tex", "convergence.png", "convergence.pdf", "boxes.png", "boxes.pdf"),
    }


def test_the_gap_is_measured_from_the_chebyshev_level():
    found = co.compare(line(), ["random"], **QUICK | {"bound": True})
    # The bound may relax the null at 20 degrees to a flank that is down to the SLL there.
    relaxed = -20 * np.log10(np.cosh(9 * np.arccosh(1 / np.cos(np.pi / 2 * np.sin(np.pi / 9)))))
    assert relaxed - 0.05 < found.bounds["amplitude"] <= chebyshev_sll_db(10, 40) + 0.01
    assert found.summary[0].gap_db == found.summary[0].median - found.bounds["amplitude"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 151}, "its budget is 150, not 151"),
        ({"seeds": 1}, "it has 2 seeds"),
        ({"solvers": ["npso", "pso"]}, "it has the solver 'random'"),
        ({"problems": {"other": line()}}, "it has the problem 'line'"),
        ({"problems": {"line": line(max_fnbw_deg=41)}}, "differs in max_fnbw_deg"),
        (
            {"solvers": [co.get_solver("npso", {"population": 9}), "random"]},
            "differs in population",
        ),
    ],
)
def test_a_different_study_is_refused_and_the_folder_untouched(saved, change, message):
    before = contents(saved[1])
    study = {"problems": {"line": line()}, "solvers": ["npso", "random"]} | QUICK | change
    with pytest.raises(co.InputError, match=message):
        co.compare(**study, out=saved[1])
    with pytest.raises(co.InputError, match=message):
        co.compare(**study).save(saved[1])
    assert contents(saved[1]) == before


def test_other_work_in_a_folder_is_not_overwritten(saved, tmp_path):
    (tmp_path / "summary.md").write_text("mine")
    with pytest.raises(co.InputError, match=r"holds summary\.md"):
        saved[0].save(tmp_path)
    with pytest.raises(co.InputError, match="holds a comparison"):
        co.pareto(line(), budget=100, points=2).save(saved[1])


def test_a_study_grows_without_repeating_a_run(tmp_path):
    solver, out = Logged(log=str(tmp_path / "log")), tmp_path / "out"
    co.compare(line(), [solver], **QUICK).save(out)
    grown = co.compare(line(), [solver, "random"], out=out, **QUICK | {"seeds": 3})
    assert len(solver.pids()) == 3 and co.load_comparison(out).plan.seeds == (1, 2, 3)
    assert grown.notes == (
        f"The study in {out} gains the solver random and the seed 3.",
        "Resumed: 2 of 6 runs were finished already.",
    )


def test_a_failing_run_is_recorded_and_tried_again_on_resume(tmp_path):
    trigger, out = tmp_path / "trigger", tmp_path / "out"
    trigger.touch()
    solvers = [Logged(log=str(tmp_path / "log"), trigger=str(trigger), at=2), "random"]
    co.compare(line(), solvers, out=out, **QUICK)
    errors = [run.error for run in co.load_comparison(out).runs]
    assert errors == [None, "ZeroDivisionError: a fault in the plugin", None, None]

    trigger.unlink()
    next(out.glob("runs/*/random-*/seed-1.json")).write_text('{"format": 1, "spec"')
    with pytest.warns(UserWarning, match="not valid JSON.*That run is repeated"):
        mended = co.compare(line(), solvers, out=out, **QUICK)
    assert fingerprint(mended) == fingerprint(co.compare(line(), ["npso", "random"], **QUICK))
    assert len(solvers[0].pids()) == 3 and not list(out.rglob("*.failed.json"))


def test_a_run_that_ctrl_c_cut_short_is_not_kept(tmp_path):
    solver = Logged(log=str(tmp_path / "log"), trigger=str(tmp_path), at=2, does="ctrl-c")
    found = co.compare(line(), [solver], out=tmp_path / "out", **QUICK | {"seeds": 3})
    assert found.interrupted and len(solver.pids()) == 2
    assert ([run.seed for run in co.load_comparison(tmp_path / "out").runs], found.missing) == (
        [1],
        2,
    )


def test_names_cannot_leave_the_folder_or_become_formulas(tmp_path):
    solvers = {"=1+1": "npso", "../../X": "random", "../../x": "pso"}
    co.compare({"../p": line()}, solvers, out=tmp_path / "out", **QUICK | {"seeds": 1})
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len({path.parent.name.lower() for path in tmp_path.rglob("seed-1.json")}) == 3
    assert "\n../p,'=1+1,1," in (tmp_path / "out/runs.csv").read_text()


def test_functions_and_one_solver_with_two_settings():
    bowl = co.FunctionProblem(lambda x: (x**2).sum(axis=1), -np.ones(5), 1)
    solvers = ["random", "pso", co.get_solver("pso", {"population": 12})]
    found = co.compare(bowl, solvers, seeds=[7, 0, 3, 4, 5], budget=3000, workers=1)
    assert list(found.plan.solvers) == ["random", "pso", "pso (2)"]
    assert (found.ranking[-1].solver, found.ranking[-1].losses) == ("random", 2)
    assert found.plot("convergence").axes[0].get_yscale() == "log"


def test_a_solver_fails_only_on_the_problems_that_it_does_not_suit():
    thinning = co.ThinningProblem(line().array, line().beam, active=8)
    found = co.compare([line(), thinning], ["binary-ga"], **QUICK)
    assert [run.result is None for run in found.runs] == [True, True, False, False]
    assert "does not suit" in found.runs[0].error


def test_the_spec_gives_the_budget_the_start_and_its_own_solvers_options(spec):
    table = '[solver]\nname = "NPSO"\nbudget = 30\noptions = { population = 9 }\n'
    spec.write_text(SPEC + table + 'start = { taper = "chebyshev", sll_db = -35 }')
    npso, pso = (
        run.result
        for run in co.compare(spec, ["npso", "pso"], **QUICK | {"seeds": 1, "budget": None}).runs
    )
    assert npso.evaluations == pso.evaluations == 30
    assert npso.settings["options"]["population"] == 9 != pso.settings["options"]["population"]
    assert max(npso.objective, pso.objective) < -34.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solvers": []}, "at least one solver"),
        ({"solvers": ["npso", "NPSO"]}, "given twice"),
        ({"solvers": ["npsoo"]}, "Did you mean 'npso'"),
        ({"solvers": ["npso", "pymoo:nsga2"]}, "suits no problem"),
        ({"problems": [co.ParetoProblem(line()), line()]}, "two kinds separately"),
        ({"problems": [3]}, "takes problems"),
        ({"problems": co.FunctionProblem(lambda x: x[:, 0], [0], [1])}, "no saved form"),
        ({"seeds": 0}, "seeds must be at least 1"),
        ({"seeds": [1, 1]}, "different seeds"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(co.InputError, match=message):
        co.compare(**{"problems": line(), "solvers": ["npso"]} | QUICK | change, out=tmp_path / "o")
    assert not (tmp_path / "o").exists()


def test_the_command_prints_json_or_tables(program, spec):
    other = spec.with_name("narrow.toml")
    other.write_text(SPEC.replace("= 40", "= 2"))
    flags = ["--solver", "random", "--solver", "pso", "--seeds", 3, "--budget", 3000]
    flags += ["--workers", 1, "--no-bound"]
    status, printed, _ = program("compare", spec, *flags, "--json")
    assert status == 0 and json.dumps(printed, allow_nan=False)
    assert {"solver", "seed", "evaluations", "feasible", "sll_db"} <= set(printed["runs"][0])
    assert [each["solver"] for each in printed["ranking"]] == ["pso", "random"]

    status, text, errors = program("compare", spec, other, *flags)
    assert status == 1 and "No run on narrow met its limits" in errors
    assert "line: SLL (dB) in the elevation cut after 3,000 evaluations" in text
    assert "All problems" in text
