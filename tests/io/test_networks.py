"""Touchstone files in each form that the specification allows, and the ports of a cell."""

import json

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.io.ports.lists import Port, PortList, read_port_list
from ccaa_opt.io.ports.touchstone import read_network

S = np.array([[0.1 + 0.2j, 0.3 - 0.1j], [0.25j, -0.2]])
ONE = np.eye(2)
Z = (ONE + S) @ np.linalg.inv(ONE - S)  # normalised, as are the others
H = np.array([[np.linalg.det(Z), Z[0, 1]], [-Z[1, 0], 1]]) / Z[1, 1]
NORMALISED = {"S": S, "Z": Z, "Y": np.linalg.inv(Z), "H": H, "G": np.linalg.inv(H)}
VERSION_2 = "[Version] 2.0\n{}\n[Number of Ports] 2\n{}\n[Network Data]\n1 {}\n[End]\n"


def numbers(values):
    return " ".join(f"{value.real:.9f} {value.imag:.9f}" for value in np.ravel(values))


def read(path):
    return read_network(path, PortList([Port(path, 0), Port(path, 1)], 2), None)


@pytest.mark.parametrize("parameter", NORMALISED)
def test_version_1_is_normalised(save, parameter):
    text = f"# GHz {parameter} RI R 75\n1 {numbers(NORMALISED[parameter].T)}\n"
    network = read(save(text, "a.s2p"))
    assert network.matrices[0] == pytest.approx(S, abs=1e-6) and list(network.ohms) == [75, 75]


def test_version_2_is_in_siemens(save):
    order = "[Two-Port Data Order] 12_21"
    text = VERSION_2.format("# Y RI R 75", order, numbers(NORMALISED["Y"] / 75))
    assert read(save(text, "a.ts")).matrices[0] == pytest.approx(S, abs=1e-6)


@pytest.mark.parametrize("side", ["Lower", "Upper"])
@pytest.mark.parametrize(
    "order", ["", "[Two-Port Data Order] 21_12", "[Two-Port Data Order] 12_21"]
)
def test_a_triangle_is_symmetric(save, side, order):
    text = VERSION_2.format("# RI", f"[Matrix Format] {side}\n{order}", "0.1 0 0.3 0 0.2 0")
    assert read(save(text, "a.ts")).matrices[0] == pytest.approx(np.array([[0.1, 0.3], [0.3, 0.2]]))


@pytest.mark.parametrize(
    ("options", "hertz", "ohms"),
    [
        ("# RI", 1e9, 50),
        ("# R 75 ri S MHz ! a remark", 1e6, 75),
        ("! Port impedance is 50 ohm\n! Gamma was not saved\n #RI kHz", 1e3, 50),
        ("[Begin Information]\nanything\n[End Information]\n# Hz R25 RI", 1, 25),
    ],
)
def test_an_option_line_in_any_order(save, options, hertz, ohms):
    network = read(save(f"{options}\n1 {numbers(S.T)}\n", "a.s2p"))
    assert network.matrices[0] == pytest.approx(S, abs=1e-6)
    assert (network.hertz[0], network.ohms[0]) == (hertz, ohms)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_2.format("# RI", "[Mixed-Mode Order] D1,2 C1,2", numbers(S)), "mixed-mode"),
        (f"# GHz MHz RI\n1 {numbers(S)}\n", "option line .* has 'mhz'"),
    ],
)
def test_what_cannot_be_read_is_named(save, text, message):
    with pytest.raises(co.InputError, match=message):
        read(save(text, "a.s2p"))


@pytest.mark.parametrize(
    ("names", "second"),
    [
        (["A_T2", "A_T1", "B_T1", "B_T2"], ["A_T2", "B_T2"]),
        (["A_V:1", "A_H:1", "B_V:1", "B_H:1"], ["A_H:1", "B_H:1"]),
        (["A:2", "A:1", "B:1", "B:2"], ["A:2", "B:2"]),
    ],
)
def test_mode_chooses_one_port_of_each_cell(save, names, second):
    entries = {n: {"file_name": "a.ffd", "location": [i // 2, 0, 0]} for i, n in enumerate(names)}
    path = save(json.dumps({"element_pattern": entries}), "ports.json")
    assert [port.name for port in read_port_list(path).of_mode(2, path).ports] == second
    with pytest.raises(co.InputError, match="Choose one by mode = 1 or 2"):
        read_port_list(path).of_mode(None, path)


@pytest.mark.parametrize(
    ("names", "row"),
    [(["A[1,1]P_T1", "A[1,2]P_T1"], '"A[1,2]P_T1",0.5,0deg'), (["P1", "P2"], "P2:1,0.25,0deg")],
)
def test_hfss_gets_volts_for_terminals_and_watts_for_modes(tmp_path, names, row):
    array, out = co.Array.points([[0, 0], [0.5, 0]], names=names), tmp_path / "sources.csv"
    co.export(co.analyze(array, weights=[1, 0.5]), "hfss", out)
    assert out.read_text().splitlines()[-1] == row
    assert co.analyze(array, weights=out).design.weights == pytest.approx([1, 0.5])
