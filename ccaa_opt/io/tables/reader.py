"""Finding a table's header and data, and giving each column its role."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ccaa_opt.errors import InputError
from ccaa_opt.io.tables.columns import Column, Table, check_decimal_marks, split_number
from ccaa_opt.io.tables.header import MAX_PREAMBLE, Header, find_header
from ccaa_opt.io.tables.rows import (
    MAX_COLUMNS,
    SPACES,
    Line,
    Row,
    find_separator,
    rejoin_brackets,
    split_line,
    split_rows,
)
from ccaa_opt.io.tables.schema import Schema, split_title
from ccaa_opt.io.tables.units import is_unit, unit_name
from ccaa_opt.io.tables.workbook import is_workbook, read_sheets
from ccaa_opt.io.text import decode, quoted, read_bytes, warn

_MAX_LINE = 10_000
_MAX_CELLS = 12_000_000

_CONTENT = re.compile(r'[^\s,;|"]')
_RULE = re.compile(r"[\s|:+]*+[-=]{3}[-=\s|:+]*+")
_TRAILING_COMMENT = re.compile(r"^([-+\d.,eE\s]++)#(?![A-Z/0]+[!?]|N/A).*")
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|mean:?|average:?", re.IGNORECASE)
_LABELS = ("name", "index")


def read_table(path: Path, schema: Schema) -> Table:
    """Read the table in a text file or a workbook."""
    return parse_table(read_bytes(path), path, schema)


def parse_table(content: bytes | str, path: Path, schema: Schema) -> Table:
    """Read the table in the content of the file `path`."""
    if isinstance(content, str):
        return _parse(content, path, str(path), schema)
    if not is_workbook(content):
        return _parse(decode(content, path), path, str(path), schema)
    sheets = read_sheets(content, path)
    titles = list(sheets)
    if len(titles) > 1:
        titles = [t for t in titles if find_header(_lines(sheets[t], str(path), schema), schema)]
    if len(titles) != 1:
        raise InputError(
            f"{path}: exactly one sheet must have {schema.expected}, but {len(titles)} do. "
            f"Sheets with content: {', '.join(map(quoted, sheets)) or 'none'}."
        )
    return _parse(sheets[titles[0]], path, f"{path}, sheet {quoted(titles[0])}", schema)


def _parse(text: str, path: Path, source: str, schema: Schema) -> Table:
    lines = _lines(text, source, schema)
    if header := find_header(lines, schema):
        separator = header.separator
        columns = _named_columns(lines, header, source, schema)
        notes = _notes(lines, header.line + 1)
        roles = _assign_roles(columns, header, schema)
    else:
        columns, separator = _unnamed_columns(lines, source, schema)
        notes = _notes(lines, columns[0].lines[0])
        roles = schema.unnamed([column for column in columns if column.is_numeric], notes)
        if label := next((column for column in columns if not column.is_numeric), None):
            roles["name"] = label
    for column in columns:
        if _SUMMARY.fullmatch(column.cells[-1]):
            raise column.error(-1, "marks a row that sums up the others. Remove that row.")
    check_decimal_marks((roles[role] for role in roles if role not in _LABELS), separator)
    return Table(path, roles, notes)


def _notes(lines: Sequence[Line], end: int) -> str:
    """Return the text above line `end`, with plain spaces for no-break and repeated ones."""
    return re.sub(r"[^\S\n\t]+", " ", "\n".join(text for number, text in lines if number < end))


def _lines(text: str, source: str, schema: Schema) -> list[Line]:
    """Return the lines that hold anything, within the limits."""
    lines: list[Line] = []
    if text.count("\n") > 2 * schema.max_rows + 1_100_000:  # a full sheet of blank rows passes
        raise _too_many_rows(source, schema)
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE:
            raise InputError(
                f"{source}, line {number}: its length is over the limit of {_MAX_LINE:,} "
                "characters. A table has one row a line."
            )
        if _CONTENT.search(line) and not _RULE.fullmatch(line):
            lines.append(Line(number, line))
            if len(lines) > schema.max_rows + 10 * MAX_PREAMBLE:
                raise _too_many_rows(source, schema)
    return lines


def _too_many_rows(source: str, schema: Schema) -> InputError:
    return InputError(f"{source}: the number of rows is over the limit of {schema.max_rows:,}.")


def _named_columns(
    lines: Sequence[Line], header: Header, source: str, schema: Schema
) -> list[Column]:
    titles, data = header.titles, []
    name_first = schema.role(titles[0]) in _LABELS
    for line in lines:
        if line.number <= header.line:
            if not line.is_comment and _is_data(split_line(line.text, header.separator)):
                raise InputError(
                    f"{source}, line {line.number}: there are numbers above the header on line "
                    f"{header.line}. Move the header to the top."
                )
        elif not line.is_comment or (name_first and re.match(r"#\d", line.text)):
            data.append(line)
        elif name_first and len(split_line(line.text, header.separator)) == len(titles):
            warn(f"{source}, line {line.number}: {quoted(line.text)} was skipped as a comment.")
    rows = _rows(data, header.separator, source, schema)
    units = [split_title(title)[1] for title in titles]
    if rows and _is_units(rows[0].cells):
        for i, cell in enumerate(rows.pop(0).cells[: len(units)]):
            units[i] = units[i] or unit_name(cell)
    if not rows:
        raise InputError(f"{source}: there is no data below the header on line {header.line}.")
    shown = [quoted(title) if title else str(i) for i, title in enumerate(titles, 1)]
    return _columns(rows, shown, units, source)


def _unnamed_columns(
    lines: Sequence[Line], source: str, schema: Schema
) -> tuple[list[Column], str]:
    data = [
        Line(line.number, _TRAILING_COMMENT.sub(r"\1", line.text))
        for line in lines
        if not line.is_comment
    ]
    separator = find_separator(data)
    rows = _rows(data, separator, source, schema)
    shapes = Counter(tuple(bool(split_number(c)) for c in row.cells) for row in rows[:200])
    shape = next((shape for shape, _ in shapes.most_common() if any(shape)), None)
    first = f" Line {data[0].number} is {quoted(data[0].text)}." if data else ""
    no_numbers = InputError(f"{source} holds no rows of numbers.{first} Give {schema.expected}.")
    if not shape:
        raise no_numbers
    start = 0
    while _is_title(rows[start].cells, shape):
        start += 1
    if start and (above := rows[start - 1]) and _may_be_header(above, len(shape), schema):
        raise InputError(
            f"{source}, line {above.number}: expected {schema.expected}, but found "
            f"{quoted(', '.join(above.cells))}. Rename the columns, or start a title with #."
        )
    titles = [str(i + 1) for i in range(len(shape))]
    columns = _columns(rows[start:], titles, [""] * len(titles), source)
    if separator == "\t":  # tabs are doubled to align the columns
        columns = [column for column in columns if any(column.cells)]
    numeric = [i for i, column in enumerate(columns) if column.is_numeric]
    if not numeric:
        raise no_numbers
    for column in columns[numeric[0] : numeric[-1]]:
        if not column.is_numeric:
            raise column.error(0, "stands between numbers. Mend the column, or add a header.")
    return [column for column in columns if any(column.cells)], separator


def _is_title(cells: Sequence[str], shape: Sequence[bool]) -> bool:
    """Tell a title from a row of data, even a damaged one. `shape` says where numbers stand."""
    pairs = zip(shape, cells, strict=False)
    return not (
        re.fullmatch(r"[\W\deE]+", "".join(cells))
        or any(numeric and split_number(cell) for numeric, cell in pairs)
    )


def _may_be_header(row: Row, width: int, schema: Schema) -> bool:
    return len(row.cells) == width or any(map(schema.role, row.cells[:MAX_COLUMNS]))


def _is_data(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(split_number, cells))


def _is_units(cells: Sequence[str]) -> bool:
    return any(is_unit(cell) for cell in cells) and not any(map(split_number, cells))


def _rows(lines: Sequence[Line], separator: str, source: str, schema: Schema) -> list[Row]:
    rows, cells = [], 0
    for row in split_rows(lines, separator, source):
        rows.append(row)
        cells += len(row.cells)
        if cells > _MAX_CELLS or len(row.cells) > MAX_COLUMNS:
            raise InputError(
                f"{source}, line {row.number}: the table is over the limit of {MAX_COLUMNS} "
                f"columns or {_MAX_CELLS:,} cells. Give one row for each entry."
            )
    return rows


def _columns(rows: list[Row], titles: list[str], units: list[str], source: str) -> list[Column]:
    width = len(titles)
    for number, cells in rows:
        if len(cells) > width:
            cells[:] = rejoin_brackets(cells)
        if len(cells) > width:
            raise InputError(
                f"{source}, line {number}: there are {len(cells)} cells, but the table has "
                f"{width} columns. Quote names that hold the separator, and give decimal commas "
                "semicolons between the cells."
            )
    lines = [row.number for row in rows]
    return [
        Column(source, title, unit, [c[i] if i < len(c) else "" for _, c in rows], lines)
        for i, (title, unit) in enumerate(zip(titles, units, strict=True))
    ]


def _assign_roles(columns: list[Column], header: Header, schema: Schema) -> dict[str, Column]:
    roles: dict[str, Column] = {}
    where = f"{columns[0].source}, line {header.line}"
    for title, column in zip(header.titles, columns, strict=True):
        role = schema.role(title)
        if role in _LABELS:
            if any(column.cells):
                roles.setdefault(role, column)
        elif role in roles:
            raise InputError(
                f"{where}: the columns {roles[role].title} and {column.title} both give {role}. "
                "Remove or rename one."
            )
        elif role:
            roles[role] = column
        elif (
            column.is_numeric
            and not column.is_counter
            and not re.fullmatch(schema.harmless, split_title(title)[0])
        ):
            warn(f"{where}: the column {column.title} is not used. Expected {schema.expected}.")
    first = columns[0]
    distinct = all(first.cells) and len(set(first.cells)) == len(first.cells)
    if distinct and not first.is_numeric and not schema.role(header.titles[0]):
        roles.setdefault("name", first)  # under a title of the user's own
    if header.separator == SPACES and "" in columns[-1].cells:
        row = columns[-1].cells.index("")
        raise columns[-1].error(row, "shows that the row is short. Fill in every column.")
    return roles
