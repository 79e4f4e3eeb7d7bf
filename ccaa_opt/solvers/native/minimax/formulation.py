"""From a guess of the main lobe to a problem's minimax form."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.patterns import lobes as col
from ccaa_opt.antenna.patterns.cuts import Cuts, region_cuts
from ccaa_opt.antenna.patterns.peaks import Sidelobes
from ccaa_opt.antenna.patterns.spectrum import cut_series, exact_lobes, samples_around
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.minimax import HALF_POWER_DB, MainLobe, Minimax, pairs
from ccaa_opt.problems.readings import Measurement
from ccaa_opt.problems.requirements.widths import width_error
from ccaa_opt.solvers.native.minimax.contours import (
    FIRST_NULL,
    HALF_POWER,
    NARROWEST,
    WIDEST,
    Contours,
)

BEARINGS = 32
"""The great circles on which a main lobe in the sky is described."""
_OUTWARD = 0.08
"""The tangent at a minimum, in spread: a quarter of a sidelobe."""
_MINIMUM_BY_ITSELF = 1.25
"""Where the limit is this many times beyond the sidelobes' start, a minimum comes by itself."""
_BEYOND_FNBW, _BEYOND_HPBW = 1.15, 3.6
"""The widest useful spread over that of a limit: the lobe may be wider on other bearings, and a
-100 dB Chebyshev line has its null 3.6 times as far out as its half power."""
_FLANK = np.linspace(0.3, 0.92, 8)
"""Where a traced lobe is made to go on falling, in shares of the way from its peak to its edge."""
_HORIZON_DB = HALF_POWER_DB - 0.01
_FLANK_TANGENT = 0.1
_FALL, _FALLING_A_LOBE = 0.15, 12
"""Over a sidelobe's width: the least fall of a flank in nepers, and the samples that hold it. With
less of either, dips slip between the samples."""
_LEAST_SKY_SPREAD = 1.2 * FIRST_NULL
"""Over the sky, the bearing that the limit holds says little of the others."""


@dataclass(frozen=True, eq=False)
class Trace:
    """The main lobe that a design has. Angles are (cuts, 2), in radians."""

    design: Design
    cuts: Cuts
    peak: Floats
    tops: Floats
    edges: Floats
    half_power: Floats


@dataclass(frozen=True)
class Guess:
    """A main lobe: the contour of a `spread`, or the lobe of a `trace` made wider and shifted."""

    spread: float = 0.0
    ends_beyond: float = HALF_POWER
    trace: Trace | None = None
    growth: float = 0.0
    shift: float = 0.0
    """Along a single cut. Like `growth`, it is a share of the width."""
    falling: bool = False
    """Whether the level must fall all the way to the contour, so that sidelobes inside it turn
    into shoulders of the main lobe."""
    trim: float = 0.0
    """The share of each limit that is given up, to be safely within it. The whole lobe shrinks by
    as much, since it may be too wide on a bearing where no condition holds it."""

    @property
    def untrimmed(self) -> "Guess":
        """The same lobe, with the limits in full."""
        return dataclasses.replace(self, trim=0.0)


