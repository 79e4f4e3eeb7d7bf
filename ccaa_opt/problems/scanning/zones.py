"""The sidelobes of all conditions, and directions fixed in the sky, as weighted samples."""

import functools

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.manifold import Manifold, Samples
from ccaa_opt.antenna.patterns.peaks import Sidelobes
from ccaa_opt.ndarrays import Bools, Floats, Ints
from ccaa_opt.problems.scanning.ascent import Allowed, Field, Lobes, ascend, beam_peaks
from ccaa_opt.problems.scanning.border import ON_BORDER, Border
from ccaa_opt.problems.scanning.coverage import Coverage, Weigh, distinct_points, field_of
from ccaa_opt.problems.scanning.rays import Rays, tops
from ccaa_opt.problems.scanning.span import Conditions

SEEDS_PER_LOBE = {True: 3.5, False: 8.0}
"""Samples to a sidelobe from which to climb, over the sky and in a cut."""
_GRID_SAMPLES, _SURVEY_SAMPLES = 120_000, 200_000
"""Without the shortcut: the most that a grid is thinned from, and that peaks are sought on."""
_MOST_PEAKS, _PEAK_ROUNDS = 400, 9
_PAIRS, _EDGE_PAIRS = 200_000, 1200
"""Of fixed directions and conditions: the most to thin from, and those kept on the span's edges."""


def outside_of(border: Border) -> Allowed:
    """Return what keeps an ascent out of a main lobe."""

    def allowed(u: Floats, under: Conditions) -> tuple[Floats, Bools]:
        u = border.pushed(u, under)
        return u, border.depth(u, under) >= ON_BORDER

    return allowed


def levels_on(rays: Rays, field: Field, walked: Floats | None = None) -> tuple[Floats, Bools]:
    """Return the field on `rays` over each condition's peak, and which samples are sidelobes'.

    The main lobe ends at the minima of that field, or of `walked`.
    """
    points, index = distinct_points(rays.under.points)
    peaks = beam_peaks(field, rays.under.span.at(points))[1]
    level = field(rays.samples) / (peaks[index] + 1e-300)
    return level, rays.sidelobes(level if walked is None else walked)


