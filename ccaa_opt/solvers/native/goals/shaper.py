"""Fitting one design to the rows: by the cone program where the feeds are a small convex set, and
otherwise by descent. Both add the true extremes to their samples, as in Remez's exchange."""

import dataclasses

import numpy as np

from ccaa_opt import work
from ccaa_opt.antenna.patterns.estimate import NO_SIDELOBE_DB
from ccaa_opt.ndarrays import Complexes, Floats
from ccaa_opt.problems.minimax import TRIM_DB
from ccaa_opt.problems.readings import Measurement
from ccaa_opt.problems.variables.smooth import FeedSet, Smooth
from ccaa_opt.solvers.native.convex.cone import CONE_VARIABLES
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goals import rows as kind
from ccaa_opt.solvers.native.goals.cone import cone_step
from ccaa_opt.solvers.native.goals.descent import RowDescent
from ccaa_opt.solvers.native.goals.rows import Demands, Rows
from ccaa_opt.solvers.native.minimax import search as lobes
from ccaa_opt.solvers.native.minimax.formulation import Formulation, Guess
from ccaa_opt.solvers.native.minimax.search import Trial

ONE_TRY, _FIRST_STAGE = 0.3, 0.2
"""Shares of what is left: for one of several tries or stages, and for one on the first samples."""
_ROUGH = ((4, 2, 40), (16, 8, 60), (48, 30, 80))
_FINE = ((64, 40, 200), (256, 150, 300), (1024, 500, 400))
"""Stages of descent: the norm's power, the weight on the conditions, and the iterations."""
_CUT_SAMPLES, _SKY_SAMPLES = 4.0, 2.2
_CONE_ROUNDS, _DESCENT_ROUNDS, _SETTLED_DB = 40, 10, 0.002
_MATRIX_FOR_CEILINGS = 400
"""Beyond so many elements the power's matrix is dear, and the feed's norm serves a ceiling."""
_CONE_ROWS, _KEPT_ROUNDS = 1500, 5
_MISS_DB, _MISSED, _HOPELESS = 100.0, 1e-4, 0.02
"""What a miss of 1 counts; and misses, of the program and of a descent, that no round removes."""
_TRIM_WORK, _TRIM_MEASUREMENTS = 0.4 * work.SECOND, 7


