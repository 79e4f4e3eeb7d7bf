"""A level that no design within a problem's limits can beat."""

import dataclasses
import heapq
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ccaa_opt.antenna.beam import Beam
from ccaa_opt.antenna.cuts import Cuts, region_cuts
from ccaa_opt.antenna.estimate import fold
from ccaa_opt.antenna.lobes import NEAR_HORIZON_DEG
from ccaa_opt.errors import InputError
from ccaa_opt.ndarrays import Floats
from ccaa_opt.problems.feeds import FeedProblem, ring_groups
from ccaa_opt.problems.thinning import ThinningProblem
from ccaa_opt.solvers.native.aims import BEARINGS
from ccaa_opt.solvers.native.certificates import amplitude_proof, complex_proof, peak_proof, spun
from ccaa_opt.solvers.native.cone import Feeds, size_of, solve_goal
from ccaa_opt.solvers.native.descent import Descent, Stage
from ccaa_opt.solvers.native.effort import SECOND, Aside, Effort
from ccaa_opt.solvers.native.fitting import CONE_VARIABLES
from ccaa_opt.solvers.native.goal import Goal, Mixes, Sidelobes
from ccaa_opt.solvers.native.models import Amplitudes
from ccaa_opt.solvers.native.terms import Aperture
from ccaa_opt.solvers.search import Search
from ccaa_opt.threads import one_blas_thread

_HALF_POWER_DB = -3.02
_UNPROVEN = "No bound is proven: "
_STAGES = (Stage(4, 40, 3), Stage(16, 150, 3), Stage(64, 400, 3, True), Stage(256, 200, 3, True))


def add_bound(search: Search, seconds: float | None = None, hint: Floats | None = None) -> None:
    """Set `search.bound_db`, or add a note that says why none is proven.

    The work is the same whatever the run's budget, and is not counted in it. With `seconds`, the
    bound is the best that can be proven in about that time. `hint` is a vector near the optimum.
    """
    problem = search.problem
    reason = "only feeds of a fixed layout, with one beam, have a convex relaxation"
    if isinstance(problem, FeedProblem):
        work = (3 if problem.varies_phase or problem.rounds_phases else 7) * SECOND
        effort = Effort(Aside(search, problem, seconds=seconds), work)
        with one_blas_thread():
            search.bound_db, reason = _Prover(problem, effort, hint).bound()
    # A solver may have tried already, with less time.
    search.notes[:] = [note for note in search.notes if not note.startswith(_UNPROVEN)]
    if search.bound_db is None and not search.interrupted:
        search.notes.append(f"{_UNPROVEN}{reason}.")


