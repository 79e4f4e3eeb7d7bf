"""Read the elements' weights from files."""

from pathlib import Path

import numpy as np

from ccaa_opt.io.arrays import is_array_file
from ccaa_opt.io.feeds.feed import Feed
from ccaa_opt.io.feeds.saved import read_saved
from ccaa_opt.io.feeds.table import read_arrays, read_table
from ccaa_opt.io.formats import FileFormat, Source, read_file

__all__ = ["FORMATS", "Feed", "read_feed"]


def _is_result(source: Source) -> bool:
    start = source.head.lstrip()[:1]
    return start == "{" or (source.path.suffix.lower() == ".json" and start != "[")


FORMATS = (
    FileFormat("numpy or MATLAB", "feed", read_arrays, sniff=is_array_file),
    FileFormat("result", "feed", read_saved, sniff=_is_result),
    FileFormat("table", "feed", read_table),
)


def read_feed(path: Path) -> Feed:
    """Read weights from a table, an HFSS source file, an array or a saved result."""
    if isinstance(feed := read_file(path, "feed"), Feed):
        return feed
    if np.iscomplexobj(feed):
        return Feed(np.abs(feed), np.degrees(np.angle(feed)), source=str(path))
    return Feed(np.asarray(feed), source=str(path))
