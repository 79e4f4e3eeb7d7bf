"""The two feeds of a dual-mode problem, which do not depend on each other."""

import dataclasses

import numpy as np

from ccaa_opt.antenna.design import Design
from ccaa_opt.antenna.patterns.difference import measure_difference
from ccaa_opt.antenna.patterns.peaks import Sidelobes
from ccaa_opt.ndarrays import Complexes
from ccaa_opt.problems.dual_mode import DualModeProblem
from ccaa_opt.problems.minimax import Minimax, pairs
from ccaa_opt.problems.requirements.dual_mode import NULL_DB, SQUINT_WITHIN_DEG
from ccaa_opt.problems.requirements.pointing import PointingInWidths
from ccaa_opt.problems.requirements.widths import width_error
from ccaa_opt.problems.scanning.zones import Zones
from ccaa_opt.problems.variables.smooth import tidied
from ccaa_opt.solvers.native.convex.feeds import Fitter
from ccaa_opt.solvers.native.effort import PART, Effort
from ccaa_opt.solvers.native.minimax.contours import FIRST_NULL, WIDEST, Contours
from ccaa_opt.solvers.native.minimax.formulation import (
    Formulation,
    Guess,
    bounded_contour,
    least_hpbw,
)
from ccaa_opt.solvers.native.minimax.search import Trial, best_contour, widest_clean, within_limits

_OUTER_EDGES = (0.7, 3.2)
"""How far a difference lobe may end beyond its peak, in half squints. A Bayliss lobe has 1.5."""
_IMBALANCE = 0.002
"""Between the two difference peaks: under 0.04 dB."""
_NULL_MARGIN_DB, _EFFICIENCY_MARGIN = 0.3, 1.005
_MISS_PRICE_DB = 100.0
_EDGE_STEPS = 7
_PEAK_SLACK, _TANGENT = 0.45, 0.3
"""Each peak may use just under half of the squint's tolerance. Its slope is told over a share of
half the squint, which stays within the lobe."""
_LEAST_ELEVATION_SPREAD = 1.5 * FIRST_NULL
"""A narrow guess in azimuth is no reason to narrow the lobe in elevation."""


def design_dual_mode(problem: DualModeProblem, effort: Effort) -> None:
    """Offer the search the best difference feed with the best sum feed."""
    one, formulation = problem.variables.one, _SumFormulation(problem)
    total, difference = (one.drives(half[None])[0] for half in np.split(effort.search.best, 2))
    difference = _difference_feed(formulation, Fitter(one.feed_set(), difference), effort.part(0.5))
    fitter = Fitter(one.feed_set(), total)
    fitter.feeds.encode = lambda feed: problem.variables.encode_drives(feed, difference)
    fitter.design = lambda feed: Design(
        problem.array, *(fitter.feeds.design_of(each).weights for each in (feed, difference))
    )
    attempt = fitter.attempts(formulation, effort)
    within_limits(attempt, best_contour(attempt, formulation, effort), effort)


class _SumFormulation(Formulation):
    """The form in azimuth, with the sidelobes, the width and the pointing in elevation added."""

    problem: DualModeProblem

    def _minimax(self, guess: Guess) -> Minimax:
        form, problem = super()._minimax(guess), self.problem
        contours, width = Contours(self.array, problem.elevation), problem.max_elevation_fnbw_deg
        spread = min(WIDEST, contours.within(width)[0], max(_LEAST_ELEVATION_SPREAD, guess.spread))
        kept = width * (1 - width_error(True) - guess.trim) if width < 360 else None
        edges, minima, outward = bounded_contour(contours, spread, kept)
        zones = (*form.zones, Sidelobes(problem.beam, problem.elevation, edges))
        form = dataclasses.replace(form, zones=zones).rising(
            problem.elevation, minima, outward, -1.0
        )
        return PointingInWidths(problem).held(form, problem.elevation, least_hpbw(contours, edges))


def _difference_feed(formulation: _SumFormulation, fitter: Fitter, effort: Effort) -> Complexes:
    """No limit holds the difference lobes' outer edges, so find the widest that hide nothing."""
    problem = formulation.problem
    half = np.radians(problem.squint_deg) / 2

    def attempt(guess: Guess) -> Trial:
        edge = min(half * (1 + guess.spread), (half + np.pi) / 2)
        seen = fitter.fit(_difference_form(formulation, half, edge), effort.part(PART))
        design = fitter.feeds.design_of(fitter.feed)
        found = measure_difference(design, problem.azimuth, problem.squint_deg)
        miss = max(0.0, abs(found.squint_deg[0] - problem.squint_deg) - SQUINT_WITHIN_DEG)
        miss += max(0.0, found.null_db[0] - NULL_DB) / 10
        level = float(found.sll_db[0])
        return Trial(
            guess, fitter.feed.view(np.float64), level + _MISS_PRICE_DB * miss, level - seen
        )

    best = widest_clean(
        attempt, Guess(_OUTER_EDGES[1]), effort, narrowest=_OUTER_EDGES[0], steps=_EDGE_STEPS
    )
    return tidied(best.x.view(np.complex128))


def _difference_form(formulation: _SumFormulation, half: float, edge: float) -> Minimax:
    """Two equal peaks of opposite sign, each held within its half of the squint's tolerance."""
    problem, lobe = formulation.problem, formulation.minimax(formulation.widest()).lobe
    cut, condition = problem.azimuth, problem.condition
    left, right = (
        condition.toward(cut.directions(np.array([a]))[0]).scaled(0.5) for a in (-half, half)
    )
    zone, reference = (
        Sidelobes(problem.beam, cut, np.array([[-edge, edge]])),
        pairs(left.scaled(-1), right),
    )
    over = Zones(problem.operation.coverage, None) if problem.operation else None
    form = Minimax(condition, problem.toward, lobe, (zone,), reference, reference, over=over)
    slack = np.radians(_PEAK_SLACK * SQUINT_WITHIN_DEG) * np.array([[-1.0, 1.0, -1.0, 1.0]])
    near = np.array([[-half, -half, half, half]]) + slack
    form = form.rising(cut, near, -_TANGENT * half * np.sign(slack), np.sign(near))
    form = form.efficient(_EFFICIENCY_MARGIN * (problem.limits.min_efficiency or 0.0) / 2)
    form = form.under(pairs(left, right), _IMBALANCE)
    return form.below(problem.beam.direction[None], NULL_DB - _NULL_MARGIN_DB, nominal=True)
