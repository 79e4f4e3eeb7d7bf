"""The checks of a kind of problem and its variables."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.solvers.conformance.checks import Failed, NotApplicable
from ccaa_opt.studies.parts import common
from ccaa_opt.studies.parts.common import Batched, Example


def candidates(part: Any) -> Iterator[Callable[[], ArrayProblem]]:
    """Yield functions that each try to make a small problem of this kind, with its defaults."""
    for array, beam in common.sample_arrays():
        yield partial(part, array, beam)


def uses(part: type[ArrayProblem], problem: ArrayProblem) -> bool:
    """Return whether `problem` is of this kind."""
    return type(problem) is part


def _batched(example: Example) -> Batched:
    variables = example.problem.variables
    if variables.moves:
        raise NotApplicable("Each design has a layout of its own, whose size may vary.")
    advice = "`x` is (designs, variables), and each design needs a weight for every element."
    inputs = np.vstack([example.x, *variables.bounds])
    return Batched("feeds", variables.feeds, inputs, (len(variables.array),), advice)


def _bounds(example: Example) -> str:
    variables = example.problem.variables
    bounds: Any = variables.bounds
    if not (
        isinstance(bounds, tuple | list | np.ndarray)
        and len(bounds) == 2
        and all(isinstance(side, np.ndarray) and side.ndim == 1 for side in bounds)
        and len(bounds[0]) == len(bounds[1]) > 0
    ):
        raise Failed(
            "`bounds` must be a property that returns two numpy arrays of shape (variables,), the "
            f"lower and the upper bounds, but it is {bounds!r:.80}."
        )
    lower, upper = bounds
    if not (np.isfinite(bounds).all() and (lower <= upper).all()):
        raise Failed("`bounds` must be finite, and no lower bound may be above its upper bound.")
    start = variables.start
    if np.shape(start) != lower.shape or not ((lower <= start) & (start <= upper)).all():
        raise Failed(f"`start` must be one vector of shape {lower.shape} within the bounds.")
    return f"The bounds and the start are sound, with shape {lower.shape}."


def _estimate(example: Example) -> str:
    variables = example.problem.variables
    if variables.real and np.iscomplex(variables.feeds(example.x)).any():
        raise Failed("`feeds` returns complex weights. Set `varies_phase = True` on the variables.")
    return common.require_estimate(
        example,
        "Leave the steering out of `feeds`. If you replace `design`, let it give the same weights.",
    )


CHECKS: dict[str, Callable[[Example], str]] = {
    "bounds": _bounds,
    "shapes": lambda example: _batched(example).check_shapes(),
    "finite": lambda example: _batched(example).check_finite(),
    "pure": lambda example: _batched(example).check_pure(),
    "batches": lambda example: _batched(example).check_batches(),
    "estimate": _estimate,
    "pickles": common.check_pickle,
    "saves": common.check_saved,
}
