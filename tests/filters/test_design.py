"""Designed filters keep their limits by the plain formulas, and come near the bound."""

import numpy as np
import pytest
from scipy.optimize import minimize

import ccaa_opt as co
from ccaa_opt.problems.filters.form import formulate
from ccaa_opt.problems.filters.margins import Margins
from filters import plain


def test_the_mean_directivity_is_as_reported_and_near_its_bound(designed):
    plain.assert_sound(designed)
    mean = plain.directivity(designed.problem.array, designed.taps, 20).mean()
    assert mean == pytest.approx(designed.filters["mean_directivity_db"], abs=0.01)
    assert mean == pytest.approx(-designed.objective, abs=0.01)
    assert 0 < designed.objective - designed.bound_db < 0.15
    assert mean > designed.filters["delay_and_sum"]["mean_directivity_db"] + 4


def test_the_bound_is_the_optimum_of_free_weights(designed):
    places, curves = plain.metres(designed.problem.array), designed.filters["curves"]
    hertz = curves["frequency_hz"][0]
    coherence = np.sinc(2 * hertz / plain.SPEED * np.linalg.norm(places[:, None] - places, axis=2))
    look = plain.steering(designed.problem.array, plain.horizontal(20), np.array([hertz]))[0, 0]
    found = minimize(
        lambda x: np.vdot(x.view(complex), coherence @ x.view(complex)).real,
        (look.conj() / 6).view(float),
        method="SLSQP",
        constraints=[
            {"type": "eq", "fun": lambda x: (x.view(complex) @ look).real - 1},
            {"type": "ineq", "fun": lambda x: 10 - x @ x},
        ],
        options={"ftol": 1e-12},
    )
    assert curves["best_directivity_db"][0] == pytest.approx(-10 * np.log10(found.fun), abs=0.005)


def test_mirror_images_share_a_filter_and_lose_nothing():
    symmetric = plain.problem(taps=12)
    free = symmetric.replace(nulls=[{"phi_deg": 90, "depth_db": 0}])  # This limit cannot bind.
    assert [
        formulate(each, Margins())[1].manifold.labels.max() + 1 for each in (symmetric, free)
    ] == [4, 6]
    assert co.solve(symmetric).objective == pytest.approx(co.solve(free).objective, abs=0.02)


def test_a_beam_along_the_axis_has_one_filter_for_each_ring():
    rings = co.Array.rings([6, 6], [40, 90], centre=True, **plain.AIR)
    keys = {"sample_rate_hz": plain.RATE, "taps": 16, "min_white_noise_gain_db": -10}
    result = co.solve(co.FilterProblem(rings, co.Beam(band_hz=[500, 3200]), **keys))
    plain.assert_sound(result)
    assert len(np.unique(result.taps, axis=0)) == 3
    assert result.objective - result.bound_db < 0.3


def test_a_wide_null_holds_at_every_frequency():
    nulls = [{"phi_deg": 150, "depth_db": -15, "width_deg": 6}]
    result = co.solve(plain.problem(plain.ring(4, 25), nulls=nulls))
    plain.assert_sound(result)
    assert plain.levels(result.problem.array, result.taps, np.linspace(147, 153, 25)).max() < -15


def test_the_sidelobes_are_lowered_at_the_worst_frequency():
    problem = plain.problem(plain.ring(4, 25), taps=12, objective="sll", mainlobe_deg=220)
    result, other = co.solve(problem), co.solve(problem.replace(objective="directivity"))
    plain.assert_sound(result)
    found, unlowered = (
        plain.levels(problem.array, each.taps, np.arange(110, 250.1, 0.5)).max()
        for each in (result, other)
    )
    assert found == pytest.approx(result.objective, abs=0.03) and found < unlowered - 1


def test_both_widths_hold_at_every_frequency():
    result = co.solve(plain.problem(taps=12, max_fnbw_deg=190, max_hpbw_deg=110))
    plain.assert_sound(result)
    rising = np.diff(plain.levels(result.problem.array, result.taps, np.arange(60, 95.5, 0.5))) > 0
    assert rising.any(axis=1).all()
    assert plain.levels(result.problem.array, result.taps, [-55, 55]).max() < -3


def test_a_floor_and_a_ceiling_keep_the_width_over_three_octaves():
    rings = co.Array.rings([4, 6], [25, 60], **plain.AIR)
    mask = [{"off_axis_deg": [0, 48], "min_db": -3}, {"off_axis_deg": [52.5, 180], "max_db": -3.02}]
    beam = co.Beam(90, 0, "azimuth", band_hz=[400, 3200])
    result = co.solve(
        co.FilterProblem(
            rings, beam, sample_rate_hz=plain.RATE, taps=16, min_white_noise_gain_db=-10, mask=mask
        )
    )
    assert result.feasible, result.violations
    angles = np.arange(0, 180, 0.1)
    field = plain.field(rings, result.taps, plain.horizontal(angles), np.geomspace(400, 3200, 60))
    widths = 2 * angles[(np.abs(field / field[:, :1]) ** 2 < 0.5).argmax(axis=1)]
    assert widths.max() < 1.1 * widths.min()
    assert result.filters["max_hpbw_deg"] == pytest.approx(widths.max(), abs=1)


