"""Limits, elements, kinds of problem and file formats from plugins, as the guide writes them."""

import json
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import ccaa_opt as co
from antenna import plain
from ccaa_opt import late, plugins
from docs.pages import ROOT, blocks

RING = """
array = { kind = "rings", counts = [12], spacing = 0.4 }
beam = { theta_deg = 90, region = "azimuth" }
"""


def block_with(words):
    return next(b.code for b in blocks(ROOT / "docs" / "plugins.md") if words in b.code)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The guide's limit, as a package that pip has installed."""
    (tmp_path / "back_lobe.py").write_text(block_with("class BackLobe"))
    info = tmp_path / "back_lobe-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: back-lobe\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[ccaa_opt]\nback-lobe = back_lobe\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "_loaded", dict(plugins._loaded))
    plugins.installed.cache_clear()
    yield tmp_path
    plugins.installed.cache_clear()
    sys.modules.pop("back_lobe", None)


def back_lobe_db(result):
    power = plain.power_of(result.design.array.positions, result.design.weights)
    return plain.decibels(power(-plain.X) / power(plain.X)) or -np.inf


@pytest.mark.parametrize(
    ("solver", "budget"), [("auto", None), ("convex", None), ("pymoo:de", 4000)]
)
def test_the_guides_limit_holds_with_any_solver(installed, solver, budget):
    spec = installed / "ring.toml"
    spec.write_text(
        RING + '[problem]\nkind = "amplitude"\nmainlobe_deg = 70\nmax_back_lobe_db = -35\n'
    )
    problem = co.load_problem(spec)
    result = co.solve(problem, solver, budget=budget)
    assert result.feasible
    assert (
        back_lobe_db(result)
        <= -35
        < back_lobe_db(co.solve(problem.replace(max_back_lobe_db=None), "convex"))
    )
    (installed / "result.json").write_text(json.dumps(result.to_dict()))
    assert co.load_result(installed).problem.options["max_back_lobe_db"] == -35
    assert not [info for info in co.list_solvers() if info.package == "back-lobe"]


def test_a_limit_without_its_plugin_is_named(installed, monkeypatch):
    monkeypatch.setenv(plugins.OFF_SWITCH, "back-lobe")
    with pytest.raises(co.InputError, match=r"'max_back_lobe_db' is not known.*turned off"):
        co.AmplitudeProblem(co.Array.linear(8, 0.5), max_back_lobe_db=-35)


def test_a_limit_without_a_convex_form_is_still_met():
    @co.register
    class Edge(co.Requirement):
        key, what = "min_edge", "the edge's amplitude"

        def value(self, reading):
            return np.abs(reading.feeds[:, 0])

    problem = co.AmplitudeProblem(co.Array.linear(10, 0.5), max_fnbw_deg=30, min_edge=0.8)
    assert problem.assess([0.5] + [1] * 9).violations == (
        "min_edge = 0.8 is not met: the edge's amplitude is 0.5.",
    )
    result = co.solve(problem, options={"effort": 0.2})
    assert abs(result.design.weights[0]) >= 0.8 - 1e-9
    assert result.metrics.sll_db < -14


def test_a_result_of_a_plugins_element_and_problem_loads_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"co": co, "np": np, "dataclass": dataclass, "__name__": __name__}
    exec(block_with("class GaussianProblem"), names)
    result = names["result"]
    depths = np.linspace(0, 4, 401)[:, None]
    scores = result.problem.evaluate(depths)
    assert result.objective == pytest.approx(scores.objectives[scores.feasible].min(), abs=0.1)
    assert np.loadtxt("amplitudes.txt") == pytest.approx(abs(result.design.weights), abs=1e-4)
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict()))
    loaded = co.load_result(tmp_path)
    assert (type(loaded.problem), loaded.design.array.element) == (
        names["GaussianProblem"],
        names["Cardioid"](0.1),
    )
    assert loaded.design.weights == pytest.approx(result.design.weights)
    monkeypatch.setattr(plugins, "_registered", [])
    with pytest.raises(co.InputError, match="'cardioid' is not known"):
        co.load_result(tmp_path)


def test_a_plugins_readers_return_plain_values(tmp_path):
    def numbers(source):
        return np.array(source.text.split("|"), dtype=float)

    for holds, read in {
        "layout": lambda source: np.outer(numbers(source), plain.X),
        "feed": lambda source: np.exp(1j * numbers(source)),
        "pattern": lambda source: co.TabulatedElement([0, 90], [0], numbers(source)[:2, None]),
    }.items():
        co.register(co.FileFormat("bars", holds, read, suffixes=(".bars",)))
    (file := tmp_path / "a.bars").write_text("1|1.5|2.25")
    (spec := tmp_path / "a.toml").write_text(
        '[array]\nkind = "file"\npath = "a.bars"\n[element]\nkind = "file"\npath = "a.bars"\n'
        '[problem]\nkind = "amplitude"\n'
    )
    array = co.load_problem(spec).array
    assert array.positions[:, 0].tolist() == [1, 1.5, 2.25]
    assert array.element.field.ravel().tolist() == [1, 1.5]
    assert np.angle(co.analyze(array, weights=file).design.weights) == pytest.approx([1, 1.5, 2.25])


def test_only_parts_can_be_registered():
    with pytest.raises(co.InputError, match="use register_solver"):
        co.register(int)


@pytest.mark.parametrize("name", late.ABOVE)
def test_each_call_up_the_layers_has_its_function(name):
    with pytest.raises(TypeError, match=rf"{name}\(\) missing"):
        late.call(name)


def test_a_plugin_keeps_a_key_that_a_newer_built_in_limit_has():
    @co.register
    class OwnAxialRatio(co.Requirement):
        key = "max_axial_ratio_db"

        def value(self, reading):
            return np.full(len(reading), 1.25)

    (row,) = co.analyze(co.Array.linear(4, 0.5), max_axial_ratio_db=3).requirements
    assert row.value == 1.25
