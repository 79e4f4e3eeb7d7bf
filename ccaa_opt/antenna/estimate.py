"""The fast estimate of a pattern's figures, for whole batches of feeds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ccaa_opt.antenna import lobes as col
from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.compiled import kernel, kernel_part
from ccaa_opt.antenna.cuts import Cuts, is_single_cut, region_cuts
from ccaa_opt.antenna.lobes import Sampling, find_lobes
from ccaa_opt.antenna.products import Product, moving_product, product_for
from ccaa_opt.antenna.spectrum import samples_around
from ccaa_opt.ndarrays import Complexes, Floats, Ints
from ccaa_opt.threads import one_blas_thread

# The columns of a table of figures, in dB and degrees. The level of each probe follows them.
SLL, FNBW, HPBW, POINTING, SLL_LEFT, SLL_RIGHT, PROBES = range(7)

NO_SIDELOBE_DB = -150.0
NO_BEAM_DB = 100.0
NO_WIDTH_DEG = 360.0

_VALUES_A_BLOCK = 12_000_000


@dataclass(frozen=True, eq=False)
class Groups:
    """Which group (elements,) feeds each element, and through what fixed gain."""

    labels: Ints
    gains: Floats

    @classmethod
    def single(cls, elements: int) -> "Groups":
        """Each element on its own."""
        return cls(np.arange(elements), np.ones(elements))

    @property
    def count(self) -> int:
        """The number of groups."""
        return int(self.labels.max()) + 1

    @cached_property
    def spread(self) -> sparse.csr_array:
        """The matrix (elements, groups) from the groups' feeds to the elements'."""
        return sparse.csr_array((self.gains, (np.arange(len(self.labels)), self.labels)))

    def mean(self, feed: Complexes) -> Complexes:
        """Return the groups' feeds that come nearest to the elements' `feed`."""
        nearest: Complexes = (feed @ self.spread) / (self.gains @ self.spread)
        return nearest


def fold(offsets: Floats, real: bool) -> tuple[Floats, Ints, Floats]:
    """Drop the directions that symmetry repeats.

    `offsets` (directions, axes) are from the look direction, along the axes that the layout
    spans. Returns the distinct ones, and for each given one its index and a sign: a `real` feed
    gives the conjugate field at the opposite offset.
    """
    keys = np.rint(offsets * 1e10).astype(np.int64)
    sign = np.ones(len(keys))
    if real:
        for key in keys.T[::-1]:
            sign = np.where(key != 0, np.sign(key), sign)
        keys *= sign.astype(np.int64)[:, None]
    order = np.lexsort(keys.T)
    new = np.r_[True, np.diff(keys[order], axis=0).any(axis=1)]
    first = order[new]
    # Keep them in the order of first use, so that a cut reads memory in a row.
    rank = np.argsort(np.argsort(first))
    index = np.empty(len(keys), dtype=np.int64)
    index[order] = rank[np.cumsum(new) - 1]
    first.sort()
    return offsets[first] * sign[first, None], index, sign


class Estimator:
    """Samples one region on a grid that follows the aperture. Feeds hold no steering.

    `array` gives the aperture and the symmetry. Where designs bring positions of their own, it
    must be the largest of them. Each of `probes` is a set of directions (directions, 3) whose
    highest level is wanted too.
    """

    def __init__(
        self,
        array: Array,
        beam: Beam,
        *,
        real: bool,
        groups: Groups | None = None,
        mainlobe_deg: float | None = None,
        probes: Sequence[Floats] = (),
        cuts: Cuts | None = None,
    ) -> None:
        self._array, self._real = array, real
        self._groups = groups or Groups.single(len(array))
        one = is_single_cut(array, beam)
        count = samples_around(array.reach, 10 if one else 6, 144)
        cuts = cuts or region_cuts(array, beam, samples_around(array.reach, 6, 72) // 2)
        self.step_deg = 360 / count
        u = cuts.sampled(count).reshape(-1, 3)
        size = len(u)
        u = np.vstack([u, *probes])
        self._axes = array.shape.span if len(array) > 1 else array.shape.axes[:1]
        self._offsets, index, sign = fold((u - beam.direction) @ self._axes.T, real)
        gain = array.element.gain(u)
        signed = (gain * sign)[:size].astype(np.float32).reshape(-1, count)
        self.sampling = Sampling.of(
            index[:size].reshape(-1, count), signed, cuts.arcs, mainlobe_deg
        )
        columns = np.repeat(PROBES + np.arange(len(probes)), [len(each) for each in probes])
        self._probes = np.column_stack([index[size:], gain[size:], columns]).astype(np.float64)
        self._columns = PROBES + len(probes)
        self._block = max(1, _VALUES_A_BLOCK // (2 * len(self._offsets)))

    @cached_property
    def _product(self) -> Product:
        positions = (self._array.positions - self._array.shape.centre) @ self._axes.T
        with one_blas_thread():
            return product_for(positions, self._offsets, self._groups.spread, self._real)

    def fields(self, feeds: Floats | Complexes, positions: Floats | None = None) -> Floats:
        """Return the rows that `find_lobes` reads with `sampling`."""
        if positions is None:
            return self._product(feeds)
        return moving_product(positions, feeds, self._offsets @ self._axes)

    def figures(self, feeds: Floats | Complexes, positions: Floats | None = None) -> Floats:
        """Return the table (designs, PROBES + probes) for `feeds` (designs, groups).

        Its levels are relative to the main lobe's peak.
        """
        if len(feeds) > self._block:
            parts = [slice(i, i + self._block) for i in range(0, len(feeds), self._block)]
            return np.vstack(
                [self.figures(feeds[p], None if positions is None else positions[p]) for p in parts]
            )
        fields = self.fields(feeds, positions)
        table = np.empty((len(feeds), self._columns))
        lobes = find_lobes(fields, self.sampling)
        _summarise(lobes, self.step_deg, fields, self._probes, table)
        return table


@kernel()
def _summarise(
    lobes: Floats, step_deg: float, fields: Floats, probes: Floats, table: Floats
) -> None:
    half = fields.shape[1] // 2
    for design in range(len(lobes)):
        cuts, out = lobes[design], table[design]
        peak = fnbw = hpbw = pointing = 0.0
        for k in range(len(cuts)):
            if cuts[k, col.PEAK] > peak:
                peak, pointing = cuts[k, col.PEAK], abs(cuts[k, col.PEAK_AT])
            fnbw = max(fnbw, cuts[k, col.RIGHT] - cuts[k, col.LEFT])
            hpbw = max(hpbw, cuts[k, col.HALF_RIGHT] - cuts[k, col.HALF_LEFT])
        out[FNBW] = min(fnbw * step_deg, NO_WIDTH_DEG)
        out[HPBW] = min(hpbw * step_deg, NO_WIDTH_DEG)
        out[POINTING] = pointing * step_deg
        if len(cuts) == 1:
            out[SLL_LEFT] = _level(cuts[0, col.SIDE_LEFT], peak)
            out[SLL_RIGHT] = _level(cuts[0, col.SIDE_RIGHT], peak)
        else:
            out[SLL_LEFT] = out[SLL_RIGHT] = _level(_highest_between_cuts(cuts), peak)
        out[SLL] = max(out[SLL_LEFT], out[SLL_RIGHT])
        for i in range(PROBES, len(out)):
            out[i] = 0.0
        for k in range(len(probes)):
            index, gain, i = int(probes[k, 0]), probes[k, 1], int(probes[k, 2])
            out[i] = max(
                out[i], gain * (fields[design, index] ** 2 + fields[design, index + half] ** 2)
            )
        for i in range(PROBES, len(out)):
            out[i] = _level(out[i], peak)


@kernel_part()
def _level(power: float, peak: float) -> float:
    if not 1e-30 < peak < 1e37:
        return NO_BEAM_DB
    return float(min(max(10.0 * np.log10(power / peak + 1e-300), NO_SIDELOBE_DB), NO_BEAM_DB))


@kernel_part()
def _side(cuts: Floats, k: int) -> float:
    """The sidelobe amplitude on the k-th of all half circles around the beam."""
    k %= 2 * len(cuts)
    power = cuts[k, col.SIDE_RIGHT] if k < len(cuts) else cuts[k - len(cuts), col.SIDE_LEFT]
    return float(np.sqrt(power))


@kernel_part()
def _highest_between_cuts(cuts: Floats) -> float:
    best, before, here = 0.0, _side(cuts, -1), _side(cuts, 0)
    for k in range(2 * len(cuts)):
        after = _side(cuts, k + 1)
        best = max(best, here)
        # Where a neighbour is far lower, the main lobe's edge jumped, and a parabola would lie.
        if before < here >= after and min(before, after) > 0.6 * here:
            best = max(best, here + (after - before) ** 2 / (8 * (2 * here - before - after)))
        before, here = here, after
    return best * best
