"""The result that a follow-up study examines."""

from os import PathLike

from ccaa_opt.errors import InputError
from ccaa_opt.io.results import load_result
from ccaa_opt.solvers.result import Result


def subject_of(given: Result | str | PathLike[str]) -> Result:
    """Return a result, read from its path if need be, whose design radiates."""
    result = load_result(given) if isinstance(given, str | PathLike) else given
    if not isinstance(result, Result):
        raise InputError(f"Expected a result of solve, or the path of one, not {given!r}.")
    if result.metrics.directivity_dbi is None:
        raise InputError(
            "This design sends no field toward its look direction, so there is no beam to study. "
            "Solve again with a larger budget, or with limits that can be met."
        )
    return result


def caveats(result: Result) -> tuple[str, ...]:
    """Return what a reader must know of the way in which this design's levels are measured."""
    notes = []
    if result.design.difference is not None:
        notes.append("These figures are those of the sum feed.")
    if (width := result.antenna.problem.limits.mainlobe_deg) is not None:
        notes.append(
            f"As in the run, all outside mainlobe_deg = {width:g} is sidelobe, so the flank of a "
            "beam that has widened counts toward the SLL."
        )
    return tuple(notes)
