import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ccaa_opt.errors import InputError
from ccaa_opt.io.layouts import read_layout

pytestmark = pytest.mark.filterwarnings("error")

POSITIONS = [[0.5, -1.25, 0], [2, 0.75, 0], [-3, 4, 1.5]]
ROWS = "0.5,-1.25,0\n2,0.75,0\n-3,4,1.5\n"
CLEAN = "x,y,z\n" + ROWS

SAVED = {
    "clean": CLEAN,
    "no header": ROWS,
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "the same without a header": ROWS.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces, decimal commas": ROWS.replace(",", " ").replace(".", ","),
    "quoted decimal commas": 'x,y,z\n"0,5","-1,25",0\n2,"0,75",0\n-3,4,"1,5"\n',
    "commas and tabs": ROWS.replace(",", ",\t"),
    "aligned": "  x      y    z\n 0.5\t -1.25  0\n 2   0.75\t\t0\n-3   4   1.5",
    "typed header, pasted data": "x y z\n" + ROWS,
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "en dash": CLEAN.replace("-", "\u2013"),
    "title": "Survey of 3 May, second try\n\nFrequency,2400\n" + CLEAN,
    "title that names the axes": "Measured x and y of the rig\n" + CLEAN,
    "title without a header": "Our test rig\n" + ROWS,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "order and case": "Z ,Y ,X \n0,-1.25,0.5\n0,0.75,2\n1.5,4,-3\n",
    "east, north, up": "East,North,Up\n" + ROWS,
    "index": ",x,y,z\n0,0.5,-1.25,0\n1,2,0.75,0\n2,-3,4,1.5\n",
    "index titled #": "#,x,y,z\n1,0.5,-1.25,0\n2,2,0.75,0\n3,-3,4,1.5\n",
    "index without a header": "1 0.5 -1.25 0\n2 2 0.75 0\n3 -3 4 1.5\n",
    "blank rows": "\nx,y,z,\n0.5,-1.25,0,\n,,,\n  \n2,0.75,0,\n-3,4,1.5,\n,,,\n",
    "remarks": "x,y,z,remark\n0.5,-1.25,0,loose\n2,0.75,0\n-3,4,1.5,new\n",
    "header in a comment": "# y x z\n-1.25 0.5 0\n0.75 2 0\n4 -3 1.5\n",
    "comment that names two of three": "# x [mm], y [mm]\n" + ROWS,
    "markdown": "|x|y|z|\n|---|---|---|\n|0.5|-1.25|0|\n|2|0.75|0|\n|-3|4|1.5|\n",
    "Fortran exponents": "5.0D-01 -1.25D+00 0\n2 0.75 0\n-3 4 1.5\n",
    "OSKAR": "# station\n0.5, -1.25, 0, 0, 0, 0 # a\n#9,9,9\n2,0.75,0,0,0,0\n-3,4,1.5,0,0,0\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_layout(save, way):
    layout = read_layout(save(SAVED[way]))
    assert_array_equal(layout.positions, POSITIONS)
    assert (layout.units, layout.names) == (None, None)


@pytest.mark.parametrize(
    ("header", "units", "scale"),
    [
        ("X (mm),Y (mm),Z (mm)", "mm", 1),
        ("x_cm,y_cm,z_cm", "cm", 1),
        ("x/m,y/m,z/m", "m", 1),
        ("x in metres,y in metres,z in metres", "m", 1),
        ("x [λ],y [λ],z [λ]", "wavelengths", 1),
        ("x/λ,y/λ,z/λ", "wavelengths", 1),
        ("x,y,z\nmm,mm,mm", "mm", 1),
        ("# unit: meters\nx,y,z", "m", 1),
        ("Positions in mm\nx,y,z", "mm", 1),
        ("x (in),y (in),z (in)", "m", 0.0254),
        ("x (µm),y (µm),z (µm)", "m", 1e-6),
        ("x (m),y (cm),z (mm)", "m", [1, 0.01, 0.001]),
    ],
)
def test_units_come_from_the_header(save, header, units, scale):
    layout = read_layout(save(f"{header}\n{ROWS}"))
    assert layout.units == units
    assert_allclose(layout.positions, np.multiply(POSITIONS, scale))


def test_units_may_stand_in_the_cells(save):
    layout = read_layout(save("x,y\n5 mm,0\n2cm,1 m\n"))
    assert_allclose(layout.positions, [[0.005, 0, 0], [0.02, 1, 0]])


@pytest.mark.parametrize(
    "text",
    [
        "x,Name,y\n0,Mic 1,0.5\n1,#2,0\n",
        "name,x,y\nMic 1,0,0.5\n#2,1,0\n",
        'Kapsel;x;y\nMic 1;0;0,5\n"#2";1;0\n',
    ],
)
def test_names_are_kept(save, text):
    assert read_layout(save(text)).names == ("Mic 1", "#2")


def test_a_number_in_a_name_is_no_coordinate(save):
    layout = read_layout(save("Mic 1\t0.5\t0.25\nMic 2\t1.5\t0.75\n"))
    assert_array_equal(layout.positions, [[0.5, 0.25, 0], [1.5, 0.75, 0]])


def test_a_line_with_unit_spacing_is_no_index(save):
    assert_array_equal(read_layout(save("0 0 0\n1 0 0\n2 0 0\n")).positions[:, 0], [0, 1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n\n1,NaN\n", r"line 4, column 'y': 'NaN' is not a finite"),
        ("x,y\n0,0\n1,\n", "line 3, column 'y': an empty cell"),
        ("x,y\n#N/A,0\n1,1\n", "line 2, column 'x': '#N/A' is not a number"),
        ("0,0,0\n3,1,#N/A\n2,5,0\n", "line 2, column 3: '#N/A' is not a number"),
        ("0,n/a,0\n3,n/a,1\n", "line 1, column 2: 'n/a' stands between numbers"),
        ("0,,0\n3,,1\n", "line 1, column 2: an empty cell stands between numbers"),
        ("x,y\n0,0\n1_0,1\n", "'1_0' is not a number"),
        ("x,y\n0,0\n7.75-,1\n", "'7.75-' is not a number"),
        ("x,y\n0,1\n2,3\n\n-0.0,1.0\n", "lines 2 and 5: two elements are coincident"),
        ("x,y\n0,5,1,5\n", "line 2: there are 4 cells"),
        ("x;y\n0,5;1\n1.250;2\n", "line 2.*has a comma, but '1.250' on line 3 has a point"),
        ("x\ty\n1,250\t0\n2,500\t0\n", "line 2.*decimal comma or a thousands comma"),
        ("1,0.5,0.1\n2,0.7,0.2\n3,0.9,0.4\n", "line 1.*may be x or an index"),
        ("0.5;0.1\n1,2\n3,4\n5,6\n", "line 1.*not a number"),
        ("lat,lon\n1,2\n", "line 1: expected the columns x, y.*found 'lat, lon'"),
        ("x,y,X (mm)\n1,2,3\n", "both give x"),
        ("x (yards),y (yards)\n1,2\n", "is given in 'yards'"),
        ("x (m),y (λ)\n1,2\n", "mixes m and wavelengths"),
        ("x,y\n1 mm,0\n2,0\n", "line 3.*has no unit"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "line 4.*sums up the others"),
        ('x,y,name\n0,0,"a\n1,0,b\n2,0,c\n', "line 2: a quote opens"),
        ("name x y\na 0 1\n2 3\n", "line 3.*the row is short"),
        ("1,2\nx,y\n3,4\n", "line 1: there are numbers above the header"),
        ("1 2 3 4 5 6 7\n0 0 0 0 0 0 0\n", "Give each element one row"),
        ("x,y\n", "no data below the header"),
        ("", "holds no rows of numbers"),
        ("ETRS-X,ETRS-Y,ETRS-Z\n3800000,460000,5085000\n3900000,460000,5005000", "Earth-centred"),
        ("# coordsys=XYZ\n1 2 3 25 A\n", "Earth-centred"),
        ('<MicArray>\n<pos x="0" y="0"/>\n<pos x="1"/></MicArray>', "line 3, column y"),
        ('<MicArray>\n<pos x="0" y="0">\n</MicArray>', "line 3: bad XML"),
        ("<html></html>", "holds no <pos"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(save, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read_layout(save(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,zz\n0,0,5\n1,0,7\n", "'zz' is not used"),
        ("0.5 0 0 0.1 0.1 0\n1 0 0 0.2 0 0\n3 0 0 0 0 0\n4 0 0 0 0 0\n", "not used: 4, 5"),
        ("x,y,Phi,Theta,Gamma\n0,0,0,0,0\n1,0,0,0,90\n", "'Gamma' is not used, so no element is"),
        ("name,x,y\na,0,0\n#b,2,0\nc,1,0\n", "line 3.*skipped as a comment"),
    ],
)
def test_nothing_is_left_out_in_silence(save, text, message):
    with pytest.warns(UserWarning, match=message):
        read_layout(save(text))


def test_too_many_rows_are_refused(save):
    with pytest.raises(InputError, match="rows is over the limit of 100,000"):
        read_layout(save("1,2\n" * 110_000))


def test_casa(save):
    text = "# observatory=TEST\n# coordsys=LOC (local tangent plane)\n# x y z diam pad#\n"
    layout = read_layout(save(text + "1 0.5 0 12. A01\n2 -4 1 12. A02\n3 7 0 7. N03\n", "a.cfg"))
    assert_array_equal(layout.positions, [[1, 0.5, 0], [2, -4, 1], [3, 7, 0]])
    assert (layout.units, layout.names) == ("m", ("A01", "A02", "N03"))


@pytest.mark.parametrize("space", [" ", "\xa0"])
def test_hfss_element_map(save, space):
    text = "Source Name   File Name  X  Y  Z\nA[1,1]p:1 e_1 0 0 0  \nA[1,2]p:1 e_2 0 4.2e-02 0  \n"
    layout = read_layout(save(text.replace(" ", space), "map.txt"))
    assert_array_equal(layout.positions, [[0, 0, 0], [0, 0.042, 0]])
    assert (layout.units, layout.names) == ("m", ("A[1,1]p:1", "A[1,2]p:1"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_acoular(save, encoding):
    text = (
        '\n<?xml version="1.0" encoding="utf-8"?>\t\r\n<MicArray name="two">\r\n'
        '<pos Name="Mic \t1\t" x="\t0.1\t" y="-0.2 " z="0"/>\r\n'
        '<pos Name="A &amp; B" x="0" y="0.3" z="0.5"/></MicArray>'
    )
    layout = read_layout(save(text.encode(encoding), "two.xml"))
    assert_array_equal(layout.positions, [[0.1, -0.2, 0], [0, 0.3, 0.5]])
    assert (layout.units, layout.names) == ("m", ("Mic 1", "A & B"))


def test_xml_entities_are_not_expanded(save):
    text = '<!DOCTYPE a [<!ENTITY n "1">]><a><pos x="&n;" y="0" z="0"/></a>'
    with pytest.raises(InputError, match="not expanded"):
        read_layout(save(text, "a.xml"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_read_from_the_sheet_with_the_table(tmp_path):
    rows = [["Rig"], [], [None, "Name", "X (mm)", "Y (mm)"], [None, 'a "b"', 0.1, "2"]]
    path = workbook(tmp_path / "a.xlsx", notes=[["Hello", 1]], rig=[*rows, [None, "c, d", 3, 4]])
    layout = read_layout(path)
    assert_array_equal(layout.positions, [[0.1, 2, 0], [3, 4, 0]])
    assert (layout.units, layout.names) == ("mm", ('a "b"', "c, d"))


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [["x", "y"], [0, 1]], "b": [["x", "y"], [2, 3]]}, "exactly one sheet.*'a', 'b'"),
        ({"a": [["x", "y"], [0, 1], [], ["=A2+1", "=B2"]]}, "sheet 'a', line 4.*formulas' values"),
    ],
)
def test_an_unclear_workbook_is_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read_layout(workbook(tmp_path / "a.xlsx", **sheets))


def test_a_workbook_expands_no_entity(tmp_path):
    plain = workbook(tmp_path / "a.xlsx", a=[["x", "y"], [0, 77]])
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if b"<v>77</v>" in part:
                part = b'<!DOCTYPE w [<!ENTITY n "5">]>' + part.replace(b">77<", b">&n;<")
            target.writestr(name, part)
    with pytest.raises(InputError, match="not an xlsx workbook that can be read"):
        read_layout(tmp_path / "b.xlsx")


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(
        tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(65 * 10**6))
    with pytest.raises(InputError, match="unpacked size is over the limit of 64 MB"):
        read_layout(tmp_path / "a.xlsx")
