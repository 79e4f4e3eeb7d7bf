"""The manual's pages, and the code in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_FENCE = re.compile(r"^(<!-- output -->\n)?( *)```(\w*)\n(.*?)^\2```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    """As on the fence, or `output` for what the commands above it must print."""
    code: str
    line: int


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    text = read(page)
    return [
        Block("output" if found[1] else found[3], found[4], text.count("\n", 0, found.start(4)))
        for found in _FENCE.finditer(text)
    ]


def prose(page):
    return _FENCE.sub("", read(page))


def shell_lines(block):
    """The words of each line of a shell block."""
    if block.language not in ("sh", ""):
        return []
    lines = block.code.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]
