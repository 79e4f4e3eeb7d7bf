"""Steering by subarray, against a plain sum over the elements."""

import numpy as np
import pytest

import ccaa_opt as co

HERTZ, COUNT, TILE = 1e10, 16, 4
X = (np.arange(COUNT) - (COUNT - 1) / 2) / 2
CENTRES = X.reshape(-1, TILE).mean(axis=1).repeat(TILE)
SINES = np.linspace(-1, 1, 8001)
LINE = co.Array.points(np.c_[X, 0 * X], subarray=np.arange(COUNT) // TILE, frequency_hz=HERTZ)


def plain_lobe(amplitude, steering, theta_deg, ratio):
    """The highest sidelobe in dB, and its angle."""
    look = np.sin(np.radians(theta_deg))
    phases = ratio * CENTRES * look + (steering == "hybrid") * (X - CENTRES) * look
    field = np.abs(np.exp(2j * np.pi * (ratio * np.outer(SINES, X) - phases)) @ amplitude)
    padded = np.r_[0, field, 0]
    tops = np.flatnonzero((field > padded[:-2]) & (field >= padded[2:]))
    main = tops[np.abs(SINES[tops] - look).argmin()]
    side = max(set(tops) - {main}, key=lambda i: field[i])
    return 20 * np.log10(field[side] / field[main]), np.degrees(np.arcsin(SINES[side]))


CASES = pytest.mark.parametrize(("steering", "theta_deg"), [("hybrid", 45), ("subarray", 4)])


@CASES
def test_analysis_and_sweep_agree_with_a_plain_sum(steering, theta_deg):
    beam = co.Beam(theta_deg, scan_deg=2, band_hz=[0.95 * HERTZ, 1.05 * HERTZ], steering=steering)
    found = co.analyze(LINE, beam, taper="chebyshev", sll_db=-35)
    amplitude = np.abs(found.design.weights)
    lobes = [
        plain_lobe(amplitude, steering, theta_deg + scan, ratio)
        for scan in (-2, 0, 2)
        for ratio in (0.95, 1.0, 1.05)
    ]
    assert found.metrics.sll_db == pytest.approx(lobes[4][0], abs=0.05)
    assert found.worst["sll_db"] == pytest.approx(max(lobes)[0], abs=0.05)
    assert found.worst["sll_db"] > -28

    swept = co.sweep(found, theta_deg=[theta_deg - 2, theta_deg + 2], frequency_ratio=[0.95, 1.05])
    levels = [point.sll_db for point in (*swept.scan, *swept.steered_by(steering))]
    assert levels == pytest.approx([lobes[i][0] for i in (1, 7, 3, 5)], abs=0.05)
    assert swept.steered_by("delay")[0].sll_db == pytest.approx(-35, abs=0.05)


def test_the_warning_says_where_the_lobe_lies():
    found = co.analyze(LINE, co.Beam(4, steering="subarray"), taper="chebyshev", sll_db=-35)
    level, angle = plain_lobe(np.abs(found.design.weights), "subarray", 4, 1.0)
    (warning,) = (each for each in found.warnings if "quantisation lobes" in each)
    words = warning.split(": ")[1].replace(",", "").split()
    assert float(words[0]) == pytest.approx(level, abs=0.15)
    assert float(words[4]) == pytest.approx(abs(angle), abs=0.5) and words[6] == "180"


@CASES
def test_a_design_for_the_real_steering_beats_one_for_true_time_delay(steering, theta_deg):
    def worst(result):
        amplitude = np.abs(result.design.weights)
        return max(plain_lobe(amplitude, steering, theta_deg, r)[0] for r in (0.95, 1.0, 1.05))

    ideal, real = (
        co.solve(
            co.AmplitudeProblem(
                LINE,
                co.Beam(theta_deg, band_hz=[0.95 * HERTZ, 1.05 * HERTZ], steering=way),
                max_fnbw_deg=22 / np.cos(np.radians(theta_deg)),
            ),
            "convex",
        )
        for way in ("delay", steering)
    )
    assert real.worst["sll_db"] == pytest.approx(worst(real), abs=0.05)
    assert worst(real) < worst(ideal) - 0.5


def test_it_needs_subarrays():
    with pytest.raises(co.InputError, match="needs subarrays"):
        co.analyze(co.Array.linear(8, 0.5), co.Beam(20, steering="hybrid"))
