"""Element patterns from tables, and from the far-field files of HFSS, CST and FEKO."""

from pathlib import Path

from ccaa_opt.antenna.elements import TabulatedElement
from ccaa_opt.io.patterns.samples import to_element
from ccaa_opt.io.patterns.table import table_samples
from ccaa_opt.io.patterns.vendors import READERS
from ccaa_opt.io.text import LARGE_MEGABYTES, read_text

__all__ = ["read_pattern"]


def read_pattern(path: Path, frequency_hz: float | None = None) -> TabulatedElement:
    """Read the magnitude of a pattern. From several frequencies, take the nearest one.

    The suffixes .ffd, .ffs and .ffe name a vendor's format; any other file is a table.
    """
    if reader := READERS.get(path.suffix.lower()):
        return to_element(reader(read_text(path, LARGE_MEGABYTES), path, frequency_hz), path)
    return to_element(table_samples(path, frequency_hz), path)
