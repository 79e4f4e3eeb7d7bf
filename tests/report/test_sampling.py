"""What is drawn agrees with the plain sum over the elements, and with the exact figures."""

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.report.sky import sample_sky
from ccaa_opt.report.traces import region_trace
from ccaa_opt.report.views import PatternViews

CLOUD = co.Array.points(np.random.default_rng(1).uniform(-1, 1, (20, 3)))
GRID = co.Array.grid([6, 5], 0.55, element=co.Cosine())
RINGS = co.Array.rings([6, 12, 18], spacing=0.5)
LINE = co.Array.linear(14, 0.5)
CASES = {
    "cloud": (CLOUD, co.Beam(60, 30)),
    "steered grid": (GRID, co.Beam(30, 40)),
    "azimuth": (RINGS, co.Beam(90, 70, "azimuth")),
    "elevation": (RINGS, co.Beam(-25, 10, "elevation")),
    "line": (LINE, co.Beam(20, 0)),
    "line, beam off its plane": (LINE, co.Beam(40, 60)),
}


def tapered(array, beam):
    return co.Design.fed(array, beam, np.random.default_rng(2).uniform(0.3, 1, len(array)))


def power(design, theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    u = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    factor = np.exp(2j * np.pi * u @ design.array.positions.T) @ design.weights
    return np.abs(factor) ** 2 * design.array.element.gain(u)


@pytest.mark.parametrize("case", CASES)
def test_the_marked_sidelobe_is_the_measured_one(case):
    array, beam = CASES[case]
    design = tapered(array, beam)
    trace = region_trace(design, beam)
    assert trace.sidelobe_at[1] == pytest.approx(co.measure(design, beam).sll_db, abs=0.03)
    assert trace.level_db.max() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("case", ["azimuth", "elevation"])
def test_a_cut_is_drawn_against_its_own_angle(case):
    array, beam = CASES[case]
    design = tapered(array, beam)
    trace = region_trace(design, beam)
    angles = (90, trace.angle_deg) if case == "azimuth" else (trace.angle_deg, 10)
    expected = power(design, *angles) / power(design, beam.theta_deg, beam.phi_deg)
    assert 10 ** (trace.level_db / 10) == pytest.approx(expected, abs=1e-6)
    ends = (-110, 250) if case == "azimuth" else (-90, 90)
    assert trace.angle_deg[[0, -1]] == pytest.approx(ends, abs=0.25)


@pytest.mark.parametrize("case", CASES)
def test_the_sky_is_the_plain_sum(case):
    design = tapered(*CASES[case])
    sky = sample_sky(design, CASES[case][1])
    phi, theta, level = sky.chart(145)
    drawn = sky.at(theta[:, None], phi)
    expected = power(design, theta[:, None], phi)
    peak = power(design, *np.ogrid[0:180:0.75, 0:360:0.75]).max()
    assert 10 ** (drawn / 10) == pytest.approx(expected / peak, abs=0.005)
    assert (level >= drawn - 1e-9).all()


@pytest.mark.parametrize(
    "array", [co.Array.linear(2000, 0.5), co.Array.rings([400], radii=[70])], ids=["line", "ring"]
)
def test_a_beam_finer_than_the_samples_is_not_lost(array):
    beam = co.Beam(10.13, 0.11, "elevation")
    design = co.Design.fed(array, beam)
    trace = region_trace(design, beam)
    assert len(trace.level_db) <= 6002
    assert trace.level_db.max() > -0.05
    assert trace.angle_deg[trace.level_db.argmax()] == pytest.approx(10.13, abs=0.02)
    assert sample_sky(design, beam).disc(241)[1].max() > -1


def test_the_disc_has_x_to_the_right_and_y_up():
    beam = co.Beam(40, 120)
    sky = sample_sky(co.Design.fed(RINGS, beam), beam)
    axis, level = sky.disc(361)
    row, column = np.unravel_index(level.argmax(), level.shape)
    assert (axis[column], axis[row]) == pytest.approx((-20, 34.64), abs=1)
    assert sky.place(beam.direction) == pytest.approx((-20, 34.64), abs=0.01)


def test_the_worst_sidelobe_of_the_sky_is_marked_where_it_is(solved):
    ((label, u),) = PatternViews(solved.antenna).sky_marks
    field = np.abs(solved.design.field_toward(np.array([u, [1.0, 0, 0]])))
    assert 20 * np.log10(field[0] / field[1]) == pytest.approx(solved.overall.sll_db, abs=0.03)
    assert f"{-solved.overall.sll_db:.2f} dB" in label


def test_a_fixed_main_lobe_moves_the_mark_to_its_flank():
    beam = co.Beam(region="elevation")
    trace = region_trace(co.Design.fed(LINE, beam), beam, fixed_lobe=8)
    assert abs(trace.sidelobe_at[0]) == pytest.approx(4, abs=0.26)


def test_the_difference_pattern_has_its_null_and_its_weaker_peak_at_0_db(fixed):
    stack = co.Array.rings([12, 18], spacing=0.5, layers=3, layer_spacing=0.5)
    result = fixed(co.DualModeProblem(stack))
    _, difference, elevation = PatternViews(result.antenna).cuts
    angle, level = difference.trace.angle_deg, difference.trace.level_db
    half = result.antenna.extra["squint_deg"] / 2
    assert np.interp([-half, half], angle, level).min() == pytest.approx(0, abs=0.02)
    assert np.interp(0, angle, level) < -35
    assert elevation.trace.angle_deg[[0, -1]] == pytest.approx([0, 180])
    assert elevation.trace.sidelobe_at[1] == pytest.approx(elevation.sll_db, abs=0.03)