class Shaper:
    """Fits the point `z` of `smooth` to one guess of the main lobe after another."""

    def __init__(self, formulation: Formulation, smooth: Smooth, z: Floats, cone: bool) -> None:
        self.formulation, self.problem, self.smooth, self.z = (
            formulation,
            formulation.problem,
            smooth,
            z,
        )
        self.a_lobe = _CUT_SAMPLES if self.problem.single_cut else _SKY_SAMPLES
        self.first = self.demands(formulation.widest())
        roles = self.rows(self.first)
        self.matrix: Complexes | None = None
        in_dbi = roles.roles[roles.bases == kind.POWER]
        absolute, gains = bool(len(in_dbi)), np.isin(in_dbi, (kind.FLOOR, kind.GAIN)).any()
        if gains or (absolute and len(self.problem.array) <= _MATRIX_FOR_CEILINGS):
            self.matrix = self.first.power_matrix(smooth.manifold)
        self.cone = cone and is_small(smooth) and absolute == (self.matrix is not None)
        self.prices: Floats | None = None
        """If set, the cone program lowers the amplitudes, at these prices."""
        self._guess: Guess | None = None
        self._descent: RowDescent | None = None
        self._extremes: list[Rows] = []

    def __reduce__(self) -> tuple[type, tuple[Formulation, Smooth, Floats, bool]]:
        return type(self), (self.formulation, self.smooth, self.z, self.cone)

    def demands(self, guess: Guess) -> Demands:
        """Return what the problem asks, for a guess."""
        return Demands(self.problem, self.formulation.minimax(guess))

    def rows(self, demands: Demands) -> Rows:
        """Return the first samples."""
        return demands.grid(self.smooth.manifold, self.smooth.real, self.a_lobe)

    def descent(self, demands: Demands, z: Floats) -> RowDescent:
        """Return a descent that begins at `z`."""
        found = RowDescent(self.smooth, demands.form, self.rows(demands), self.matrix, z)
        found.power_scale = 10 ** (-self.problem.plain.directivity_dbi[0] / 10)
        return found

    def rough(self, demands: Demands, z: Floats, effort: Effort, skip: int = 0) -> RowDescent:
        """Descend roughly from `z`."""
        descent = self.descent(demands, z)
        for stage in _ROUGH[skip:]:
            descent.run(*stage, effort)
        return descent

    def attempt(self, guess: Guess, effort: Effort, quick: bool = False) -> Trial:
        """Fit `z`, and offer it to the search. If `quick`, the first samples will do."""
        demands, last = self.demands(guess), self._guess
        if not guess.trim or last is None or last.untrimmed != guess.untrimmed:
            self._extremes, self._descent = [], None
        else:  # Only a trim has changed, so the samples and the multipliers still serve.
            by_db = TRIM_DB * (guess.trim - last.trim)
            self._extremes = [rows.tightened(by_db) for rows in self._extremes]
            if self._descent is not None:
                self._descent.rows = self._descent.rows.tightened(by_db)
        self._guess = guess
        if not (self.cone and self._by_cone(demands, effort, 1 if quick else _CONE_ROUNDS)):
            self._by_descent(demands, effort, quick)
        design = demands.true(self.smooth.design(self.z))
        seen = (
            demands.sidelobes(design)[1].max(initial=NO_SIDELOBE_DB)
            if demands.has_sidelobes
            else 0.0
        )
        trial = lobes.judge(effort, guess, self.smooth.vector(self.z), seen, design)
        return trial if demands.has_sidelobes else dataclasses.replace(trial, hidden_db=0.0)

    def finish(self, guess: Guess, effort: Effort) -> Trial:
        """Like `attempt`, and then trim what is narrowly missed, even if `effort` is spent."""
        trial, objective = self.attempt(guess, effort), self.problem.objective
        if objective.name == "margin" and trial.reading and objective.judged(trial.reading)[0] > 0:
            return trial  # No trim mends that.
        allowed = _TRIM_WORK + _TRIM_MEASUREMENTS * lobes.measuring_work(self.problem)

        def trimmed(each: Guess) -> Trial:
            more = Effort(effort.search, allowed).at_most(allowed)
            found = trial if more.over else self.attempt(each, more)
            effort.spend(more.used, 0)
            return found

        return min(trial, lobes.within_limits(trimmed, trial, effort), key=lobes.by_cost)

    def _by_cone(self, demands: Demands, effort: Effort, rounds: int) -> bool:
        feeds, form, rows = self.smooth, demands.form, self.rows(demands)
        assert isinstance(feeds, FeedSet)
        rows = rows[(rows.roles != kind.SOFT) & (rows.bases != kind.LOBE) | _every(rows)]
        feed, before = feeds.at(self.z)[0] + 0j, np.inf
        for done in range(rounds):
            every = Rows.joined([rows, *self._extremes[-_KEPT_ROUNDS:]])
            step = cone_step(feeds, form, every, self.matrix, feed, effort, self.prices)
            if step is None:
                return done > 0
            feed, self.z = step.feed, feeds.nearest(step.feed)
            if rounds == 1:
                break
            reading = self._measured(demands, effort)
            self._extremes.append(demands.extremes(reading))
            merit = step.level_db + _MISS_DB * step.miss
            settled = abs(merit - before) < _SETTLED_DB or bool(form.lobe.trim)
            if effort.over or (settled and (step.miss > _MISSED or demands.met(reading))):
                break
            form, before = demands.at_peak(reading), merit
        return True

    def _by_descent(self, demands: Demands, effort: Effort, quick: bool) -> None:
        descent, first = self._descent, len(_FINE)
        if descent is None:
            descent, first = self.descent(demands, self.z), 0
            for stage in _ROUGH[1:] if quick else _FINE[:1]:
                descent.run(*stage, effort.part(_FIRST_STAGE))
        for done in range(first, 0 if quick else _DESCENT_ROUNDS):
            self.z = descent.z
            if effort.over:
                break
            reading = self._measured(demands, effort)
            if done > len(_FINE) and (descent.violation > _HOPELESS or demands.met(reading)):
                break
            if (descent.rows.bases == kind.POWER).any() and self.matrix is None:
                gain = 10 ** (reading.directivity_dbi[0] / 10)
                descent.power_scale = float(reading.efficiency[0] / gain)
            descent.form = demands.at_peak(reading)
            descent.rows = Rows.joined([descent.rows, demands.extremes(reading)])
            descent.run(*_FINE[min(done, len(_FINE) - 1)], effort.part(ONE_TRY))
        self.z, self._descent = descent.z, descent

    def _measured(self, demands: Demands, effort: Effort) -> Measurement:
        effort.spend(2 * lobes.measuring_work(self.problem), 0)
        return demands.measure(self.smooth.design(self.z))


def _every(rows: Rows) -> Floats:
    """Which of very many sidelobe rows to keep. The exchange brings back those that matter."""
    return np.asarray(np.arange(len(rows)) % (1 + len(rows) // _CONE_ROWS) == 0)


def is_small(smooth: Smooth) -> bool:
    """Whether the cone program suits these variables."""
    if not isinstance(smooth, FeedSet):
        return False
    size = np.count_nonzero(smooth.high) * (2 - smooth.real)
    return bool(size <= CONE_VARIABLES and (smooth.real or (smooth.low < smooth.high).any()))
