"""Difference beams, against plain sums and a linear program."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter
from scipy.optimize import linprog

import ccaa_opt as co

SINES = np.linspace(-1, 1, 4001)


def best_line_db(count, edge):
    """The least SLL of odd weights, by a linear program for each place of the peak."""
    x = (np.arange(count // 2) + 0.5) / 2
    side = np.sin(2 * np.pi * np.outer(np.linspace(edge, 1, 300), x))
    rows = np.c_[np.r_[side, -side], -np.ones(600)]
    levels = [
        linprog(
            np.r_[0 * x, 1], rows, np.zeros(600), [np.r_[np.sin(2 * np.pi * u * x), 0]], [1]
        ).fun
        for u in edge * np.linspace(0.25, 0.45, 11)
    ]
    return 20 * np.log10(min(levels))


@pytest.mark.parametrize(("count", "ratio"), [(20, 1.3), (32, 1.7)])
def test_a_line_matches_a_linear_program(count, ratio):
    beam = co.Beam(difference="azimuth")
    problem = co.AmplitudeProblem(co.Array.linear(count, 0.5), beam, mainlobe_ratio=ratio)
    result = co.solve(problem, "convex")
    assert result.feasible
    assert result.metrics.sll_db == pytest.approx(best_line_db(count, 4 * ratio / count), abs=0.1)


def test_the_null_and_the_slope_are_held():
    line = co.Array.linear(20, 0.5, failed=[4])
    limits = {"mainlobe_ratio": 1.4, "max_null_depth_db": -50}
    problem = co.AmplitudeProblem(line, co.Beam(20, difference="azimuth"), **limits)
    least = 1.04 * co.solve(problem, "convex").metrics.slope_per_deg
    result = co.solve(problem.replace(min_slope_per_deg=least), "convex")

    def field(sines):
        return np.exp(2j * np.pi * np.outer(sines, line.positions[:, 0])) @ result.design.weights

    before, null, after = field(np.sin(np.radians([19.99, 20, 20.01]))) / np.abs(field(SINES)).max()
    assert result.feasible and result.design.weights[3] == 0
    assert result.metrics.null_depth_db <= -50 and abs(null) <= 10**-2.5
    assert result.metrics.slope_per_deg == pytest.approx(abs(after - before) / 0.02, rel=2e-3)
    assert least <= result.metrics.slope_per_deg < 1.01 * least


@pytest.mark.parametrize("plane", ["azimuth", "elevation"])
def test_the_sll_of_a_steered_panel_is_its_third_peak(plane):
    panel = co.Array.grid([10, 8], 0.5, boresight="x", failed=[13])
    beam = co.Beam(azimuth_deg=25, elevation_deg=-10, difference=plane)
    found = co.analyze(panel, beam, taper="bayliss", sll_db=-25)
    sines = SINES[::8]
    along_y, along_z = (np.exp(2j * np.pi * np.outer(sines, x)) for x in panel.positions.T[1:])
    field = np.abs(along_y * found.design.weights @ along_z.T)
    field *= np.hypot(sines[:, None], sines) <= 1
    peaks = np.sort(field[field == maximum_filter(field, 9)])[::-1]
    assert found.metrics.sll_db == pytest.approx(20 * np.log10(peaks[2] / peaks[0]), abs=0.05)

    signs = (found.design.weights / panel.steering(beam.direction)).real
    signs *= panel.positions[:, 1 if plane == "azimuth" else 2]
    assert np.all(signs >= 0) or np.all(signs <= 0)

    problem = co.AmplitudeProblem(panel, beam)
    x = problem.encode(found.design)
    fast, exact = problem.evaluate([x]), problem.evaluate_exactly([x])
    assert fast.objectives == pytest.approx(exact.objectives, abs=0.1)
    assert fast.constraints == pytest.approx(exact.constraints, abs=0.1)


@pytest.mark.parametrize("array", [co.Array.linear(40, 0.5), co.Array.grid([20, 16], 0.5)])
def test_a_bayliss_taper_has_its_own_level(array):
    found = co.analyze(array, taper="bayliss", sll_db=-30, nbar=6)
    assert found.metrics.sll_db == pytest.approx(-30, abs=1)
    assert found.metrics.null_depth_db < -100


def test_the_worst_case_of_a_scanned_difference_beam():
    line = co.Array.linear(16, 0.6, element=co.Cosine())
    beam = co.Beam(10, region="elevation", scan_deg=20, difference="elevation")
    found = co.analyze(line, beam, taper="bayliss", sll_db=-25, mainlobe_ratio=1.1)
    taper, levels = found.design.weights / line.steering(beam.direction), []
    for look in np.sin(np.radians(np.linspace(-10, 30, 9))):
        field = np.abs(np.exp(2j * np.pi * np.outer(SINES - look, line.positions[:, 0])) @ taper)
        field *= line.element.gain(np.c_[SINES, 0 * SINES, np.sqrt(1 - SINES**2)]) ** 0.5
        outside = np.abs(SINES - look) >= 2 * 1.1 / (16 * 0.6)
        levels.append(20 * np.log10(field[outside].max() / field[~outside].max()))
    assert found.worst["sll_db"] == pytest.approx(max(levels), abs=0.05)


def test_built_copies_keep_their_twin_lobes():
    line, beam = co.Array.linear(20, 0.5, failed=[1]), co.Beam(difference="azimuth")
    found = co.analyze(line, beam, taper="bayliss", sll_db=-25, max_sll_db=-15)
    study = co.tolerance(found, amplitude_db=0.01, position_wavelengths=1e-4, trials=20)
    assert study.requirements[0].value == pytest.approx(found.metrics.sll_db, abs=0.1)
    assert study.joint_yield == 1


def test_a_limit_on_the_null_needs_a_difference_beam():
    with pytest.raises(co.InputError, match="limit on a difference beam"):
        co.AmplitudeProblem(co.Array.linear(8, 0.5), max_null_depth_db=-30)
