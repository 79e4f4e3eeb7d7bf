import math

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.studies.compare import Comparison
from ccaa_opt.studies.compare.plan import Plan
from ccaa_opt.studies.compare.run import Run
from ccaa_opt.studies.compare.statistics import convergence, holm

BOWL = co.FunctionProblem(lambda x: (x**2).sum(axis=1), [-1], [1])
INFEASIBLE, FAILED = "infeasible", "failed"


def run_of(problem, solver, seed, score, history=()):
    if score == FAILED:
        return Run(problem, solver, seed, None, "It broke.")
    missed = score == INFEASIBLE
    result = co.Result(
        problem=BOWL,
        x=np.zeros(1),
        objective=-99.0 if missed else float(score),
        violations=("Missed.",) * missed,
        solver=solver,
        seed=seed,
        history=history,
    )
    return Run(problem, solver, seed, result)


def study(bound=None, **problems):
    runs = tuple(
        run_of(problem, solver, seed, score)
        for problem, solvers in problems.items()
        for solver, scores in solvers.items()
        for seed, score in enumerate(scores)
    )
    plan = Plan(
        problems=dict.fromkeys(problems, BOWL),
        starts={},
        solvers={run.solver: {} for run in runs},
        seeds=tuple(sorted({run.seed for run in runs})),
        budget=100,
    )
    return Comparison(plan=plan, runs=runs, bounds=dict.fromkeys(problems, bound))


def test_the_summary_is_of_the_feasible_runs():
    (summary,) = study(bound=-1, p={"a": [1, 2, 3, 4, 10, INFEASIBLE, INFEASIBLE, FAILED]}).summary
    assert (summary.best, summary.median, summary.worst, summary.iqr) == (1, 3, 10, 2)
    assert (summary.mean, summary.std) == (4, pytest.approx(math.sqrt(50 / 4)))
    assert (summary.runs, summary.failed, summary.feasible_share, summary.gap_db) == (
        8,
        1,
        5 / 8,
        4,
    )


def test_a_lucky_run_does_not_outrank_steady_ones():
    found = study(p={"lucky": [-50, INFEASIBLE, FAILED], "steady": [5, 6, 7], "no": [FAILED] * 3})
    assert [(each.solver, each.rank) for each in found.ranking] == [
        ("steady", 1),
        ("lucky", 2),
        ("no", 3),
    ]


def test_samples_that_do_not_overlap_have_the_exact_p_value():
    found = study(p={"b": range(10, 16), "a": range(6), "c": range(20, 26)})
    exact = 2 / math.comb(12, 6)
    assert [test.p_value for test in found.tests] == pytest.approx([exact] * 3)
    assert [test.p_holm for test in found.tests] == pytest.approx([3 * exact] * 3)
    assert [(test.better, test.first_wins) for test in found.tests] == [
        ("a", 0),
        ("b", 1),
        ("a", 1),
    ]
    assert [(s.solver, s.wins, s.losses) for s in found.ranking] == [
        ("a", 2, 0),
        ("b", 1, 1),
        ("c", 0, 2),
    ]


def test_the_correction_can_withhold_a_verdict():
    samples = {"a": range(4), "b": range(10, 14)}  # p = 2 / 70, and three times that is over 0.05.
    assert study(p=samples).tests[0].better == "a"
    assert study(p=samples | {"c": range(20, 24)}).tests[0].better is None


def test_holm_steps_down_and_never_falls():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])
    assert holm([0.6, 0.7]) == [1, 1] and holm([]) == []


def test_equal_solvers_tie():
    same = {name: [3, 3, 3] for name in "abc"}
    found = study(p=same, q=same)
    assert {each.rank for each in found.ranking} == {2}
    assert {test.p_holm for test in found.tests} == {1} and found.friedman_p == 1


def test_friedman_for_one_order_on_every_problem():
    order = {"a": [1], "b": [2], "c": [3]}
    # The statistic is then problems * (solvers - 1), and chi-squared has two degrees of freedom.
    assert study(p=order, q=order, r=order, s=order).friedman_p == pytest.approx(math.exp(-4))
    assert study(p=order).friedman_p is None


def test_convergence_counts_only_feasible_designs():
    histories = [
        ((1, 9.0, True), (10, 1.0, True)),
        ((1, -5.0, False), (5, 7.0, True)),
        ((1, -5.0, False), (20, 4.0, True)),
    ]
    runs = [run_of("p", "a", 1, 0, history) for history in histories]
    quartiles = convergence(runs, np.array([1, 5, 10, 20]))
    nan = np.nan
    np.testing.assert_array_equal(
        quartiles, [[nan, 8, 4, 2.5], [nan, 9, 7, 4], [nan, nan, nan, 5.5]]
    )


def test_names_stay_text_in_tables_and_pictures():
    name = r"_a|b <i> 5% $\x$ & #1"
    found = study(p={name: [1e-7, 2e-7], "plain": [INFEASIBLE, FAILED]})
    assert r"| \_a\|b &lt;i&gt; 5% \$\\x\$ &amp; \#1 | 1 | 1e-07 |" in found.to_markdown()
    plain = found.to_latex().replace(r"\allowbreak{}", "")
    assert r"5\% \$\textbackslash{}x\$ \& \#1 & $1\times 10^{-7}$" in plain
    figure = found.plot()
    figure.draw_without_rendering()  # Read as a formula, the name would raise here.
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [name, "plain"]
