"""The search over ring counts, around a descent on the radii."""

import numpy as np

from ccaa_opt.ndarrays import Floats, Ints
from ccaa_opt.problems.rings import RingLayoutProblem
from ccaa_opt.solvers.native.aims import Aim
from ccaa_opt.solvers.native.descent import Descent, Stage
from ccaa_opt.solvers.native.effort import Effort
from ccaa_opt.solvers.native.goal import Goal
from ccaa_opt.solvers.native.layouts import Radii
from ccaa_opt.solvers.native.starts import Space

_LOOSE = (Stage(4, 12, 2.2), Stage(8, 12, 2.2), Stage(16, 12, 2.6))
_FIRM = (Stage(16, 10, 2.6), Stage(64, 14, 4))


class RingSpace(Space):
    """Ring layouts. Fresh starts let the counts vary smoothly; near ones move a few elements."""

    def __init__(self, problem: RingLayoutProblem) -> None:
        self.problem, self.aim = problem, Aim(problem, problem.largest)
        self._seen: set[tuple[Goal, bytes]] = set()

    def at(self, x: Floats, goal: Goal, effort: Effort) -> Descent:
        radii, counts, amplitude = (part[0] for part in self.problem.decode(x[None]))
        return self._descent(radii, self._fitted(counts, radii), amplitude, goal, effort)

    def fresh(self, goal: Goal, effort: Effort) -> Descent:
        problem, rng = self.problem, effort.search.rng
        rings = len(problem.plan.radii)
        x = rng.uniform(*problem.bounds)
        x[:rings] = (np.arange(rings) + rng.uniform(0, 1.3, rings)).clip(0, rings) / rings
        x[:rings] *= rng.choice([1.0, rng.uniform(0.3, 1.0)])
        radii, counts, amplitude = (part[0] for part in problem.decode(x[None]))
        if not problem.fixed_counts:
            fill = np.linspace(1.0, rng.uniform(0.4, 1.0), rings)
            counts = self._fitted(fill * problem.capacity(radii), radii)
            for stage in () if problem.amplitudes else _LOOSE:
                model = Radii(problem, counts, loose=True)
                fill = counts * problem.min_spacing / (2 * np.pi * radii)
                z = Descent(model, goal, model.point(radii, fill), effort).run([stage]).z
                radii = model.radii(z)[0]
                counts = self._fitted(model.wanted_counts(z), radii)
        return self._descent(radii, counts, 0.5 + amplitude / 2, goal, effort).run(
            _LOOSE[:1] + _FIRM
        )

    def near(self, other: Descent, goal: Goal, effort: Effort) -> Descent | None:
        assert isinstance(other.model, Radii)
        problem, rng = self.problem, effort.search.rng
        counts, radii = other.model.counts.copy(), other.model.radii(other.z)[0]
        amplitude = other.z[len(counts) :]
        if problem.fixed_counts or rng.random() < 0.1:
            radii = radii + rng.normal(0, 0.3 * problem.min_spacing, len(radii))
            return self._descent(radii, counts, amplitude, goal, effort).run(_LOOSE[:1] + _FIRM)
        for _ in range(rng.geometric(0.5)):
            gains, loses = rng.integers(len(counts) + 1, size=2)
            step = rng.geometric(0.7) * (1 + counts.max() // 80)
            counts += step * (
                (np.arange(len(counts)) == gains).astype(int) - (np.arange(len(counts)) == loses)
            )
        if not self._possible(counts) or (goal, counts.tobytes()) in self._seen:
            return None
        self._seen.add((goal, counts.tobytes()))
        descent = self._descent(radii, counts, amplitude, goal, effort)
        descent.multipliers = (
            other.multipliers.copy() if other.goal is goal else descent.multipliers
        )
        descent.run(_FIRM[:1])
        return descent.run(_FIRM[1:]) if descent.merit < other.merit + 0.7 else None

    def vector(self, descent: Descent) -> Floats:
        assert isinstance(descent.model, Radii)
        return descent.model.vector(descent.z)

    def _descent(
        self, radii: Floats, counts: Ints, amplitude: Floats, goal: Goal, effort: Effort
    ) -> Descent:
        model = Radii(self.problem, counts)
        rest = amplitude if self.problem.amplitudes else np.empty(0)
        return Descent(model, goal, model.point(radii, rest), effort)

    def _possible(self, counts: Ints) -> bool:
        problem = self.problem
        room = problem.least_radii(counts)[-1] <= problem.max_radius + 1e-9
        return bool(
            counts.min() >= 1 and room and problem.total(counts) <= (problem.max_elements or np.inf)
        )

    def _fitted(self, wanted: Floats | Ints, radii: Floats) -> Ints:
        """Whole counts in proportion to `wanted`, as many as the rings and the limit allow."""
        problem = self.problem
        if problem.fixed_counts:
            return problem.plan.counts
        room = problem.capacity(radii)
        for scale in (room / wanted).min() * 1.03 * 0.997 ** np.arange(4000):
            counts = np.rint(scale * wanted).astype(np.int64).clip(1, room)
            if self._possible(counts):
                return np.asarray(counts)
        return np.ones_like(room)
