"""Patterns in tables: theta, phi and a gain or a field."""

from pathlib import Path

import numpy as np

from ccaa_opt.io.patterns.samples import MAX_SAMPLES, Samples, choose_frequency
from ccaa_opt.io.tables import Column, Schema, Table, read_table
from ccaa_opt.io.tables.units import DECIBELS, DEGREES, HERTZ
from ccaa_opt.ndarrays import Floats

_GAIN = r"((abs|total) )?(reali[sz]ed ?)?(gain|directivity|dir|grlz)( ?total)?"
_LINEAR = ("linear", "v", "mv", "v/m")


def table_samples(path: Path, frequency_hz: float | None) -> Samples:
    """Return the table's rows, or those at one frequency if it has a column of them."""
    table = read_table(path, _SCHEMA)
    columns = table.columns
    rows = np.ones(len(columns["theta"].cells), dtype=bool)
    if "frequency" in columns:
        frequencies = columns["frequency"].scaled(HERTZ)
        offered = np.unique(frequencies).tolist()
        rows = frequencies == offered[choose_frequency(offered, frequency_hz, path)]
    return Samples(
        _angles(columns["theta"])[rows],
        _angles(columns["phi"])[rows] if "phi" in columns else None,
        _field(table)[rows],
        np.array(columns["theta"].lines)[rows],
    )


def _unnamed(columns: list[Column], notes: str) -> dict[str, Column]:
    if len(columns) not in (2, 3):
        raise columns[0].error(0, f"starts a row of {len(columns)} numbers. {_ADD_HEADER}")
    return dict(zip(("theta", "phi"), columns[:-1], strict=False)) | {"gain": columns[-1]}


_EXPECTED = "the columns theta, phi, and gain_db or field"
_ADD_HEADER = f"Add a header with {_EXPECTED}."
_SCHEMA = Schema(
    roles={
        "theta": "theta|θ",
        "phi": "phi|φ",
        "frequency": "freq(uency)?",
        "gain": rf"(dbi? )?{_GAIN}|dbi?|power|level",
        "field": r"(abs |e ?)?field|amplitude|magnitude|mag|(abs )?e",
    },
    required=({"theta", "gain"}, {"theta", "field"}),
    unnamed=_unnamed,
    expected=_EXPECTED,
    max_rows=MAX_SAMPLES,
    harmless=r"(abs|phase)( theta| phi)?|ax ratio",  # the other columns of CST's text export
)


def _angles(column: Column) -> Floats:
    degrees = column.scaled(DEGREES)
    if 0 < np.abs(degrees).max() < 6.3 and not column.numbers(DEGREES)[1][0]:
        raise column.error(
            int(np.abs(degrees).argmax()),
            "is the largest angle, so they may be radians. Put (deg) or (rad) in the header.",
        )
    return degrees


def _field(table: Table) -> Floats:
    role = "gain" if "gain" in table.columns else "field"
    column = table.columns[role]
    values, units = column.numbers([*DECIBELS, *_LINEAR], floor=True)
    if (odd := next((i for i, unit in enumerate(units) if unit != units[0]), None)) is not None:
        raise column.error(odd, "differs in its unit from the first row. Use one unit.")
    if units[0] in DECIBELS or (role == "gain" and not units[0] and values.min() < 0):
        # Only the shape matters, so levels count from the peak, and never overflow.
        decibels: Floats = 10 ** (values / 20 - max(values.max(), -1e300) / 20)
        return decibels
    if values.min() < 0:
        raise column.error(int(values.argmin()), "is negative. For decibels, name it gain_db.")
    if role == "gain" and not units[0]:
        raise column.error(
            0, "may be decibels, a power or a field. Name the column gain_db, gain_linear or field."
        )
    return np.sqrt(values) if role == "gain" else values
