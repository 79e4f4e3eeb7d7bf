"""Filter-and-sum beamforming by the plain formulas, in metres and hertz."""

import numpy as np

import ccaa_opt as co

SPEED, RATE = 343.0, 8000
AIR = {"units": "mm", "frequency_hz": 1000, "wave_speed": SPEED}
HERTZ = np.linspace(500, 3200, 401)


def ring(count=6, radius=40, **keys):
    return co.Array.rings([count], [radius], **AIR, **keys)


def problem(array=None, region="azimuth", phi_deg=0, **keys):
    beam = co.Beam(90, phi_deg, region, band_hz=[HERTZ[0], HERTZ[-1]])
    keys = {"sample_rate_hz": RATE, "taps": 16, "min_white_noise_gain_db": -10} | keys
    return co.FilterProblem(ring() if array is None else array, beam, **keys)


def metres(array):
    return array.positions * SPEED / 1000


def weights(taps, hertz=HERTZ):
    return np.exp(-2j * np.pi * np.outer(hertz, np.arange(taps.shape[1])) / RATE) @ taps.T


def horizontal(phi_deg):
    phi = np.radians(np.atleast_1d(phi_deg))
    return np.column_stack([np.cos(phi), np.sin(phi), 0 * phi])


def steering(array, u, hertz=HERTZ, omni=1.0):
    """(frequencies, directions, elements), for first-order microphones that face outward."""
    places = metres(array)
    paths = np.exp(2j * np.pi * np.multiply.outer(hertz, u @ places.T) / SPEED)
    if omni == 1:
        return paths
    return paths * (omni + (1 - omni) * u @ (places.T / np.linalg.norm(places, axis=1)))


def field(array, taps, u, hertz=HERTZ, omni=1.0):
    return np.einsum("fun,fn->fu", steering(array, u, hertz, omni), weights(taps, hertz))


def decibels(values):
    return 20 * np.log10(np.abs(values))


def levels(array, taps, phi_deg):
    """Below the peak in azimuth, (frequencies, angles)."""
    peak = decibels(field(array, taps, horizontal(np.arange(0, 360, 0.5)))).max(axis=1)
    return decibels(field(array, taps, horizontal(phi_deg))) - peak[:, None]


def directivity(array, taps, phi_deg=0, omni=1.0):
    """By a sum over a Fibonacci lattice on the sphere."""
    z = (np.arange(1500) + 0.5) / 750 - 1
    u = horizontal(np.arange(1500) * 137.50776405) * np.sqrt(1 - z**2)[:, None] + np.outer(
        z, [0, 0, 1]
    )
    power = (np.abs(field(array, taps, u, omni=omni)) ** 2).mean(axis=1)
    return decibels(field(array, taps, horizontal(phi_deg), omni=omni)[:, 0]) - 10 * np.log10(power)


def assert_sound(result, least_db=-10, omni=1.0):
    """The limits that all filters keep: a pure delay ahead, and little noise at any frequency."""
    assert result.feasible, result.violations
    array, taps = result.problem.array, result.taps
    ahead = field(array, taps, result.problem.beam.direction[None], omni=omni)[:, 0]
    delay = np.exp(-2j * np.pi * HERTZ * (taps.shape[1] - 1) / 2 / RATE)
    assert np.abs(ahead - delay).max() < 1 - 10 ** (-0.1 / 20)
    assert decibels(ahead / np.linalg.norm(weights(taps), axis=1)).min() > least_db
    everywhere = weights(taps, np.linspace(0, RATE / 2, 1001))
    assert decibels(np.linalg.norm(everywhere, axis=1)).max() < 6 - least_db
