"""Saving never costs a user an input file, or the work of an earlier run."""

from dataclasses import replace

import pytest

import ccaa_opt as co
from ccaa_opt.io.results import save_result

LINE = 'array = {kind = "linear", count = 6, spacing = 0.5}\nbeam = {region = "elevation"}\n'
AMPLITUDE = 'problem = {kind = "amplitude"}\n'
LAYOUT = 'array = {kind = "file", path = "NAME"}\n' + AMPLITUDE
MASK = LINE + 'problem = {kind = "amplitude", mask = [{path = "NAME"}]}'
PATTERN = LINE + AMPLITUDE + 'element = {kind = "file", path = "NAME"}'


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("command", "spec", "name", "text"),
    [
        ("solve", LAYOUT, "elements.csv", "x,y\n0,0\n0.5,0\n"),
        ("analyze", PATTERN, "elements.csv", "theta,field\n0,1\n90,0.1\n"),
        ("pareto", MASK, "front.csv", "theta_deg,max_db\n40,-20\n90,-20\n"),
        ("analyze --weights elements.csv", LINE, "elements.csv", "amplitude\n" + "1\n" * 6),
    ],
)
def test_an_input_is_never_replaced(program, tmp_path, command, spec, name, text):
    (tmp_path / "spec.toml").write_text(spec.replace("NAME", name))
    (tmp_path / name).write_text(text)
    (link := tmp_path.with_name(tmp_path.name + "-link")).symlink_to(tmp_path)
    before = contents(tmp_path)
    ran = program(*command.split(), "spec.toml", "--out", link)
    assert ran.status == 2 and name in ran.err and contents(tmp_path) == before


def test_nor_is_it_from_python(tmp_path):
    (tmp_path / "spec.toml").write_text(LAYOUT.replace("NAME", "elements.csv"))
    (tmp_path / "elements.csv").write_text("x,y\n0,0\n0.5,0\n")
    result = co.solve(co.load_problem("spec.toml"), "random", budget=2)
    for save in (lambda: result.save("."), lambda: co.export(result, "csv", "spec.toml")):
        with pytest.raises(co.InputError, match="is an input of this design"):
            save()


def line(count):
    return co.AmplitudeProblem(co.Array.linear(count, 0.5), co.Beam(region="elevation"))


def test_an_interrupted_run_keeps_the_result_that_it_replaces(tmp_path):
    save_result(co.solve(line(6), "random", budget=2), tmp_path, b"a picture")
    before = contents(tmp_path)
    with pytest.warns(UserWarning, match="interrupted, so the earlier files are kept in .*-1"):
        save_result(replace(co.solve(line(4), "random", budget=2), interrupted=True), tmp_path)
    assert contents(tmp_path / "earlier-1") == before
    assert len(co.load_result(tmp_path).design.array) == 4


def test_an_interrupted_front_keeps_the_earlier_points(tmp_path):
    front = co.pareto(line(8), solver="convex", fnbw_deg=(30, 50), points=3)
    front.save(tmp_path)
    before = contents(tmp_path)
    shorter = replace(front, points=front.points[:1], values=front.values[:1], knee_index=None)
    with pytest.warns(UserWarning, match="earlier-1"):
        replace(shorter, interrupted=True).save(tmp_path)
    assert contents(tmp_path / "earlier-1") == before
    assert len(co.load_front(tmp_path / "earlier-1")) == 3


def test_a_run_keeps_the_result_that_it_started_from(program, tmp_path):
    save_result(co.solve(line(6), "random", budget=2), tmp_path / "out")
    before = contents(tmp_path / "out")
    (tmp_path / "spec.toml").write_text(LINE + AMPLITUDE + 'solver = {start = {path = "out"}}')
    assert "earlier-1" in program("solve", "spec.toml", "--out", "out").err
    assert contents(tmp_path / "out" / "earlier-1") == before
