"""The tables of a comparison, as plain cells, Markdown, LaTeX and CSV."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ccaa_opt.io.writing import csv_text, latex_text
from ccaa_opt.studies.compare.statistics import ALPHA, PairTest, Summary

if TYPE_CHECKING:
    from ccaa_opt.studies.compare.comparison import Comparison

_ABSENT = "-"
_MARKDOWN_MARKS = re.compile(r"[\\`*_\[\]|~$#!]")


@dataclass(frozen=True)
class Table:
    """Plain text: the first column holds names, and the others figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str


def tables_of(comparison: "Comparison") -> Iterator[Table]:
    """Yield a table for each problem, and for several problems one of the overall ranks."""
    for problem in comparison.plan.problems:
        if summaries := [each for each in comparison.summary if each.problem == problem]:
            yield _problem_table(comparison, problem, summaries)
    if len(comparison.plan.problems) > 1 and comparison.ranking:
        p = comparison.friedman_p
        yield Table(
            "All problems",
            ["Solver", "Rank", "Mean rank", "Wins", "Losses"],
            [
                [
                    each.solver,
                    f"{each.rank:g}",
                    f"{each.mean_rank:.2f}",
                    str(each.wins),
                    str(each.losses),
                ]
                for each in comparison.ranking
            ],
            f"Wins and losses count the tests with a corrected p below {ALPHA:g}."
            + ("" if p is None else f" Friedman's test over the problems gives p = {p:.2g}."),
        )


def markdown(tables: Iterable[Table]) -> str:
    """Return the tables as Markdown."""
    parts = []
    for table in tables:
        rule = [":--", *["--:"] * (len(table.header) - 1)]
        header, *rows = (map(_markdown_text, row) for row in (table.header, *table.rows))
        lines = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        parts += [f"## {_markdown_text(table.title)}", lines, _markdown_text(table.note)]
    return "\n\n".join(parts) + "\n"


def latex(tables: Iterable[Table]) -> str:
    """Return the tables as LaTeX floats. They need the booktabs package."""
    lines = [r"% Needs \usepackage{booktabs}"]
    for table in tables:
        lines += [
            r"\begin{table}",
            r"\centering\small",
            rf"\caption{{{latex_text(table.title)}. {latex_text(table.note)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"\toprule",
            " & ".join(map(latex_text, table.header)) + r" \\",
            r"\midrule",
            *(
                " & ".join([latex_text(name), *map(_latex_figure, figures)]) + r" \\"
                for name, *figures in table.rows
            ),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def records_csv(kind: type[Any], records: Iterable[Any]) -> str:
    """Return dataclass objects of one `kind` as CSV."""
    header = [field.name for field in dataclasses.fields(kind)]
    return csv_text(header, map(dataclasses.astuple, records))


def _problem_table(comparison: "Comparison", problem: str, summaries: list[Summary]) -> Table:
    label, bound = comparison.label(problem), comparison.bounds.get(problem)
    digits = ".2f" if label.endswith("(dB)") else ".5g"
    leader = summaries[0].solver
    tests = [test for test in comparison.tests if test.problem == problem]
    columns = {
        "Solver": [each.solver for each in summaries],
        "Rank": [f"{each.rank:g}" for each in summaries],
        "Best": [_figure(each.best, digits) for each in summaries],
        "Median": [_figure(each.median, digits) for each in summaries],
        "Worst": [_figure(each.worst, digits) for each in summaries],
        "IQR": [_figure(each.iqr, digits) for each in summaries],
        "Gap": [_figure(each.gap_db, digits) for each in summaries],
        "Feasible": [f"{round(each.feasible_share * each.runs)}/{each.runs}" for each in summaries],
        "Failed": [str(each.failed) for each in summaries],
        "Time (s)": [_figure(each.seconds, ".2f") for each in summaries],
        "p": [_figure(_p_between(tests, leader, each.solver), ".2g") for each in summaries],
    }
    note = "Levels are of the feasible runs, and times are medians."
    if bound is None:
        del columns["Gap"]
    else:
        note += f" Gap: the median above the proven bound of {bound:.2f} dB."
    if not any(each.failed for each in summaries):
        del columns["Failed"]
    if tests:
        note += f" p: Mann-Whitney U test against {leader}, Holm-corrected over all pairs."
    else:
        del columns["p"]
    title = f"{problem}: {label} after {comparison.plan.budget:,} evaluations"
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), note)


def _p_between(tests: Sequence[PairTest], one: str, other: str) -> float | None:
    return next((test.p_holm for test in tests if {test.first, test.second} == {one, other}), None)


def _figure(value: float | None, digits: str) -> str:
    return _ABSENT if value is None else format(value, "z" + digits)


def _markdown_text(text: str) -> str:
    marked = _MARKDOWN_MARKS.sub(r"\\\g<0>", " ".join(text.split()))
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex_figure(cell: str) -> str:
    if cell == _ABSENT:
        return "--"
    return "$" + re.sub(r"e([-+]\d+)", lambda m: rf"\times 10^{{{int(m[1])}}}", cell) + "$"
