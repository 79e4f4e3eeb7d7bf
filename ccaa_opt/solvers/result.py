"""The outcome of one run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt import late
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.geometry import direction
from ccaa_opt.antenna.metrics import Metrics
from ccaa_opt.antenna.units import numbers
from ccaa_opt.errors import InputError
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.checks import Check, checks_of
from ccaa_opt.problems.readings import Measurement
from ccaa_opt.signatures import presented

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOOSE_DB = 5.0
"""The bound of a relaxation lies up to about so far below a good design."""


def is_telling(bound_db: float, level_db: float, problem: Problem, solver: str) -> bool:
    """Return whether the distance from the best known level to a bound is worth giving as a gap.

    That of free amplitudes about a fixed main lobe is tight, so there any gap is the design's own.
    Under an FNBW it is mostly tight, and is doubted only if the convex solver stays far above it.
    """
    if level_db - bound_db <= _LOOSE_DB:
        return True
    if not isinstance(problem, ArrayProblem) or problem.operation is not None:
        return False
    free = problem.variables.convex and not problem.variables.discrete
    trusted = problem.limits.mainlobe_deg is not None or solver not in ("auto", "convex")
    return free and problem.peaks_on_target and trusted


@dataclass(frozen=True, eq=False)
class Measured:
    """The part of a result that only antenna problems have."""

    problem: ArrayProblem
    design: Design
    metrics: Metrics
    overall: Metrics
    extra: Mapping[str, float] = field(default_factory=dict)
    checks: tuple[Check, ...] | None = None
    """The table of requirements. Files of release 0.1.0 have none."""
    worst: Mapping[str, float | None] | None = None


@presented("pattern_db", "plot", "save")
@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The best design of a run of `solver` on `problem`, from `seed`.

    All its figures come from the exact measurement.
    """

    problem: Problem
    x: Floats
    """The design's vector, (variables,)."""
    objective: float
    """What was minimised: the SLL in dB, unless the problem has another objective."""
    violations: tuple[str, ...] = ()
    """A sentence for each limit that is not met."""
    measured: Measured | None = None
    solver: str
    seed: int
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The rest of the `[solver]` table that repeats the run."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """The version of each package that made it, also of the plugins."""
    evaluations: int = 0
    """What the search spent."""
    seconds: float = 0.0
    """The time of the search, without the final measurement."""
    bound_db: float | None = None
    """A level that no design within the limits can beat, where one is proven."""
    history: tuple[tuple[int, float, bool], ...] = ()
    """(evaluations, estimated objective, feasible) each time that the best design changed."""
    notes: tuple[str, ...] = ()
    """What the solver did, and the defaults that applied, in sentences."""
    warnings: tuple[str, ...] = ()
    """What was assumed in reading files, and what the figures may hide."""
    interrupted: bool = False
    """Whether Ctrl-C or `stop` ended the search."""

    @property
    def feasible(self) -> bool:
        """Whether the design keeps every limit."""
        return not self.violations

    @property
    def antenna(self) -> Measured:
        """The antenna part, which the result of a `FunctionProblem` lacks."""
        if self.measured is None:
            raise InputError(
                f"The result of a {self.problem.kind} problem has no array. Use its `x` and "
                "`objective`."
            )
        return self.measured

    @property
    def design(self) -> Design:
        """The array and its feed."""
        return self.antenna.design

    @property
    def metrics(self) -> Metrics:
        """The figures in the region that was optimised."""
        return self.antenna.metrics

    @property
    def overall(self) -> Metrics:
        """The figures over the whole sky."""
        return self.antenna.overall

    @cached_property
    def requirements(self) -> tuple[Check, ...]:
        """A row for each limit, with its `key`, `limit`, `value`, and whether it is `met`."""
        problem, checks = self.antenna.problem, self.antenna.checks
        return checks_of(problem, problem.assess_design(self.design)) if checks is None else checks

    @property
    def worst(self) -> Mapping[str, float | None] | None:
        """With a scan range or a band: the worst `sll_db`, its condition, and the other figures."""
        return self.antenna.worst

    def pattern_db(self, theta_deg: ArrayLike, phi_deg: ArrayLike, *, dbi: bool = False) -> Floats:
        """Return the level below the main lobe's peak, or in `dbi`, on a grid of angles.

        Two lists give (thetas, phis), and a single angle has no axis. Arrays of two or more
        dimensions, such as a meshgrid's, are paired entry by entry.
        """
        theta, phi = (
            numbers(name, angles, ndim=8).reshape(np.shape(angles))
            for name, angles in (("theta_deg", theta_deg), ("phi_deg", phi_deg))
        )
        try:
            u = direction(theta[:, None] if theta.ndim == phi.ndim == 1 else theta, phi)
        except ValueError:
            raise InputError(
                f"theta_deg of shape {theta.shape} and phi_deg of {phi.shape} do not pair up."
            ) from None
        levels = self._reading.level_db(u.reshape(-1, 3))[0].reshape(u.shape[:-1])
        return np.asarray(levels + self._reading.peak_dbi[0] if dbi else levels)

    @cached_property
    def _reading(self) -> Measurement:
        return self.antenna.problem.measure(self.design)

    def to_dict(self) -> dict[str, Any]:
        """Return what `save` writes as `result.json`."""
        return dict(late.call("result_to_dict", self))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `result.json`, `elements.csv` and the picture `result.png` into `folder`.

        A file that the spec reads is never replaced. If this run was interrupted, a result that is
        already in `folder` is first copied to a new folder `earlier-N` there.
        """
        picture = None
        try:
            picture = late.call("rendered", self.plot(), "png")
        finally:  # A picture that fails must not cost the design.
            late.call("save_result", self, Path(folder), picture)

    def plot(self) -> "Figure":
        """Draw the layout, the pattern and any progress of the run."""
        return cast("Figure", late.call("plot_result", self))

    def _repr_html_(self) -> str:
        return str(late.call("result_html", self))

    def __repr__(self) -> str:
        verdict = "feasible" if self.feasible else "infeasible"
        return (
            f"<Result of {self.solver}: {self.problem.objective_names[0]} = {self.objective:.6g}, "
            f"{verdict}, {self.evaluations} evaluations>"
        )
