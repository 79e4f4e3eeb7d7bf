"""Splitting lines into cells, and finding the separator that does it."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ccaa_opt.errors import InputError
from ccaa_opt.io.tables.columns import split_number

MAX_COLUMNS = 200
SPACES = " "
SEPARATORS = (";", "\t", "|", ",", SPACES)

_WORD = re.compile(r'"([^"]*)"|(\S+)')
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and no comments.
_COMMENT = re.compile(r'\s*(?:#(?!N/A|NAME\?|[A-Z/0]+!)|"# |%|//|```)')


class Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.text))


class Row(NamedTuple):
    number: int
    cells: list[str]


def split_line(text: str, separator: str) -> list[str]:
    """Split one line into its cells, without the empty ones at its end."""
    if separator == SPACES:
        return [quote or bare for quote, bare in _WORD.findall(text)]
    return _trimmed(next(csv.reader([text], delimiter=separator, skipinitialspace=True)))


def split_rows(lines: Sequence[Line], separator: str, source: str) -> Iterator[Row]:
    """Yield the rows that hold anything. A quoted cell may run over several lines."""
    if separator == SPACES:
        yield from (Row(number, split_line(text, SPACES)) for number, text in lines)
        return
    texts = (line.text + "\n" for line in lines)
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            # A stray quote would swallow the rows that follow it.
            if reader.line_num > start + 1 and any(
                "\n" in cell and cell.count(separator) >= max(len(cells) - 1, 1) for cell in cells
            ):
                raise csv.Error
            if trimmed := _trimmed(cells):
                yield Row(lines[start].number, trimmed)
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"{source}, line {lines[start].number}: a quote opens here, and its cell runs over "
            "the rows below. Close the quote."
        ) from None


def find_separator(lines: Sequence[Line]) -> str:
    """Return the separator of lines of data: the first that leaves no two numbers in a cell."""
    sample = [text for _, text in lines[:200] if re.search(r"\d", text)]
    present = [
        separator
        for separator in SEPARATORS
        if separator == SPACES or 2 * sum(separator in text for text in sample) >= len(sample)
    ]

    def is_clean(text: str, separator: str) -> bool:
        cells = split_line(text, separator)
        return not any(
            re.fullmatch(r"[-+.,]*+\d[-+\d.,;eE\s]*+", cell) and not split_number(cell)
            for cell in cells
        ) and any(map(split_number, cells))

    for separator in present:
        if 2 * sum(is_clean(text, separator) for text in sample) > len(sample):
            return separator
    return present[0]


def rejoin_brackets(cells: list[str]) -> list[str]:
    """Mend names such as A[1,2]Port1, whose comma is not quoted."""
    joined: list[str] = []
    for cell in cells:
        if joined and re.search(r"\[\d+$", joined[-1]) and re.match(r"\d+\]", cell):
            joined[-1] += "," + cell
        else:
            joined.append(cell)
    return joined


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
