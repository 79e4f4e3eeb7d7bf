"""Designs for a scan range and a band, against closed forms and cvxpy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal.windows import chebwin

import ccaa_opt as co
from ccaa_opt.io.results import save_result
from ccaa_opt.solvers.native.evolve.restarts import evaluations_for
from scan import swept

HERTZ, BAND = {"frequency_hz": 1e9}, [0.9e9, 1.1e9]
QUICK = {"options": {"effort": 0.05}}


@pytest.fixture(scope="module")
def scanned():
    line = co.Array.linear(12, 0.5, element=co.Cosine(0.6), **HERTZ)
    beam = co.Beam(region="elevation", scan_deg=40, band_hz=BAND)
    return co.solve(co.AmplitudeProblem(line, beam, mainlobe_deg=28), "convex")


def test_a_line_that_shows_one_whole_period_gets_the_chebyshev_taper():
    problem = co.AmplitudeProblem(co.Array.linear(12, 0.35), co.Beam(scan_deg=30), mainlobe_deg=40)
    result = co.solve(problem, "convex")
    level_db = 20 * np.log10(np.cosh(11 * np.arccosh(1 / np.cos(np.pi * 0.35 * np.sin(np.pi / 9)))))
    assert result.worst["sll_db"] == pytest.approx(-level_db, abs=0.02)
    assert result.bound_db == pytest.approx(-level_db, abs=0.05)
    with pytest.warns(UserWarning, match="spectral"):
        assert np.abs(result.design.weights) == pytest.approx(chebwin(12, level_db), abs=0.01)


def test_the_design_is_as_good_as_cvxpy_finds_on_a_grid_of_conditions(scanned):
    cp = pytest.importorskip("cvxpy")
    x, edge, rows = scanned.design.array.positions[:, 0], np.sin(np.radians(14)), []
    for look in np.sin(np.radians([0, 20, 40])):
        for ratio in (0.9, 1.1):
            u = np.r_[np.linspace(-1, 1, 301), look + np.array([-1, 1]) * edge / ratio]
            u = u[np.abs(ratio * (u - look)) >= edge - 1e-12]
            gain = ((1 - u * u) / (1 - look**2)) ** 0.3
            rows.append(gain[:, None] * np.cos(2 * np.pi * ratio * np.outer(u - look, x)))
    taper = cp.Variable(12, nonneg=True)
    level = cp.norm(np.vstack(rows) @ taper, "inf")
    cp.Problem(cp.Minimize(level), [cp.sum(taper) == 1, taper == taper[::-1]]).solve()
    rival = scanned.problem.assess(taper.value / taper.value.max()).scores.objectives[0, 0]
    # cvxpy's levels are relative to the look direction, which is a little below the peak.
    assert rival == pytest.approx(20 * np.log10(level.value), abs=0.15)
    assert scanned.bound_db < scanned.worst["sll_db"] < rival + 0.03
    assert scanned.bound_db > rival - 1.5


def test_no_sidelobe_grows_between_the_samples_of_a_descent():
    rings = co.Array.rings(radii=np.arange(1, 10) / 2, spacing=0.5, centre=True)
    problem = co.AmplitudeProblem(rings, co.Beam(scan_deg=50), max_fnbw_deg=18)
    # A separate L-BFGS descent reached this. One that forgets its earlier peaks ends at -28.9.
    assert co.solve(problem, "convex").worst["sll_db"] < -29.06


def test_it_beats_the_nominal_design_in_use(scanned):
    problem = scanned.problem
    nominal = co.solve(
        co.AmplitudeProblem(problem.array, problem.beam.nominal, mainlobe_deg=28), "convex"
    )
    assert nominal.worst is None and "worst" not in nominal.to_dict()
    in_use = co.analyze(problem, weights=nominal.design.weights)
    assert scanned.objective == scanned.worst["sll_db"] < in_use.worst["sll_db"] - 0.3


def test_the_worst_case_is_saved_loaded_and_drawn(scanned, tmp_path):
    save_result(scanned, tmp_path)
    loaded = co.load_result(tmp_path)
    assert loaded.worst == scanned.worst and loaded.problem.beam == scanned.problem.beam
    along_scan, *_ = (ax for ax in loaded.plot().axes if "scan angle" in ax.get_title("left"))
    *curves, _ = along_scan.lines
    assert max(max(c.get_ydata()) for c in curves) == pytest.approx(loaded.objective, abs=0.02)
    page = co.write_report(loaded, tmp_path / "report.html").read_text("utf-8")
    assert all(
        title in page for title in ("SLL against frequency", "Worst SLL over the scan and band")
    )


def test_a_null_stays_fixed_in_the_sky():
    line, beam = co.Array.linear(14, 0.5), co.Beam(region="elevation", scan_deg=8)
    limits = {"mainlobe_deg": 26, "nulls": [{"theta_deg": 45, "depth_db": -50}]}
    result = co.solve(co.AmplitudeProblem(line, beam, **limits), "convex")
    taper, null = np.abs(result.design.weights), swept.toward([45], 0)
    highest = max(
        swept.field(line, taper, swept.toward(t, 0), 1, null)[0] for t in np.linspace(-8, 8, 161)
    )
    assert result.feasible and -51 < 20 * np.log10(highest / taper.sum()) < -50


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        (co.ThinningProblem, {"active": 12}),
        (co.PhaseProblem, {"max_fnbw_deg": 24}),
        (co.SpacingProblem, {"spacing_range": [0.35, 0.8]}),
    ],
)
def test_other_variables_are_judged_as_a_plain_sweep_judges_them(kind, keys):
    beam = co.Beam(region="elevation", scan_deg=35, band_hz=BAND, steering="phase")
    problem = kind(co.Array.linear(14, 0.5, **HERTZ), beam, **keys)
    result = co.solve(problem, budget=400, **QUICK)
    array, taper = result.design.array, result.design.weights
    plain = max(swept.elevation_sll_db(array, taper, t, 1.1, "phase") for t in (-35, 35))
    assert result.objective == result.worst["sll_db"] == pytest.approx(plain, abs=0.02)


def test_a_library_solver_lowers_the_worst_level_and_not_the_nominal_one():
    problem = co.SpacingProblem(co.Array.linear(10, 0.9), co.Beam(scan_deg=45), max_fnbw_deg=20)
    result = co.solve(problem, "pymoo:de", budget=600)
    assert problem.worst(problem.plain)["sll_db"] == pytest.approx(0, abs=0.01)
    assert result.worst["sll_db"] < -7
    assert result.history[-1][1] == pytest.approx(result.worst["sll_db"], abs=0.1)


def test_a_spacing_that_must_give_a_grating_lobe_is_named():
    wide, close = (co.analyze(co.Array.linear(12, d), co.Beam(scan_deg=30)) for d in (0.7, 0.6))
    (warning,) = wide.warnings
    assert (
        "spacing of 0.7 wavelengths gives a grating lobe" in warning and "below 0.6667" in warning
    )
    assert not close.warnings


def test_a_front_trades_the_worst_level_against_the_worst_directivity():
    line, beam = co.Array.linear(6, 0.45, element=co.Cosine(1.0)), co.Beam(region="elevation")
    problem = co.AmplitudeProblem(line, replace(beam, scan_deg=40), max_fnbw_deg=70)
    front = co.pareto(problem, "pymoo:nsga2", objectives="directivity", budget=300, points=2)
    assert len(front) == 2
    for point, (level, gain) in zip(front, front.values, strict=True):
        scanned = co.analyze(line, replace(beam, theta_deg=40), np.abs(point.design.weights))
        assert level == point.worst["sll_db"] > point.metrics.sll_db + 0.5
        assert gain == pytest.approx(scanned.metrics.directivity_dbi, abs=0.02)
    assert "worst_sll_db,worst_directivity_dbi" in front._csv()


def test_the_evolutionary_search_counts_what_the_conditions_cost():
    line, keys = co.Array.linear(12, 0.5), {"mainlobe_deg": 30, "phase_bits": 3}
    nominal, scanned = (
        evaluations_for(co.ComplexProblem(line, co.Beam(20, 0, "elevation", **scan), **keys), 1)
        for scan in ({}, {"scan_deg": 35})
    )
    assert 1000 < scanned < nominal / 3