class Zones:
    """What a minimax form takes from `coverage`. `weigh` refers each sample to the nominal peak.

    `fixed_lobe` is the main lobe's border, if its width is given.
    """

    def __init__(
        self, coverage: Coverage, fixed_lobe: Border | None, weigh: Weigh | None = None
    ) -> None:
        self._fixed_lobe = fixed_lobe
        self.coverage, self.span, self.weigh = coverage, coverage.span, weigh or coverage.weigh
        self._rays = functools.lru_cache(4)(
            lambda border, samples_per_lobe, most: coverage.rays(samples_per_lobe, most).beyond(
                border
            )
        )

    def border(self, zone: Sidelobes) -> Border:
        """Return the border of the main lobe that a zone has at the nominal condition."""
        return self._fixed_lobe or Border(self.span, zone.cuts, zone.edges)

    def samples(self, u: Floats, points: Floats) -> Samples:
        """Return the weighted samples toward `u` under `points`, (samples, 3) each."""
        return self.span.at(points).toward(u).scaled(self.weigh(points))

    def grid(self, border: Border, samples_per_lobe: float) -> Samples:
        """Sample the sidelobes `samples_per_lobe` times to each, with the main lobe's border."""
        coverage, sky = self.coverage, self.span.region.sky
        u, points = coverage.lattice(samples_per_lobe, _GRID_SAMPLES)
        outside = border.depth(u, self.span.at(points)) >= ON_BORDER
        rays: Rays = self._rays(border, SEEDS_PER_LOBE[sky], _SURVEY_SAMPLES)
        assert rays.outside is not None
        first = rays.outside & ~np.roll(rays.outside, 1, axis=-1)
        edge_u, edge_points = rays.u[first], rays.points[first]
        kept = coverage.thinned(edge_u, edge_points, 3 * samples_per_lobe)
        return self.samples(
            np.vstack([u[outside], edge_u[kept]]), np.vstack([points[outside], edge_points[kept]])
        )

    def peaks(self, border: Border, design: Design, share: float) -> tuple[Samples, Floats]:
        """Return where `design` peaks, down to `share` of the highest, under the worst condition
        for each peak. With them comes the weighted field, for a largest amplitude of 1."""
        sky, taper = (
            self.span.region.sky,
            design.weights / np.abs(design.weights).max(initial=1e-300),
        )
        field = field_of(
            Manifold(design.array), taper / design.array.steering(self.span.beam.direction)
        )
        rays: Rays = self._rays(border, SEEDS_PER_LOBE[sky], _SURVEY_SAMPLES)
        level, outside = levels_on(rays, field)
        level = level * outside
        index, height = tops(level, share * level.max())
        found = Lobes(rays.u[index], rays.points[index], height)
        found = found[np.argsort(-height, kind="stable")]
        if len(height) > _MOST_PEAKS:  # Neighbouring conditions show the same lobes.
            found = found[np.sort(self.coverage.thinned(found.u, found.points, 2, found.level))]
        if len(height):
            found = ascend(self.span, field, found[:_MOST_PEAKS], _PEAK_ROUNDS, outside_of(border))
        samples = self.samples(found.u, found.points)
        return samples, field(samples)

    def around(self, border: Border, samples: Samples, step: float) -> Samples:
        """Return `samples`, and those of their neighbours `step` away that are sidelobes'."""
        region, under = self.span.region, self.span.at(self.span.points_of(samples))
        turns = 2 * np.pi * np.arange(1 + region.dimensions) / (1 + region.dimensions)
        ways = np.column_stack([np.cos(turns), np.sin(turns)])[:, None, : region.dimensions]
        u = region.shifted(samples.u, ways * step / under.ratio)
        near = under.toward(u).scaled(samples.weight)
        return samples + near[border.depth(u, under) >= ON_BORDER]

    def fixed(
        self,
        u: Floats,
        samples_per_lobe: float,
        strict: Floats | float = 1.0,
        *,
        sign: float = 1.0,
        follows: bool = False,
    ) -> tuple[Samples, Ints]:
        """Sample the directions `u` (directions, 3) at all operating points.

        They are fixed in the sky, unless each `follows` the beam. With the samples comes the
        direction of each. Where several have about one array factor, `Coverage.thinned` keeps one;
        but the edges of the span are kept for all, as a level is steepest where its limit ends.
        """
        span, width, count = self.span, np.log(self.span.high / self.span.low), max(len(u), 1)
        # A solver crowds zeros into a narrow stretch, so that counts as a lobe at least.
        step = min(span.lobe_width, max(2 * span.scan, width) or 1.0) / samples_per_lobe
        around = np.clip(_EDGE_PAIRS / count, 8, max(2 * np.pi * np.sin(span.scan) / step, 8))
        edges, inner = span.edges(int(around)), span.grid(step, _PAIRS / count)
        where, which = (each.ravel() for each in np.indices((len(edges) + len(inner), len(u))))
        points, toward = np.vstack([edges, inner])[where], u[which]
        judged = np.ones(len(which), dtype=bool)
        if follows:
            toward = span.region.turned(toward, span.at(points).aim)
            judged = np.linalg.norm(span.region.onto(toward) - toward, axis=1) < 1e-6
        rest = np.flatnonzero(judged & (where >= len(edges)))
        strict = (np.ones(len(u)) * strict)[which[rest]]
        kept = self.coverage.thinned(
            toward[rest], points[rest], span.lobe_width / step, strict, sign
        )
        kept = np.r_[np.flatnonzero(judged & (where < len(edges))), rest[kept]]
        return self.samples(toward[kept], points[kept]), which[kept]
