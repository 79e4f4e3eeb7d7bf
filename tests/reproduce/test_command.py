"""`ccaa-opt reproduce`, as a user runs it."""

import csv
import json
import sys

import pytest

from ccaa_opt.cli.main import main
from ccaa_opt.studies.papers import rows


@pytest.fixture
def run(monkeypatch, capsys):
    def command(*words):
        monkeypatch.setattr(sys, "argv", ["ccaa-opt", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code or 0, *capsys.readouterr()

    return command


def test_a_case_is_rerun_judged_and_saved_with_specs_that_repeat_it(run, tmp_path):
    status, out, _ = run(
        "reproduce", "amplitude-19", "--json", "--seed", 4, "--workers", 1, "--out", tmp_path
    )
    assert status == 0
    (case,) = json.loads(out)["cases"]
    found = {row["method"]: row for row in case["rows"]}
    assert list(found) == ["uniform", "rga", "ipso", "npso", "auto"]
    for method, budget in [("rga", 48_000), ("ipso", 12_000), ("npso", 12_000)]:
        row = found[method]
        assert (row["evaluations"], row["cost"]) == (budget, "three-ring")
        short = row["run"]["sll_db"] > row["published"]["sll_db"] + 0.005
        wider = row["run"]["fnbw_deg"] > row["published"]["fnbw_deg"] + 0.02
        assert ("short" in row["verdict"], "wider" in row["verdict"]) == (short, wider)
        assert row["reached"] == (not short and not wider)
    best = found["auto"]["run"]
    assert found["auto"]["reached"]
    assert best["sll_db"] < -39.38 < -20 < best["overall_sll_db"]
    assert best["fnbw_deg"] <= 87.3 + 1e-6

    _, out, _ = run("solve", tmp_path / "amplitude-19.npso.toml", "--json")
    assert json.loads(out)["metrics"]["sll_db"] == found["npso"]["run"]["sll_db"]
    with (tmp_path / "table.csv").open() as file:
        saved = list(csv.DictReader(file))
    assert (saved[3]["published_sll_db"], saved[3]["verdict"]) == (
        "-39.38",
        found["npso"]["verdict"],
    )
    assert (
        "| npso | -39.38 / 87.30 | -39.02 / 87.33 (-13.55) |" in (tmp_path / "table.md").read_text()
    )


def test_the_text_table_of_a_test_function_from_two_workers(run):
    status, out, _ = run("reproduce", "function-rastrigin", "--workers", 2)
    assert status == 0
    lines = [line.split() for line in out.splitlines() if line.startswith("  ")][2:]
    assert [line[0] for line in lines] == ["rga", "ipso", "npso", "auto"]
    assert lines[0][1:3] == ["2.0305", "1.9984"]
    assert lines[3][1:] == ["1.9899", "reached"]


def test_list_runs_nothing_and_can_copy_the_specs(run, tmp_path):
    status, out, _ = run("reproduce", "--list")
    assert status == 0
    assert max(map(len, out.splitlines())) <= 100
    assert "* amplitude-19 " in out
    assert "  function-griewank " in out
    _, out, _ = run("reproduce", "diwo", "--list", "--json", "--out", tmp_path)
    assert [case["case"] for case in json.loads(out)] == ["amplitude-288-cut", "amplitude-385-cut"]
    assert len(list(tmp_path.iterdir())) == 2 * 5
    status, out, _ = run("solve", tmp_path / "amplitude-288-cut.de.toml", "--budget", 100, "--json")
    assert (status, json.loads(out)["solver"]) == (0, "pymoo:de")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["dual-mode-468"], "'dual-mode-486'"),
        (["--seed", -1], "seed"),
        (["--workers", 0], "workers"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(run, words, said):
    status, out, err = run("reproduce", *words)
    assert (status, out) == (2, "")
    assert said in err


@pytest.mark.parametrize(
    ("trouble", "expected", "said"),
    [(KeyboardInterrupt, 130, "Interrupted"), (MemoryError, 1, "by auto failed: MemoryError")],
)
def test_finished_rows_outlive_a_later_run(run, monkeypatch, tmp_path, trouble, expected, said):
    solve = rows.solve

    def until_the_last(problem, solver, **settings):
        if solver == "auto":
            raise trouble
        return solve(problem, solver, **settings)

    monkeypatch.setattr(rows, "solve", until_the_last)
    status, out, err = run("reproduce", "function-griewank", "--workers", 1, "--out", tmp_path)
    assert status == expected
    assert said in err
    assert "npso" in out
    assert "npso" in (tmp_path / "table.csv").read_text()
