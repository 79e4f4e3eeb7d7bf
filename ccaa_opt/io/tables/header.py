"""Finding the line that names a table's columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ccaa_opt.io.tables.rows import (
    MAX_COLUMNS,
    SEPARATORS,
    SPACES,
    Line,
    find_separator,
    split_line,
)
from ccaa_opt.io.tables.schema import Schema

MAX_PREAMBLE = 100

# Between spaces, a title keeps its unit, and HFSS's two-word titles stay whole.
_TITLE = re.compile(
    r'"([^"]*)"|((?:(?:source|file|element)\s(?=name\b))?[^\s(\[]++(?:\s*+[(\[][^()\[\]]*+[)\]])*+)',
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    line: int
    titles: list[str]
    separator: str  # of the data below it


def find_header(lines: Sequence[Line], schema: Schema) -> Header | None:
    """Return the line that names the columns. Failing that, a comment may name them."""
    top = lines[:MAX_PREAMBLE]
    plain = [line for line in top if not line.is_comment]
    found = None
    for i, line in enumerate(plain):
        if found and re.match(r"\W*\d", line.text):
            break
        if header := _as_header(line, plain[i + 1 :], schema):
            found = header
            # Otherwise it may be a title, such as "Amplitude taper", with the header below it.
            if all(map(schema.role, header.titles)):
                break
    if found or not plain:
        return found
    separator = find_separator(plain)
    width = len(split_line(plain[0].text, separator))
    starts = [split_line(line.text, separator)[:1] for line in plain[:2]]
    indexed = starts in ([["0"], ["1"]], [["1"], ["2"]])  # then "#" may be that column's title
    for number, text in reversed(top[: top.index(plain[0])]):
        for bare in [text.lstrip("#%/ ")] + [text] * indexed:
            for between in (separator, *SEPARATORS):
                titles = _split_titles(bare, between)
                if len(titles) == width <= MAX_COLUMNS and schema.is_header(titles):
                    return Header(number, titles, separator)
    return None


def _as_header(line: Line, below: Sequence[Line], schema: Schema) -> Header | None:
    marks = [mark for mark in SEPARATORS if mark != SPACES and mark in line.text]
    for separator in (*marks, ";", SPACES):  # an absent ";" leaves one title and decimal commas
        titles = _split_titles(line.text, separator)
        if len(titles) <= MAX_COLUMNS and schema.is_header(titles):
            if len(titles) > 1 and all(len(split_line(t, separator)) < 2 for _, t in below):
                separator = find_separator(below)  # the header was typed above pasted data
            return Header(line.number, titles, separator)
    return None


def _split_titles(text: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [quote or bare for quote, bare in _TITLE.findall(text) if bare not in SEPARATORS]
    return split_line(text, separator)
