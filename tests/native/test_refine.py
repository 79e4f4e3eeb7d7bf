import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.problems.variables.rings import Radii
from ccaa_opt.solvers.native.minimax.formulation import Formulation
from ccaa_opt.solvers.native.refine.descent import field_of
from native.lines import CUT, line, sll_and_fnbw

RING, AROUND = co.Array.rings([9], spacing=0.5), co.Beam(90, 10, "azimuth")
RINGS = co.Array.rings([6, 12, 18], spacing=0.5, centre=True)
GAPS = {"spacing_range": (0.5, 1.0), "amplitudes": True}


def layout(**keys):
    return co.RingLayoutProblem(RINGS, max_radius=2.4, min_spacing=0.5, max_fnbw_deg=36, **keys)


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
    ):
        yield problem, problem.variables.smooth(problem.start)
    yield layout(), Radii(layout().variables, np.array([6, 11, 15]), loose=True)


@pytest.mark.parametrize(("problem", "smooth"), list(smooth_maps()))
def test_gradients_agree_with_finite_differences(problem, smooth):
    rng, formulation = np.random.default_rng(0), Formulation(problem)
    form, z = formulation.minimax(formulation.widest()), rng.uniform(0.55, 0.95, len(smooth.lower))
    samples = form.grids(smooth.manifold, 1.0, False)[0]
    field = field_of(smooth, samples, form.terms, z)[0]
    side, other = (rng.normal(size=(len(each), 2)) @ [1, 1j] for each in (samples, form.terms))

    def value(z):
        sidelobes, terms, drive, _ = field(z)
        return (np.vdot(side, sidelobes) + np.vdot(other, terms)).real + 0.3 * drive

    numeric = [(value(z + step) - value(z - step)) / 2e-5 for step in 1e-5 * np.eye(len(z))]
    assert field(z)[3](side, other, 0.3) == pytest.approx(numeric, rel=1e-4, abs=1e-2)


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
