"""Beam tables: their beams, coverage, files and interruption."""

import json
import threading

import numpy as np
import pytest
from scipy.io import loadmat

import ccaa_opt as co
from ccaa_opt.antenna.geometry import direction

LINE = co.Array.linear(8, 0.5, boresight="x", frequency_hz=1e9, element_power_dbm=3)
KEYS = {"objective": "eirp", "max_sll_db": -18, "mainlobe_ratio": 1.3}
PROBLEM = co.AmplitudeProblem(LINE, **KEYS)
QUICK = {"solver": "convex", "workers": 1}


def powers(table, azimuth_deg, elevation_deg=0.0):
    """The power (beams, directions) of isotropic elements, by plain sums."""
    u = direction(90 - np.asarray(elevation_deg), azimuth_deg).reshape(-1, 3)
    return np.array(
        [
            abs(np.exp(2j * np.pi * u @ r.design.array.positions.T) @ r.design.weights) ** 2
            for r in table
        ]
    )


def test_mirrored_beams_keep_their_limits_by_their_codes(tmp_path):
    panel = co.Array.grid([5, 4], 0.5, element=co.Cosine(), boresight="x")
    problem = co.ComplexProblem(panel, **KEYS, phase_bits=6, amplitude_step_db=0.5)
    angles = {"azimuth_deg": [-20, 20], "elevation_deg": [-9, 9]}
    table = co.codebook(problem, **angles, out=tmp_path)
    assert table.feasible and [bool(each.evaluations) for each in table] == [True] + [False] * 3
    for format in ("codes", "npz", "mat"):
        co.export(tmp_path, format, tmp_path / f"table.{format}")
    codes = np.genfromtxt(tmp_path / "table.codes", delimiter=",", names=True).reshape(4, 20)
    assert codes.dtype.names[:4] == ("beam", "azimuth_deg", "elevation_deg", "element")
    assert (codes["row"].max(), codes["column"].max()) == (4, 5)
    weights = 10 ** (-codes["attenuation_code"] / 40) * np.exp(
        2j * np.pi * codes["phase_code"] / 64
    )
    assert np.load(tmp_path / "table.npz")["weights"] == pytest.approx(weights)
    assert loadmat(tmp_path / "table.mat")["weights"] == pytest.approx(weights)
    for row, each in zip(codes[:, 0], weights, strict=True):
        beam = co.Beam(azimuth_deg=row["azimuth_deg"], elevation_deg=row["elevation_deg"])
        found = co.analyze(panel, beam, each, mainlobe_ratio=1.3).metrics
        assert found.sll_db <= -18 and found.pointing_deg < 3
    baseline = co.codebook(
        problem, azimuth_deg=[20], elevation_deg=[9], taper="chebyshev", sll_db=-18
    )
    co.export(baseline, "codes", tmp_path / "baseline.csv")
    assert baseline.beams[0].result.objective > table.beams[3].result.objective + 0.5


def test_a_crossover_places_as_few_beams_as_it_needs():
    problem = co.AmplitudeProblem(LINE, co.Beam(scan_azimuth_deg=[-40, 40]), **KEYS)
    table = co.codebook(problem, crossover_db=3, **QUICK)
    each = powers(table, np.linspace(-40, 40, 8001))
    peaks = np.array([abs(r.design.weights).sum() ** 2 for r in table])
    worst_db = -10 * np.log10((each / peaks[:, None]).max(axis=0).min())
    assert table.feasible and worst_db <= 3
    assert table.coverage.worst_crossover_db == pytest.approx(worst_db, abs=0.02)
    width = 2 * np.sin(np.radians(min(r.metrics.hpbw_deg for r in table) / 2))
    assert len(table) == np.ceil(2 * np.sin(np.radians(40)) / width)
    # A half-wave line sends the square of its elements' summed amplitudes.
    median_dbm = 3 + 10 * np.log10(np.median(each.max(axis=0)))
    assert table.coverage.percentiles["eirp_dbm"]["50"] == pytest.approx(median_dbm, abs=0.15)


def test_a_stopped_table_is_finished_by_the_next_run(tmp_path):
    stop, angles = threading.Event(), {"azimuth_deg": [5, 15, 25], "frequency_hz": [1.1e9]}
    part = co.codebook(
        PROBLEM,
        **angles,
        **QUICK,
        out=tmp_path,
        stop=stop,
        progress=lambda now: now.share and stop.set(),
    )
    assert part.interrupted and not part.feasible and len(co.load_codebook(tmp_path)) == 1
    whole = co.codebook(PROBLEM, **angles, **QUICK, out=tmp_path)
    assert whole.feasible and whole.beams[0].result.seconds == part.beams[0].result.seconds
    assert co.load_codebook(tmp_path).to_dict() == json.loads(json.dumps(whole.to_dict()))
    last = co.load_result(tmp_path / "beams" / "3.json")
    assert last.design.array.positions == pytest.approx(1.1 * LINE.positions)
    stricter = co.codebook(PROBLEM.replace(max_sll_db=-20), **angles, **QUICK, out=tmp_path)
    assert all(each.metrics.sll_db <= -20 for each in stricter)


def test_a_beam_that_fails_is_named_and_the_rest_are_kept(tmp_path):
    (tmp_path / "beams.csv").write_text("Azimuth (deg);Elevation (deg)\n0;0\n75;0\n-40;0\n")
    problem = PROBLEM.replace(nulls=[co.Null(azimuth_deg=-40, depth_db=-10)])
    table = co.codebook(problem, path=tmp_path / "beams.csv", **QUICK)
    assert [bool(beam.violations) for beam in table.beams] == [False, True, True]
    assert table.violations[0].startswith("Beam 2 (azimuth 75, elevation 0): max_sll_db")
    assert "covers the look direction" in table.violations[-1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"azimuth_deg": range(100), "elevation_deg": range(50)}, "5,000 beams is over the limit"),
        ({"azimuth_deg": [0], "theta_deg": [0]}, "List either"),
        ({"azimuth_deg": [0], "crossover_db": 3}, "exactly one way"),
        ({"crossover_db": 3}, "scan range"),
        ({"elevation_deg": [95]}, "elevation_deg"),
    ],
)
def test_a_bad_request_is_refused_at_once(keys, message):
    with pytest.raises(co.InputError, match=message):
        co.codebook(PROBLEM, **keys)
