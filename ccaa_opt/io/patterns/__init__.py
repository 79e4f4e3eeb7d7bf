"""Element patterns from tables, and from the far-field files of HFSS, CST, FEKO, GRASP and NEC."""

from collections.abc import Sequence
from pathlib import Path

from ccaa_opt.antenna.elements import TabulatedElement
from ccaa_opt.errors import InputError
from ccaa_opt.io.formats import FileFormat, read_file
from ccaa_opt.io.patterns.element import to_element
from ccaa_opt.io.patterns.grasp import is_cut, read_cut
from ccaa_opt.io.patterns.nec import is_listing, read_listing
from ccaa_opt.io.patterns.samples import (
    FarField,
    Samples,
    components_of,
    nearest_pattern,
    one_set,
)
from ccaa_opt.io.patterns.table import read_table
from ccaa_opt.io.patterns.vendors import is_ffd, is_ffe, is_ffs, read_ffd, read_ffe, read_ffs
from ccaa_opt.io.text import LARGE_MEGABYTES, warn

__all__ = [
    "FORMATS",
    "FarField",
    "Patterns",
    "Samples",
    "magnitudes_of",
    "read_far_fields",
    "read_pattern",
    "read_patterns",
]

Patterns = Sequence[Samples | FarField] | TabulatedElement
"""What a file holds: a pattern for each frequency, or the element that a plugin's reader made."""

FORMATS = (
    *(
        FileFormat(name, "pattern", read, None, (suffix,), sniff, LARGE_MEGABYTES)
        for name, suffix, read, sniff in (
            ("HFSS", ".ffd", read_ffd, is_ffd),
            ("CST", ".ffs", read_ffs, is_ffs),
            ("FEKO", ".ffe", read_ffe, is_ffe),
            ("GRASP", ".cut", read_cut, is_cut),
        )
    ),
    # NEC's listings have no suffix of their own. Reading them last lets a plugin's reader go first.
    FileFormat("table", "pattern", lambda f: read_listing(f) if is_listing(f) else read_table(f)),
)


def read_patterns(path: Path, set_number: object = None) -> Patterns:
    """Read a file's pattern at each of its frequencies. `set_number` picks one of several sets."""
    patterns: Patterns = read_file(path, "pattern")
    if isinstance(patterns, TabulatedElement):
        return patterns
    return one_set(patterns, set_number, path)


def magnitudes_of(patterns: Patterns, frequency_hz: float | None, path: Path) -> TabulatedElement:
    """Return the magnitude of the pattern that is nearest in frequency. `path` is for messages."""
    if isinstance(patterns, TabulatedElement):
        return patterns
    pattern = nearest_pattern(patterns, frequency_hz, path)
    return to_element(pattern.magnitude() if isinstance(pattern, FarField) else pattern, path)


def read_pattern(path: Path, frequency_hz: float | None = None) -> TabulatedElement:
    """Read the magnitude of a pattern. From several frequencies, take the nearest one."""
    return magnitudes_of(read_patterns(path), frequency_hz, path)


def read_far_fields(path: Path, set_number: object = None) -> Sequence[FarField]:
    """Read complex E-theta and E-phi, at every frequency that the file has."""
    patterns = read_patterns(path, set_number)
    found = [None] if isinstance(patterns, TabulatedElement) else list(map(components_of, patterns))
    fields = [each for each in found if each is not None and not each.only]
    if len(fields) < len(found):
        raise InputError(
            f"{path} gives no complex E-theta and E-phi. Export two components of the field with "
            "their phases, or use .ffd, .ffs, .ffe or .cut files."
        )
    if fields[0].assumption:
        warn(f"{path} {fields[0].assumption}")
    return fields
