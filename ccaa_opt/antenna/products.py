"""Ways to turn a batch of feeds into the array factor toward fixed directions.

Each takes feeds (designs, groups) and returns float32 rows of the real parts, then the imaginary
parts. Single precision leaves errors some 120 dB below the peak, and doubles the speed.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ccaa_opt.antenna.field import array_factor, steering_matrix
from ccaa_opt.antenna.gridding import Gridding
from ccaa_opt.ndarrays import Complexes, Floats

Product = Callable[[Floats | Complexes], Floats]

_MATRIX_ENTRIES = 50_000_000
_BLOCK_ENTRIES = 1_000_000


def product_for(
    positions: Floats, offsets: Floats, spread: sparse.csr_array, real: bool
) -> Product:
    """Choose the fastest product that fits in memory.

    `positions` (elements, axes) and `offsets` (directions, axes) share their axes. `spread`
    (elements, groups) gives each element's share of a group's feed. `real` promises real feeds.
    """
    if 2 * len(offsets) * spread.shape[1] * (1 if real else 2) <= _MATRIX_ENTRIES:
        return _cached(positions, offsets, spread, real)
    if positions.shape[1] == 2:
        return _gridded(positions, offsets, spread)
    return _streamed(positions, offsets, spread)


def moving_product(positions: Floats, feeds: Floats | Complexes, offsets: Floats) -> Floats:
    """The product where each design has `positions` (designs, elements, 3) of its own."""
    fields = [array_factor(*design, offsets) for design in zip(positions, feeds, strict=True)]
    return _rows(np.array(fields).reshape(len(feeds), len(offsets)))


def _rows(fields: Complexes) -> Floats:
    rows = np.empty((len(fields), 2, fields.shape[1]), dtype=np.float32)
    rows[:, 0], rows[:, 1] = fields.real, fields.imag
    return rows.reshape(len(fields), 2 * fields.shape[1])


def _blocks(
    positions: Floats, offsets: Floats, spread: sparse.csr_array
) -> Iterator[tuple[slice, Complexes]]:
    """The steering matrix (groups, directions), a few directions at a time."""
    size = 1 + _BLOCK_ENTRIES // len(positions)
    for first in range(0, len(offsets), size):
        part = slice(first, first + size)
        terms = spread.T @ steering_matrix(offsets[part], positions)
        yield part, terms.astype(np.complex64)


def _cached(positions: Floats, offsets: Floats, spread: sparse.csr_array, real: bool) -> Product:
    """One real matrix, built once; or two thin ones, where its rank is low."""
    groups = spread.shape[1]
    parts = np.empty((1 if real else 2, groups, 2, len(offsets)), dtype=np.float32)
    for part, terms in _blocks(positions, offsets, spread):
        parts[0, :, 0, part], parts[0, :, 1, part] = terms.real, terms.imag
        if not real:
            parts[1, :, 0, part], parts[1, :, 1, part] = -terms.imag, terms.real
    factors = _factors(parts.reshape(-1, 2 * len(offsets)))

    def product(feeds: Floats | Complexes) -> Floats:
        rows: Floats = feeds.astype(np.float32) if real else _rows(feeds)  # type: ignore[arg-type]
        for factor in factors:
            rows = np.dot(rows, factor)
        return rows

    return product


def _factors(matrix: Floats) -> list[Floats]:
    """A cut holds only a few values for each wavelength of aperture, however many the elements."""
    rows, columns = matrix.shape
    if not 48 <= min(rows, columns) <= 3000 or columns > 12_000:
        return [matrix]
    wide = (matrix if rows <= columns else matrix.T).astype(np.float64)
    strength, vectors = np.linalg.eigh(wide @ wide.T)
    basis = vectors[:, strength > 1e-13 * strength[-1]]
    if basis.shape[1] * (rows + columns) > 0.8 * matrix.size:
        return [matrix]
    pair = (basis, basis.T @ wide) if rows <= columns else (wide.T @ basis, basis.T)
    return [np.ascontiguousarray(factor, dtype=np.float32) for factor in pair]


def _streamed(positions: Floats, offsets: Floats, spread: sparse.csr_array) -> Product:
    """The steering matrix is too large to keep, so each batch builds it again in blocks."""

    def product(feeds: Floats | Complexes) -> Floats:
        if len(feeds) < 8:
            widen = ((0, 0), (0, 3 - positions.shape[1]))
            each = np.broadcast_to(np.pad(positions, widen), (len(feeds), len(positions), 3))
            return moving_product(each, feeds @ spread.T, np.pad(offsets, widen))
        fields = np.empty((len(feeds), len(offsets)), dtype=np.complex64)
        single = feeds.astype(np.complex64)
        for part, terms in _blocks(positions, offsets, spread):
            fields[:, part] = single @ terms
        return _rows(fields)

    return product


def _gridded(positions: Floats, offsets: Floats, spread: sparse.csr_array) -> Product:
    gridding = Gridding(positions, offsets, single=True)
    return lambda feeds: _rows(gridding.fields(feeds @ spread.T))
