"""How much a native solver may do. It is counted in work and not in time, so a seed repeats."""

from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.base import Problem
from ccaa_opt.solvers.search import Search

SECOND = 1e9
"""Work is in operations, scaled so that one core does about this many in a second."""


class Aside(Search):
    """A search beside a run: it has limits and a best design of its own, but stops with the run."""

    def __init__(
        self,
        run: Search,
        problem: Problem,
        *,
        budget: int | None = None,
        seconds: float | None = None,
        start: Floats | None = None,
    ) -> None:
        seed = int(run.rng.integers(2**32))
        super().__init__(problem, budget=budget, seed=seed, seconds=seconds, start=start)
        self._run = run

    def spend(self, evaluations: int) -> None:
        self.interrupted = self._run.interrupted
        super().spend(evaluations)

    def check(self) -> None:
        self.interrupted = self._run.interrupted
        super().check()


class Effort:
    """An allowance of work. The search's budget caps it, and its time limit replaces it.

    It may take `share` of what is left of those two.
    """

    def __init__(self, search: Search, work: float, share: float = 1.0) -> None:
        self.search = search
        self._parent: Effort | None = None
        self._work, self._used = work, 0.0
        self._from, self._span = search.progress, share * (1.0 - search.progress)

    def part(self, share: float) -> "Effort":
        """Return an allowance of `share` of what is left, whose spending counts here too."""
        part = Effort(self.search, 0.0)
        part._parent, part._work = self, self._work
        part._from = self.progress
        part._span = share * (1.0 - part._from)
        return part

    @property
    def progress(self) -> float:
        """The share of this allowance that is gone, 0 to 1."""
        if self.search.interrupted or self._span <= 0:
            return 1.0
        if self._parent is not None:
            return min(1.0, (self._parent.progress - self._from) / self._span)
        by_work = 0.0 if self.search.seconds else self._used / self._work
        return min(1.0, max(by_work, (self.search.progress - self._from) / self._span))

    @property
    def over(self) -> bool:
        """Whether it is all gone, or the user has interrupted."""
        return self.progress >= 1.0

    def affordable(self, work: float, evaluations: float) -> float:
        """Return about how many steps of this cost the whole allowance buys."""
        if self._parent is not None:
            return self._span * self._parent.affordable(work, evaluations)
        seconds, budget = self.search.seconds, self.search.budget
        steps = (self._span * seconds * SECOND if seconds else self._work) / work
        return steps if budget is None else min(steps, self._span * budget / evaluations)

    def spend(self, work: float, evaluations: int = 1) -> None:
        """Count `work`, which stands for so many `evaluations` of a whole pattern."""
        if self._parent is not None:
            self._parent.spend(work, evaluations)
        else:
            self._used += work
            self.search.spend(evaluations)
