import codecs

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccaa_opt as co
from ccaa_opt.io.spec import load_spec

pytestmark = pytest.mark.filterwarnings("error")

LINE = '# 0.5 λ apart\n[array]\nkind = "linear"\ncount = 2\nspacing = 0.5\n'
RINGS = '[array]\nkind = "rings"\n'
FILE = '[array]\nkind = "file"\npath = "table.csv"\n'


@pytest.mark.parametrize(
    "content",
    [codecs.BOM_UTF8 + LINE.encode(), LINE.encode("utf-16"), LINE.replace("\n", "\r").encode()],
    ids=["mark", "UTF-16", "returns"],
)
def test_a_spec_may_be_saved_in_any_encoding(save, content):
    assert load_spec(save(content, "spec.toml")).array.positions[:, 0].tolist() == [-0.25, 0.25]


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ('path = "C:\\Users\\a.csv"', "write / for each backslash"),
        ("units = \u201cm\u201d", "straight quotes"),
        ("units = mm", "Put text in quotes"),
        ("wave_speed = 343,2", "Write a decimal point"),
        ("wave_speed = .5", "a digit on each side"),
        ("first_angle_deg = \u221230", "plain minus"),
        ("centre = True", "lower case"),
    ],
)
def test_a_slip_in_toml_is_named(save, line, fix):
    with pytest.raises(co.InputError, match=f"spec.toml is not valid TOML.*line 6.*{fix}"):
        load_spec(save(f"{LINE}{line}\n", "spec.toml"))


@pytest.mark.parametrize(
    "text",
    [
        RINGS + "counts = [2000000000]\nspacing = 0.5",
        RINGS + "radii = [1]\nspacing = 1e-9",
        RINGS + "counts = [8]\nspacing = 1e-9",
        RINGS + "radii = [1e7]\ncounts = [8]",
        RINGS + "radii = [1e308]\ncounts = [8]",
        LINE.replace("2", "9" * 400),
        LINE + "wave_speed = 1e-320",
    ],
    ids=lambda text: text[-24:],
)
def test_a_size_past_the_limits_is_refused(save, text):
    with pytest.raises(co.InputError, match="over the limit of"):
        load_spec(save(text, "spec.toml"))


def test_nan_is_named(save):
    with pytest.raises(co.InputError, match=r"array\.radii holds nan"):
        load_spec(save(RINGS + "radii = [1, nan]\nspacing = 0.5", "spec.toml"))


def test_a_layout_gives_its_own_unit(save):
    save("x (mm),y (mm)\n0,0\n50,0\n")
    array = load_spec(save(FILE + "frequency_hz = 3430\nwave_speed = 343", "spec.toml")).array
    assert_allclose(array.positions[:, 0], [0, 0.5])


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("x_mm,y_mm\n0,0\n5,0", "units = 'm'\nfrequency_hz = 1e9", "is in mm"),
        ("x_mm,y_mm\n0,0\n5,0", "", "need frequency_hz"),
        ("x,y\n0,0\n5,0", "frequency_hz = 1e9", "does not say what its lengths are in"),
    ],
)
def test_a_layouts_unit_is_never_guessed(save, table, keys, message):
    save(table)
    with pytest.raises(co.InputError, match=message):
        load_spec(save(FILE + keys, "spec.toml"))


def test_a_tilde_that_names_no_user_is_part_of_the_path(save):
    save("0,0\n1,0\n", "~no such user.csv")
    assert len(load_spec(save(FILE.replace("table", "~no such user"), "spec.toml")).array) == 2


@pytest.mark.parametrize(
    "keys",
    [
        'kind = "amplitude"',
        'kind = "phase"',
        'kind = "complex"',
        'kind = "thinning"\nactive = 6',
        'kind = "spacing"\nspacing_range = [0.4, 0.8]',
        'kind = "rings"\nmax_radius = 1.2\nmin_spacing = 0.4\nmax_elements = 20',
        'kind = "dual-mode"\nsquint_deg = 50',
    ],
    ids=lambda keys: keys.split('"')[1],
)
def test_a_pattern_file_serves_every_problem_as_its_closed_form_does(save, keys):
    rows = "".join(f"{t / 2},{np.sin(np.radians(t / 2))}\n" for t in range(361))
    save("theta,field\n" + rows)
    rest = (
        RINGS + "counts = [8]\nspacing = 0.5\n[beam]\ntheta_deg = 80\nregion = 'azimuth'\n"
        f"[problem]\n{keys}\n[element]\n"
    )
    tabulated, short_dipole = (
        co.solve(co.load_problem(save(rest + element, "spec.toml")), "random", budget=1)
        for element in (
            "kind = 'file'\npath = 'table.csv'",
            "kind = 'dipole'\naxis = 'z'\nlength = 1e-3",
        )
    )
    assert tabulated.overall.sll_db == pytest.approx(short_dipole.overall.sll_db, abs=0.01)
    assert tabulated.metrics.directivity_dbi == pytest.approx(
        short_dipole.metrics.directivity_dbi, abs=0.01
    )
