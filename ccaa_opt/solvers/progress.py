"""What a caller sees of a run that is still going, and how it asks the run to stop."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.base import Problem

if TYPE_CHECKING:
    from ccaa_opt.antenna.design import Design
    from ccaa_opt.solvers.search import Search

_REPORT_SECONDS = 0.2
"""Time between reports while nothing changes. It is short enough for a display to look alive."""


class StopSignal(Protocol):
    """A request to stop that another thread can make, such as a `threading.Event`."""

    def is_set(self) -> bool:
        """Return whether the run should stop."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """A snapshot of a run. It never changes, so it may be kept or passed to another thread.

    Attributes
    ----------
    stage : str
        What the run is doing, in words for people. The first stage is the solver's name.
    evaluations : int
        The evaluations spent so far.
    seconds : float
        The time since the search began.
    share : float or None
        The fraction of the budget or the time limit that is spent. None if the run has neither.
    x : ndarray of shape (variables,), or None
        The best vector so far. None before the first evaluation.
    objective : float or None
        The objective of `x` as the search scored it, which may be by the fast approximation.
    feasible : bool
        Whether `x` keeps every limit, by the same score.
    """

    stage: str
    evaluations: int
    seconds: float
    share: float | None
    x: Floats | None = field(repr=False)
    objective: float | None
    feasible: bool
    bound_db: float | None = None
    """The proven bound on the objective, once the run has one."""
    problem: Problem = field(repr=False)

    @property
    def design(self) -> "Design | None":
        """The array and weights of `x`. None if there is no `x` yet, or no antenna problem."""
        # Imported here, so that a solver plugin loads without the numerical libraries.
        from ccaa_opt.problems.array_problem import ArrayProblem

        if self.x is None or not isinstance(self.problem, ArrayProblem):
            return None
        return self.problem.design(self.x)


class Reporter:
    """Passes a `Progress` to `callback` at each new stage or best design, and at intervals."""

    def __init__(self, callback: Callable[[Progress], object]) -> None:
        self._callback = callback
        self._last: Progress | None = None

    def __call__(self, search: "Search") -> None:
        last, seconds = self._last, search.elapsed
        x = search.best if search.history else None
        unchanged = last is not None and last.stage == search.stage and last.x is x
        if last is not None and unchanged and seconds < last.seconds + _REPORT_SECONDS:
            return
        limited = search.budget is not None or search.seconds is not None
        self._last = Progress(
            stage=search.stage,
            evaluations=search.evaluations,
            seconds=seconds,
            share=search.progress if limited else None,
            x=x,
            objective=None if x is None else search.history[-1][1],
            feasible=x is not None and search.history[-1][2],
            bound_db=search.bound_db,
            problem=search.problem,
        )
        self._callback(self._last)