class Formulation:
    """Makes the forms of one problem."""

    def __init__(self, problem: ArrayProblem) -> None:
        self.problem, self.array, limits = problem, problem.variables.largest, problem.limits
        self.cuts = region_cuts(self.array, problem.beam, BEARINGS)
        self.contours = functools.cache(lambda ends: Contours(self.array, self.cuts, ends))
        self.minimax = functools.lru_cache(64)(self._minimax)
        """Returns the form for a guess."""
        self._fnbw_deg = limits.max_fnbw_deg if (limits.max_fnbw_deg or 360) < 360 else None

    def __reduce__(self) -> tuple[type, tuple[ArrayProblem]]:
        return type(self), (self.problem,)  # A worker makes the forms anew.

    def widest(self, ends_beyond: float = HALF_POWER) -> Guess:
        """Return the widest contour that the limits can use."""
        limits = ((self._fnbw_deg, _BEYOND_FNBW), (self.problem.limits.max_hpbw_deg, _BEYOND_HPBW))
        contours = self.contours(ends_beyond)
        spread = min([WIDEST, *(k * contours.within(w).min() for w, k in limits if w)])
        return Guess(max(float(spread), _LEAST_SKY_SPREAD * (len(self.cuts) > 1)), ends_beyond)

    def trace(self, reading: Measurement) -> Trace:
        """Return the main lobe of a measured design."""
        beam, weights, peak = self.problem.beam, reading.design.weights, reading.pattern.peak
        peak = beam.direction if peak is None else peak
        fixed = self.problem.limits.mainlobe_deg is not None
        cuts = self.cuts if fixed else region_cuts(self.array, beam, BEARINGS, peak)
        element = self.problem.variables.manifold.array.element
        design = Design(dataclasses.replace(reading.design.array, element=element), weights)
        count = samples_around(self.array.reach, 16, 1440)
        angles = exact_lobes(design, cuts, cut_series(design, cuts), count) * 2 * np.pi / count
        edges, half = angles[:, [col.LEFT, col.RIGHT]], angles[:, [col.HALF_LEFT, col.HALF_RIGHT]]
        tops = angles[:, [col.PEAK_AT]]
        edges, half = (each.clip(tops - np.pi, tops + np.pi) for each in (edges, half))
        return Trace(reading.design, cuts, peak, tops, edges, half)

    def _minimax(self, guess: Guess) -> Minimax:
        problem, trace = self.problem, guess.trace
        lobe = self._contour(guess) if trace is None else self._traced(guess, trace)
        peak, look = (
            pairs(problem.condition.toward(u[None])) for u in (lobe.peak, problem.beam.direction)
        )
        ends = (np.abs(lobe.edges) == lobe.cuts.horizons) & (problem.limits.mainlobe_deg is None)
        # The horizon itself is then no sidelobe, on the bearings between the cuts either.
        past = ends * np.radians([-col.NEAR_HORIZON_DEG, col.NEAR_HORIZON_DEG])
        zone = Sidelobes(problem.beam, lobe.cuts, lobe.edges + past)
        over = (
            problem.operation.zones(trace.design if trace else None) if problem.operation else None
        )
        form = Minimax(problem.condition, problem.toward, lobe, (zone,), peak, look, over=over)
        if self._fnbw_deg:  # A lobe ends at the horizon only if it is below half power there.
            ended = lobe.cuts.directions(lobe.edges)[ends]
            form = form.under(
                problem.condition.toward(ended), 10 ** (_HORIZON_DB / 20) - guess.trim
            )
        if trace is not None and problem.single_cut and problem.limits.mainlobe_deg is None:
            # No sidelobe may grow inside the lobe, up to the horizon.
            shorter = np.minimum(np.abs(trace.edges - trace.tops), np.abs(lobe.edges - trace.tops))
            flank = np.outer(shorter * [-1, 1], _FLANK).reshape(1, -1)
            angles, (low, high) = trace.tops + flank, lobe.cuts.arcs[0]
            inside = (low < angles) & (angles < high)
            form = form.rising(lobe.cuts, np.where(inside, angles, np.nan), -_FLANK_TANGENT * flank)
        if guess.falling:
            form = self._falling(form)
        for requirement in problem.requirements:
            form = requirement.constrain(form)
        return form.covered(problem.variables.manifold)

    def _falling(self, form: Minimax) -> Minimax:
        """Make each sample of the flanks lower than the one before, up to any horizon."""
        cuts, step = form.lobe.cuts, self.array.lobe_width / _FALLING_A_LOBE
        ends = np.minimum(np.abs(form.lobe.edges), cuts.horizons)[..., None]
        begin = np.abs(self.contours(HALF_POWER).at(FIRST_NULL * HALF_POWER))[..., None]
        angles = np.minimum(begin + step * np.arange(ends.max() / step + 1), ends)
        u = cuts.directions((angles * [[-1], [1]]).reshape(len(cuts), -1)).reshape(*angles.shape, 3)
        apart = np.diff(angles) > 0
        inner, outer = u[..., :-1, :][apart], u[..., 1:, :][apart]
        moved = np.linalg.norm((outer - inner) @ self.array.shape.span.T, axis=1)
        greater, lesser = form.condition.toward(inner), form.condition.toward(outer)
        lesser = lesser.scaled(np.exp(_FALL * moved / self.array.lobe_width))
        return form.ordered(pairs(lesser), pairs(greater), np.ones(len(moved)))

    def _kept(self, width_deg: float, guess: Guess) -> float:
        return width_deg * (1 - guess.trim - width_error(self.problem.single_cut))

    def _fixed(self) -> Floats | None:
        width = self.problem.limits.mainlobe_deg
        return width and np.tile(np.radians([-width, width]) / 2, (len(self.cuts), 1))

    def _contour(self, guess: Guess) -> MainLobe:
        problem, contours = self.problem, self.contours(guess.ends_beyond)
        width = self._fnbw_deg and self._kept(self._fnbw_deg, guess)
        edges, minima, outward = bounded_contour(contours, guess.spread * (1 - guess.trim), width)
        edges = edges if (fixed := self._fixed()) is None else fixed
        half_power = np.full_like(edges, np.nan)
        if (hpbw_deg := problem.limits.max_hpbw_deg) is not None:
            half_power = _free(contours.at(contours.within(self._kept(hpbw_deg, guess))), self.cuts)
        pulled = (
            None
            if problem.variables.varies_phase or problem.limits.max_pointing_deg
            else problem.plain.pattern.peak
        )
        peak = problem.beam.direction if pulled is None or problem.peaks_on_target else pulled
        hpbw = least_hpbw(contours, edges)
        return MainLobe(self.cuts, peak, edges, minima, outward, half_power, hpbw, guess.trim)

    def _traced(self, guess: Guess, trace: Trace) -> MainLobe:
        hpbw_deg, cuts = self.problem.limits.max_hpbw_deg, trace.cuts
        edges = _stretched(trace, trace.edges, guess, self._kept(self._fnbw_deg or 720, guess))
        minima = _free(edges, cuts) if self._fnbw_deg else np.full_like(edges, np.nan)
        outward = (edges - trace.tops) * _OUTWARD / FIRST_NULL / 2
        half_power = np.full_like(edges, np.nan)
        if hpbw_deg is not None:
            half_power = _stretched(
                trace, trace.half_power, guess, self._kept(hpbw_deg, guess), np.inf
            )
        edges = edges if (fixed := self._fixed()) is None else fixed
        hpbw = float(np.ptp(trace.half_power, axis=1).max())
        return MainLobe(cuts, trace.peak, edges, minima, outward, half_power, hpbw, guess.trim)


