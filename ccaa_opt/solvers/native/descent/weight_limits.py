"""The descent's limits that are no level of the field: linear ones, and those with only a value.

A limit that has only a value gets its gradient from finite differences. That serves a smooth
figure. But a figure such as the largest step between neighbours has a kink wherever two steps tie,
and a descent stalls there. So its tangents are also kept as linear limits, each of which is smooth.
They are the cutting planes of Kelley, "The cutting-plane method for solving convex programs".
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ccaa_opt import work
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.constraints import Figure, Linear
from ccaa_opt.problems.variables.smooth import FeedSet, Pull, Smooth
from ccaa_opt.solvers.native.descent.kernels import MET
from ccaa_opt.solvers.native.effort import Effort

_SCALE = 2.0
"""A miss by a share x of the limit counts as an excess of this times x."""
_LEAST_BOUND = 0.05
"""A linear row is measured against its bound, or against this share of its norm if that is more."""
_PLANES_INSIDE = 0.002
"""The tangents are this share tighter than the figure, which thus rests where they hold it."""
_NEARLY_ACTIVE = -0.05
"""Tangents are gathered until a point is this share inside the limit."""
_PLANES_A_VARIABLE = 2
"""The most tangents that are taken before one stage."""
_SAME_PLANE = 0.9999
"""A tangent replaces an earlier one if the cosine between them is above this."""
_SHAKE = 30
"""In steps of a finite difference: the noise that breaks ties before a tangent is taken."""

Back = Callable[[Floats], Floats]


class WeightLimit(Protocol):
    """Some rows of constraints on a descent's point."""

    def __len__(self) -> int: ...

    def excess(self, z: Floats, feed: Floats | Complexes, pull: Pull) -> tuple[Floats, Back]:
        """Return each row's excess, and the map from factors on the rows to their gradient."""


class LinearLimit:
    """`real(matrix @ feed) <= bounds * largest`, for a feed that is turned to a real sum."""

    def __init__(self, matrix: Floats | Complexes, bounds: Floats, smooth: Smooth) -> None:
        self.matrix, self.bounds, self._gains = matrix, bounds, _gains(smooth)
        self._sums = np.asarray(smooth.manifold.spread.sum(axis=0))

    @classmethod
    def of(cls, constraint: Linear, smooth: Smooth) -> "LinearLimit":
        """Return the limit on a point's feed, with each row scaled by its bound."""
        norms = np.linalg.norm(constraint.matrix, axis=1)
        scales = _SCALE / np.maximum(np.abs(constraint.bounds), _LEAST_BOUND * norms + 1e-300)
        matrix = constraint.matrix * scales[:, None] @ smooth.manifold.spread
        return cls(matrix, constraint.bounds * scales, smooth)

    def __len__(self) -> int:
        return len(self.bounds)

    def excess(self, z: Floats, feed: Floats | Complexes, pull: Pull) -> tuple[Floats, Back]:
        strongest = (np.abs(feed) * self._gains).argmax()
        largest = abs(feed[strongest]) * self._gains[strongest] + 1e-100
        total = self._sums @ feed + 1e-100
        turn = abs(total) / total
        turned = self.matrix @ feed * turn / largest
        ratios = turned.real

        def back(pushes: Floats) -> Floats:
            slopes = np.conj(pushes @ self.matrix * turn) / largest
            if np.iscomplexobj(feed):
                slopes += pushes @ turned.imag * 1j * np.conj(self._sums / total)
            slopes[strongest] -= pushes @ ratios / (np.conj(feed[strongest]) + 1e-100)
            return pull(slopes, np.zeros((len(feed), 3)))

        return ratios - self.bounds + 2 * MET, back


class FigureLimit:
    """A limit that has only a value, on the points of `smooth`."""

    def __init__(self, figure: Figure, smooth: Smooth, effort: Effort) -> None:
        self._figure, self._smooth, self._effort = figure, smooth, effort

    def __len__(self) -> int:
        return 1

    def excess(self, z: Floats, feed: Floats | Complexes, pull: Pull) -> tuple[Floats, Back]:
        return self.at(z[None]), lambda pushes: pushes[0] * self.gradient(z)

    def at(self, points: Floats) -> Floats:
        """Return the excess of a batch of points."""
        self._effort.spend(work.CALL + len(points) * self._figure.work, 0)
        return _SCALE * self._figure.excess(self._smooth.vectors(points)) + 2 * MET

    def gradient(self, z: Floats) -> Floats:
        """Return the gradient, by central differences as far as the bounds allow."""
        steps, smooth = self._figure.step * np.eye(len(z)), self._smooth
        upper = np.inf if isinstance(smooth, FeedSet) and smooth.real else smooth.upper
        ahead, back = np.minimum(z + steps, upper), np.maximum(z - steps, smooth.lower)
        values = self.at(np.vstack([ahead, back])).reshape(2, -1)
        return np.asarray((values[0] - values[1]) / (ahead - back).diagonal().clip(1e-300))

    def tangents(
        self, z: Floats, known: Floats, multipliers: Floats
    ) -> tuple[Floats, Floats, LinearLimit]:
        """Return the tangents to keep near real amplitudes `z`, their multipliers and their limit.

        Each row of `known` has a tangent's slopes and then its bound. New ones are found by
        stepping onto the inner side of one tangent after another.
        """
        smooth, gains, rng = self._smooth, _gains(self._smooth), self._effort.search.rng
        z = z / (z * gains).max()
        # The figure need not be convex, so a tangent may turn out to cut off allowed points.
        true = known[:, :-1] @ z - known[:, -1] <= max(self.at(z[None])[0], 0) + 4 * _PLANES_INSIDE
        known, multipliers = known[true], multipliers[true]
        for _ in range(_PLANES_A_VARIABLE * len(z)):
            z = np.maximum(z + _SHAKE * self._figure.step * rng.random(len(z)), smooth.lower)
            z = z * (smooth.upper > 0) / (z * gains).max()
            over = self.at(z[None])[0]
            if over < _SCALE * _NEARLY_ACTIVE or self._effort.must_stop:
                break
            slopes = self.gradient(z)
            if not (size := np.linalg.norm(slopes)) > 0:
                break
            row = np.r_[slopes, slopes @ z - over - _SCALE * _PLANES_INSIDE]
            same = known[:, :-1] @ slopes > _SAME_PLANE * size * np.linalg.norm(
                known[:, :-1], axis=1
            )
            if same.any():
                known[same.argmax()] = row
            else:
                known, multipliers = np.vstack([known, row]), np.append(multipliers, 0.0)
            z = z - slopes * (over - 2 * _SCALE * _NEARLY_ACTIVE) / size**2
        return known, multipliers, LinearLimit(known[:, :-1], known[:, -1], smooth)


def _gains(smooth: Smooth) -> Floats:
    """Return the amplitude of each group's strongest element, for a feed of 1."""
    return np.asarray(abs(smooth.manifold.spread).max(axis=0).toarray()).ravel()
