"""Run every check on a solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ccaa_opt.errors import check_choice, check_number
from ccaa_opt.solvers.conformance.checks import CHECKS, Failed, NotApplicable, Subject
from ccaa_opt.solvers.contract import Solver
from ccaa_opt.solvers.registry import get_solver

PATIENCE = 30.0


@dataclass(frozen=True)
class Outcome:
    """How one conformance check went.

    Attributes
    ----------
    name : str
        The check's name.
    status : {"passed", "failed", "excused", "not applicable", "not run"}
        "excused" is a failure that the solver declares in its `Capabilities`.
    detail : str
        What the check saw. For a failure, what was expected and how to mend it.
    """

    name: str
    status: Literal["passed", "failed", "excused", "not applicable", "not run"]
    detail: str

    @property
    def ok(self) -> bool:
        """Whether the solver or the part conforms, as far as this check goes."""
        return self.status not in ("failed", "not run")


def check_solver(
    solver: str | Solver | type[Solver], *, patience: float = PATIENCE
) -> list[Outcome]:
    """Run the conformance checks on a solver, to see whether it keeps the solver contract.

    Parameters
    ----------
    solver : str, Solver or subclass of Solver
        The solver, which need not be registered.
    patience : float, optional
        A solver that works for this many seconds without evaluating is taken to hang.

    Returns
    -------
    list of Outcome
        One for each check. The `detail` of a failure says how to mend it.
    """
    return list(_outcomes(solver, patience))


def assert_conforms(solver: str | Solver | type[Solver], *, patience: float = PATIENCE) -> None:
    """Run `check_solver` from a test, and raise `AssertionError` if any check fails.

    Parameters
    ----------
    solver : str, Solver or subclass of Solver
        The solver, which need not be registered.
    patience : float, optional
        A solver that works for this many seconds without evaluating is taken to hang.
    """
    __tracebackhide__ = True
    made = get_solver(solver)
    failures = [
        f"  {outcome.name}: {outcome.detail}"
        for outcome in check_solver(made, patience=patience)
        if not outcome.ok
    ]
    if failures:
        raise AssertionError("\n".join([f"Solver {made.name!r} does not conform:", *failures]))


def _outcomes(solver: str | Solver | type[Solver], patience: float) -> Iterator[Outcome]:
    subject = Subject(get_solver(solver), check_number("patience", patience, 0, above=True))
    excuses = subject.solver.capabilities.exceptions
    for name in excuses:
        check_choice(f"Solver {subject.solver.name!r}: the exception", name, CHECKS)
    for name, check in CHECKS.items():
        try:
            fault = subject.ordinary.fault
            if fault is None:
                yield Outcome(name, "passed", check(subject))
            elif fault.check == name:  # No solver is excused from an ordinary run.
                yield Outcome(name, "failed", fault.message)
            else:
                yield Outcome(name, "not run", f"Mend {fault.check!r} first.")
        except NotApplicable as reason:
            yield Outcome(name, "not applicable", str(reason))
        except Failed as failure:
            if name in excuses:
                yield Outcome(name, "excused", excuses[name])
            else:
                yield Outcome(name, "failed", str(failure))
