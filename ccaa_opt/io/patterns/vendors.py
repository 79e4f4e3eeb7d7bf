"""Far-field files: HFSS's .ffd, CST's .ffs and FEKO's .ffe.

Each holds a block of numbers for each frequency. Only the block that is wanted is parsed.
"""

import math
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ccaa_opt.errors import InputError
from ccaa_opt.io.patterns.samples import MAX_SAMPLES, Samples, choose_frequency
from ccaa_opt.io.text import quoted, warn
from ccaa_opt.ndarrays import Floats, Ints

_MAX_FREQUENCIES = 10_000
_CONTENT = re.compile(r"^[ \t]*+(?![#*]|//)(\S.{0,999})", re.MULTILINE)
_PLAIN = str.maketrans(",;\u2212", "  -")
_LINE_FLAGS = re.MULTILINE | re.IGNORECASE


@dataclass(frozen=True)
class _Block:
    """Some lines of a file. `first` is the number of the first of them."""

    path: Path
    text: str
    first: int = 1

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line or self.first}: {problem}")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines that are no comments, with their numbers."""
        number, position = self.first, 0
        for match in _CONTENT.finditer(self.text):
            number += self.text.count("\n", position, match.start())
            position = match.start()
            yield number, match[1].partition("//")[0].strip()

    def split(self, heading: str) -> tuple["_Block", list[tuple[str, "_Block"]]]:
        """Return the part before the first heading, then each heading's value and its part."""
        found = re.finditer(rf"^[ \t]*+{heading}", self.text, _LINE_FLAGS)
        matches = list(islice(found, _MAX_FREQUENCIES + 1))
        if len(matches) > _MAX_FREQUENCIES:
            raise self.error(f"the number of patterns is over the limit of {_MAX_FREQUENCIES:,}.")
        ends = [match.start() for match in matches] + [len(self.text)]
        part = head = _Block(self.path, self.text[: ends[0]], self.first)
        parts = []
        for match, end in zip(matches, ends[1:], strict=True):
            first = part.first + part.text.count("\n")
            part = _Block(self.path, self.text[match.end() : end], first)
            parts.append((match[1], part))
        return head, parts

    def numbers(self, text: str, count: int, meaning: str, line: int | None = None) -> list[float]:
        """Return the `count` numbers in the text of a line."""
        try:
            values = list(map(float, text.translate(_PLAIN).split()))
        except ValueError:
            values = []
        if len(values) != count or not all(abs(value) < 1e100 for value in values):
            wanted = "a finite number" if count == 1 else f"{count} finite numbers"
            raise self.error(f"expected {wanted} ({meaning}), but found {quoted(text)}.", line)
        return values

    def rows(
        self, shape: list[float], width: int, meaning: str, skip: int = 0
    ) -> tuple[Floats, Ints]:
        """Return the rows of a grid of `shape` that follow `skip` lines, and their line numbers."""
        count = math.prod(shape)
        size = " by ".join(f"{side:g}" for side in shape)
        if not all(side >= 1 and side.is_integer() for side in shape):
            raise self.error(f"the numbers of angles, {size}, must be whole and positive.")
        if count > MAX_SAMPLES:
            raise self.error(f"a grid of {size} is over the limit of {MAX_SAMPLES:,} directions.")
        values, lines = array("d"), array("q")
        for line, text in islice(self.lines(), skip, None):
            if len(lines) == count:
                raise self.error(f"this row is past the end of the grid of {size}.", line)
            values.extend(self.numbers(text, width, meaning, line))
            lines.append(line)
        if len(lines) < count:
            raise self.error(
                f"a grid of {size} needs {count:.0f} rows, but {len(lines)} follow. "
                "The file may be cut short: export it again."
            )
        return np.array(values).reshape(-1, width), np.array(lines)


