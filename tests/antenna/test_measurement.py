"""The exact measurement against the slow plain one, and what must not change it."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import ccaa_opt as co
from antenna import plain
from antenna.cases import LAYOUTS, draw


def width(degrees):
    return degrees if degrees < 360.1 else None


def assert_same(first, second):
    assert dataclasses.asdict(first) == pytest.approx(dataclasses.asdict(second), abs=0.02)


@pytest.mark.parametrize("region", ["azimuth", "elevation"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_cut_agrees_with_the_plain_measurement(layout, region):
    for seed in range(16):
        case = draw(seed, layout, region)
        found, expected = co.measure(case.design, case.beam, case.mainlobe_deg), case.plainly()
        assert [found.sll_db, found.fnbw_deg, found.hpbw_deg] == pytest.approx(
            [expected.sll_db, width(expected.fnbw_deg), width(expected.hpbw_deg)], abs=0.02
        ), seed


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_whole_sky_agrees_with_the_plain_measurement(layout):
    case = draw(3, layout, "all")
    found, expected = co.measure(case.design, case.beam, case.mainlobe_deg), case.plainly()
    assert found.sll_db == pytest.approx(expected.sll_db, abs=0.02)
    # The widest beam often stands at a jump, which the plain search of bearings stops short of.
    for ours, theirs in [(found.fnbw_deg, expected.fnbw_deg), (found.hpbw_deg, expected.hpbw_deg)]:
        assert ours == pytest.approx(width(theirs), rel=0.01)
        assert ours is None or ours >= theirs - 0.02
    directivity = plain.directivity_dbi(case.power, case.beam.direction)
    assert found.directivity_dbi == pytest.approx(directivity, abs=0.02)


@pytest.mark.parametrize("seed", [48, 54, 333])
def test_a_beam_that_peaks_beside_the_horizon_is_not_its_own_sidelobe(seed):
    case = dataclasses.replace(draw(seed, "rings", "elevation"), mainlobe_deg=None)
    found, expected = co.measure(case.design, case.beam), case.plainly()
    assert (case.beam.theta_deg, found.pointing_deg > 0.5) == (90, True)
    assert found.sll_db == pytest.approx(expected.sll_db, abs=0.02)
    assert found.sll_db < -9


@pytest.mark.parametrize("layout", ["cloud", "flat", "stack", "grid", "line"])
def test_turning_and_moving_array_and_beam_together_changes_nothing(layout):
    rng = np.random.default_rng(LAYOUTS.index(layout))
    positions = draw(0, layout, "all").design.array.positions
    amplitude, turn = rng.uniform(0.4, 1, len(positions)), Rotation.from_rotvec(rng.normal(size=3))

    def measured(positions, look, wire):
        beam = co.Beam(np.degrees(np.arccos(look[2])), np.degrees(np.arctan2(look[1], look[0])))
        array = co.Array.points(positions, element=co.Dipole(axis=tuple(wire)))
        return co.measure(co.Design.fed(array, beam, amplitude), beam)

    look = plain.toward(15, 40)
    turned = turn.apply(positions.copy()) + rng.normal(size=3)
    assert_same(
        measured(positions, look, plain.X), measured(turned, turn.apply(look), turn.apply(plain.X))
    )


@pytest.mark.parametrize("region", ["azimuth", "elevation", "all"])
@pytest.mark.parametrize("layout", ["cloud", "rough", "mast"])
def test_reordering_and_scaling_the_feed_change_nothing(layout, region):
    case = draw(1, layout, region)
    array, weights = case.design.array, case.design.weights
    order = np.random.default_rng(0).permutation(len(array))
    shuffled = co.Array.points(array.positions[order], element=array.element)
    expected = co.measure(case.design, case.beam)
    for factor in (1e-150, -3e120j):
        assert_same(co.measure(co.Design(shuffled, factor * weights[order]), case.beam), expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_overall_level_is_never_below_a_great_circles(layout):
    array = co.Array.points(draw(2, layout, "all").design.array.positions)
    rng = np.random.default_rng(LAYOUTS.index(layout))
    amplitude = rng.uniform(0.2, 1, len(array))
    for theta in (0, 25):
        overall = co.analyze(array, co.Beam(theta, 0), amplitude).metrics.sll_db
        for phi in rng.uniform(0, 360, 5) if theta == 0 else [0]:
            beam = co.Beam(theta, phi, "elevation")
            cut = co.measure(co.Design.fed(array, beam, amplitude), beam).sll_db
            assert cut is None or cut <= overall + 0.002
