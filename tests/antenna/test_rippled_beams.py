"""A dip ends the main lobe only if it falls below half the power of the lobe's highest peak."""

import numpy as np
import pytest
from scipy import ndimage

import ccaa_opt as co
from antenna import plain
from ccaa_opt.report.sky import sample_sky

LINE, GRID = co.Array.linear(24, 0.5), co.Array.grid([8, 8], 0.5)
CUT = co.Beam(region="elevation")


def overlapping_beams(seed):
    """Weights for three beams near the zenith, which merge with dips of every depth."""
    rng = np.random.default_rng(seed)
    centres = rng.normal([-0.1, 0, 0.1], 0.1 / 6)
    strengths = rng.uniform(0.7, 1, 3) * np.exp(0.5j * rng.normal(size=3))
    return np.exp(-2j * np.pi * np.outer(LINE.positions[:, 0], centres)) @ strengths


def variables_of(weights):
    return np.r_[abs(weights) / abs(weights).max(), np.degrees(np.angle(weights))]


def flooded(power, start):
    """The main lobe's peak and edges along a line: lower a level until it is half the peak."""
    while (uphill := start - 1 + power[start - 1 : start + 2].argmax()) != start:
        start = uphill
    for level in np.sort(power[power <= power[start]])[::-1]:
        labels = ndimage.label(power >= level)[0]
        inside = np.flatnonzero(labels == labels[start])
        if level < power[inside].max() / 2:
            break
    low, high = inside[[0, -1]]
    while power[low - 1] < power[low]:
        low -= 1
    while power[high + 1] < power[high]:
        high += 1
    return inside[power[inside].argmax()], low, high


def test_a_ring_of_outward_elements_has_one_beam_in_spite_of_a_dip_at_its_top():
    ring = co.Array.rings([32], spacing=0.45, element=co.Cosine(facing="outward"))
    found = co.analyze(ring, co.Beam(90, 0, "azimuth")).metrics
    assert [found.sll_db, found.fnbw_deg] == pytest.approx([-11.45, 25.1], abs=0.05)


def test_rippled_cuts_agree_with_flooding_in_the_estimate_and_exactly():
    theta, rippled = np.linspace(-90, 90, 3601), 0
    problem = co.ComplexProblem(LINE, CUT, max_fnbw_deg=360)
    for seed in range(30):
        weights = overlapping_beams(seed)
        power = plain.power_of(LINE.positions, weights)(plain.toward(theta, 0))
        top, low, high = flooded(power, len(theta) // 2)
        rippled += (np.diff(np.sign(np.diff(power[low : high + 1]))) > 0).any()
        side = max(power[:low].max(), power[high:].max())
        expected = [plain.decibels(side / power[top]), theta[high] - theta[low], abs(theta[top])]
        exact = co.measure(co.Design(LINE, weights), CUT)
        estimate = problem.estimate(variables_of(weights)[None])
        for found in (exact, estimate):
            figures = np.ravel([found.sll_db, found.fnbw_deg, found.pointing_deg])
            assert figures == pytest.approx(expected, abs=0.06), seed
    assert 5 < rippled < 25


@pytest.mark.parametrize("seed", [0, 1])
def test_the_whole_sky_is_referred_to_the_highest_of_several_peaks(seed):
    rng = np.random.default_rng(seed)
    centres = np.array([[-0.18, 0], [0.18, 0]]) + rng.normal([0.15, 0.1], 0.02)
    weights = np.exp(-2j * np.pi * GRID.positions[:, :2] @ centres.T) @ [0.9, 1.0]
    design, power = co.Design(GRID, weights), plain.power_of(GRID.positions, weights)
    expected = plain.sky(power, plain.Z, plain.Z, step=0.4, turn=4.0)
    assert expected.peak > 1.05 * power(plain.climb(power, plain.Z))
    found = co.measure(design, co.Beam())
    assert found.sll_db == pytest.approx(expected.sll_db, abs=0.05)
    assert found.pointing_deg == pytest.approx(np.degrees(np.arccos(expected.toward[2])), abs=0.02)
    assert sample_sky(design, co.Beam()).level_db.max() == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("limits", [{"max_fnbw_deg": 360}, {"mainlobe_deg": 30}])
def test_scanning_a_rippled_beam_a_little_keeps_its_sidelobe_level(limits):
    """Steering shifts the pattern of isotropic elements in sin(theta), and changes no level."""
    limits |= {"nulls": [{"theta_deg": 40, "width_deg": 20, "depth_db": -3}]}
    still = co.ComplexProblem(LINE, CUT, **limits)
    scanned = co.ComplexProblem(LINE, co.Beam(region="elevation", scan_deg=0.01), **limits)
    x = [variables_of(overlapping_beams(seed)) for seed in range(8)]
    expected, found = still.evaluate_exactly(x), scanned.evaluate_exactly(x)
    assert found.objectives == pytest.approx(expected.objectives, abs=0.05)
    assert found.constraints == pytest.approx(expected.constraints, abs=0.05)
    assert scanned.evaluate(x).objectives == pytest.approx(expected.objectives, abs=0.1)