def _read_ffd(text: str, path: Path, frequency_hz: float | None) -> Samples:
    head, parts = _Block(path, text).split(r"frequency[ \t]+(.*)")
    top = list(islice(head.lines(), 4))
    if len(top) < 2:
        raise head.error("an .ffd file starts with the start, stop and count of theta and of phi.")
    thetas, phis = (
        head.numbers(words, 3, f"the start, stop and count of {name}", line)
        for name, (line, words) in zip(("theta", "phi"), top, strict=False)
    )
    block, skip = head, 2
    if parts:
        if len(top) > 3:
            raise head.error("this row comes before the first Frequency line.", top[3][0])
        block, skip = _nearest(parts, frequency_hz), 0
    rows, lines = block.rows([thetas[2], phis[2]], 4, "E-theta and E-phi, Re and Im", skip)
    axes = (np.linspace(start, stop, int(count)) for start, stop, count in (thetas, phis))
    theta, phi = np.meshgrid(*axes, indexing="ij")
    return Samples(theta.ravel(), phi.ravel(), np.linalg.norm(rows, axis=1), lines)


def _read_ffs(text: str, path: Path, frequency_hz: float | None) -> Samples:
    head, parts = _Block(path, text).split(r"(\d++[ \t,]++\d++)[ \t]*+$")
    if not parts:
        raise head.error("found no line with the numbers of phi and theta samples of an .ffs file.")
    # Version, type, number of frequencies, position, two axes; then three powers and a frequency.
    top = list(islice(head.lines(), 7 + 4 * len(parts)))
    chosen = 0
    if len(top) == 6 + 4 * len(parts):
        offered = [head.numbers(words, 1, "a frequency", line)[0] for line, words in top[9::4]]
        chosen = choose_frequency(offered, frequency_hz, path)
        axes = [head.numbers(words, 3, "an axis", line) for line, words in top[4:6]]
        if not np.allclose(axes, [[0, 0, 1], [1, 0, 0]], atol=1e-4):
            warn(f"{path}, line {top[4][0]}: the pattern's own axes are taken as the array's.")
    elif len(parts) > 1 or len(top) > 10:
        raise head.error(
            f"the header must give three powers and a frequency for each of the {len(parts)} "
            "patterns that follow. The file may be cut short: export it again."
        )
    counts, block = parts[chosen]
    shape = block.numbers(counts, 2, "the numbers of phi and theta samples")
    rows, lines = block.rows(shape, 6, "phi, theta, then E-theta and E-phi, Re and Im")
    return Samples(rows[:, 1], rows[:, 0], np.linalg.norm(rows[:, 2:], axis=1), lines)


def _read_ffe(text: str, path: Path, frequency_hz: float | None) -> Samples:
    head, parts = _Block(path, text).split(r"#frequency:(.*)")
    if not parts:
        raise head.error("found no line #Frequency, which an .ffe file has above each pattern.")
    block = _nearest(parts, frequency_hz)

    def header(pattern: str, name: str) -> str:
        if match := re.search(rf"^#[ \t]*+{pattern}", block.text[:5000], _LINE_FLAGS):
            return match[1]
        raise block.error(f"found no {name} below it. Export a far field in spherical coordinates.")

    keys = [f"No. of {axis} Samples" for axis in ("Theta", "Phi")]
    shape = [block.numbers(header(f"{key}:(.*)", f"#{key}"), 1, key)[0] for key in keys]
    titles = re.findall(r'[^"\s]+', header(r'("theta".*)', "column titles").lower())
    rows, lines = block.rows(shape, len(titles), "one for each title")
    column = dict(zip(titles, rows.T, strict=True))
    needed = ["theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)"]
    if missing := [title for title in needed if title not in column]:
        raise block.error(f"the pattern below has no column {missing[0]}. Export the fields too.")
    theta, phi, *fields = (column[title] for title in needed)
    return Samples(theta, phi, np.linalg.norm(fields, axis=0), lines)


def _nearest(parts: list[tuple[str, _Block]], frequency_hz: float | None) -> _Block:
    offered = [block.numbers(value, 1, "a frequency in Hz")[0] for value, block in parts]
    return parts[choose_frequency(offered, frequency_hz, parts[0][1].path)][1]


READERS: dict[str, Callable[[str, Path, float | None], Samples]] = {
    ".ffd": _read_ffd,
    ".ffs": _read_ffs,
    ".ffe": _read_ffe,
}
