import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccaa_opt as co
from ccaa_opt.io.layouts import read_layout

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = ('a "b" <c> & d', "Mikrofon ü", "3")
METRES = np.array([[0, 0, 0], [0.05, -1e-5, 0], [0.1, 0.02, 0.003]])


def result_of(amplitude=None):
    array = co.Array.points(METRES, names=NAMES, units="m", frequency_hz=4000, wave_speed=343)
    beam = co.Beam(theta_deg=30, region="elevation")
    result = co.solve(co.AmplitudeProblem(array, beam), "random", budget=1)
    measured = dataclasses.replace(result.antenna, design=co.Design.fed(array, beam, amplitude))
    return dataclasses.replace(result, measured=measured)


def test_acoulars_file_reads_back_with_its_names(tmp_path):
    co.export(result_of(), "acoular", tmp_path / "mics.xml")
    layout = read_layout(tmp_path / "mics.xml")
    assert (tuple(layout.names), layout.units) == (NAMES, "m")
    assert_allclose(layout.positions, METRES, atol=1e-15)


def test_oskars_file_is_three_columns_of_metres(tmp_path):
    co.export(result_of(), "oskar", tmp_path / "layout.txt")
    assert_allclose(np.loadtxt(tmp_path / "layout.txt", delimiter=","), METRES, atol=1e-15)
    assert_allclose(read_layout(tmp_path / "layout.txt").positions, METRES, atol=1e-15)


@pytest.mark.parametrize(
    ("amplitude", "said", "kept"),
    [([1, 0, 1], "2 of 3", [0, 2]), ([1, 0.5, 1], "no weights", [0, 1, 2])],
)
def test_what_a_layout_cannot_hold_is_said(amplitude, said, kept, tmp_path):
    with pytest.warns(UserWarning, match=said):
        co.export(result_of(amplitude), "acoular", tmp_path / "mics.xml")
    assert_allclose(read_layout(tmp_path / "mics.xml").positions, METRES[kept], atol=1e-15)


HERTZ = {"frequency_hz": 1e9, "element": co.Cosine()}
TURNED = {
    "outward": co.Array.rings(
        [6], spacing=0.5, frequency_hz=1e9, element=co.Cosine(facing="outward")
    ),
    "each": co.Array.points(METRES * 9, normals=np.eye(3) + 1, roll_deg=[0, 30, 90], **HERTZ),
    "alike": co.Array.points(METRES * 9, normals=[1, 0, 2], **HERTZ),
    "rolled": co.Array.points(METRES * 9, roll_deg=45, **HERTZ),
}


@pytest.mark.parametrize("array", TURNED.values(), ids=TURNED)
def test_a_csv_file_keeps_the_way_that_the_elements_face(array, tmp_path):
    analysis = co.analyze(array, co.Beam(60, 0, "elevation"))
    co.export(analysis, "csv", tmp_path / "turned.csv")
    layout = read_layout(tmp_path / "turned.csv")
    turns = {"normals": layout.normals, "roll_deg": layout.roll_deg}
    again = co.Array.points(layout.positions, units="m", **turns, **HERTZ)
    design = co.analyze(again, co.Beam(60, 0, "elevation"), tmp_path / "turned.csv").design
    angles = [20, 50, 80], [10, 130, 250]
    assert_allclose(design.vector_field(*angles), analysis.design.vector_field(*angles), atol=1e-9)


@pytest.mark.parametrize("format", ["acoular", "oskar", "cst", "feko"])
def test_a_format_without_orientations_says_so(format, tmp_path):
    analysis = co.analyze(TURNED["alike"], co.Beam(60, 0, "elevation"))
    with pytest.warns(UserWarning, match="orientations are not written"):
        co.export(analysis, format, tmp_path / "layout")
