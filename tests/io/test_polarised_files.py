"""Every format that holds two complex components gives back the field that was written into it."""

import shutil
import subprocess

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.io.spec import Spec
from elements.plain_fields import axes

THETAS, PHIS = range(0, 181, 10), range(0, 360, 15)
SIGNED, HALF = range(-180, 181, 10), range(0, 180, 15)
ELLIPTICAL = np.array([1, 0.3 - 0.6j, 0.2j])
ROOT_HALF = 0.5**0.5


def parts(theta, phi, moment=ELLIPTICAL):
    """The field of a short current `moment` with a reflector behind it, in every basis."""
    r, down, across = axes(theta, phi)
    size = 1.5 + r[..., 2]
    t, p = down @ moment * size, across @ moment * size
    c, s = np.cos(np.radians(phi)), np.sin(np.radians(phi))
    x, y = t * c - p * s, t * s + p * c
    vector = t[..., None] * down + p[..., None] * across
    return {
        "theta": t,
        "phi": p,
        "x": x,
        "y": y,
        "rhcp": (x + 1j * y) * ROOT_HALF,
        "lhcp": (x - 1j * y) * ROOT_HALF,
        "right": (t + 1j * p) * ROOT_HALF,
        "left": (t - 1j * p) * ROOT_HALF,
        "up": -t,
        "total": np.hypot(abs(t), abs(p)),
    } | dict(zip("XYZ", np.moveaxis(vector, -1, 0), strict=True))


def cut(icomp, thetas=THETAS, phis=PHIS, moment=ELLIPTICAL, radial=""):
    pair = {1: ("theta", "phi"), 2: ("rhcp", "lhcp"), 3: ("x", "y")}[icomp]
    lines = []
    for phi in phis:
        count = 3 if radial else 2
        lines += ["A title", f"{thetas[0]} {thetas.step} {len(thetas)} {phi} {icomp} 1 {count}"]
        for theta in thetas:
            field = parts(theta, phi, np.array(moment))
            lines.append(
                " ".join(f"{field[k].real:.6E} {field[k].imag:.6E}" for k in pair) + radial
            )
    return "\n".join(lines) + "\n"


def db(value):
    return 20 * np.log10(abs(value) + 1e-9)


def degrees(value):
    return np.degrees(np.angle(value))


def table(columns, angles="Theta [deg],Phi [deg]", place=lambda t, p: (t, p), between=","):
    """`columns` maps each title to a function and the component that it is applied to."""
    lines = [between.join([angles, *columns])]
    for phi in PHIS:
        for theta in THETAS:
            field = parts(theta, phi)
            cells = [*place(theta, phi), *(form(field[key]) for form, key in columns.values())]
            lines.append(between.join(map(str, cells)))
    return "\n".join(lines)


def cst(**names):
    columns = {"Abs(Dir.)[dBi   ]": (db, "total")}
    for title, key in names.items():
        columns |= {f"Abs({title})[dBi   ]": (db, key), f"Phase({title})[deg.]": (degrees, key)}
    return table(columns, "Theta [deg.]  Phi   [deg.]", between="  ")


def hfss(forms, **names):
    return {title.format(name): (form, key) for name, key in names.items() for title, form in forms}


def traces():
    """HFSS's wide form, with a column for each quantity and phi."""
    columns = {"Theta [deg]": np.array(SIGNED)}
    for title, (form, key) in hfss(POLAR, Theta="theta", Phi="phi").items():
        for phi in HALF:
            name = f"{title} - Freq='1GHz' Phi='{phi}deg'"
            columns[name] = form(parts(np.array(SIGNED), phi)[key])
    rows = zip(*columns.values(), strict=True)
    return "\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows)])


SPLIT = (("re(rE{}) [V]", np.real), ("im(rE{}) [mV]", lambda v: 1000 * v.imag))
POLAR = (("mag(rE{}) [V]", abs), ("ang_deg(rE{}) [deg]", degrees))
RADIANS = (("dB20(rE{}) []", db), ("ang_rad(rE{}) []", np.angle))
COMPLEX = (("rE{} [V]", lambda v: f"{v.real:.6f} {'-+'[int(v.imag >= 0)]} {abs(v.imag):.6f}i"),)

