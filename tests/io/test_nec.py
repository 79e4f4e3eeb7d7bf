"""The exported deck, solved by NEC-2's method of moments."""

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


def exported(tmp_path, array, beam, amplitude=None):
    """Return a design with this feed, as a result, and its deck."""
    problem = co.AmplitudeProblem(array, beam, max_fnbw_deg=360)
    start = np.ones(len(array)) if amplitude is None else amplitude
    result = co.solve(problem, "random", budget=1, start=start)
    co.export(result, "nec", tmp_path / "deck.nec", HERTZ)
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
