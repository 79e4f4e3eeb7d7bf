"""The table of cases: as text for a terminal of 100 columns, as Markdown, as CSV and as data."""

import dataclasses
import itertools
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from ccaa_opt.io.writing import csv_text
from ccaa_opt.studies.papers.cases import DEFAULT_SOLVER, Case
from ccaa_opt.studies.papers.figures import Figures
from ccaa_opt.studies.papers.rows import Row

_WIDTH = 100
_SOURCES = ("published", "weights", "run")
_RUN_KEYS = ("solver", "cost", "evaluations", "seconds", "feasible", "reached", "verdict", "error")
_PARTS = (
    ("azimuth", "sll_db", "fnbw_deg"),
    ("elevation", "elevation_sll_db", "elevation_fnbw_deg"),
    ("difference", "difference_sll_db", "squint_deg"),
)
_BLANK = ("", [[""]] * len(_SOURCES))
_LEGEND = (
    "Levels are in dB and widths in degrees. SLL is in the paper's cut, and Overall is over the "
    "whole sky. Its weights are the published ones, measured here. "
    "A paper's algorithm is rerun once, with the paper's cost and budget. "
    f"{DEFAULT_SOLVER} is the default solver at the published width, judged against the paper's "
    "best design. 'wider' and 'more on' mean a wider beam, and more elements on, than published."
)
_DUAL_LEGEND = (
    "A dual-mode level adds three: the sum feed's in azimuth and in elevation, and the difference "
    "feed's, whose width is the squint."
)


def as_text(rows: Sequence[Row]) -> str:
    """Return the table, with a heading for each paper and each case, and then a legend."""
    lines = []
    for title, of_paper in itertools.groupby(_by_case(rows), lambda pair: pair[0].title):
        lines += [
            *textwrap.wrap(title, _WIDTH),
            "",
            f"{'':15}{' Published ':-^14}  {' Its weights ':-^22}  {' Run here ':-^22}",
            _line("", [["SLL", "FNBW", "Overall"]] * len(_SOURCES)) + "Verdict",
        ]
        for case, own in of_paper:
            lines.append(f"{case.name}: {case.about}")
            lines += [line for row in own for line in _lines(row)]
        lines.append("")
    lines += textwrap.wrap(_legend(rows), _WIDTH)
    return "\n".join([*(line.rstrip() for line in lines), "", summary(rows)])


def as_markdown(rows: Sequence[Row]) -> str:
    """Return a table for each paper. Beside headline cases, the others are folded away."""
    blocks = [_legend(rows), "A cell holds SLL / FNBW, and then the overall SLL in brackets."]
    for paper, of_paper in itertools.groupby(rows, lambda row: row.case.paper):
        own = list(of_paper)
        first = [row for row in own if row.case.headline] or own
        blocks += [f"### {paper}", _markdown_table(first)]
        if len(first) < len(own):
            rest = _markdown_table([row for row in own if not row.case.headline])
            blocks += [f"<details><summary>Other cases of {paper}</summary>", rest, "</details>"]
    return "\n\n".join([*blocks, summary(rows)]) + "\n"


def as_csv(rows: Sequence[Row]) -> str:
    """Return one line for each row, with a column for each figure of each source."""
    keys = [*(field.name for field in dataclasses.fields(Figures)), "score_db"]
    lines = []
    for row in rows:
        data = row.to_dict()
        figures = [(data[source] or {}).get(key) for source in _SOURCES for key in keys]
        run = [data[key] for key in _RUN_KEYS]
        lines.append([row.case.paper, row.case.name, row.method.name, *run, *figures])
    columns = [f"{source}_{key}" for source in _SOURCES for key in keys]
    return csv_text(["paper", "case", "method", *_RUN_KEYS, *columns], lines)


def as_data(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Return each case with its rows, for JSON."""
    return [
        describe(case) | {"rows": [row.to_dict() for row in own]} for case, own in _by_case(rows)
    ]


def describe(case: Case) -> dict[str, Any]:
    """Return what `reproduce --list` says of a case."""
    return {"case": case.name, "paper": case.paper, "headline": case.headline, "about": case.about}


def summary(rows: Sequence[Row]) -> str:
    """Count the runs that reached their published figure."""

    def count(default: bool) -> str:
        judged = [
            row.reached
            for row in rows
            if row.reached is not None and (row.method.name == DEFAULT_SOLVER) == default
        ]
        return f"{sum(judged)} of {len(judged)}"

    return f"Published figures reached: {count(False)} reruns, {count(True)} by {DEFAULT_SOLVER}."


def _by_case(rows: Sequence[Row]) -> list[tuple[Case, list[Row]]]:
    groups = [list(own) for _, own in itertools.groupby(rows, lambda row: row.case.name)]
    return [(own[0].case, own) for own in groups]


def _legend(rows: Sequence[Row]) -> str:
    dual = any(row.method.published.squint_deg is not None for row in rows)
    return f"{_LEGEND} {_DUAL_LEGEND}" if dual else _LEGEND


def _sources(row: Row) -> list[Figures]:
    return [each or Figures() for each in (row.method.published, row.weights, row.run)]


def _number(value: float | None, digits: int = 2) -> str:
    return "" if value is None else f"{value:.{digits}f}"


def _cells(figures: Figures) -> list[str]:
    level = _number(figures.level, 2 if figures.value is None else 4)
    return [level, _number(figures.fnbw_deg), _number(figures.overall_sll_db)]


def _line(label: str, groups: Sequence[Sequence[str]]) -> str:
    """Lay out the cells of the three sources. What is published has no overall level."""
    padded = ([*group, "", ""][:count] for group, count in zip(groups, (2, 3, 3), strict=True))
    return f"{label:14}" + "".join(f"{cell:>7} " for group in padded for cell in group) + " "


def _lines(row: Row) -> Iterator[str]:
    """Yield the row's line, then lines for its further figures and the rest of a long verdict."""
    sources = _sources(row)
    parts = [(f"  {row.method.name}", [_cells(each) for each in sources])]
    if any(each.active is not None for each in sources):
        parts.append(("    on", [[_number(each.active, 0)] for each in sources]))
    if any(each.squint_deg is not None for each in sources):
        for label, *keys in _PARTS:
            cells = [[_number(getattr(each, key)) for key in keys] for each in sources]
            parts.append((f"    {label}", cells))
    verdict = textwrap.wrap(row.verdict, _WIDTH - len(_line(*_BLANK)))
    for part, words in itertools.zip_longest(parts, verdict):
        yield _line(*(part or _BLANK)) + (words or "")


def _markdown_table(rows: Sequence[Row]) -> str:
    lines = [["Case", "Method", "Published", "Its weights", "Run here", "Verdict"], ["---"] * 6]
    for case, own in _by_case(rows):
        for row in own:
            cells = map(_markdown_cell, _sources(row))
            lines.append([case.name if row is own[0] else "", row.method.name, *cells, row.verdict])
    return "\n".join(f"| {' | '.join(cells)} |".replace("|  ", "| ") for cells in lines)


def _markdown_cell(figures: Figures) -> str:
    level, width, overall = _cells(figures)
    text = level + (f" / {width}" if width else "") + (f" ({overall})" if overall else "")
    if figures.active is not None:
        text += f", {figures.active} on"
    if figures.squint_deg is not None:
        text += "<br>" + ", ".join(_number(getattr(figures, key)) for _, key, _ in _PARTS)
    return text
