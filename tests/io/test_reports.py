"""The reports of HFSS and CST, GRASP's cuts, and far fields that have their own axes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ccaa_opt.errors import InputError
from ccaa_opt.io.patterns import read_far_fields, read_pattern
from fixtures.lopsided import PHIS, THETAS, assert_is_the_field, ffd, ffe, ffs, field, table, toward

pytestmark = pytest.mark.filterwarnings("error")

SIGNED = range(-180, 181, 10)


def db(f):
    return 20 * np.log10(f)


def long_form(titles, values):
    return table(
        f"Phi[deg],Theta[deg],{titles}", lambda t, p, f: ",".join(map(str, [p, t, *values(f)]))
    )


def cst(titles, values):
    header = f"Theta [deg.]  Phi   [deg.]  {titles}  Ax.Ratio[dB    ]\n" + "-" * 150
    return table(header, lambda t, p, f: "  ".join(map(str, [t, p, *values(f), 40])))


def cst_titles(total, unit, first="Theta", second="Phi  "):
    parts = (f"Abs({part})[{unit:6}]  Phase({part})[deg.]" for part in (first, second))
    return f"Abs({total})[{unit:6}]   " + "  ".join(parts)


def wide(first, steps, traces, separator=","):
    """`traces` maps a title to the function that gives its column."""
    rows = [[f'"{title}"' for title in (first, *traces)]]
    rows += [[step, *(trace(step) for trace in traces.values())] for step in steps]
    return "\n".join(separator.join(map(str, row)) for row in rows)


def cuts(quantity="dB(GainTotal) []", value=db, more="Freq='2GHz'", lean=1):
    return {
        f"{quantity} - {more} Phi='{p}deg'": lambda t, p=p: value(field(t, p, lean))
        for p in range(0, 180, 10)
    }


def grasp(
    components=3, kind=1, row=lambda f: f"{0.6 * f} 0 0 {-0.8 * f}", title="Field data in cuts"
):
    if kind == 1:
        blocks = [(f"-180.0 10.0 37 {p}", [field(t, p) for t in SIGNED]) for p in range(0, 180, 10)]
    else:
        blocks = [(f"0 0.1E+02 37 {t}", [field(t, p) for p in PHIS]) for t in THETAS]
    return "".join(
        f"{title}\n {head} {components} {kind} 2\n" + "".join(f" {row(f)}\n" for f in values)
        for head, values in blocks
    )


REPORTS = {
    "GainTotal": lambda: long_form("GainTotal", lambda f: [f * f]),
    "DirTotal []": lambda: long_form('"DirTotal []"', lambda f: [f * f]),
    "mag(gain)": lambda: long_form("mag(RealizedGainTotal)", lambda f: [f * f]),
    "words": lambda: long_form("Realized Gain (dBi)", lambda f: [db(f)]),
    "bars": lambda: long_form("|E| (dB)", lambda f: [db(f)]),
    "rETotal": lambda: long_form("rETotal[mV]", lambda f: [f]),
    "dB(rE)": lambda: long_form("dB(rETotal)", lambda f: [db(f)]),
    "dB10(rE)": lambda: long_form("dB10normalize(rETotal)", lambda f: [db(f) / 2]),
    "dB20(gain)": lambda: long_form("dB20normalize(GainTotal)", lambda f: [2 * db(f)]),
    "a component first": lambda: long_form("dB(GainPhi),dB(GainTotal)", lambda f: [-9, db(f)]),
    "two totals": lambda: long_form("dB(DirTotal),GainTotal", lambda f: [db(f), 0.7 * f * f]),
    "circular": lambda: long_form("GainLHCP,dB(GainRHCP)", lambda f: [f * f - 0.25, db(0.5)]),
    "two units": lambda: long_form(
        "mag(rETheta)[mV],ang_deg(rETheta)[deg],mag(rEPhi)[V]",
        lambda f: [1000 * (f * f - 0.25) ** 0.5, 20, 0.5],
    ),
    "parts": lambda: long_form(
        "re(rETheta)[V],im(rETheta)[V],re(rEPhi)[V],im(rEPhi)[V]",
        lambda f: [0.3, -0.4, 0, -((f * f - 0.25) ** 0.5)],
    ),
    "FEKO's titles": lambda: long_form(
        "Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)", lambda f: [0.3, -0.4, 0, (f * f - 0.25) ** 0.5]
    ),
    "a trace for each phi": lambda: wide("Theta [deg]", SIGNED, cuts()),
    "with tabs": lambda: wide("Theta [deg]", SIGNED, cuts("rETotal [V]", float), "\t"),
    "for each phi and frequency": lambda: wide(
        "Theta [deg]",
        SIGNED,
        cuts(more="L='3mm' Freq='900MHz'", lean=-1) | cuts(more="L='3mm' Freq='2GHz'"),
    ),
    "for each phi and component": lambda: wide(
        "Theta [deg]",
        SIGNED,
        cuts("GainTheta []", lambda f: f * f - 0.25) | cuts("GainPhi []", lambda f: 0.25),
    ),
    "for each theta": lambda: wide(
        "Phi [deg]",
        PHIS,
        {f"dB(DirTotal) [] - Theta='{t}deg'": lambda p, t=t: db(field(t, p)) for t in THETAS},
    ),
    "CST, linear gain": lambda: cst(cst_titles("Grlz", ""), lambda f: [f * f, 1, 0, 1, 0]),
    "CST, V/m": lambda: cst(cst_titles("E   ", "V/m", "Cross", "Copol"), lambda f: [f, 1, 0, 1, 0]),
    "CST, power": lambda: cst(cst_titles("P   ", "W/m2"), lambda f: [f * f, 1, 0, 1, 0]),
    "CST, powers of components": lambda: cst(
        cst_titles("Dir.", "", "Left ", "Right"), lambda f: [0, f * f - 0.25, 10, 0.25, 20]
    ),
    "CST, decibels of components": lambda: cst(
        cst_titles("Dir.", "dBi", "Horiz", "Vert "),
        lambda f: [0, db(f * f - 0.25) / 2, 10, db(0.5), 20],
    ),
    "GRASP, polar": grasp,
    "GRASP, conical, without titles": lambda: grasp(-1, 2, title=""),
    "GRASP, total and ratio": lambda: grasp(9, row=lambda f: f"{f} 0 7 7"),
    "ffd by its content": lambda: ffd({2e9: 1}),
    "ffs by its content": lambda: ffs({2e9: 1}),
    "ffs, version 2": lambda: ffs({2e9: 1}).replace("// #Frequencies\n1 \n", ""),
    "ffe, gain alone": lambda: table(
        "##File Type: Far field\n#No. of Theta Samples: 19\n#No. of Phi Samples: 37\n"
        '#Frequency: 2e9\n#"Theta" "Phi" "Gain(Total)"',
        lambda t, p, f: f"{t} {p} {db(f)}",
    ),
    "ffe by its content": lambda: ffe({2e9: 1}),
}


@pytest.mark.parametrize("way", REPORTS)
def test_each_gives_the_field(save, way):
    assert_is_the_field(read_pattern(save(REPORTS[way]()), 2e9))


def with_keys(keys):
    return ffe({2e9: 1}).replace("#Request Name", keys + "\n#Request Name")


REFUSED = {
    "PolarizationRatio": lambda: long_form("dB(PolarizationRatioCircularLHCP)", lambda f: [f]),
    r"dB\(S11\)": lambda: long_form("dB(S11)", lambda f: [f]),
    r"Abs\(RCS": lambda: cst("Abs(RCS )[dBsm]", lambda f: [f]),
    "only one part of the field": lambda: long_form("dB(GainPhi)", lambda f: [f]),
    "only one part": lambda: long_form("re(rETheta),re(rEPhi)", lambda f: [f, f]),
    "both give the pattern, and differ": lambda: long_form("gain_db,field", lambda f: [f, f]),
    "0 dB or no field": lambda: cst(cst_titles("Dir.", "dBi"), lambda f: [0, f, 0, 0, 0]),
    "differ in 'L'": lambda: wide("Theta", SIGNED, cuts(more="L='3mm'") | cuts(more="L='4mm'")),
    "different quantities": lambda: wide(
        "Theta", SIGNED, {"dB(GainTotal) - Phi='0deg'": abs, "dB(rETotal) - Phi='90deg'": abs}
    ),
    "title of each trace": lambda: wide("Theta", SIGNED, cuts() | {"dB(GainTotal)": abs}),
    "MHz or GHz": lambda: "freq,theta,field\n1,0,1\n1,90,1\n2,0,1\n2,90,1\n",
    "if theta is the first column": lambda: table("", lambda t, p, f: f"{p} {t} {db(f) - 9}"),
    "'lat, lon, gain'": lambda: table("# lat lon gain", lambda t, p, f: f"{t} {p} {db(f) - 9}"),
    "ICOMP = 7": lambda: grasp(7),
    "from set = 1 to set = 2": lambda: grasp() * 2,
    "needs 37 rows, but 36": lambda: grasp().rstrip().rpartition("\n")[0],
    "GRASP grid": lambda: "VERSION: TICRA-EM-FIELD-V0.1\n++++\n1\n1 3 2 1\n",
    "MSI": lambda: "NAME a\r\nGAIN 7 dBd\r\nHorizontal\t360\r\n0 0\r\n".encode("utf-16"),
    "2 frequencies are announced": lambda: ffd({2e9: 1}).replace("cies 1", "cies 2"),
    "multipoles": lambda: ffs({2e9: 1}).replace("\nFarfield", "\nMultipoles"),
    "'Cartesian' is not supported": lambda: ffe({2e9: 1}).replace("Spherical", "Cartesian"),
    "'RCS' is not supported": lambda: with_keys("#Result Type: RCS"),
    "right angles": lambda: with_keys("#U-Vector: (1, 1, 0)"),
    r"several patterns at 2e\+09 Hz \('A, FarField1', 'B, FarField1'\)": lambda: "".join(
        with_keys(f"#Configuration Name: {name}") for name in "AB"
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_understood_is_named(save, message):
    with pytest.raises(InputError, match=message):
        read_pattern(save(REFUSED[message]()), 2e9)


@pytest.mark.parametrize(
    "text",
    [
        with_keys("#Origin: (0, 0, 1)\n#U-Vector: (0, 2, 0)\n#V-Vector: (0.0E+00, 0, 2)"),
        ffs({2e9: 1})
        .replace("zAxis\n0 0 1", "zAxis\n1 0 0")
        .replace("xAxis\n1 0 0", "xAxis\n0 1 0"),
    ],
    ids=["ffe", "ffs"],
)
def test_a_pattern_is_turned_from_its_own_axes(save, text):
    with pytest.warns(UserWarning, match=r"its x is \(0, 1, 0\), and its z is \(1, 0, 0\)"):
        element = read_pattern(save(text), 2e9)
    u = toward(*np.random.default_rng(1).uniform(0, [180, 360], (200, 2)).T)
    ratio = np.sqrt(element.gain(u)) / (2 + u @ [0.9, 0.3, 0.6])
    assert_allclose(ratio, ratio.mean(), rtol=0.007)


@pytest.mark.parametrize("write", [ffd, ffs, ffe])
def test_far_fields_keep_both_components_at_every_frequency(save, write):
    leans = {1e9: -1, 2e9: 1}
    found = read_far_fields(save(write(leans)))
    assert [each.frequency_hz for each in found] == list(leans)
    for each, lean in zip(found, leans.values(), strict=True):
        size = field(each.theta_deg, each.phi_deg, lean) / 5
        assert_allclose([each.e_theta, each.e_phi], [(1 - 2j) * size, (2 + 4j) * size], rtol=1e-7)


def test_a_table_has_no_far_field(save):
    with pytest.raises(InputError, match="no complex E-theta"):
        read_far_fields(save("theta,field\n0,1\n90,1\n"))
