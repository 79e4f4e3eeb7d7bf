import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccaa_opt as co
from antenna import plain


def test_elements_run_from_the_centre_anticlockwise_and_then_upward():
    array = co.Array.rings(
        [2, 4], [1, 2], centre=True, first_angle_deg=[90, 0], layers=2, layer_spacing=1
    )
    layer = [[0, 0], [0, 1], [0, -1], [2, 0], [0, 2], [-2, 0], [0, -2]]
    assert_allclose(array.positions, [[*xy, z] for z in (-0.5, 0.5) for xy in layer], atol=1e-12)


def test_any_two_of_counts_radii_and_spacing_give_the_third():
    by_counts = co.Array.rings([6, 12], spacing=0.5)
    assert_allclose(by_counts.ring_plan.radii, [1.5 / np.pi, 3 / np.pi])
    by_radii = co.Array.rings(radii=by_counts.ring_plan.radii, spacing=0.5)
    assert_allclose(by_radii.positions, by_counts.positions)
    assert len(co.Array.rings(radii=[1.5], spacing=0.5)) == 18


def test_lengths_become_wavelengths():
    radio = co.Array.linear(2, 15, units="cm", frequency_hz=1e9)
    sound = co.Array.linear(2, 171.5, units="mm", frequency_hz=1000, wave_speed=343)
    assert np.ptp(radio.positions) == pytest.approx(0.15 / 0.299792458)
    assert np.ptp(sound.positions) == pytest.approx(0.5)


def test_the_field_is_the_plain_sum_times_the_element():
    rng = np.random.default_rng(0)
    positions, weights = rng.uniform(-90, 90, (40, 3)), rng.normal(size=(40, 2)) @ [1, 1j]
    theta, phi = rng.uniform(0, 180, 50), rng.uniform(0, 360, 50)
    u = plain.toward(theta, phi)
    design = co.Design(co.Array.points(positions, element=co.Cosine(1.5)), weights)
    expected = plain.cosine(1.5)(u) * (np.exp(2j * np.pi * u @ positions.T) @ weights)
    assert_allclose(design.field(theta, phi), expected, atol=1e-10)


def test_amplitudes_are_steered_and_given_phases_are_not():
    array, beam = co.Array.linear(positions=[0, 0.5]), co.Beam(30)
    assert_allclose(co.Design.fed(array, beam, [1, 0.5]).weights, [1, -0.5j], atol=1e-12)
    assert_allclose(co.Design.fed(array, beam, [1, 0.5], [0, 90]).weights, [1, 0.5j], atol=1e-12)


def test_one_layers_feed_is_repeated_with_the_layer_weights():
    array = co.Array.rings([2], [1], layers=2, layer_spacing=0.5, layer_weights=[1, 2])
    assert_allclose(
        co.Design.fed(array, co.Beam(), [1, 0.4]).weights, [0.5j, 0.2j, -1j, -0.4j], atol=1e-12
    )


def test_a_tabulated_element_measures_like_the_formula_it_samples():
    theta = np.arange(91.0)
    table = co.TabulatedElement(theta, [0], np.cos(np.radians(theta))[:, None])
    found, expected = (
        co.analyze(co.Array.grid([4, 5], 0.6, element=element), co.Beam(20, 30)).metrics
        for element in (table, co.Cosine())
    )
    assert vars(found) == pytest.approx(vars(expected), abs=0.05)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: co.Array.rings([4]), "exactly two"),
        (lambda: co.Array.rings([4, 6], radii=[2, 1]), "inside out"),
        (lambda: co.Array.rings([4, 6], spacing=[1, 1, 1]), "spacing has 3 values"),
        (lambda: co.Array.rings([4.5], spacing=1), "whole number"),
        (lambda: co.Array.rings(radii=[0.01], spacing=1), "holds no element"),
        (lambda: co.Array.rings([4], spacing=1, layers=2), "needs layer_spacing"),
        (lambda: co.Array.linear(4, -0.5), "must be above 0"),
        (lambda: co.Array.linear(4, 0.5, units="m"), "need frequency_hz"),
        (lambda: co.Array.points([[0, 0], [1, 0], [0, 0]]), "Elements 1 and 3 coincide"),
        (lambda: co.Array.points([[0, 0], [np.nan, 0]]), "NaN or infinity, in entry 2"),
        (lambda: co.Beam(region="azimuth"), "theta_deg"),
        (lambda: co.Dipole(axis=(0, 0, 0)), "not all 0"),
        (lambda: co.Design(co.Array.linear(3, 0.5), [1, 1]), "there are 3 elements"),
    ],
)
def test_a_wrong_description_names_its_cause(make, said):
    with pytest.raises(co.InputError, match=said):
        make()
