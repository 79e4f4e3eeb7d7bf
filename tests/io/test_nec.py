"""The exported deck, solved by NEC-2's method of moments."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import ccaa_opt as co

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HERTZ = 1.3e9


def nec_gains(deck):
    """Run the deck's cards through PyNEC. Returns theta, phi and the gain (thetas, phis) in dBi."""
    context = pytest.importorskip("PyNEC").nec_context()
    for card, *words in map(str.split, deck.splitlines()):
        if card in ("CM", "CE", "EN"):
            continue
        whole = 2 if card == "GW" else 4
        ints, reals = list(map(int, words[:whole])), list(map(float, words[whole:]))
        if card == "GW":
            context.get_geometry().wire(*ints, *reals, 1.0, 1.0)
        elif card == "GE":
            context.geometry_complete(*ints)
        elif card == "FR":
            context.fr_card(*ints[:2], *reals)
        elif card == "EX":
            context.ex_card(*ints, *reals, 0, 0, 0, 0)
        else:
            assert card == "RP"
            context.rp_card(*ints[:3], *map(int, f"{ints[3]:04}"), *reals, 0, 0)
    pattern = context.get_radiation_pattern(0)
    theta, phi = pattern.get_theta_angles(), pattern.get_phi_angles()
    return theta[:, None], phi[None, :], pattern.get_gain()


def exported(tmp_path, array, beam, amplitude=None, hertz=HERTZ):
    """Return a design with this feed, as a result, and its deck."""
    problem = co.AmplitudeProblem(array, beam, max_fnbw_deg=360)
    start = np.ones(len(array)) if amplitude is None else amplitude
    result = co.solve(problem, "random", budget=1, start=start)
    co.export(result, "nec", tmp_path / "deck.nec", hertz)
    return result, (tmp_path / "deck.nec").read_text()


@pytest.mark.parametrize(("axis", "theta_deg", "phi_deg"), [("z", 90, 40), ("x", 30, 110)])
def test_a_ring_of_short_dipoles_has_our_pattern(tmp_path, axis, theta_deg, phi_deg):
    array = co.Array.rings(counts=[12], spacing=0.7, element=co.Dipole(0.1, axis))
    amplitude = np.linspace(0.4, 1, 12) * (np.arange(12) != 4)  # one element is off
    result, deck = exported(tmp_path, array, co.Beam(theta_deg, phi_deg), amplitude)
    assert np.abs(result.design.weights) == pytest.approx(amplitude)
    theta, phi, gain_dbi = nec_gains(deck)
    theirs = 10 ** ((gain_dbi - gain_dbi.max()) / 20)
    ours = np.abs(result.design.field(theta, phi))
    ours /= ours.max()

    upper = theta.ravel() <= 90  # the other half mirrors it
    row, column = np.unravel_index(theirs[upper].argmax(), theirs[upper].shape)
    assert (theta[row, 0], phi[0, column]) == (theta_deg, phi_deg)
    errors_db = 20 * np.log10(theirs[ours > 0.1] / ours[ours > 0.1])
    look = gain_dbi[row, column] - result.metrics.directivity_dbi
    assert np.abs(theirs - ours).max() < 0.002
    assert np.abs(errors_db).max() < 0.1
    assert look == pytest.approx(0, abs=0.1)


def scattered(count, offset=0.0):
    """Slanted dipoles off every axis, whose cards are the longest."""
    cube = np.indices((count, 2, 2)).reshape(3, -1).T
    jitter = np.random.default_rng(3).uniform(0, 0.2, cube.shape)
    return co.Array.points(offset - 1.5 * cube - jitter, element=co.Dipole(0.1, (1, 2, 3)))


@pytest.mark.parametrize(("hertz", "offset"), [(3e5, 0), (1.3e9, -7e6), (3e12, 0)])
def test_cards_fit_in_80_columns_and_keep_the_geometry(tmp_path, hertz, offset):
    array = scattered(6, offset)
    _, deck = exported(tmp_path, array, co.Beam(40, 70, region="elevation"), hertz=hertz)
    assert max(map(len, deck.splitlines())) <= 80
    wires = np.array([card.split()[3:9] for card in re.findall("GW .*", deck)], dtype=float)
    starts, ends = np.hsplit(wires * hertz / 299_792_458, 2)
    centres = (starts + ends) / 2
    assert centres - centres[0] == pytest.approx(array.positions - array.positions[0], abs=1e-3)
    assert np.linalg.norm(ends - starts, axis=1) == pytest.approx(0.1, abs=1e-3)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
def test_nec2c_reads_the_first_80_columns_and_gives_our_pattern(tmp_path):
    result, deck = exported(tmp_path, scattered(2), co.Beam(80, 150), hertz=77e9)
    (tmp_path / "deck.nec").write_text("".join(card[:80] + "\n" for card in deck.splitlines()))
    subprocess.run(["nec2c", "-ideck.nec", "-odeck.out"], cwd=tmp_path, check=True)
    listing = (tmp_path / "deck.out").read_text().partition("RADIATION PATTERNS")[2]
    rows = re.findall(r"^ *" + r"(-?\d+\.\d+) +" * 5, listing, re.MULTILINE)
    theta, phi, _, _, gain_dbi = np.array(rows, dtype=float).T
    assert len(theta) == 91 * 181
    ours = np.abs(result.design.field(theta, phi))
    assert 10 ** ((gain_dbi - gain_dbi.max()) / 20) == pytest.approx(ours / ours.max(), abs=0.003)


@pytest.mark.parametrize(("theta_deg", "axis"), [(90, "z"), (0, "y")])
def test_other_elements_become_short_dipoles_across_the_beam(tmp_path, theta_deg, axis):
    with pytest.warns(UserWarning, match=f"dipole of 0.1 wavelengths along {axis}"):
        _, deck = exported(tmp_path, co.Array.rings([4], spacing=0.5), co.Beam(theta_deg))
    assert deck.count("\nGW ") == deck.count("\nEX ") == 4


def test_wires_that_touch_are_refused(tmp_path):
    array = co.Array.linear(3, 0.5, element=co.Dipole(0.5, "x"))
    with pytest.raises(co.InputError, match="elements 1 and 2 touch"):
        exported(tmp_path, array, co.Beam(region="elevation"))


def test_sound_is_refused(tmp_path):
    with pytest.raises(co.InputError, match="wave_speed is 343"):
        exported(tmp_path, co.Array.linear(3, 0.5, wave_speed=343), co.Beam(region="elevation"))
