"""L-BFGS: scipy's within bounds, and a compiled one where there are none.

One step of scipy's on some hundred variables takes as long as a planar layout's whole pattern and
its gradient. The other is algorithm 7.5 of Nocedal and Wright, "Numerical Optimization".
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from ccaa_opt.antenna.compiled import kernel
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.variables.smooth import Penalised, Smooth

Loss = Callable[[Floats], tuple[float, Floats]]

_L_BFGS_B = {"maxcor": 20, "ftol": 1e-11, "gtol": 1e-9}
_MEMORY = 16
_ENOUGH, _BACKTRACKS = 1e-4, 10
"""Armijo's share of the promised decrease, and how often a step is shortened to reach it."""
_SHORTENING = (0.1, 0.5)
"""The usual safeguard on a step that a parabola gives, as a share of the last."""
_FIRST_STEP = 0.05
"""Of the stride, while no curvature is known."""


def lower(loss: Loss, smooth: Smooth, z: Floats, iterations: int) -> None:
    """Descend from the point `z`. It is for `loss` to keep the best point that it is given."""
    if isinstance(smooth, Penalised):
        _descend(loss, z, iterations, smooth.stride)
        return
    last: tuple[bytes, float, Floats] = b"", 0.0, z

    def both(z: Floats) -> tuple[float, Floats]:
        """What `jac=True` does, whose comparisons take a fifth of a small problem's step."""
        nonlocal last
        if (key := z.tobytes()) != last[0]:
            last = key, *loss(z)
        return last[1:]

    bounds = np.tile([-np.inf, np.inf], (len(z), 1))  # The loss may have a variable of its own.
    bounds[: len(smooth.lower)] = np.column_stack([smooth.lower, smooth.upper])
    minimize(
        lambda z: both(z)[0],
        z,
        jac=lambda z: both(z)[1],
        method="L-BFGS-B",
        bounds=bounds,
        options=_L_BFGS_B | {"maxiter": iterations},
    )


def _descend(loss: Loss, z: Floats, iterations: int, stride: float) -> None:
    steps, changes = np.zeros((2, _MEMORY, len(z)))
    scratch, direction, known = np.zeros((2, _MEMORY)), np.empty(len(z)), 0
    value, slopes = loss(z)
    for _ in range(iterations):
        promise = _direction(slopes, steps, changes, known, stride, scratch, direction)
        if not promise < 0.0:
            return
        length = 1.0
        for _ in range(_BACKTRACKS):
            moved = z + length * direction
            found, there = loss(moved)
            if found <= value + _ENOUGH * length * promise:
                break
            parabola = -promise * length / (2 * (found - value - length * promise))
            length *= min(_SHORTENING[1], max(_SHORTENING[0], parabola))
        else:
            return
        known += _remember(z, moved, slopes, there, steps, changes, known, scratch[0])
        z, value, slopes = moved, found, there


@kernel(reorder=True)
def _remember(
    z: Floats,
    moved: Floats,
    slopes: Floats,
    there: Floats,
    steps: Floats,
    changes: Floats,
    known: int,
    inverses: Floats,
) -> int:
    """Keep the step and the change of the gradient, if they show a positive curvature."""
    curvature = 0.0
    for i in range(len(z)):
        curvature += (moved[i] - z[i]) * (there[i] - slopes[i])
    if curvature <= 1e-30:
        return 0
    k = known % len(steps)
    for i in range(len(z)):
        steps[k, i], changes[k, i] = moved[i] - z[i], there[i] - slopes[i]
    inverses[k] = 1 / curvature
    return 1


@kernel(reorder=True)
def _direction(
    slopes: Floats,
    steps: Floats,
    changes: Floats,
    known: int,
    stride: float,
    scratch: Floats,
    out: Floats,
) -> float:
    """The two-loop recursion. Returns the slope along the direction."""
    size, memory, inverses, shares = len(out), len(steps), scratch[0], scratch[1]
    for i in range(size):
        out[i] = -slopes[i]
    oldest, scale = max(0, known - memory), 1.0
    for j in range(known - 1, oldest - 1, -1):
        k, along, square = j % memory, 0.0, 0.0
        for i in range(size):
            along += steps[k, i] * out[i]
            square += changes[k, i] ** 2
        shares[k] = share = along * inverses[k]
        scale = 1 / (inverses[k] * square) if j == known - 1 else scale
        for i in range(size):
            out[i] -= share * changes[k, i]
    for i in range(size):
        out[i] *= scale
    for j in range(oldest, known):
        k, along = j % memory, 0.0
        for i in range(size):
            along += changes[k, i] * out[i]
        share = shares[k] - along * inverses[k]
        for i in range(size):
            out[i] += share * steps[k, i]
    longest, promise = 1e-300, 0.0
    for i in range(size):
        longest = max(longest, abs(out[i]))
    scale = min(1.0, stride / longest) if known else _FIRST_STEP * stride / longest
    for i in range(size):
        out[i] *= scale
        promise += out[i] * slopes[i]
    return promise
