"""The result of `analyze`: given weights, evaluated without any search."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ccaa_opt.ndarrays import Floats
from ccaa_opt.signatures import presented
from ccaa_opt.solvers.result import Result


@presented()
@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Analysis(Result):
    """What `analyze` returns: a `Result` for weights that were given and not optimised."""

    feed: str
    """Where the weights came from: "uniform", a taper with its level, or a file's name."""
    difference: Mapping[str, float] = field(default_factory=dict)
    """The figures as a difference pattern, if there is a null in the look direction."""
    feed_file: Path | None = None
    """The file that the weights were read from. Saving never replaces it."""
    x: Floats = field(default_factory=lambda: np.empty(0))
    solver: str = ""
    seed: int = 0

    def __repr__(self) -> str:
        level = self.metrics.sll_db
        figure = "no sidelobe" if level is None else f"sll_db = {level:.6g}"
        verdict = "" if self.feasible else ", limits not met"
        return f"<Analysis of {len(self.design.array)} elements, {self.feed}: {figure}{verdict}>"
