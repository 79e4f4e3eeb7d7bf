"""A design in the formats of other programs, in physical units and with steering included."""

import csv
import io
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ccaa_opt.antenna.design import Design, polar
from ccaa_opt.errors import InputError, check_choice
from ccaa_opt.io.feeds import HFSS_MODE
from ccaa_opt.io.nec import nec_deck
from ccaa_opt.io.results import load_result
from ccaa_opt.io.text import warn
from ccaa_opt.io.writing import csv_text, escape_cell, write_atomically

if TYPE_CHECKING:
    from ccaa_opt.solvers.result import Result

FORMATS = ("csv", "hfss", "feko", "nec")


def export(
    result: "Result | str | PathLike[str]",
    format: str,
    out: str | PathLike[str],
    frequency_hz: float | None = None,
    *,
    feed: str = "sum",
) -> None:
    """Write the design of a result, or of the path of a saved one, to `out`, in one of `FORMATS`.

    Lengths are those at `frequency_hz`, which defaults to the array's own. A dual-mode CSV holds
    both feeds; the other formats hold the one that `feed` names: "sum" or "difference".
    """
    format = format.lower()
    if format == "cst":
        raise InputError(
            "CST's array file is not offered, because neither CST's manual nor a file written by "
            "CST was at hand to confirm its layout. The format csv holds the same numbers."
        )
    check_choice("format", format, FORMATS)
    if isinstance(result, str | PathLike):
        result = load_result(result)
    design = _with_feed(result.design, feed)
    wavelength_m = _wavelength_m(design, frequency_hz)
    if format == "csv":
        text = _csv(design, wavelength_m)
    elif format == "hfss":
        text = _hfss(design)
    elif wavelength_m is None:
        raise InputError(
            f"The format {format} needs lengths in metres, and this design is in wavelengths. "
            "Give a frequency, with --frequency-hz."
        )
    elif format == "feko":
        text = _feko(design, wavelength_m)
    else:
        text = nec_deck(design, result.antenna.problem.beam.direction, wavelength_m)
    write_atomically(Path(out), text)
    if design.difference is not None and format != "csv":
        warn(f"{out} holds the sum feed. Export the other with --feed difference.")


def _with_feed(design: Design, feed: str) -> Design:
    check_choice("feed", feed, ("sum", "difference"))
    if feed == "sum":
        return design
    if design.difference is None:
        raise InputError("Only a dual-mode result has a difference feed. Leave out --feed.")
    return Design(design.array, design.difference)


def _wavelength_m(design: Design, frequency_hz: float | None) -> float | None:
    own = design.array.scale
    scale = own if frequency_hz is None else replace(own, frequency_hz=frequency_hz)
    if scale.frequency_hz is None:
        return None
    if own.frequency_hz not in (None, scale.frequency_hz):
        warn(
            f"The design is for {own.frequency_hz:g} Hz. Its lengths are scaled to give the same "
            f"pattern at {scale.frequency_hz:g} Hz."
        )
    return scale.wave_speed / scale.frequency_hz


def _lengths(design: Design, wavelength: float) -> list[list[float]]:
    """Return x, y and z, without the last digits' noise from the change of unit."""
    axes = design.array.positions.T * wavelength + 0.0
    return [[float(f"{value:.14g}") for value in axis] for axis in axes]


def _csv(design: Design, wavelength_m: float | None) -> str:
    unit = "wavelengths" if wavelength_m is None else "m"
    columns: dict[str, tuple[str, ...] | list[float]] = {}
    if design.array.names is not None:
        columns["name"] = design.array.names
    for axis, values in zip("xyz", _lengths(design, wavelength_m or 1.0), strict=True):
        columns[f"{axis}_{unit}"] = values
    columns |= polar(design.weights)
    if design.difference is not None:
        columns |= {f"difference_{key}": values for key, values in polar(design.difference).items()}
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _hfss(design: Design) -> str:
    """The table of Edit Sources for a modal solution, whose magnitudes are powers in watts."""
    names = design.array.names or [""] * len(design.array)
    feed = polar(design.weights)
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["Source", "Magnitude", "Phase"])
    rows = zip(names, feed["amplitude"], feed["phase_deg"], strict=True)
    for number, (name, amplitude, phase_deg) in enumerate(rows, 1):
        port = escape_cell(name or f"Port{number}")
        mode = "" if HFSS_MODE.search(port) else ":1"
        writer.writerow([port + mode, f"{amplitude**2:.14g}", f"{phase_deg:.14g}deg"])
    return buffer.getvalue()


def _feko(design: Design, wavelength_m: float) -> str:
    """The array macro's custom array: x, y, z, amplitude and phase in degrees."""
    feed = polar(design.weights)
    rows = zip(*_lengths(design, wavelength_m), feed["amplitude"], feed["phase_deg"], strict=True)
    return "".join(", ".join(f"{value:.14g}" for value in row) + "\n" for row in rows)
