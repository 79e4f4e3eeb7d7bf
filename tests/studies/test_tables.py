"""What a comparison's tables say of cuts and of deterministic solvers, and how they print."""

import csv
import re
import shutil
import statistics
import subprocess

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.studies.compare.latex import latex_text
from studies.test_statistics import FAILED, INFEASIBLE, study

RINGS = co.AmplitudeProblem(
    co.Array.rings(counts=[4, 6, 8], spacing=0.6), co.Beam(theta_deg=90, region="azimuth")
)
SKY = co.AmplitudeProblem(co.Array.rings(counts=[6, 12], spacing=0.5))
PAPER = r"""\documentclass[%s]{IEEEtran}
\usepackage{booktabs}
\begin{document}
Text. \input{tables}
\end{document}
"""


@pytest.fixture(scope="module")
def found():
    problems, solvers = {"rings": RINGS, "sky": SKY}, ["auto", "pso", "random"]
    return co.compare(problems, solvers, seeds=3, budget=600, workers=1, bound=False)


def column(table, title):
    return {row[0]: row[list(table.header).index(title)] for row in table.rows}


def test_every_table_of_a_cut_says_so_and_shows_the_whole_sky(found, tmp_path):
    cut, sky, both = found.tables()
    designs = [run.result.design for run in found.runs if run.key[:2] == ("rings", "pso")]
    overall = statistics.median(co.measure(d, co.Beam(theta_deg=90)).sll_db for d in designs)
    assert "azimuth cut" in cut.title and "1 of 2 judged in a cut" in both.title
    assert column(cut, "Overall")["pso"] == column(both, "Overall")["pso"] == f"{overall:.2f}"
    assert "cut" not in sky.title + sky.note and "Overall" not in sky.header
    (warning,) = found.warnings
    assert warning.startswith("On rings") and "SLL is much worse" in warning

    found.save(tmp_path)
    for name in ("runs.csv", "summary.csv", "tests.csv"):
        with (tmp_path / name).open() as file:
            regions = {row["problem"]: row["region"] for row in csv.DictReader(file)}
        assert regions == {"rings": "azimuth", "sky": "all"}
    printed = (tmp_path / "summary.tex").read_text().split(r"\end{table}")[0]
    assert "azimuth cut" in printed and f"${overall:.2f}$" in printed


def test_a_deterministic_solver_counts_once_with_its_own_evaluations_and_is_not_tested(found):
    alone = co.solve(RINGS, budget=600)
    table = found.tables()[0]
    assert alone.evaluations < 600 and "at most 600" in table.title
    assert column(table, "Evaluations") == {
        "auto": str(alone.evaluations),
        "pso": "600",
        "random": "600",
    }
    assert (column(table, "Feasible")["auto"], column(table, "p")["auto"]) == ("1/1", "-")
    assert [each.runs for each in found.summary if each.deterministic] == [1, 1]
    assert {(test.first, test.second) for test in found.tests} == {("pso", "random")}
    assert "test against pso" in table.note and found.ranking[0].solver == "auto"


def test_seeds_that_find_one_optimum_by_different_paths_are_still_a_sample():
    switches = co.FunctionProblem(lambda x: x.sum(axis=1), np.zeros(8), 1, binary=True)
    found = co.compare(switches, ["binary-ga"], seeds=3, budget=2000, workers=1)
    assert [run.result.x.sum() for run in found.runs] == [0, 0, 0]
    assert (found.summary[0].runs, found.summary[0].deterministic) == (3, False)


def test_the_latex_has_mean_standard_deviation_and_labels_that_differ():
    scores = {"a": [1, 2, 3, 10, INFEASIBLE]}
    text = study(**{"P 1": scores, "p_1": scores}).to_latex()
    assert "Best & Median & Mean & Std" in text and "a & $1$ & $2.5$ & $4$ & $4.082$" in text
    assert "Feasible runs: a 4 of 5." in text
    assert re.findall(r"\\label{(.*)}", text) == ["tab:p-1", "tab:p-1-2", "tab:all-problems"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and IEEEtran")
@pytest.mark.parametrize("style", ["journal", "conference"])
def test_the_latex_fits_one_column_of_ieeetran(found, tmp_path, style):
    names = ["nevergrad:PortfolioDiscreteOnePlusOne", "W" * 40, r"[a]_b|c <i> 5% $\x$ & #1", "*"]
    tiny = {name: [-1.2345e-107 * (i + k) for k in range(9)] for i, name in enumerate(names, 1)}
    huge = {name: [1.2345e7 * (9 * i + k) for k in range(9)] for i, name in enumerate(names)}
    awkward = study(**{"m" * 70: tiny, "huge": huge | {"broken": [FAILED] * 9}})
    levels = {name: [-123.45, -104.5] for name in names}
    (tmp_path / "tables.tex").write_text(
        "".join(each.to_latex() for each in (found, awkward, study(levels=levels)))
    )
    (tmp_path / "paper.tex").write_text(PAPER % style)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_latex_gets_no_commands():
    assert latex_text("\\input{a_b}\n50% & $x^2$ [1]") == (
        r"\textbackslash{}input\{a\_b\} 50\% \& \$x\textasciicircum{}2\$ {[}1{]}"
    )