class _Prover:
    def __init__(self, problem: FeedProblem, effort: Effort, hint: Floats | None) -> None:
        self.problem, self.limits = problem, problem.limits
        self.aperture = Aperture.of(problem)
        self.effort = effort
        self.hint = None if hint is None else np.abs(problem.drives(hint[None])[0])
        real = not problem.varies_phase and not problem.rounds_phases
        self.feeds = Feeds.all_on(problem.groups.count, real, self.limits.least_amplitude)
        if isinstance(problem, ThinningProblem):
            low, high = problem.amplitude_range
            fewest = np.sort(problem.groups.gains)[: problem.active[0]].sum()
            self.feeds = Feeds.all_on(problem.groups.count, real, most=high / (low * fewest))
        self.width = self.limits.mainlobe_deg or self.limits.max_fnbw_deg or 0.0

    def bound(self) -> tuple[float | None, str]:
        """The bound, and what to say if there is none."""
        problem, beam = self.problem, self.problem.beam
        if not self.width:
            return None, "it needs max_fnbw_deg or mainlobe_deg"
        if problem.varies_phase and problem.rounds_phases and problem.group == "ring":
            return None, "phase_bits gives the elements of a ring phases of their own"
        cuts = region_cuts(problem.array, beam, BEARINGS)
        peaks = self._possible_peaks(cuts)
        gain = float(self.aperture.gain(peaks).max())
        half = np.radians(self.width) / 2
        if self.limits.mainlobe_deg is not None or (gain <= 1 + 1e-12 and self._symmetric(cuts)):
            level = self._level(beam, cuts, half, half, peaks, self.effort)
        elif len(cuts) == 1 or problem.peaks_on_target:
            if len(cuts) > 1:  # The sky is no better than one great circle through the peak.
                beam = dataclasses.replace(beam, region="elevation")
                cuts = region_cuts(problem.array, beam, 1)
            level = self._over_splits(
                lambda left, right: self._level(
                    beam, cuts, left, right, peaks, self.effort.part(0.2)
                )
            )
        else:
            return None, "an FNBW limit does not fix this main lobe's place; set mainlobe_deg"
        if level < 2e-6:
            if self.feeds.real:
                return None, "these limits leave room for a pattern with next to no sidelobes"
            return (
                None,
                "free phases need min_efficiency, and an array small enough for a cone program",
            )
        # Higher sidelobes could pass for the main lobe in the HPBW, which sets where it may peak.
        return min(float(20 * np.log10(level)), _HALF_POWER_DB), ""

    def _possible_peaks(self, cuts: Cuts) -> Floats:
        """Directions that cover where a feasible beam may peak, the look direction first."""
        look = self.problem.beam.direction[None]
        if self.problem.peaks_on_target:
            return look
        width = min(self.width, self.limits.max_hpbw_deg or 360.0)
        steps = 60 if len(cuts) == 1 else 12
        angles = np.radians(width / 10) * np.arange(-steps, steps + 1) / steps
        return np.vstack([look, cuts.directions(angles).reshape(-1, 3)])

    def _symmetric(self, cuts: Cuts) -> bool:
        """Whether every design's pattern is the same on both sides of the look direction."""
        if not self.feeds.real:
            return False
        array, angles = self.problem.array, np.linspace(0.01, 1.5, 64)
        u = np.stack([cuts.directions(side * angles).reshape(-1, 3) for side in (-1, 1)])
        offsets = (u - self.aperture.look).reshape(-1, 3) @ array.shape.axes[
            : max(1, len(array.shape.span))
        ].T
        index, gain = fold(offsets, True)[1].reshape(2, -1), array.element.gain(u)
        even = np.allclose(cuts.arcs.sum(axis=1), 0.0) and np.allclose(gain[0], gain[1], atol=1e-12)
        return bool(even and (index[0] == index[1]).all())

    def _over_splits(self, level_of: Callable[[float, float], float]) -> float:
        """The least level over all splits of the FNBW, by branch and bound on its left part."""
        width = np.radians(self.width)
        ends = width * np.array([0.0, 0.3, 0.45, 0.55, 0.7, 1.0])
        heap = [(level_of(high, width - low), low, high) for low, high in pairwise(ends)]
        heapq.heapify(heap)
        for _ in range(22):
            parent, low, high = heap[0]
            if (
                self.effort.over
                or high - low < 4e-4 * width
                or (not parent and high - low < 0.02 * width)
            ):
                break
            heapq.heappop(heap)
            for a, b in ((low, (low + high) / 2), ((low + high) / 2, high)):
                heapq.heappush(heap, (max(parent, level_of(b, width - a)), a, b))
        return float(heap[0][0])

    def _level(
        self, beam: Beam, cuts: Cuts, left: float, right: float, peaks: Floats, effort: Effort
    ) -> float:
        """A proven field level for main lobes that lie within `left` and `right` radians."""
        edges = np.tile([-left, right], (len(cuts), 1))
        if (
            self.limits.mainlobe_deg is None
        ):  # A minimum this near the horizon may end the sidelobes.
            near = (np.abs(cuts.arcs) - np.abs(edges) < np.radians(NEAR_HORIZON_DEG)) & (
                np.abs(cuts.arcs) != np.pi
            )
            edges = np.where(near, np.sign(edges) * np.pi, edges)
        goal = Goal(
            (Sidelobes(beam, cuts, edges),),
            Mixes.of(peaks[:1]),
            min_efficiency=self.limits.min_efficiency or 0.0,
        )
        # Real feeds put the array factor's peak in the look direction: only the element adds to it.
        gain = float(self.aperture.gain(peaks).max()) if self.feeds.real else 1.0
        for null, u in zip(
            self.limits.nulls, self.problem.null_directions(self.problem.array, 6), strict=True
        ):
            goal = goal.capped(Mixes.of(u), gain * 10 ** ((null.depth_db + 0.05) / 20))
        if not len(goal.grids(self.problem.array, 3, False)[0]):
            return 0.0
        if self.feeds.real:
            return self._amplitude_level(goal, effort) / gain
        return self._complex_level(goal, peaks, effort)

    def _amplitude_level(self, goal: Goal, effort: Effort) -> float:
        aperture, feeds = self.aperture, self.feeds
        if size_of(aperture, goal, feeds) <= CONE_VARIABLES:
            found = solve_goal(aperture, goal, feeds, effort, relaxed=True)
            if found is None:
                return 0.0
            return amplitude_proof(
                aperture, goal, feeds, found.directions, found.sidelobes, found.caps
            )
        best, start = self._from_rings(goal, effort.part(0.4))
        if self.hint is not None and self.limits.mainlobe_deg and not self.limits.amplitude_bits:
            best = max(best, peak_proof(aperture, goal, feeds, self.hint))
            reached = self.problem.assess(self.problem.encode_drive(self.hint)).metrics.sll_db
            if reached is None or best > 10 ** ((reached - 0.03) / 20):
                return best
        model = Amplitudes(aperture, feeds.low)
        descent = Descent(model, goal, model.point(start), effort)
        for i, stage in enumerate(_STAGES):
            if effort.over:
                break
            share = stage.iterations / sum(later.iterations for later in _STAGES[i:])
            descent.run([stage], effort.part(share))
            if descent.slopes is not None:
                sidelobes, mixes, _ = descent.slopes
                proof = amplitude_proof(
                    aperture, goal, feeds, descent.directions, sidelobes, mixes[1:]
                )
                best = max(best, proof)
        if effort.search.interrupted:
            return best
        return max(best, peak_proof(aperture, goal, feeds, descent.z))

    def _from_rings(self, goal: Goal, effort: Effort) -> tuple[float, Floats]:
        """A proof for free weights from the multipliers of ring weights, and those weights."""
        array, none = self.problem.array, (0.0, self.feeds.high)
        try:
            rings = Aperture.of(self.problem, ring_groups(array))
        except InputError:
            return none
        (sidelobes,) = goal.sidelobes
        round_about_look = len(sidelobes.cuts) > 1 and np.allclose(
            sidelobes.cuts.arcs, sidelobes.cuts.arcs[0]
        )
        if (
            self.problem.group == "ring"
            or rings.groups.count > CONE_VARIABLES
            or not round_about_look
        ):
            return none
        feeds = Feeds.all_on(rings.groups.count, True, self.feeds.low[0], self.feeds.most)
        bare = dataclasses.replace(goal, caps=Mixes(), cap_levels=np.empty(0))
        found = solve_goal(rings, bare, feeds, effort, relaxed=True)
        if found is None:
            return none
        u, multipliers = spun(self.aperture, found.directions, found.sidelobes)
        proof = amplitude_proof(
            self.aperture, bare, self.feeds, u, multipliers, np.empty(0, complex)
        )
        return proof, found.feed.real[rings.groups.labels]

    def _complex_level(self, goal: Goal, peaks: Floats, effort: Effort) -> float:
        """Levels are relative to the peak, so take the least over all places where it may be."""
        aperture = self.aperture
        feeds = Feeds.all_on(aperture.groups.count, False)
        if aperture.groups.count > 600 or size_of(aperture, goal, feeds) > 1.5 * CONE_VARIABLES:
            return 0.0
        proven, weakest = np.zeros(len(peaks)), 0
        for _ in range(12 if self.limits.mainlobe_deg else 2):
            goal = dataclasses.replace(goal, reference=Mixes.of(peaks[weakest : weakest + 1]))
            found = solve_goal(aperture, goal, feeds, effort, relaxed=True)
            if found is None:
                break
            proven = np.maximum(proven, complex_proof(aperture, goal, found, peaks))
            done, weakest = proven[weakest], int(proven.argmin())
            if effort.over or proven[weakest] >= 0.999 * done:
                break
        # For peaks between those that were sampled.
        return float(proven.min()) * (0.9995 if len(goal.sidelobes[0].cuts) == 1 else 0.995)
