"""Any batched function as a problem."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ccaa_opt.errors import InputError
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.base import Problem, Scores


class FunctionProblem(Problem):
    """Minimise any function of a batch of vectors, with any of the general solvers.

    Each function is called once at the centre of the box, to learn how many columns it returns. A
    value of NaN counts as infinitely bad.

    Parameters
    ----------
    f : callable
        Maps a batch of shape (designs, variables) to shape (designs,) or (designs, objectives).
    lower, upper : array_like of shape (variables,)
        The bounds of each variable.
    constraints : callable, optional
        Maps the same batch to shape (designs, constraints). A design is feasible if its whole row
        is at most 0.
    binary : bool, default False
        Whether the functions see only zeros and ones. The bounds must then be 0 and 1.

    Examples
    --------
    >>> import ccaa_opt as co
    >>> problem = co.FunctionProblem(lambda x: (x**2).sum(axis=1), [-1, -1], [1, 1])
    >>> co.solve(problem, "pso", budget=600).objective < 0.01
    True
    """

    kind = "function"

    def __init__(
        self,
        f: Callable[[Floats], ArrayLike],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        constraints: Callable[[Floats], ArrayLike] | None = None,
        binary: bool = False,
    ) -> None:
        self._bounds = _box(lower, upper)
        if binary and ((self._bounds[0] != 0).any() or (self._bounds[1] != 1).any()):
            raise InputError("A binary problem needs lower = 0 and upper = 1 for every variable.")
        self._f, self._constraints, self.binary = f, constraints, binary
        probe = self._score(self.start[None])
        self.objective_names = tuple(f"f{i}" for i in range(probe.objectives.shape[1]))
        self.constraint_names = tuple(f"g{i}" for i in range(probe.constraints.shape[1]))
        level = abs(float(probe.objectives[0, 0]))
        self.ceiling = 1e3 * (1.0 + level) if np.isfinite(level) else 1e6

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self._bounds

    def _score(self, x: Floats) -> Scores:
        if self.binary:
            x = (x >= 0.5).astype(np.float64)
        if self._constraints is None:
            return Scores(_columns("f", self._f, x), np.empty((len(x), 0)))
        return Scores(_columns("f", self._f, x), _columns("constraints", self._constraints, x))


def _box(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    try:
        box = np.array(np.broadcast_arrays(np.atleast_1d(lower), upper), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"lower and upper must be numbers of one length: {error}") from None
    if box.ndim != 2 or not box.size or not np.isfinite(box).all() or (box[0] >= box[1]).any():
        raise InputError("lower and upper must be finite vectors, with lower below upper.")
    box.flags.writeable = False
    return box[0], box[1]


def _columns(name: str, function: Callable[[Floats], ArrayLike], x: Floats) -> Floats:
    values = np.array(function(x.copy()), dtype=np.float64)
    if values.ndim not in (1, 2) or len(values) != len(x):
        raise InputError(
            f"{name} must return one value or one row for each design: it was given shape "
            f"{x.shape} and returned shape {values.shape}. Reduce over axis 1."
        )
    values[np.isnan(values)] = np.inf
    return values if values.ndim == 2 else values[:, None]
