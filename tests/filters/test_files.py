"""Filters as they are saved, exported and shown."""

import csv
import re

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

import ccaa_opt as co
from ccaa_opt.antenna.wideband import responses
from filters import plain


@pytest.mark.parametrize("phi_deg", [20, 65, -25, 200])
def test_noise_through_the_exported_filters_has_the_designed_pattern(designed, tmp_path, phi_deg):
    co.export(designed, "fir", tmp_path / "taps.wav")
    rate, taps = wavfile.read(tmp_path / "taps.wav")
    source = np.random.default_rng(0).standard_normal(2**17)
    # A microphone that is nearer to the source hears it earlier, by a fraction of a sample.
    early = plain.metres(designed.problem.array) @ plain.horizontal(phi_deg)[0] / plain.SPEED * rate
    places = np.arange(-64, 65) + early[:, None]
    delays = np.sinc(places) * np.exp(-((places / 16) ** 2))
    heard = [np.convolve(source, delay, "same") for delay in delays]
    output = sum(signal.lfilter(h, 1, x) for h, x in zip(taps.T, heard, strict=True))
    hertz, power = signal.csd(source, output, rate, nperseg=4096)
    found = plain.decibels(power / signal.welch(source, rate, nperseg=4096)[1])
    array, u = designed.problem.array, plain.horizontal(phi_deg)
    weights = designed.problem.filters(designed.x).weights(hertz)
    rows = np.vstack([responses(array, each / 1000, u) for each in hertz])
    wanted = plain.decibels((rows * weights).sum(axis=1))
    judged = (hertz >= plain.HERTZ[0]) & (hertz <= plain.HERTZ[-1]) & (wanted > -25)
    assert judged.sum() > 50 and np.abs(found - wanted)[judged].max() < 0.2
    assert (np.abs(found[judged]).max() < 0.2) == (phi_deg == 20)


def test_every_format_holds_the_taps(designed, tmp_path):
    for name in ("taps.csv", "taps.npy", "taps.h"):
        co.export(designed, "fir", tmp_path / name)
    assert (
        np.loadtxt(tmp_path / "taps.csv", delimiter=",", skiprows=1)[:, 1:] == designed.taps
    ).all()
    assert (np.load(tmp_path / "taps.npy") == designed.taps).all()
    header = (tmp_path / "taps.h").read_text()
    shift = int(re.search(r"define BEAM_SHIFT (-?\d+)", header)[1])
    integers = np.array(re.findall(r"-?\d+", header.partition("] = {")[2]), dtype=int).reshape(
        6, 16
    )
    assert 2**14 <= np.abs(integers).max() < 2**15
    assert np.abs(integers - designed.taps * 2**shift).max() <= 0.5
    mean = plain.directivity(designed.problem.array, integers / 2**shift, 20).mean()
    assert designed.filters["in_16_bits"]["mean_directivity_db"] == pytest.approx(mean, abs=0.01)


def test_the_bins_hold_the_weights_at_their_frequencies(designed, tmp_path):
    co.export(designed, "bins", tmp_path / "bins.csv", fft_size=64)
    rows = list(csv.DictReader((tmp_path / "bins.csv").read_text().splitlines()))
    found = np.reshape([complex(float(r["real"]), float(r["imag"])) for r in rows], (33, 6))
    hertz = np.array([float(row["frequency_hz"]) for row in rows[::6]])
    assert found == pytest.approx(plain.weights(designed.taps, hertz))
    with pytest.raises(co.InputError, match="fft_size"):
        co.export(designed, "bins", tmp_path / "bins.csv", fft_size=8)


def test_formats_and_results_that_do_not_fit_say_so(designed, tmp_path):
    with pytest.warns(UserWarning, match="weights at 1000 Hz"):
        co.export(designed, "csv", tmp_path / "weights.csv")
    with pytest.raises(co.InputError, match="This format holds filters"):
        co.export(co.analyze(plain.ring()), "fir", tmp_path / "taps.csv")
    with pytest.raises(co.InputError, match="this result has filters"):
        co.sweep(designed, frequency_hz=[500, 1000])


def test_a_saved_result_is_whole_and_can_be_reported_and_started_from(designed, tmp_path):
    designed.save(tmp_path)
    loaded = co.load_result(tmp_path)
    assert (loaded.taps == designed.taps).all() and loaded.requirements == designed.requirements
    assert loaded.problem.to_spec() == designed.problem.to_spec()
    assert loaded.to_dict()["filters"] == designed.filters
    page = co.write_report(loaded, tmp_path / "report.html").read_text()
    assert "Level against angle and frequency" in page and "Mean directivity" in page
    again = co.solve(loaded.problem, "random", budget=5, start=tmp_path)
    assert again.objective == pytest.approx(designed.objective)