def test_the_margin_of_a_mask_is_that_of_the_worst_frequency():
    mask = [{"off_axis_deg": [120, 180], "max_db": [-3, -8]}]
    result = co.solve(plain.problem(plain.ring(4, 25), taps=12, objective="margin", mask=mask))
    angles = np.arange(120, 180.1, 0.5)
    ceiling = np.interp(angles, [120, 180], [-3, -8])
    margin = (ceiling - plain.levels(result.problem.array, result.taps, angles)).min()
    assert result.feasible and margin == pytest.approx(-result.objective, abs=0.05)


def test_microphones_that_face_outward_keep_the_sign_of_their_rear_lobe():
    array = plain.ring(element=co.Microphone("figure-of-eight", facing="outward"))
    result = co.solve(plain.problem(array, min_white_noise_gain_db=-5))
    plain.assert_sound(result, -5, omni=0)
    mean = plain.directivity(array, result.taps, omni=0).mean()
    assert mean == pytest.approx(-result.objective, abs=0.01)


def test_measured_responses_give_the_filters_of_the_microphones_that_they_are_of():
    model = plain.ring(4, element=co.Microphone("hypercardioid", facing="outward"))
    theta, phi = np.arange(0, 181, 10.0), np.arange(0, 360, 10.0)
    t, p = np.radians(np.meshgrid(theta, phi, indexing="ij"))
    u = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], axis=-1)
    table = np.moveaxis(0.25 + 0.75 * u @ plain.horizontal([0, 90, 180, 270]).T, -1, 0)
    table = np.array([table, table]) + 0j
    element = co.Embedded(
        theta, phi, table, 0 * table, frequencies_hz=[400, 4000], phase_reference="element"
    )
    keys = {"taps": 8, "min_white_noise_gain_db": -5}
    result = co.solve(plain.problem(plain.ring(4, element=element), **keys))
    plain.assert_sound(result, -5, 0.25)
    assert result.objective == pytest.approx(
        co.solve(plain.problem(model, **keys)).objective, abs=0.05
    )


def test_a_failed_microphone_gets_no_taps_and_the_others_make_up_for_it():
    result = co.solve(plain.problem(plain.ring(failed=[2]), taps=12))
    plain.assert_sound(result)
    assert not result.taps[1].any() and result.taps[5].any()
    assert 0 < result.objective - result.bound_db < 0.3


def test_a_tapped_delay_line_keeps_a_null_over_an_octave():
    line = co.Array.linear(8, 0.5, frequency_hz=2e9, element=co.Cosine())
    beam = co.Beam(20, region="elevation", band_hz=[1e9, 2e9])
    keys = {"min_white_noise_gain_db": 5, "nulls": [{"theta_deg": -30, "depth_db": -50}]}
    result = co.solve(co.FilterProblem(line, beam, sample_rate_hz=5e9, taps=12, **keys))
    assert result.feasible, result.violations
    hertz, angles = np.linspace(1e9, 2e9, 201), np.radians([20, -30])
    weights = np.exp(-2j * np.pi * np.outer(hertz / 5e9, np.arange(12))) @ result.taps.T
    paths = np.multiply.outer(hertz / 2e9, np.outer(np.sin(angles), line.positions[:, 0]))
    ahead, null = plain.decibels(
        np.einsum("fun,fn->fu", np.exp(2j * np.pi * paths), weights) * np.cos(angles)
    ).T
    assert np.abs(ahead).max() < 0.1 and null.max() < -49.9


def test_limits_that_cannot_be_met_are_reported_with_their_frequency():
    result = co.solve(plain.problem(taps=8, min_directivity_dbi=12))
    assert any(
        "min_directivity_dbi is not met" in each and "Hz" in each for each in result.violations
    )
    assert any("about 32 taps" in each for each in result.notes)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"sample_rate_hz": 6000}, "past half of sample_rate_hz"),
        ({"min_white_noise_gain_db": 8}, "delay and sum gives the most, which is 7.78 dB"),
        ({"min_white_noise_gain_db": None}, "needs min_white_noise_gain_db"),
        ({"taps": 1000}, "over the limit of 4,096"),
        ({"min_efficiency": 0.5}, "Use min_white_noise_gain_db"),
        ({"phase_bits": 4}, "phase_bits does not apply"),
        ({"objective": "sll"}, "needs mainlobe_deg"),
        ({"objective": "margin"}, "needs a zone"),
        ({"nulls": [{"phi_deg": 0}]}, "contradict"),
        ({"mask": [{"phi_deg": [90, 120], "max_dbi": 0}]}, "Use max_db"),
    ],
)
def test_a_problem_that_has_no_answer_is_refused_with_the_cause(keys, says):
    with pytest.raises(co.InputError, match=says):
        plain.problem(**keys)


def test_spatial_aliasing_is_warned_of(designed):
    result = co.solve(plain.problem(plain.ring(4, 100)), budget=1)
    assert any("aliasing sets in above 1.21 kHz" in each for each in result.warnings)
    assert not any("aliasing" in each for each in designed.warnings)