FILES = {
    "GRASP theta and phi": lambda: cut(1),
    "GRASP circular": lambda: cut(2),
    "GRASP Ludwig 3": lambda: cut(3),
    "GRASP through the axis": lambda: cut(1, SIGNED, HALF),
    "GRASP circular through the axis": lambda: cut(2, SIGNED, HALF),
    "GRASP with exponents that lost their E": lambda: cut(3, radial=" 0.1234-100 -0.5D-99"),
    "CST theta and phi": lambda: cst(Theta="theta", Phi="phi"),
    "CST circular about theta and phi": lambda: cst(Left="left", Right="right"),
    "CST circular about Ludwig 3": lambda: cst(Left="lhcp", Right="rhcp"),
    "CST Ludwig 3": lambda: cst(Horiz="x", Verti="y"),
    "vertical as theta": lambda: cst(Horiz="phi", Verti="theta"),
    "HFSS real and imaginary": lambda: table(hfss(SPLIT, Theta="theta", Phi="phi")),
    "HFSS decibels and radians": lambda: table(hfss(RADIANS, L3X="x", L3Y="y")),
    "HFSS complex cells": lambda: table(hfss(COMPLEX, Theta="theta", Phi="phi")),
    "HFSS Cartesian": lambda: table(hfss(POLAR, X="X", Y="Y", Z="Z")),
    "HFSS traces": traces,
    "azimuth and elevation": lambda: table(
        hfss(POLAR, Horizontal="phi", Vertical="up"), "Az,El", lambda t, p: (p, 90 - t)
    ),
}


def one_element(path, polarisation="total", **keys):
    tables = {
        "array": {"kind": "points", "positions": [[0, 0]]},
        "element": {"kind": "file", "path": path.name, **keys},
        "beam": {"region": "elevation", "polarisation": polarisation},
    }
    return Spec.of(tables, path.with_name("spec.toml")).array


def assert_has_the_field(array, moment=ELLIPTICAL, within=2e-3):
    theta, phi = np.random.default_rng(2).uniform(0, [180, 360], (100, 2)).T
    found = np.ravel(co.Design(array, [1]).vector_field(theta, phi))
    true = parts(theta, phi, np.array(moment))
    true = np.r_[true["theta"], true["phi"]]
    scale = np.vdot(found, true) / np.vdot(found, found)
    assert np.abs(scale * found - true).max() < within * np.abs(true).max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_the_components_are_kept(save, name):
    assert_has_the_field(one_element(save(FILES[name](), "pattern.txt"), "rhcp"))


def test_they_are_kept_for_a_polarisation_that_is_chosen_later(save):
    array = one_element(save(cut(2), "a.cut"))
    assert_has_the_field(array, within=0.01)
    right, left = (abs(parts(0.0, 0.0)[hand]) for hand in ("rhcp", "lhcp"))
    hands = [co.Design.fed(array, co.Beam(polarisation=p)).field(0, 0) for p in ("rhcp", "lhcp")]
    assert abs(hands[0] / hands[1]) == pytest.approx(right / left, rel=1e-4)
    ratio = co.measure(co.Design(array, [1]), co.Beam(region="elevation")).axial_ratio_db
    assert ratio == pytest.approx(db((right + left) / (right - left)), abs=1e-3)


@pytest.mark.parametrize(
    ("thetas", "last", "moment", "said"),
    [
        (THETAS, 90, [1, 0, 0], "mirror image in the planes"),
        (THETAS, 90, [0, 0, 1], "mirror image in the planes"),
        (SIGNED, 90, [0, 1, 0], "mirror image in the planes"),
        (THETAS, 180, [1, 0, 0.5j], "mirror image in the plane xz"),
        (THETAS, 90, [1, -1j, 0], "body of revolution"),
        (SIGNED, 90, [1, 1, 0], "body of revolution"),
        (THETAS, 0, [0, 0, 1], "the one cut phi = 0"),
    ],
)
def test_part_of_a_turn_is_completed_by_its_symmetry(save, thetas, last, moment, said):
    path = save(cut(3, thetas, range(0, last + 1, 30), moment), "a.cut")
    with pytest.warns(UserWarning, match=said):
        assert_has_the_field(one_element(path, "theta"), moment)


def test_set_chooses_among_several(save):
    path = save(cut(1, moment=[0, 1, 0]) + cut(2), "a.cut")
    assert_has_the_field(one_element(path, "y", set=1), [0, 1, 0])
    assert_has_the_field(one_element(path, "y", set=2))
    with pytest.raises(co.InputError, match="no set = 3: its last is set = 2"):
        one_element(path, set=3)


def test_a_missing_polarisation_is_a_warning_only_where_it_matters(save, recwarn):
    path = save(table({"gain_db": (db, "total")}))
    assert not one_element(path).warnings
    assert "taken as linear along its own y" in one_element(path, "x").warnings[0]


