"""Tests against a control solver and over problems, checked by other programs and by tables."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ccaa_opt.studies.compare.control import nemenyi
from ccaa_opt.studies.compare.targets import evaluations_to_reach
from studies.test_statistics import FAILED, INFEASIBLE, run_of
from studies.test_statistics import study as study_of
from studies.test_tables import PAPER


def controlled(problems, control):
    """Each run has a history of its own, so a solver is deterministic if its scores are equal."""
    plain = study_of(**problems)
    scores = (score for solvers in problems.values() for own in solvers.values() for score in own)
    pairs = zip(plain.runs, scores, strict=True)
    runs = tuple(run_of(*run.key, score, ((1, score, True),)) for run, score in pairs)
    return replace(plain, runs=runs, plan=replace(plain.plan, control=control))


@pytest.fixture(scope="module")
def samples():
    rng, shifts = np.random.default_rng(0), {"a": 0.0, "b": -1.5, "c": 0.2, "d": 1.0, "e": 3.0}
    return {
        f"p{number}": {
            name: rng.normal(shift, 1, 12).round(1).tolist() for name, shift in shifts.items()
        }
        for number in range(9)
    }


def test_outcomes_and_effect_sizes_agree_with_scipy_and_statsmodels(samples):
    multitest = pytest.importorskip("statsmodels.stats.multitest")
    study, expected = controlled(samples, "a"), {}
    for problem, own in samples.items():
        found = {name: stats.mannwhitneyu(own["a"], own[name]) for name in "bcde"}
        corrected = multitest.multipletests([t.pvalue for t in found.values()], method="holm")[1]
        for (name, test), p in zip(found.items(), corrected, strict=True):
            effect = test.statistic / 144
            outcome = "tie" if p >= 0.05 else "win" if effect > 0.5 else "loss"
            expected[problem, name] = pytest.approx(effect), pytest.approx(p), outcome
    assert expected == {
        (t.problem, t.solver): (t.effect_size, t.p_holm, t.outcome) for t in study.control_tests
    }
    counts = {r.solver: (r.wins, r.ties, r.losses) for r in study.control_records}
    assert counts["e"] == (0, 0, 9) and counts["b"][0] > 5 and sum(counts["c"]) == 9
    table = next(each for each in study.tables() if each.title == "Medians against a")
    assert table.header == ["Problem", "a", "b", "c", "d", "e"]
    assert table.rows[0][5] == f"{np.median(samples['p0']['e']):.4g} (-)"
    assert table.rows[9][5] == "0/0/9"


def test_the_post_hoc_tests_agree_with_scikit_posthocs(samples):
    posthocs = pytest.importorskip("scikit_posthocs")
    multitest = pytest.importorskip("statsmodels.stats.multitest")
    study = controlled(samples, "a")
    ranks = {(each.problem, each.solver): each.rank for each in study.summary}
    table = np.array([[ranks[problem, name] for name in "abcde"] for problem in samples])
    expected = posthocs.posthoc_nemenyi_friedman(table).to_numpy()
    for first, second, p in study.post_hoc.p_values:
        assert p == pytest.approx(expected["abcde".index(first), "abcde".index(second)], abs=1e-6)
        assert (p >= 0.05) == any({first, second} <= set(each) for each in study.post_hoc.groups)
    raw = posthocs.posthoc_siegel_friedman(table).to_numpy()[0, 1:]
    corrected = multitest.multipletests(raw, method="holm")[1]
    assert [record.p_holm for record in study.control_records] == pytest.approx(corrected)


@pytest.mark.parametrize(("solvers", "q"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_the_critical_difference_is_that_of_the_published_table(solvers, q):
    found = nemenyi({str(place): [place + 1] * 14 for place in range(solvers)})
    expected = q * np.sqrt(solvers * (solvers + 1) / (6 * 14))
    assert found.critical_difference == pytest.approx(expected, rel=5e-4)


def test_a_deterministic_control_is_one_value_and_no_sample():
    solvers = {"exact": [1] * 8, "same": [1] * 8, "worse": [2] * 8, "near": [0, *range(2, 9)]}
    solvers["broken"] = [FAILED, INFEASIBLE] * 4
    study = controlled({"p": solvers}, "exact")
    assert {t.solver: (t.outcome, t.p_value) for t in study.control_tests} == {
        "same": ("tie", None),
        "worse": ("loss", None),
        "near": ("tie", pytest.approx(2 * 9 / 256)),
        "broken": ("loss", pytest.approx(2 / 256)),
    }


def test_a_target_counts_from_its_evaluation_and_only_if_the_exact_score_keeps_it():
    history = (1, 0.5, False), (4, 8.0, True), (30, 3.0, True), (70, 0.9, True)
    run = run_of("p", "a", 1, 1.1, history)
    reached = evaluations_to_reach(run, np.array([9.0, 3.0, 2.0, 1.0]))
    assert reached.tolist() == [4, 30, 70, np.inf]
    assert np.isinf(evaluations_to_reach(run_of("p", "a", 1, INFEASIBLE, history), np.ones(1)))


def test_the_diagram_joins_the_solvers_that_do_not_differ(samples):
    study = controlled(samples, "a")
    (ax,) = study.plot("ranks").axes
    bars = [line.get_xdata() for line in ax.lines if line.get_linewidth() == 3]
    ranks, groups = study.post_hoc.mean_ranks, study.post_hoc.groups
    assert len(groups) > 1
    np.testing.assert_allclose(bars, [[ranks[g[0]], ranks[g[-1]]] for g in groups], atol=0.05)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and IEEEtran")
def test_the_latex_of_many_solvers_fits_the_page(tmp_path):
    names = [f"scipy:differential_evolution(popsize={n})" for n in range(3)] + list("abcdefghi")
    own = {name: [-1.234e-7 * (9 * i + k) for k in range(6)] for i, name in enumerate(names)}
    text = controlled({"spacing-linear-40-tapered": own, "b_c": own}, "a").to_latex()
    assert text.count("tab:control") > 1 and all(f"& {name} " in text for name in "abcdefghi")
    (tmp_path / "tables.tex").write_text(text)
    (tmp_path / "paper.tex").write_text(PAPER % "journal")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
