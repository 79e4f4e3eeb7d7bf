"""Filters for microphones that are not matched, checked on copies by the plain formulas."""

import json

import numpy as np
import pytest

import ccaa_opt as co
from filters import plain

ERRORS = {"amplitude_db": 0.3, "phase_deg": 2, "position_wavelengths": 0.001, "min_yield": 0.9}


def built_levels(result, phi_deg):
    """The highest level toward `phi_deg` of each of 500 copies, at any frequency."""
    rng, hertz = np.random.default_rng(5), plain.HERTZ[::10]
    u = plain.horizontal(np.r_[-10:11:5, phi_deg])
    terms = (
        plain.steering(result.problem.array, u, hertz) * plain.weights(result.taps, hertz)[:, None]
    )
    levels = []
    for _ in range(500):
        gains = 10 ** (rng.normal(0, 0.3, 6) / 20) * np.exp(1j * np.radians(rng.normal(0, 2, 6)))
        paths = np.multiply.outer(hertz / 1000, u @ rng.normal(0, 0.001, (3, 6)))
        field = plain.decibels((terms * np.exp(2j * np.pi * paths)) @ gains)
        levels.append((field[:, 5:].max(axis=1) - field[:, :5].max(axis=1)).max())
    return np.array(levels)


def test_a_null_holds_on_nine_in_ten_built_copies(tmp_path):
    nominal = plain.problem(nulls=[{"phi_deg": 180, "depth_db": -13}])
    result = co.solve(nominal.replace(errors=ERRORS))
    plain.assert_sound(result)
    share = (built_levels(result, [180]) <= -13).mean()
    assert 0.88 < share < 0.99 and result.built["yield"] == pytest.approx(share, abs=0.04)
    assert (built_levels(co.solve(nominal), [180]) <= -13).mean() < 0.3
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict()))
    loaded = co.load_result(tmp_path)
    assert loaded.built == result.built and loaded.problem.min_yield == 0.9


def test_nine_in_ten_built_copies_keep_the_stated_sidelobe_level():
    nominal = plain.problem(taps=10, objective="sll", mainlobe_deg=200, min_white_noise_gain_db=-20)
    result, angles = co.solve(nominal.replace(errors=ERRORS)), np.arange(100, 261, 4)
    level = np.quantile(built_levels(result, angles), 0.9)
    assert result.feasible and result.built["sll_db"] == pytest.approx(level, abs=0.4)
