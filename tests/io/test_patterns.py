"""Patterns in plain tables and in vendors' files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ccaa_opt.errors import InputError
from ccaa_opt.io.patterns import read_pattern
from fixtures.lopsided import (
    PHIS,
    THETAS,
    assert_is_the_field,
    decibels,
    ffd,
    ffe,
    ffs,
    plain,
    table,
    toward,
)

pytestmark = pytest.mark.filterwarnings("error")

TABLES = {
    "field": plain,
    "no repeated 360": lambda: plain(phis=PHIS[:-1]),
    "phi from -180": lambda: plain(phis=range(-180, 181, 10)),
    "theta from -180": lambda: plain(range(-180, 181, 10), range(0, 180, 10)),
    "theta to 360": lambda: plain(range(0, 360, 10), range(-90, 91, 10)),
    "falling angles": lambda: plain(THETAS[::-1], PHIS[::-1]),
    "one row a pole": lambda: plain(THETAS[1:-1]) + "\n0,0,2.9\n180,0,1.1",
    "decibels": lambda: table("Phi;Gain (dBi);Theta", lambda t, p, f: f"{p};{decibels(f)};{t}"),
    "power": lambda: table("θ φ gain_linear", lambda t, p, f: f"{t} {p} {f * f}"),
    "no header": lambda: table("", lambda t, p, f: f"{t} {p} {decibels(f)}"),
    "radians": lambda: table(
        "theta_rad,phi_rad,field", lambda t, p, f: f"{np.radians(t):.4f},{np.radians(p):.4f},{f}"
    ),
    "HFSS report": lambda: table(
        '"Freq [GHz]","Phi [deg]","Theta [deg]","dB(GainTotal) []"',
        lambda t, p, f: f"1,{p},{t},0\n2,{p},{t},{decibels(f)}",
    ),
    "CST text": lambda: table(
        "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]  Abs(Theta)[dBi   ]  Phase(Theta)[deg.]\n"
        + "-" * 80,
        lambda t, p, f: f"  {t}  {p}  {decibels(f)}  -3  45",
    ),
}


@pytest.mark.parametrize("way", TABLES)
def test_tables(save, way):
    assert_is_the_field(read_pattern(save(TABLES[way]()), 2e9))


@pytest.mark.parametrize("write", [ffd, ffs, ffe])
def test_a_vendors_file_gives_the_pattern_at_the_arrays_frequency(save, write):
    name = f"a.{write.__name__.upper()}"
    assert_is_the_field(read_pattern(save(write({2e9: 1}).encode("utf-16"), name), None))
    sweep = save(write({1e9: -1, 2e9: 1, 3e9: 0}), name)
    assert_is_the_field(read_pattern(sweep, 2e9))
    with pytest.warns(UserWarning, match=r"no pattern at 2\.2e\+09 Hz, so the one at 2e\+09"):
        assert_is_the_field(read_pattern(sweep, 2.2e9))
    with pytest.raises(InputError, match=r"holds 3 patterns.*frequency_hz"):
        read_pattern(sweep, None)


def test_an_ffd_file_may_cover_the_sphere_twice_and_name_no_frequency(save):
    angles = range(-180, 181, 10)
    lines = [line for line in ffd({1: 1}, angles, angles).split("\n") if "Freq" not in line]
    assert_is_the_field(read_pattern(save("\n".join(lines).replace(" ", ","), "a.ffd"), 1e9))


@pytest.mark.parametrize("write", [ffd, ffs, ffe])
def test_a_damaged_vendors_file_is_named(save, write):
    lines, name = write({2e9: 1}).splitlines(), f"a.{write.__name__}"
    with pytest.raises(InputError, match="needs 703 rows, but 702 follow"):
        read_pattern(save("\n".join(lines[:-1]), name), None)
    with pytest.raises(InputError, match=f"line {len(lines) + 1}: this row is past the end"):
        read_pattern(save("\n".join([*lines, lines[-1]]), name), None)
    lines[99] = lines[99].rpartition(" ")[0] + " NaN"
    with pytest.raises(InputError, match=r"line 100: expected \d finite numbers"):
        read_pattern(save("\n".join(lines), name), None)


def test_a_huge_grid_is_refused_before_it_is_built(save):
    with pytest.raises(InputError, match="is over the limit of 1,100,000 directions"):
        read_pattern(save("0 180 2000000000\n0 360 2000000000\n", "a.ffd"), None)


def test_one_cut_is_symmetric_about_z_and_ends_at_the_horizon(save):
    element = read_pattern(save("theta,gain_db\n0,0\n60,-20\n90,-inf\n"), None)
    gain = element.gain(toward(np.array([0, 60, 60, 120]), np.array([0, 10, 200, 0])))
    assert_allclose(gain / gain[0], [1, 0.01, 0.01, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (plain(phis=range(0, 181, 10)), "nothing between phi = 180 and 360"),
        (plain(phis=[0, 90]), "nothing between phi = 90 and 360"),
        (plain().replace("\n50,70,", "\n#"), "no row for theta = 50, phi = 70"),
        ("theta,field\n0,1\n90,1\n90,2\n", "lines 3 and 4: both give theta = 90"),
        ("theta,gain\n0,6\n90,1\n", "may be decibels, a power or a field"),
        ("theta,field\n0,0\n90,-10\n", "line 3.*is negative"),
        ("theta,field\n0,1\n1.57,0.5\n", "may be radians"),
        ("theta,field\n0,0\n90,0\n", "zero everywhere"),
        ("theta,field\n90,1\n", "Give a range of theta"),
        ("u,v,gain_db\n0,0,1\n", "expected the columns theta"),
        ("az,el,gain_db\n0,0,1\n0,180,1\n", "If it is the angle from \\+z, name it theta"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_missing_or_ambiguous_is_named(save, text, message):
    with pytest.raises(InputError, match=message):
        read_pattern(save(text), None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("theta,field\n0,1\n60,0.5\n", "covers theta 0 to 60"),
        ("theta,phi,field\n0,45,1\n90,45,0.5\n", "the one cut phi = 45"),
        ("theta,field\n-90,0.2\n0,1\n90,0.5\n", "differ by 30% of the peak"),
    ],
)
def test_what_is_assumed_is_said(save, text, message):
    with pytest.warns(UserWarning, match=message):
        read_pattern(save(text), None)
