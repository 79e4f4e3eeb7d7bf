"""A form changes one value of a spec, and leaves the rest of its text alone."""

import random
import tomllib

import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.app.editing import changed, typed_value
from ccaa_opt.app.marks import marks_on
from ccaa_opt.app.workspace import Workspace
from ccaa_opt.io.examples import examples
from ccaa_opt.report.views import PatternViews


@pytest.mark.parametrize(
    ("text", "types", "value"),
    [
        ("2.4e9", ["number"], 2.4e9),
        (".5", ["number"], 0.5),
        ("\N{MINUS SIGN}30", ["number"], -30),
        ("0,5", ["number"], "0,5"),
        ("8, 8", ["array"], [8, 8]),
        ("8 8", ["array"], [8, 8]),
        ("3", ["array"], [3]),
        ("3", ["number", "array"], 3),
        ("[0, 0], [1, 0]", ["array"], [[0, 0], [1, 0]]),
        ("left, right", ["array"], ["left", "right"]),
        ("12", ["string"], "12"),
        ("effort = 0.3", ["object"], {"effort": 0.3}),
        (" ", ["number"], None),
    ],
)
def test_what_is_typed_is_read_as_it_was_meant(text, types, value):
    assert typed_value(text, types) == value


@pytest.mark.parametrize("name", examples())
def test_random_edits_keep_the_comments_and_every_other_value(name):
    text, chance = examples()[name].path.read_text(), random.Random(name)
    expected = tomllib.loads(text)
    comments = [line[line.index("#") :] for line in text.splitlines() if "#" in line]
    for _ in range(8):
        table = chance.choice(["array", "beam", "problem", "solver"])
        old = [key for key, value in expected.get(table, {}).items() if key != "mask"]
        key = chance.choice([*old, "new", "mask"] if table == "problem" else [*old, "new"])
        value = chance.choice([3, 2.45e9, 'a "b" \\', [1, 2.5], {"effort": 0.1}, True])
        if key == "mask":
            zones = expected.setdefault(table, {}).setdefault(key, [])
            path, value = [table, key, len(zones)], {"theta_deg": [1, 2], "max_db": -3}
            zones.append(value)
        else:
            path, expected.setdefault(table, {})[key] = [table, key], value
        text = changed(text, [{"path": path, "value": value}])
        assert tomllib.loads(text) == expected
    assert [comment for comment in comments if comment not in text] == []


def test_a_removed_zone_takes_only_its_own_comment():
    text = examples()["base-station"].path.read_text()
    after = changed(text, [{"path": ["problem", "mask", 1], "value": None}])
    assert "the cell's edge" not in after and "# null fill\ntheta_deg = [10, 14, 30]" in after


@pytest.mark.parametrize(
    "beam",
    [
        co.Beam(-20, 30, "elevation"),
        co.Beam(70, 200, "azimuth"),
        co.Beam(-70, 20, "azimuth"),
        co.Beam(25, 40),
        co.Beam(),
    ],
    ids=repr,
)
def test_a_null_is_drawn_where_it_was_placed(beam):
    array = co.Array.grid([4, 3], 0.5)
    first = co.analyze(array, beam)
    cuts = PatternViews.of(first).cuts
    assert marks_on(cuts[0], first.antenna, {})
    for view in cuts:
        if (marks := marks_on(view, first.antenna, {})) is None:
            continue
        x, scale = view.trace.look_deg + 33, marks["null"]["angle"]
        null = {key: value for key, value in marks["null"]["fixed"].items() if value is not None}
        null[scale["key"]] = scale["offset"] + scale["sign"] * x
        second = co.analyze(array, beam, nulls=[null])
        assert PatternViews.of(second).cut(view.plane).nulls[0][0] == pytest.approx(x, abs=0.01)


@pytest.mark.parametrize(
    ("region", "zone"),
    [
        ("elevation", {"elevation_deg": [30, 50], "max_db": [-20, -25]}),
        ("azimuth", {"azimuth_deg": [-60, -40], "max_dbi": -5}),
        ("azimuth", {"off_axis_deg": [30, 50], "max_db": [-20, -25]}),
    ],
)
def test_the_handles_of_a_zone_lie_on_its_drawn_line(region, zone):
    panel = co.Array.grid([4, 3], 0.5, boresight="x")
    analysis = co.analyze(panel, co.Beam(80, 10, region), mask=[zone])
    view = PatternViews.of(analysis).cuts[0]
    handles = marks_on(view, analysis.antenna, {"problem": {"mask": [zone]}})["handles"]
    (line,) = view.mask
    drawn = np.isfinite(line.level_db)
    assert len(handles) == 2
    for handle in handles:
        misses = np.hypot(line.angle_deg - handle["x"], line.level_db - handle["y"])
        assert misses[drawn].min() < 0.3


def test_a_spec_that_was_changed_elsewhere_is_kept(tmp_path):
    (tmp_path / "a.toml").write_text("theirs")
    with pytest.warns(UserWarning, match="elsewhere"):
        assert "earlier-1" in Workspace(tmp_path).save_spec("a.toml", "ours", previous="before")
    assert (tmp_path / "earlier-1/a.toml").read_text() == "theirs"
    assert (tmp_path / "a.toml").read_text() == "ours"


def test_what_the_command_line_names_elsewhere_is_copied_in(tmp_path):
    (folder := tmp_path / "work").mkdir()
    workspace = Workspace(folder)
    (folder / "microphones.toml").write_text("mine")
    assert workspace.adopt(examples()["microphones"].path) == {"spec": "microphones-2.toml"}
    assert len(co.load_problem(folder / "microphones-2.toml").array) == 32
    (tmp_path / "out").mkdir()
    (tmp_path / "out/result.json").write_text("{}")
    assert workspace.adopt(tmp_path / "out") == {"result": "runs/out-1/result.json"}
    with pytest.raises(co.InputError, match="no such file"):
        workspace.adopt(tmp_path / "missing.toml")
