from dataclasses import replace

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.problems.constraints import Level, Linear
from ccaa_opt.problems.variables.rings import Radii
from ccaa_opt.solvers.native.descent.loss import Loss
from ccaa_opt.solvers.native.descent.weight_limits import LinearLimit
from ccaa_opt.solvers.native.exchange import Exchange
from ccaa_opt.solvers.native.mainlobe.formulation import Formulation
from native.lines import CUT, line, sll_and_fnbw

RING, AROUND = co.Array.rings([9], spacing=0.5), co.Beam(90, 10, "azimuth")
RINGS = co.Array.rings([6, 12, 18], spacing=0.5, centre=True)
GAPS = {"spacing_range": (0.5, 1.0), "amplitudes": True}


def layout(**keys):
    return co.RingLayoutProblem(RINGS, max_radius=2.4, min_spacing=0.5, max_fnbw_deg=36, **keys)


FLAT_TOP = [
    {"theta_deg": [-15, 15], "min_db": -1, "max_db": 0},
    {"theta_deg": [30, 90], "max_dbi": -10},
]


class Everything(co.Requirement):
    """A requirement with each of the other kinds of constraint, and with a margin for errors."""

    key = "max_everything"

    def value(self, reading):
        return np.zeros(len(reading))

    def constrain(self, form):
        look, steps = self.problem.beam.direction, np.diff(np.eye(9), axis=0)
        form = form.linear(steps, 0.01).above(look, 40, steps).above(look, 0, "largest")
        form = form.below(look, -3, "weights").above(look, 30, "power")
        return replace(form, constraints=tuple(map(self._with_margin, form.constraints)))

    def _with_margin(self, each):
        return replace(each, spread=0.1) if isinstance(each, Level) else each


class Stated(co.ComplexProblem):
    def _requirements(self):
        yield from super()._requirements()
        yield Everything(self, 1.0)


def smooth_maps():
    steered = co.Beam(20, 30)
    for problem in (
        co.AmplitudeProblem(RINGS, steered, phase_bits=3),
        co.ComplexProblem(RINGS, steered),
        co.ComplexProblem(RINGS, steered, max_dynamic_range_db=20),
        co.SpacingProblem(line(9), CUT, **GAPS),
        co.SpacingProblem(RING, AROUND, **GAPS),
        co.SpacingProblem(co.Array.rings([7], spacing=0.5, centre=True), steered, **GAPS),
        co.SpacingProblem(co.Array(RING.positions[::-1, [2, 0, 1]]), steered, **GAPS),
        layout(amplitudes=True),
        co.ComplexProblem(RINGS, steered, min_directivity_dbi=20, nulls=[{"theta_deg": 60}]),
        co.AmplitudeProblem(RINGS, steered, objective="directivity", max_sll_db=-25),
        co.PhaseProblem(line(9), CUT, mask=FLAT_TOP),
        Stated(line(9), CUT, max_fnbw_deg=40),
    ):
        yield problem, problem.variables.smooth(problem.start)
    yield layout(), Radii(layout().variables, np.array([6, 11, 15]), loose=True)


@pytest.mark.parametrize(("problem", "smooth"), list(smooth_maps()))
def test_gradients_agree_with_finite_differences(problem, smooth):
    rng, formulation = np.random.default_rng(0), Formulation(problem)
    form, z = formulation.minimax(formulation.widest()), rng.uniform(0.55, 0.95, len(smooth.lower))
    exchange = Exchange(form, smooth)
    blocks = exchange.blocks([exchange.grid(each, 1.0) for each in form.levels])
    limits = [LinearLimit.of(each, smooth) for each in form.each(Linear)]
    loss = Loss(exchange, blocks, limits, z, 4, [rng.random(2000)[: len(b)] for b in blocks])
    z, steps = loss.start, 1e-6 * np.eye(len(loss.start))
    numeric = [(loss(z + step)[0] - loss(z - step)[0]) / 2e-6 for step in steps]
    assert loss(z)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-4 * np.abs(numeric).max())


def test_gaps_stay_in_their_range_and_beat_a_general_solver():
    problem = co.SpacingProblem(line(24), CUT, spacing_range=(0.5, 1.0), max_fnbw_deg=8.5)
    result = co.solve(problem, "refine", options={"effort": 0.1})
    gaps = np.diff(np.sort(result.design.array.positions[:, 0]))
    assert 0.5 - 1e-9 <= gaps.min() <= gaps.max() <= 1 + 1e-9
    sll, fnbw = sll_and_fnbw(result)
    assert fnbw <= 8.51
    assert sll < co.solve(problem, "pso", budget=6000).objective - 0.3


def test_a_ring_layout_keeps_its_spacing_radius_and_count():
    result = co.solve(layout(max_elements=34), "refine", options={"effort": 0.15})
    positions = result.design.array.positions
    radii, counts = np.unique(np.linalg.norm(positions, axis=1).round(8), return_counts=True)
    assert result.feasible
    assert len(positions) <= 34
    assert radii.max() <= 2.4 + 1e-7
    assert np.diff(radii).min() >= 0.5 - 1e-7
    assert (2 * np.pi * radii / counts)[1:].min() >= 0.5 - 1e-7
    assert result.overall.sll_db < -19


def test_it_polishes_another_solvers_result():
    problem = co.SpacingProblem(RING, AROUND, **GAPS)
    rough = co.solve(problem, "pso", budget=600)
    polished = co.solve(problem, "refine", start=rough, options={"starts": 0})
    assert polished.feasible
    assert polished.objective < rough.objective - 0.5


def test_phases_alone_lower_the_sidelobes():
    problem = co.PhaseProblem(line(32), CUT, max_fnbw_deg=10)
    result = co.solve(problem, "refine", options={"effort": 0.2})
    assert result.feasible
    assert np.abs(result.design.weights) == pytest.approx(1)
    assert sll_and_fnbw(result)[0] < -16.5


def test_plain_thinning_is_refused_with_advice():
    with pytest.raises(co.InputError, match="use `anneal`"):
        co.solve(co.ThinningProblem(line(12), CUT), "refine")
