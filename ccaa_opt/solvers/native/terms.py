"""The linear map from a feed to the values that a goal looks at, and its transpose."""

from typing import Protocol

import numpy as np
from scipy import sparse

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.estimate import Groups
from ccaa_opt.antenna.field import array_factor, steering_matrix
from ccaa_opt.antenna.gridding import Gridding
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.dual_mode import DualModeProblem
from ccaa_opt.problems.feeds import FeedProblem
from ccaa_opt.solvers.native.goal import Mixes

_SMALL, _LARGE = 1_500_000, 20_000_000


class Aperture:
    """A fixed layout and its groups, seen from the look direction.

    `turns` (elements,) are fixed phase factors: what rounding the steering phases leaves over.
    """

    def __init__(
        self, array: Array, look: Floats, groups: Groups, turns: Complexes | None = None
    ) -> None:
        self.turned = turns is not None
        self.spread = groups.spread if turns is None else sparse.diags_array(turns) @ groups.spread
        """The matrix (elements, groups) from the groups' feeds to the elements'."""
        self.array, self.look, self.groups = array, look, groups
        self.positions = array.positions - array.positions.mean(axis=0)
        self.drive: Floats = groups.gains**2 @ groups.spread.sign()
        """The power that each group takes at amplitude 1."""

    @classmethod
    def of(cls, problem: FeedProblem | DualModeProblem, groups: Groups | None = None) -> "Aperture":
        """Return the aperture of a problem, with its own groups or with others."""
        array, look, turns = problem.array, problem.beam.direction, None
        if problem.rounds_phases and not problem.varies_phase:
            turns = problem.limits.round_phases(np.ones(len(array)), array.steering(look)) + 0j
        return cls(array, look, groups or problem.groups, turns)

    def design(self, feed: Floats | Complexes) -> Design:
        """Return the design for the groups' `feed`."""
        return Design(self.array, (self.spread @ feed) * self.array.steering(self.look))

    def gain(self, u: Floats) -> Floats:
        """Return the element's field toward `u`, relative to the look direction."""
        return relative_gain(self.array, self.look, u)

    def matrix(self, u: Floats, only: np.ndarray | None = None) -> Complexes:
        """Return the field (groups, directions) toward `u` of each group, or of those in `only`."""
        spread = self.spread if only is None else self.spread[:, only]
        used = np.flatnonzero(abs(spread).sum(axis=1))
        positions, spread = self.positions[used], spread[used].T.tocsr()
        out = np.empty((spread.shape[0], len(u)), dtype=np.complex128)
        size = 1 + _SMALL // len(positions)
        for first in range(0, len(u), size):
            part = u[first : first + size]
            terms = spread @ steering_matrix(part - self.look, positions)
            np.multiply(terms, self.gain(part), out=out[:, first : first + size])
        return out

    def mixed(self, mixes: Mixes, only: np.ndarray | None = None) -> Complexes:
        """Return each group's part in `mixes`, (groups, values)."""
        first, second = (self.matrix(mixes.u[:, i], only) * mixes.shares[:, i] for i in (0, 1))
        return np.asarray(first + second)


def relative_gain(array: Array, look: Floats, u: Floats) -> Floats:
    """Return the element's field toward `u` (..., 3), over that toward `look`."""
    return np.asarray(np.sqrt(array.element.gain(u) / array.element.gain(look[None])[0]))


class Terms(Protocol):
    """The field of a feed (groups,) in some directions."""

    work: float
    """The cost of one call of each method."""

    def values(self, feed: Floats | Complexes) -> Complexes:
        """Return the field, (directions,)."""

    def pulled(self, slopes: Complexes) -> Complexes | Floats:
        """Turn a gradient over the values into one over the feed.

        The gradient over a complex number is that over its real part, plus j times the other.
        """


def terms_for(aperture: Aperture, u: Floats, real: bool) -> Terms:
    """Choose the fastest map to the directions `u` that fits in memory."""
    entries = len(u) * aperture.groups.count
    if entries > _SMALL and len(aperture.array.shape.span) == 2:
        gridded = _Gridded(aperture, u)
        if entries > _LARGE or gridded.work < entries:
            return gridded
    return Dense(aperture.matrix(u), real) if entries <= _LARGE else _Summed(aperture, u)


class Dense:
    """A stored `matrix` (groups, values)."""

    def __init__(self, matrix: Complexes, real: bool) -> None:
        self._matrix, self._real = np.ascontiguousarray(matrix), real
        self.work = (0.6 if matrix.size < 60_000 else 0.9) * matrix.size

    def values(self, feed: Floats | Complexes) -> Complexes:
        if self._real:
            return np.asarray(feed @ self._matrix.view(np.float64)).view(np.complex128)
        return np.asarray(feed @ self._matrix, dtype=np.complex128)

    def pulled(self, slopes: Complexes) -> Complexes | Floats:
        if self._real:
            return np.asarray(self._matrix.view(np.float64) @ slopes.view(np.float64))
        return np.asarray(self._matrix @ slopes.conj()).conj()


class _Gridded:
    def __init__(self, aperture: Aperture, u: Floats) -> None:
        span = aperture.array.shape.span
        self._grid = Gridding(
            aperture.positions @ span.T, (u - aperture.look) @ span.T, single=False
        )
        self._gain, self._spread = aperture.gain(u), aperture.spread
        self.work = 0.4 * self._grid.products + 50.0 * len(u)

    def values(self, feed: Floats | Complexes) -> Complexes:
        return self._grid.fields((self._spread @ feed)[None])[0] * self._gain  # type: ignore[no-any-return]

    def pulled(self, slopes: Complexes) -> Complexes | Floats:
        return np.asarray(self._grid.transposed(slopes.conj() * self._gain) @ self._spread).conj()


class _Summed:
    """Nothing stored: every term is computed again."""

    def __init__(self, aperture: Aperture, u: Floats) -> None:
        self._aperture, self._offsets, self._gain = aperture, u - aperture.look, aperture.gain(u)
        self.work = 2.5 * len(u) * len(aperture.array)

    def values(self, feed: Floats | Complexes) -> Complexes:
        weights = self._aperture.spread @ feed
        return array_factor(self._aperture.positions, weights, self._offsets) * self._gain

    def pulled(self, slopes: Complexes) -> Complexes | Floats:
        return exact_pull(self._aperture, self._offsets, slopes * self._gain)


def exact_pull(aperture: Aperture, offsets: Floats, slopes: Complexes) -> Complexes:
    """`Terms.pulled` by direct sums: the array factor, with directions and elements swapped."""
    sums = array_factor(offsets, slopes.conj(), aperture.positions)
    return np.asarray(sums @ aperture.spread).conj()
