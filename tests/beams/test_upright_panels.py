"""Upright panels, azimuth and elevation, and the main lobe of `mainlobe_ratio`."""

import dataclasses

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.antenna.geometry import direction


def random_weights(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.5, 1, count) * np.exp(0.2j * rng.normal(size=count))


def embedded(count):
    theta, phi = np.arange(0, 91, 10), np.arange(0, 360, 15)
    slope = np.linspace(-0.3, 0.3, count)[:, None, None]
    t, p = np.radians(theta)[:, None], np.radians(phi)
    size = np.cos(t) * (1 + slope * np.sin(t) * np.cos(p))
    return co.Embedded(theta, phi, size * np.sin(p), size * np.cos(p), phase_reference="element")


@pytest.mark.parametrize("element", [co.Cosine(), co.Dipole(axis="x"), embedded(6)], ids=repr)
def test_an_upright_panel_is_the_flat_one_turned(element):
    flat, upright = (co.Array.grid([3, 2], 0.5, element=element, boresight=b) for b in "zx")
    assert upright.positions == pytest.approx(np.roll(flat.positions, 1, axis=1))
    own, weights = direction([10, 40, 75], [20, 130, -60]), random_weights(6)
    expected = np.abs(co.Design(flat, weights).field_toward(own))
    turned = co.Design(upright, weights)
    assert np.abs(turned.field_toward(np.roll(own, 1, axis=1))) == pytest.approx(expected)
    first, second = (co.analyze(array, weights=weights).metrics for array in (flat, upright))
    assert second.directivity_dbi == pytest.approx(first.directivity_dbi, abs=0.01)


def test_azimuth_is_phi_and_elevation_is_the_complement_of_theta():
    beam = co.Beam(azimuth_deg=30, elevation_deg=5)
    assert beam == co.Beam(85, 30)
    assert dataclasses.replace(beam, theta_deg=-70).azimuth_deg == -150
    assert co.Null(elevation_deg=20).angles(beam) == (70, 30)
    with pytest.raises(co.InputError, match="either by theta_deg"):
        co.Beam(theta_deg=10, azimuth_deg=5)


@pytest.mark.parametrize("angles", [(0, 0), (50, -20)])
def test_a_grids_lobe_is_a_rectangle_in_direction_cosines(angles):
    array = co.Array.grid([8, 4], [0.5, 0.6], element=co.Cosine(), boresight="x")
    beam = co.Beam(azimuth_deg=angles[0], elevation_deg=angles[1])
    problem = co.ComplexProblem(array, beam, mainlobe_ratio=0.7)
    weights = random_weights(32) * array.steering(beam.direction)
    # The edges of the rectangle are among the samples, as the flank is highest there.
    y, z = np.meshgrid(*[np.arange(-240, 241) / 40] * 2)
    y, z, outside = y * 0.7 / 4, z * 0.7 / 2.4, np.maximum(abs(y), abs(z)) >= 1
    y, z = y + beam.direction[1], z + beam.direction[2]
    factor = weights.reshape(4, 8).T
    along = np.exp(2j * np.pi * np.outer(y[0], array.positions[:8, 1]))
    up = np.exp(2j * np.pi * np.outer(array.positions[::8, 2], z[:, 0]))
    power = np.abs(along @ factor @ up).T ** 2 * (1 - y * y - z * z).clip(0)
    expected = 10 * np.log10(power[outside].max() / power.max())
    found = problem.assess_design(co.Design(array, weights)).metrics
    assert found.sll_db == pytest.approx(expected, abs=0.02)
    gain = abs((weights / array.steering(beam.direction)).sum()) ** 2 / (abs(weights) ** 2).sum()
    assert found.white_noise_gain_db == pytest.approx(10 * np.log10(gain))


def test_a_rings_lobe_ends_at_the_first_zero_of_the_bessel_function():
    problem = co.AmplitudeProblem(co.Array.rings([40], [2.0]), mainlobe_ratio=1.2)
    radii = np.linalg.norm(problem.fixed_lobe.corners, axis=1)
    assert radii == pytest.approx(1.2 * 2.404826 / (4 * np.pi), rel=1e-3)
