import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.solvers.native.aims import Aim
from ccaa_opt.solvers.native.layouts import Gaps, Radii
from ccaa_opt.solvers.native.models import Amplitudes, Cartesian, Polar
from ccaa_opt.solvers.native.terms import Aperture
from native.lines import CUT, line, sll_and_fnbw

RING, AROUND = co.Array.rings([9], spacing=0.5), co.Beam(90, 10, "azimuth")
RINGS = co.Array.rings([6, 12, 18], spacing=0.5, centre=True)
GAPS = {"spacing_range": (0.5, 1.0), "amplitudes": True}


def layout(**keys):
    return co.RingLayoutProblem(RINGS, max_radius=2.4, min_spacing=0.5, max_fnbw_deg=36, **keys)


def models():
    feed = co.ComplexProblem(RINGS, co.Beam(20, 30))
    aperture = Aperture.of(feed)
    for model in (Amplitudes(aperture, 0.0), Polar(aperture, 0.1), Cartesian(aperture)):
        yield feed, model
    for array, beam in ((line(9), CUT), (RING, AROUND)):
        problem = co.SpacingProblem(array, beam, **GAPS)
        yield problem, Gaps(problem)
    counts = np.array([6, 11, 15])
    yield layout(amplitudes=True), Radii(layout(amplitudes=True), counts)
    yield layout(), Radii(layout(), counts, loose=True)


@pytest.mark.parametrize(("problem", "model"), list(models()))
def test_gradients_agree_with_finite_differences(problem, model):
    rng, goal = np.random.default_rng(0), (aim := Aim(problem, model.array)).goal(aim.widest)
    u = goal.grids(model.array, 1.0, False)[0]
    state = model.toward(u, goal.mixes)[0]
    side, mixed = (rng.normal(size=(n, 2)) @ [1, 1j] for n in (len(u), len(goal.mixes)))

    def value(z):
        now = state(z)
        return (np.vdot(side, now.sidelobes) + np.vdot(mixed, now.mixes)).real + 0.3 * now.drive

    z = rng.uniform(0.55, 0.95, len(model.lower))
    numeric = [(value(z + step) - value(z - step)) / 2e-5 for step in 1e-5 * np.eye(len(z))]
    assert state(z).gradient(side, mixed, 0.3) == pytest.approx(numeric, rel=1e-4, abs=1e-2)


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
