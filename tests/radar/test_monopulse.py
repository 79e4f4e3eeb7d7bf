"""Monopulse designs and repairs, from the spec to the files."""

import csv

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.io.results import save_result
from ccaa_opt.report import radar

SINES = np.linspace(-1, 1, 401)
RATIO = 1.25


def panel(**keys):
    return co.Array.grid([8, 8], 0.5, subarray=[2, 2], boresight="x", **keys)


def plain_sll_db(design, name):
    """The highest level outside the rectangle, whose edges lie on the grid of samples."""
    sines = np.union1d(SINES, RATIO / 4 * np.array([-2, -1, 1, 2]))
    y, z = (np.exp(2j * np.pi * np.outer(sines, x)) for x in design.array.positions.T[1:])
    field, (v, w) = np.abs(y * design.weights @ z.T), np.meshgrid(sines, sines, indexing="ij")
    depth = np.maximum(abs(v) / (1 + (name == "azimuth")), abs(w) / (1 + (name == "elevation")))
    outside = (depth >= RATIO / 4 - 1e-12) & (np.hypot(v, w) <= 1)
    return 20 * np.log10(field[outside].max() / field.max())


@pytest.fixture(scope="module")
def designed():
    return co.solve(co.MonopulseProblem(panel(), mainlobe_ratio=RATIO), "convex")


def test_each_beam_has_the_level_of_a_plain_sum(designed):
    assert designed.feasible and list(designed.beams) == ["sum", "azimuth", "elevation"]
    for name, beam in designed.beams.items():
        assert beam.metrics.sll_db == pytest.approx(plain_sll_db(beam.design, name), abs=0.05)
        assert beam.metrics.sll_db < -20


def test_the_ratio_has_the_slope_of_its_difference_beam(designed):
    for each, name in zip(radar.ratios(designed.antenna), ["azimuth", "elevation"], strict=True):
        slope = np.gradient(each.ratio, each.angle_deg)[len(each.ratio) // 2]
        assert slope == pytest.approx(designed.beams[name].metrics.slope_per_deg, rel=0.01)


def test_a_tolerance_study_follows_the_sum_beam(designed):
    study = co.tolerance(designed, amplitude_db=0.01, trials=5)
    assert study.joint_yield == 1


def test_shared_weights_differ_by_one_factor_for_each_subarray(tmp_path):
    problem = co.MonopulseProblem(
        panel(), shared="elements", mainlobe_ratio=RATIO, amplitude_step_db=0.5
    )
    result = co.solve(problem, "convex")
    saved, design = result.to_dict()["beams"], result.design
    for name, weights in design.beams.items():
        factors = [saved[name]["subarray_weights"][label] for label in design.array.subarrays]
        assert weights == pytest.approx(design.weights * factors)
        level = plain_sll_db(result.beams[name].design, name)
        assert saved[name]["metrics"]["sll_db"] == pytest.approx(level, abs=0.05)
    with pytest.warns(UserWarning, match="phase_code"):
        co.export(result, "codes", tmp_path / "codes.csv")
    rows = list(csv.DictReader((tmp_path / "codes.csv").read_text().splitlines()))
    codes = np.array([int(row["azimuth_attenuation_code"]) for row in rows])
    assert 10 ** (-codes / 40) == pytest.approx(np.abs(design.beams["azimuth"]))


def test_a_saved_design_is_repaired(designed, tmp_path):
    save_result(designed, tmp_path / "first")
    problem = co.MonopulseProblem(panel(failed=[20, 38]), mainlobe_ratio=RATIO)
    save_result(co.solve(problem, "convex", start=tmp_path / "first"), tmp_path)
    result = co.load_result(tmp_path)
    assert result.feasible
    for name, repaired in result.beams.items():
        before, after = (each.beams.get(name, each) for each in result.repair.values())
        assert before.metrics.sll_db == pytest.approx(designed.beams[name].metrics.sll_db)
        assert after.metrics.sll_db == pytest.approx(plain_sll_db(after.design, name), abs=0.05)
        level = plain_sll_db(repaired.design, name)
        assert repaired.metrics.sll_db == pytest.approx(level, abs=0.05)
        assert before.metrics.sll_db - 0.05 < repaired.metrics.sll_db < after.metrics.sll_db - 1
        assert np.all(repaired.design.weights[[19, 37]] == 0) and before.design.weights[19] != 0

    co.export(result, "csv", tmp_path / "design.csv")
    rows = list(csv.DictReader((tmp_path / "design.csv").read_text().splitlines()))
    amplitudes = [float(row["elevation_amplitude"]) for row in rows]
    assert amplitudes == pytest.approx(np.abs(result.design.beams["elevation"]))


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: panel(failed=[65]), "numbered from 1 to 64"),
        (lambda: panel(failed=[0]), "at least 1"),
        (lambda: co.PositionProblem(panel(failed=[2])), "does not take failed elements"),
        (lambda: co.MonopulseProblem(co.Array.linear(8, 0.5)), "both planes"),
        (lambda: co.MonopulseProblem(co.Array.grid([4, 4], 0.5), shared="elements"), "subarrays"),
    ],
)
def test_what_has_no_meaning_is_refused(make, said):
    with pytest.raises(co.InputError, match=said):
        make()
