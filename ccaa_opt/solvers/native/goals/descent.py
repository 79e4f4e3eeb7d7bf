"""Gradient descent on rows, for any smooth variables.

It is the least pth descent with an augmented Lagrangian that minimax forms get, on logarithms of
the levels. Ceilings are referred to the highest sample. Floors are referred to one more variable,
which every sample must stay below, so the peak may lie anywhere.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from ccaa_opt import work
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.minimax import Minimax
from ccaa_opt.problems.variables.smooth import Smooth, Walled
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goals.rows import CAP, FLOOR, GAIN, LOBE, PEAK, POWER, SOFT, Rows
from ccaa_opt.solvers.native.refine.descent import field_of

NEPER_DB = float(20 / np.log(10))
_ROOF = 3
"""The base of floors and caps: the variable above the peak."""
_RIPPLE_SCALE, _ORDERING_SCALE = 2.0, 10.0
"""A miss of a floor, or of an ordering, costs the objective several times one of a ceiling."""
_MISS_PRICE, _MOST_MULTIPLIER = 4.0, 300.0
_DEEPEST = -9.0
"""In nepers, about -80 dB: an objective below this is not pursued."""
_NEGLIGIBLE = -50.0
"""The logarithm of a term of the norm that double precision would lose."""
_INSIDE_A_CEILING, _INSIDE_AN_ORDERING = 0.999, 1e-4
"""Margins, since the multipliers meet a condition from outside."""
_TINY = 1e-30


class _Spent(Exception):
    """The effort ran out inside L-BFGS-B."""


class RowDescent:
    """A point `z` of `smooth`, with the multipliers of `rows` and of the terms of `form`.

    The mean radiated power is the form `matrix` in the feed, or else `power_scale` times the drive.
    """

    def __init__(
        self, smooth: Smooth, form: Minimax, rows: Rows, matrix: Complexes | None, z: Floats
    ) -> None:
        self.smooth, self.form, self.rows, self.matrix = smooth, form, rows, matrix
        self.z: Floats = np.clip(z, smooth.lower, smooth.upper)
        self.power_scale = 1.0
        self.level_db = self.violation = 0.0
        self._multipliers = np.zeros(0)

    @property
    def merit(self) -> float:
        """The objective in dB, and a price for the worst miss, to rank descents by."""
        return self.level_db + _MISS_PRICE * NEPER_DB * self.violation

    def run(self, power: float, weight: float, iterations: int, effort: Effort) -> "RowDescent":
        """Run L-BFGS-B on the norm of this `power`, with this `weight` on the conditions."""
        form, rows, smooth = self.form, self.rows, self.smooth
        field, cost = field_of(smooth, rows.samples, form.terms, self.z)
        cost += 2.5 * work.CALL + 3 * work.SAMPLE * len(rows) + work.L_BFGS_VARIABLE * len(self.z)
        matrix = self.matrix if (rows.bases == POWER).any() else None
        cost += 0 if matrix is None else work.STORED_TERM * matrix.size
        soft, gain, cap = (np.flatnonzero(rows.roles == role) for role in (SOFT, GAIN, CAP))
        hard = np.flatnonzero((rows.roles != SOFT) & (rows.roles != GAIN))
        roofed = np.isin(rows.roles, (FLOOR, CAP)) & (rows.bases == PEAK)
        bases, floor = np.where(roofed, _ROOF, rows.bases), rows.roles[hard] == FLOOR
        scales = np.where(floor | roofed[hard], _RIPPLE_SCALE, 1.0)
        own = len(form.levels) + len(form.signs) + 1
        known = np.zeros(own + len(hard))
        known[: len(self._multipliers)] = self._multipliers[: len(known)]
        best: list[tuple[float, Floats, float, Floats]] = []

        def loss(point: Floats) -> tuple[float, Floats]:
            if best:
                if effort.over:
                    raise _Spent
                effort.spend(cost)
            z = point[:-1]
            values, terms, drive, gradient = field(z)
            size, main = np.abs(values) + _TINY, abs(terms[0]) + _TINY
            top = cap[size[cap].argmax()] if len(cap) else -1
            radiated = self.power_scale * drive
            if matrix is not None:
                feed, _, pull = smooth.at(z)
                driven = matrix @ feed
                radiated = float(np.vdot(feed, driven).real)
            logs = np.log([size[top] if len(cap) else main, radiated + _TINY, main, drive + _TINY])
            levels = np.log(size) - (logs * [1, 0.5, 1, 0.5] + [0, 0, 0, point[-1]])[bases]
            slopes, value = np.zeros(len(size)), -levels[gain].sum()
            slopes[gain], level = -1.0, value
            if len(soft):
                level = max(levels[soft].max(), _DEEPEST)
                shares = np.exp(np.maximum(power * (levels[soft] - level), _NEGLIGIBLE))
                total = shares.sum() + np.exp(power * (_DEEPEST - level))
                value, slopes[soft] = level + np.log(total) / power, shares / total
            ratio = np.exp(levels[hard])
            excess = np.empty(len(known))
            excess[own:] = scales * np.where(floor, 1 - ratio, levels[hard])
            others, push = _terms(form, terms, drive, known[:own], weight, excess[:own])
            pushes = np.maximum(known + weight * excess, 0.0)
            value += pushes @ pushes / (2 * weight)
            slopes[hard] = pushes[own:] * scales * np.where(floor, -ratio, 1.0)
            by_base = -np.bincount(bases, slopes, _ROOF + 1)
            others[0] += (by_base[LOBE] + by_base[PEAK] * (top < 0)) * terms[0] / main**2
            if top >= 0:
                slopes[top] += by_base[PEAK]
            push += (by_base[_ROOF] + by_base[POWER] * (matrix is None)) / (2 * drive + _TINY)
            found = gradient(values * (slopes / size**2), others, push)
            if matrix is not None:
                found = found + pull(driven * (by_base[POWER] / (radiated + _TINY)), None)
            if isinstance(smooth, Walled):
                wall, pushed = smooth.walls(z, int(power) // 2)
                value, found = value + wall, found + pushed
            if not best or value < best[0][0]:
                best[:] = [(value, z.copy(), level, excess)]
            return value, np.append(found, by_base[_ROOF])

        values, _, drive, _ = field(self.z)
        roof = np.log(np.abs(values[cap]).max(initial=_TINY) / np.sqrt(drive + _TINY))
        bounds = np.column_stack([np.r_[smooth.lower, -np.inf], np.r_[smooth.upper, np.inf]])
        options = {"maxcor": 20, "ftol": 1e-11, "gtol": 1e-9, "maxiter": iterations}
        effort.spend(10 * work.CALL + 4 * cost, 0)
        with suppress(_Spent):
            start = np.append(self.z, roof)
            minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        _, self.z, level, excess = best[0]
        self.level_db, self.violation = NEPER_DB * level, max(0.0, float(excess.max()))
        self._multipliers = np.clip(known + weight * excess, 0.0, _MOST_MULTIPLIER)
        return self


def _terms(
    form: Minimax, terms: Complexes, drive: float, known: Floats, weight: float, excess: Floats
) -> tuple[Complexes, float]:
    """Fill in the `excess` of the form's conditions. Return the gradients over terms and drive."""
    size, slopes = np.abs(terms) + _TINY, np.zeros(len(terms))
    count, pairs = len(form.levels), len(form.signs)
    excess[-1] = np.log(form.min_efficiency * drive / size[-1] ** 2 + _TINY)
    if count:
        # Not the logarithm, which is too steep at the bottom of a deep null.
        scales = 1 / np.sqrt(form.levels * np.maximum(form.levels, 1 / _ORDERING_SCALE**2))
        ratios = scales * size[1 : 1 + count] / size[0]
        excess[:count] = ratios - scales * form.levels * _INSIDE_A_CEILING
        slopes[1 : 1 + count] = ratios * np.maximum(known[:count] + weight * excess[:count], 0.0)
    if pairs:
        both = _ORDERING_SCALE * size[1 + count : -1].reshape(2, -1) / size[0]
        excess[count:-1] = both[0] - both[1] + _INSIDE_AN_ORDERING
        pushes = np.maximum(known[count:-1] + weight * excess[count:-1], 0.0)
        slopes[1 + count : -1] = (both * pushes * [[1], [-1]]).ravel()
    push = max(0.0, known[-1] + weight * excess[-1])
    slopes[0], slopes[-1] = -slopes.sum(), -2 * push
    return terms * (slopes / size**2), push / (drive + _TINY)