def bounded_contour(
    contours: Contours, spread: float, fnbw_deg: float | None
) -> tuple[Floats, Floats, Floats]:
    """Return a lobe's `edges`, `minima` and `outward`, for a `spread` within `fnbw_deg`."""
    if not fnbw_deg:
        edges = contours.at(spread)
        return edges, np.full_like(edges, np.nan), edges
    allowed = contours.within(fnbw_deg)
    limit, near = contours.at(allowed), allowed < _MINIMUM_BY_ITSELF * spread
    minima = np.where(near[:, None], _free(limit, contours.cuts), np.nan)
    outward = limit * (_OUTWARD / np.maximum(allowed, NARROWEST))[:, None]
    return contours.at(np.minimum(allowed, spread)), minima, outward


def least_hpbw(contours: Contours, edges: Floats) -> float:
    """Return an HPBW in radians that a lobe with these `edges` is safely over."""
    return float(HALF_POWER * np.minimum(np.abs(edges), np.abs(contours.at(FIRST_NULL))).min())


def _free(angles: Floats, cuts: Cuts) -> Floats:
    """`angles`, but NaN where the horizon or the far side of the circle ends the lobe."""
    return np.where((np.abs(angles) == cuts.horizons) | (np.abs(angles) >= np.pi), np.nan, angles)


def _stretched(
    trace: Trace, angles: Floats, guess: Guess, width_deg: float, growth: float | None = None
) -> Floats:
    """Stretch a traced pair of `angles` as far as the guess and `width_deg` allow."""
    horizons, sides = trace.cuts.horizons, np.array([-1.0, 1.0])
    beyond = angles * sides > horizons - np.radians(col.NEAR_HORIZON_DEG) / 10
    ended = beyond & (angles * sides < horizons + np.radians(col.NEAR_HORIZON_DEG))
    # A lobe that reaches the horizon grows from there, like its mirror image.
    pivot = np.where(beyond, horizons * sides, 0.0).sum(axis=1, keepdims=True)
    free = ~beyond.any(axis=1, keepdims=True)
    pivot = np.where(free | beyond.all(axis=1, keepdims=True), trace.tops, pivot)
    width = np.maximum(np.ptp(angles, axis=1, keepdims=True), 1e-9)
    grown = (1 + (growth or guess.growth)) * (1 - guess.trim)
    factor = np.minimum(grown, np.radians(width_deg) / width)
    moved = pivot + (angles - pivot) * factor + free * guess.shift * width
    # Growth stops at a horizon that the lobe did not pass.
    stops = ended | (~beyond & (moved * sides > horizons))
    return np.where(stops, horizons * sides, moved).clip(-np.pi, np.pi)
