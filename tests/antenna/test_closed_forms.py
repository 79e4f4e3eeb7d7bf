import numpy as np
import pytest
from scipy import optimize

import ccaa_opt as co
from antenna import plain

UNIFORM_LINE_DB = -13.2615
CUT = co.Beam(region="elevation")


def uniform(array, beam):
    return co.measure(co.Design.fed(array, beam), beam)


def lone(element):
    return co.Array.points([[0, 0]], element=element)


@pytest.mark.parametrize(
    ("length", "directivity_dbi", "hpbw_deg"),
    [(0.001, 1.761, 90), (0.5, 2.151, 78.08), (1, 3.822, 47.84)],
)
def test_a_dipole(length, directivity_dbi, hpbw_deg):
    found = uniform(lone(co.Dipole(length)), CUT)
    assert found.directivity_dbi == pytest.approx(directivity_dbi, abs=0.001)
    assert (found.hpbw_deg, found.fnbw_deg) == pytest.approx((hpbw_deg, 180), abs=0.01)
    assert found.sll_db is None


@pytest.mark.parametrize("region", ["elevation", "all"])
@pytest.mark.parametrize("exponent", [0.5, 1, 8])
def test_a_cosine_element(exponent, region):
    found = uniform(lone(co.Cosine(exponent)), co.Beam(region=region))
    half = np.degrees(np.arccos(0.5 ** (0.5 / exponent)))
    assert found.directivity_dbi == pytest.approx(10 * np.log10(4 * exponent + 2), abs=0.001)
    assert (found.hpbw_deg, found.fnbw_deg) == pytest.approx((2 * half, 180), abs=0.01)


def test_a_null_of_the_element_can_end_the_main_lobe_between_samples():
    array = co.Array.grid([2, 2], 0.1, element=co.Dipole(1.3))
    null_deg = np.degrees(np.arcsin(2 / 1.3 - 1))
    assert uniform(array, CUT).fnbw_deg == pytest.approx(2 * null_deg, abs=0.001)


@pytest.mark.parametrize("count", [200, 3000])
@pytest.mark.parametrize("theta_deg", [0, 50])
def test_a_long_half_wave_line(count, theta_deg):
    found = uniform(co.Array.linear(count, 0.5), co.Beam(theta_deg))
    nulls = np.degrees(np.arcsin(np.sin(np.radians(theta_deg)) + np.array([-2, 2]) / count))
    assert found.sll_db == pytest.approx(UNIFORM_LINE_DB, abs=0.002)
    assert found.fnbw_deg == pytest.approx(np.ptp(nulls), rel=1e-4)
    assert found.directivity_dbi == pytest.approx(10 * np.log10(count))


def test_an_endfire_line_is_measured_through_the_horizon():
    found = uniform(co.Array.linear(10, 0.25), co.Beam(90))
    assert found.fnbw_deg == pytest.approx(2 * np.degrees(np.arccos(0.6)), abs=0.01)
    assert found.directivity_dbi == pytest.approx(10)
    assert found.sll_db == pytest.approx(-12.966, abs=0.001)
    assert uniform(co.Array.linear(10, 0.5), co.Beam(90)).sll_db == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("theta_deg", np.linspace(30, 40, 8))
def test_a_lobe_that_rises_to_the_horizon_counts_where_the_element_ends_there(theta_deg):
    beam = co.Beam(theta_deg, 0, "elevation")
    expected = uniform(co.Array.linear(8, 0.6), beam).sll_db
    problem = co.AmplitudeProblem(co.Array.linear(8, 0.6, element=co.Cosine(0)), beam)
    assert problem.uniform.sll_db == pytest.approx(expected, abs=0.001)
    assert problem.evaluate(np.ones(8)).objectives[0, 0] == pytest.approx(expected, abs=0.05)


def test_two_elements_have_no_sidelobe():
    found = uniform(co.Array.linear(2, 0.5), co.Beam())
    assert [found.sll_db, found.fnbw_deg, found.hpbw_deg] == pytest.approx(
        [None, 180, 60], abs=0.01
    )


def test_a_dense_ring_is_a_bessel_function():
    found = uniform(co.Array.rings([200], radii=[8]), co.Beam())
    assert found.sll_db == pytest.approx(20 * np.log10(0.402759), abs=0.001)
    assert found.fnbw_deg == pytest.approx(2 * np.degrees(np.arcsin(2.404826 / (16 * np.pi))), 1e-4)


def test_the_cone_of_collinear_dipoles_is_one_beam():
    positions = np.outer(0.6 * np.arange(8), plain.Z)
    array, beam = co.Array.points(positions, element=co.Dipole(axis="z")), co.Beam(100, 20)
    design = co.Design.fed(array, beam)
    power = plain.power_of(positions, design.weights, plain.dipole(plain.Z))
    expected = plain.cut(power, plain.elevation(100, 20), plain.toward(90, 20))
    found = co.measure(design, beam)
    assert (found.sll_db, found.fnbw_deg) == pytest.approx(
        (expected.sll_db, expected.fnbw_deg), abs=0.01
    )


def test_a_flat_array_is_judged_on_one_side_unless_told_otherwise():
    grid = co.Array.grid([8, 8], 0.5)
    surveyed = co.Array.points(grid.positions + np.random.default_rng(0).normal(0, 0.005, (64, 3)))
    for array in (grid, surveyed):
        assert uniform(array, co.Beam()).sll_db == pytest.approx(-12.8, abs=0.1)
        assert uniform(array, co.Beam(half_space=False)).sll_db == pytest.approx(0, abs=0.05)


def test_a_fixed_main_lobe_that_is_too_narrow_counts_the_skirt():
    design = co.Design.fed(co.Array.linear(8, 0.5), CUT)
    half = optimize.brentq(lambda a: abs(design.field(a, 0)) - 4, 0, 14)
    assert co.measure(design, CUT, 2 * half).sll_db == pytest.approx(-6.0206, abs=0.001)


@pytest.mark.parametrize("region", ["elevation", "all"])
def test_all_elements_off_have_no_figures(region):
    design = co.Design(co.Array.grid([2, 2], 0.5), np.zeros(4))
    assert set(vars(co.measure(design, co.Beam(region=region))).values()) == {None, 0}


@pytest.mark.filterwarnings("error")
def test_the_dynamic_range_of_a_vanishing_amplitude_is_finite():
    found = co.analyze(co.Array.linear(count=4, spacing=0.5), weights=[1, 1, 1, 1e-310])
    assert found.metrics.dynamic_range_db == pytest.approx(6200)
