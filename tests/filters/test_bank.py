"""A beam table of filters."""

import numpy as np
import pytest

import ccaa_opt as co
from filters import plain


def test_a_bank_designs_only_the_beams_that_symmetry_does_not_give(tmp_path):
    angles = [10, 70, -10, 30]  # A ring of six repeats every 60 degrees, and has mirrors.
    bank = co.codebook(plain.problem(taps=8), azimuth_deg=angles, out=tmp_path, workers=1)
    assert bank.feasible and [each.evaluations > 0 for each in bank] == [True, False, False, True]
    co.export(tmp_path, "fir", tmp_path / "bank.npy")
    for angle, taps in zip(angles, np.load(tmp_path / "bank.npy"), strict=True):
        ahead = plain.field(bank.problem.array, taps, plain.horizontal(angle))
        assert np.abs(plain.decibels(ahead)).max() < 0.1
    co.export(bank, "fir", tmp_path / "bank.csv")
    rows = np.loadtxt(tmp_path / "bank.csv", delimiter=",", skiprows=1)
    assert rows[::6, 1].tolist() == angles and (rows[6:12, 4:] == list(bank)[1].taps).all()


def test_a_bank_takes_only_look_directions():
    with pytest.raises(co.InputError, match="frequency_hz does not apply"):
        co.codebook(plain.problem(), azimuth_deg=[0], frequency_hz=[800])
