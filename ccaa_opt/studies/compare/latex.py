"""Tables as LaTeX floats that fit one column of a two-column journal, with only `booktabs`.

Widths are in ems of the table's font, and are overestimated to be safe.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ccaa_opt.studies.compare.tables import ABSENT, Table

_COLUMN_EM = 31.5
"""IEEEtran's column of 252 points, in its `footnotesize` of 8 points."""
_PAGE_EM = 64.0
"""Both columns, of 516 points together."""
_GAP_EM = 0.7
_LEAST_NAME_EM = 7.0
_BREAKS = (r"(?<=[:_ -])", r"(?<=[a-z])(?=[A-Z])", r"(?<=.)(?=.)")
"""Where a name that is too long may break: after punctuation, before a capital, or anywhere."""
_SPARED = ("Median", "Best")
"""The columns that are dropped, in this order, if too little room is left for the names."""
_POWER = re.compile(r"e([-+]\d+)")
_LATEX = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {letter: "{" + letter + "}" for letter in "[]*"}  # these would extend a preceding \\
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def latex_text(text: str) -> str:
    """Return LaTeX that prints `text` as it is, on one line."""
    return " ".join(text.split()).translate(_LATEX)


def latex(tables: Iterable[tuple[str, Table]]) -> str:
    """Return a float for each table. Its label is made from the name that comes with it."""
    lines = [r"% Needs \usepackage{booktabs}"]
    labels: list[str] = []
    for name, whole in tables:
        stem = "tab:" + (re.sub("[^a-z0-9]+", "-", name.lower()).strip("-") or "comparison")
        for table, width_em in _parts(whole):
            numbered = (stem, *(f"{stem}-{number}" for number in range(2, len(labels) + 2)))
            labels.append(next(each for each in numbered if each not in labels))
            lines += _float(table, labels[-1], width_em)
    return "\n".join(lines) + "\n"


def _parts(table: Table) -> Iterator[tuple[Table, float]]:
    """Yield the table with its width. One with many solvers spans the page, or is split."""
    widths = [
        max(_text_em(title), *(_figure_em(row[i]) for row in table.rows)) + _GAP_EM
        for i, title in enumerate(table.header[1:], start=1)
    ]
    names = min(max(_text_em(row[0]) for row in table.rows), _PAGE_EM / 4)
    if table.header[0] != "Problem" or names + sum(widths) <= _COLUMN_EM:
        yield table, _COLUMN_EM
        return
    parts: list[list[int]] = [[]]
    for column, width in enumerate(widths, start=1):
        if parts[-1] and names + sum(widths[i - 1] for i in parts[-1]) + width > _PAGE_EM:
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        header, *rows = ([row[i] for i in (0, *part)] for row in (table.header, *table.rows))
        yield replace(table, header=header, rows=rows), _PAGE_EM


def _float(table: Table, label: str, width_em: float) -> Iterator[str]:
    names = [row[0] for row in table.rows]
    figures = {
        title: [row[i] for row in table.rows] for i, title in enumerate(table.header) if i > 0
    }
    kind, width = (
        ("table", r"\columnwidth") if width_em == _COLUMN_EM else ("table*", r"\textwidth")
    )

    def room() -> float:
        widths = (max(_text_em(title), *map(_figure_em, cells)) for title, cells in figures.items())
        return width_em - sum(width + _GAP_EM for width in widths)

    for title in _SPARED:
        if room() < _LEAST_NAME_EM:
            figures.pop(title, None)
    wraps = max(map(_text_em, names)) > room()
    first = f"p{{{room():.1f}em}}" if wraps else "l"
    yield rf"\begin{{{kind}}}"
    yield rf"\caption{{{_prose(table.title)}}}"
    yield rf"\label{{{label}}}"
    yield rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_GAP_EM / 2:g}em}}"
    columns = first + "r" * len(figures)
    yield rf"\begin{{tabular*}}{{{width}}}{{@{{\extracolsep{{\fill}}}}{columns}@{{}}}}"
    yield r"\toprule"
    titles = ("$p$" if title == "p" else latex_text(title) for title in figures)
    yield _row([latex_text(table.header[0]), *titles])
    yield r"\midrule"
    for name, *cells in zip(names, *figures.values(), strict=True):
        text = rf"\raggedright {_breakable(name, room())}" if wraps else latex_text(name)
        yield _row([text, *map(_math, cells)])
    yield r"\bottomrule"
    yield r"\end{tabular*}"
    yield rf"\par\smallskip\parbox{{{width}}}{{\raggedright {_prose(table.note)}}}"
    yield rf"\end{{{kind}}}"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _prose(text: str) -> str:
    """Return a caption's LaTeX. Its small capitals are wide, so long words may break."""
    words = " ".join(_breakable(word, _COLUMN_EM / 2) for word in text.split())
    return re.sub(r"(?<= )-(?=\d+\.\d+ dB)", "$-$", words)


def _breakable(text: str, room_em: float, breaks: Sequence[str] = _BREAKS) -> str:
    if _text_em(text) <= room_em or not breaks:
        return latex_text(text) + " " * text.endswith(" ")
    pieces = filter(None, re.split(breaks[0], text))
    return r"\allowbreak{}".join(_breakable(piece, room_em, breaks[1:]) for piece in pieces)


def _math(cell: str) -> str:
    if cell == ABSENT:
        return "--"
    if " " in cell:  # A figure, and then the outcome of its test.
        figure, _, mark = cell.partition(" ")
        return f"{_math(figure)}~${mark}$"
    body = _POWER.sub(lambda match: rf"\times 10^{{{int(match[1])}}}", cell)
    return f"${body.replace('<', '{<}')}$"


def _text_em(text: str) -> float:
    """Return the width of text in Times: 0.75 for a capital, 1 for a wide letter, else 0.5."""
    return sum(
        0.5 if re.match("[a-ln-vx-z0-9 .:()-]", c) else 0.75 if re.match("[A-LN-VX-Z]", c) else 1.0
        for c in text
    )


def _figure_em(cell: str) -> float:
    """Return the width of a number in math mode: 0.54 a digit, 0.3 a point and 0.83 a sign."""
    if " " in cell:
        return sum(map(_figure_em, cell.split())) + 0.3
    digits, _, power = cell.partition("e")
    width = sum(0.54 if c.isdigit() else 0.3 if c == "." else 0.83 for c in digits)
    return width + (2.5 + 0.6 * len(str(int(power))) if power else 0.0)
