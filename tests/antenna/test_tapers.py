import numpy as np
import pytest

import ccaa_opt as co

LINE = co.Array.linear(32, 0.5)
RINGS = co.Array.rings(radii=np.arange(1, 10) / 2, spacing=0.5, centre=True)
CUT = co.Beam(region="elevation")


def level(array, name, beam=CUT, **shape):
    return co.measure(co.Design.fed(array, beam, co.taper(name, array, **shape)), beam).sll_db


@pytest.mark.parametrize("sll_db", [-20, -45, -100])
@pytest.mark.parametrize("array", [LINE, co.Array.linear(9, 0.5), co.Array.grid([12, 9], 0.5)])
def test_chebyshev_meets_its_level(array, sll_db):
    assert level(array, "chebyshev", sll_db=sll_db) == pytest.approx(sll_db, abs=0.001)


def test_a_line_is_tapered_by_position_and_not_by_order():
    order = np.random.default_rng(0).permutation(32)
    array = co.Array.points(LINE.positions[order][:, [1, 0, 2]])
    assert co.taper("taylor", array) == pytest.approx(co.taper("taylor", LINE)[order])


@pytest.mark.parametrize("array", [LINE, RINGS, co.Array.points(RINGS.positions)])
@pytest.mark.parametrize("sll_db", [-25, -30])
def test_a_sampled_taylor_taper_reaches_its_level(array, sll_db):
    assert level(array, "taylor", sll_db=sll_db) == pytest.approx(sll_db, abs=0.5)


@pytest.mark.parametrize(
    "beam", [CUT, co.Beam(25, 60, "elevation"), co.Beam(90, 30, "azimuth"), co.Beam(10, 10)]
)
def test_bayliss_has_its_null_on_the_beam(beam):
    design = co.Design.fed(RINGS, beam, co.taper("bayliss", RINGS, beam))
    theta, phi = beam.theta_deg, beam.phi_deg
    aside = np.array([-5, 5])
    lobes = (
        design.field(theta, phi + aside)
        if beam.region == "azimuth"
        else design.field(theta + aside, phi)
    )
    assert abs(design.field(theta, phi)) < 1e-10
    assert abs(lobes).min() > 50
    assert (lobes[0] / lobes[1]).real < -0.9


@pytest.mark.parametrize(
    ("name", "array"), [("taylor", RINGS), ("bayliss", RINGS), ("chebyshev", LINE)]
)
def test_the_sign_of_the_level_is_ignored(name, array):
    assert (co.taper(name, array, sll_db=35) == co.taper(name, array, sll_db=-35)).all()


@pytest.mark.parametrize(
    ("name", "array", "shape", "said"),
    [
        ("chebyshev", RINGS, {}, "needs a line or a grid"),
        ("chebyshev", co.Array.linear(positions=[0, 0.5, 1.3, 1.8]), {}, "evenly spaced"),
        ("chebyshev", co.Array.linear(2, 0.5), {}, "three or more"),
        ("taylor", co.Array.linear(positions=[0, 0.5, 1.3, 1.8]), {}, "round aperture"),
        ("taylor", co.Array.rings([12], spacing=0.5), {}, "lie on one ring"),
        ("bayliss", co.Array.linear(positions=[0, 0.5, 1.2, 2]), {}, "round aperture"),
        ("bayliss", RINGS, {"sll_db": -60}, "from -15 to -45"),
        ("taylor", LINE, {"sll_db": 0}, "at least 1"),
        ("taylor", LINE, {"nbar": 2.5}, "whole number"),
    ],
)
def test_a_taper_that_does_not_fit_is_an_error(name, array, shape, said):
    with pytest.raises(co.InputError, match=said):
        co.taper(name, array, **shape)
