"""Fields under steering by subarray, where each operating point turns the weights differently.

The phase of an element is `2 pi (position . offset + place . within)`, for its `place` in its
subarray. Samples that share `within` are therefore an ordinary array factor of turned weights.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ccaa_opt.antenna.manifold.operators import Dense, Operator, terms_of
from ccaa_opt.antenna.manifold.samples import Samples
from ccaa_opt.antenna.manifold.sums import array_factor, steering_matrix
from ccaa_opt.ndarrays import Complexes, Floats, Ints

_WORTH_A_CALL = 20_000
"""An operating point with fewer terms than this is summed together with the other small ones."""
_BLOCK_ENTRIES = 250_000


def joined(positions: Floats, places: Floats, samples: Samples) -> tuple[Floats, Floats]:
    """Return positions (elements, 6) and offsets (samples, 6), whose products are the phases."""
    return np.hstack([positions, places]), np.hstack([samples.offsets, samples.within])


def _by_operating_point(
    places: Floats, samples: Samples
) -> Iterator[tuple[Ints, Complexes | None]]:
    """Yield the samples of each large group with its turns, and last all others with None."""
    keys = (samples.within @ [np.e, np.pi, 1.0]).round(12)
    _, index, counts = np.unique(keys, return_inverse=True, return_counts=True)
    large = counts * len(places) >= _WORTH_A_CALL
    order, ends = np.argsort(index, kind="stable"), np.cumsum(counts)
    for k in np.flatnonzero(large):
        part = order[ends[k] - counts[k] : ends[k]]
        yield part, np.exp(2j * np.pi * (places @ samples.within[part[0]]))
    if not large.all():
        yield np.flatnonzero(~large[index]), None


def tiled_factor(
    positions: Floats, places: Floats, weights: Complexes | Floats, samples: Samples
) -> Complexes:
    """Return the array factor of the elements' `weights` at `samples` of any shape."""
    flat = samples.flat
    out = np.empty(len(flat), dtype=np.complex128)
    for part, turns in _by_operating_point(places, flat):
        if turns is not None:
            out[part] = array_factor(positions, weights * turns, flat[part].offsets)
            continue
        for block in np.array_split(part, 1 + len(part) * len(places) // _BLOCK_ENTRIES):
            out[block] = steering_matrix(*joined(positions, places, flat[block])) @ weights
    return out.reshape(samples.weight.shape)


class Tiled:
    """An `Operator` made of one ordinary operator for each operating point.

    `make` gives that from offsets, their envelope and a matrix from the groups to the elements.
    """

    def __init__(
        self,
        positions: Floats,
        places: Floats,
        samples: Samples,
        envelope: Floats,
        spread: sparse.csr_array,
        make: Callable[[Floats, Floats, sparse.csr_array], Operator],
    ) -> None:
        self._count, self._parts = len(samples), list[tuple[Ints, Operator]]()
        for part, turns in _by_operating_point(places, samples):
            if turns is None:
                both = joined(positions, places, samples[part])
                terms = terms_of(*both, envelope[part], spread, np.complex128)
                self._parts.append((part, Dense(terms, real=False)))
            else:
                turned = sparse.diags_array(turns) @ spread
                self._parts.append((part, make(samples[part].offsets, envelope[part], turned)))
        self.work: float = sum(operator.work for _, operator in self._parts)

    def __call__(self, feeds: Floats | Complexes) -> Complexes:
        kind = np.complex128 if feeds.ndim == 1 else np.complex64
        out = np.empty((*feeds.shape[:-1], self._count), dtype=kind)
        for part, operator in self._parts:
            out[..., part] = operator(feeds)
        return out

    def adjoint(self, slopes: Complexes) -> Complexes:
        return np.asarray(sum(operator.adjoint(slopes[part]) for part, operator in self._parts))