def test_components_without_phases_give_their_own_levels_and_no_others(save, recwarn):
    path = save(table({"dB(GainLHCP)": (db, "lhcp"), "dB(GainRHCP)": (db, "rhcp")}))
    array = one_element(path, "rhcp")
    hands = [co.Design.fed(array, co.Beam(polarisation=p)).field(30, 45) for p in ("rhcp", "lhcp")]
    true = parts(30.0, 45.0)
    assert db(hands[0] / hands[1]) == pytest.approx(db(true["rhcp"] / true["lhcp"]), abs=1e-3)
    assert "no phases" in array.warnings[0]
    assert "taken as linear" in one_element(path, "theta").warnings[0]


def test_a_co_polar_component_is_said_to_be_taken_as_y(save):
    with pytest.warns(UserWarning, match="co-polar component points. It is taken as y"):
        assert_has_the_field(one_element(save(cst(Cross="x", Copol="y")), "y"))


def test_a_beam_along_x_is_pointed_out_when_the_elements_are_turned(save):
    rows = (f"{az},{el},{-(az**2 + el**2) / 400}" for az in SIGNED for el in range(-90, 91, 10))
    path = save("\n".join(["azimuth,elevation,gain_db", *rows]))
    tables = {"array": {"kind": "rings", "counts": 4, "radii": 1}}
    tables["element"] = {
        "kind": "file",
        "path": str(path),
        "facing": "outward",
        "polarisation": "y",
    }
    with pytest.warns(UserWarning, match=r"has its beam along \+x"):
        Spec.of(tables, path)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
def test_the_listing_of_a_nec_run(save, tmp_path):
    wire = "GW 1 5 -0.01 -0.02 -0.005 0.01 0.02 0.005 1e-4"
    cards = ["CE", wire, "GE 0", "EX 0 1 3 0 1 0", "FR 0 2 0 0 300 50", "RP 0 19 25 1001 0 0 10 15"]
    save("\n".join([*cards, "EN\n"]), "a.nec")
    subprocess.run(["nec2c", "-ia.nec", "-oa.out"], cwd=tmp_path, check=True)
    tables = {"array": {"kind": "points", "positions": [[0, 0]], "frequency_hz": 350e6}}
    tables |= {"element": {"kind": "file", "path": "a.out"}, "beam": {"polarisation": "y"}}
    read = Spec.of(tables, tmp_path / "spec.toml").array
    short = co.Array.points([[0, 0]], element=co.Dipole(0.05, (2, 4, 1)))
    beam = co.Beam(40, 70, "elevation", polarisation="y")
    found, true = (co.measure(co.Design.fed(each, beam), beam) for each in (read, short))
    assert found.directivity_dbi == pytest.approx(true.directivity_dbi, abs=0.01)


def test_the_fortran_engines_columns_may_touch(save):
    lines = [" FREQUENCY= 1.0000E+03 MHZ", "  - - - RADIATION PATTERNS - - -", " THETA PHI VERT."]
    for phi in PHIS:
        for theta in THETAS:
            t, p = (parts(theta, phi)[key] for key in ("theta", "phi"))
            fields = "".join(f"{abs(each):15.5E}{degrees(each):9.2f}" for each in (t, p))
            sense = "LINEAR" if theta else ""
            lines.append(f"{theta:8.2f}{phi:9.2f} -999.99-999.99-999.99 .00000 .00 {sense}{fields}")
    assert_has_the_field(one_element(save("\n".join([*lines, "", " RUN TIME = .1"])), "y"))
    with pytest.raises(co.InputError, match="line 5: expected the 11 numbers"):
        one_element(save("\n".join([*lines[:4], lines[4][:40]])))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "keys", "polarisation", "cross_below_db"),
    [
        ("center_element_rhcp_excited.cut", {}, "rhcp", -10),
        ("ticra_hpol_horn.cut", {}, "x", -30),
        ("horn_lens.cut", {"set": 1}, "x", -20),
    ],
)
def test_a_real_cut_file(sample, name, keys, polarisation, cross_below_db):
    path = sample(name)
    array, beam = one_element(path, polarisation, **keys), co.Beam(polarisation=polarisation)
    found = co.measure(co.Design.fed(array, beam), beam)
    assert found.cross_pol_db < cross_below_db
    # The files are normalised to gain, which is a little below the directivity.
    gain_db = db(complex(*map(float, path.read_text().split("\n")[2].split()[:2])))
    assert gain_db - 0.05 < found.directivity_dbi < gain_db + 1
