"""The two feeds of a dual-mode problem, which do not depend on each other."""

import dataclasses

import numpy as np

from ccaa_opt.antenna.difference import measure_difference
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.dual_mode import NULL_DB, SQUINT_WITHIN_DEG, DualModeProblem
from ccaa_opt.solvers.native.aims import Aim, Lobe, Trial, best_lobe, lobe_edges, pointing
from ccaa_opt.solvers.native.cone import Feeds
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.fitting import Fitter, tidied
from ccaa_opt.solvers.native.goal import Goal, Mixes, Rises, Sidelobes
from ccaa_opt.solvers.native.terms import Aperture
from ccaa_opt.solvers.native.window import WIDEST, Spreads


def design_dual_mode(problem: DualModeProblem, effort: Effort, start: Floats) -> None:
    """Offer the search the best difference feed with the best sum feed."""
    aperture = Aperture.of(problem)
    feeds = Feeds.all_on(aperture.groups.count, False, problem.limits.least_amplitude)
    total, difference = (drive[0] for drive in problem.drives(start[None]))
    difference = _difference_feed(
        problem, Fitter(aperture, feeds, np.real, difference), effort.part(0.5)
    )
    fitter = Fitter(aperture, feeds, lambda feed: problem.encode_drives(feed, difference), total)
    fitter.best(_SumAim(problem), effort)


class _SumAim(Aim):
    """The azimuth goal, with the sidelobes and the width in elevation added."""

    problem: DualModeProblem

    def _goal(self, lobe: Lobe) -> Goal:
        goal, cut = super()._goal(lobe), self.problem.elevation
        spreads, width = Spreads(self.array, cut), self.problem.max_elevation_fnbw_deg
        spread = min(WIDEST, float(spreads.within(width)[0]), max(0.45, lobe.spread))
        edges, rises = lobe_edges(spreads, cut, width, 1 - 1e-4 - lobe.trim, spread)
        return dataclasses.replace(
            goal,
            sidelobes=(*goal.sidelobes, Sidelobes(self.problem.beam, cut, edges)),
            rises=goal.rises + rises + pointing(spreads, cut, edges),
        )


def _difference_feed(problem: DualModeProblem, fitter: Fitter, effort: Effort) -> Complexes:
    """No limit holds the difference lobes' outer edges, so find the widest that hide nothing."""
    cut, half = problem.azimuth, np.radians(problem.squint_deg) / 2

    def attempt(lobe: Lobe) -> Trial:
        edge = min(half * (1 + lobe.spread), 0.5 * (half + np.pi))
        seen = fitter.fit(_difference_goal(problem, half, edge), effort.part(0.3))
        found = measure_difference(fitter.aperture.design(fitter.feed), cut, problem.squint_deg)
        miss = max(0.0, abs(found.squint_deg[0] - problem.squint_deg) - SQUINT_WITHIN_DEG)
        miss += max(0.0, found.null_db[0] - NULL_DB) / 10
        level = float(found.sll_db[0])
        return Trial(lobe, fitter.feed.view(np.float64), level + 100 * miss, level - seen, 0.0)

    # Here a lobe's spread is how far its edge lies beyond its peak, in half squints.
    best = best_lobe(attempt, Lobe(3.2), effort, narrowest=0.7, steps=7)
    return tidied(best.x.view(np.complex128))


def _difference_goal(problem: DualModeProblem, half: float, edge: float) -> Goal:
    cut = problem.azimuth
    peaks = cut.directions(np.array([-half, half]))
    slack = np.radians(0.45 * SQUINT_WITHIN_DEG) * np.array([[-1.0, 1.0, -1.0, 1.0]])
    near = np.array([[-half, -half, half, half]]) + slack
    rises = Rises.along(cut, near, -0.3 * half * np.sign(slack), 1.0)
    goal = Goal(
        (Sidelobes(problem.beam, cut, np.array([[-edge, edge]])),),
        Mixes(peaks, np.array([[-0.5, 0.5]])),
        rises=dataclasses.replace(rises, signs=np.sign(near[0])),
        min_efficiency=0.5 * 1.005 * (problem.limits.min_efficiency or 0.0),
    )
    goal = goal.capped(Mixes(peaks, np.array([[0.5, 0.5]])), 0.002)
    return goal.capped(Mixes.of(problem.beam.direction[None]), 10 ** ((NULL_DB - 0.3) / 20))
