"""The report as a file: what it holds, and that its spec repeats the run."""

import base64
import gzip
import html
import json
import re
import shlex
import tomllib

import numpy as np
import pytest
from plotly.graph_objects import Figure

import ccaa_opt as co
from ccaa_opt.io.results import save_result
from ccaa_opt.report.web.study_charts import comparison_panels


def written(subject, folder):
    return co.write_report(subject, folder / "report.html").read_text("utf-8")


def marked(page, name):
    return html.unescape(re.search(f'class="{name}[ "][^>]*>([^<]*)<', page)[1])


def packed(page):
    found = re.findall('<script type="text/plain"[^>]*>([^<]*)<', page)
    return [json.loads(gzip.decompress(base64.b64decode(text))) for text in found]


def repeated(page, command, monkeypatch, folder):
    monkeypatch.chdir(folder)
    (folder / "spec.toml").write_text(marked(page, "spec"), "utf-8")
    return json.loads(command(*shlex.split(marked(page, "command"))[1:], "--json")[1])


def test_the_spec_repeats_the_run(command, monkeypatch, tmp_path):
    array = co.Array.linear(8, 55, units="mm", frequency_hz=2.4e9, element=co.Dipole(axis="y"))
    problem = co.AmplitudeProblem(
        array, co.Beam(10, 0, "elevation"), max_fnbw_deg=50, nulls=[{"theta_deg": 60}]
    )
    start = {"taper": "taylor", "sll_db": -25}
    result = co.solve(problem, "npso", budget=200, seed=7, options={"population": 20}, start=start)
    again = repeated(written(result, tmp_path), command, monkeypatch, tmp_path)
    assert again["variables"] == result.x.tolist() != problem.start.tolist()


def test_a_fronts_spec_and_command_find_its_points_again(front, command, monkeypatch, tmp_path):
    front.save(tmp_path / "saved")
    page = written(tmp_path / "saved", tmp_path)
    again = repeated(page, command, monkeypatch, tmp_path)
    # The command keeps more points of the same search.
    found = [point["variables"] for point in again["front"]]
    assert [point.x.tolist() in found for point in front] == [True] * 3


def test_names_stay_text_in_the_table_and_the_spec(named, tmp_path):
    page = written(named, tmp_path)
    names = list(named.design.array.names)
    assert tomllib.loads(marked(page, "spec")) == named.to_dict()["spec"]
    assert set(names) <= {html.unescape(cell) for cell in re.findall("<td>([^<]*)</td>", page)}
    assert names[0] not in page


def test_the_charts_hold_the_designs_own_figures(solved, tmp_path):
    charts = packed(written(solved, tmp_path))[1]["charts"]
    curve = charts["cut-0"][0]["data"][1]
    field = np.abs(solved.design.field(90, curve["x"]))
    assert curve["y"] == pytest.approx(20 * np.log10(field / field.max()), abs=0.011)
    colours = charts["layout"][0]["data"][-1]["marker"]["color"]
    amplitude = np.abs(solved.design.weights)
    assert colours == pytest.approx(amplitude[amplitude > 0], abs=0.001)


def test_plotly_accepts_every_chart(fixed, comparison, tmp_path):
    stack = co.Array.rings([8], spacing=0.5, layers=2, layer_spacing=0.5)
    wall = co.Array.points([[0, y / 2, z / 2] for y in range(3) for z in range(2)])
    function = co.FunctionProblem(lambda x: (x**2).sum(axis=1), [-1] * 2, [1] * 2)
    subjects = [
        comparison,
        fixed(co.DualModeProblem(stack)),
        fixed(co.AmplitudeProblem(wall, co.Beam(90, 0)), np.zeros(6)),
        fixed(co.PhaseProblem(co.Array.linear(5, 0.5), nulls=[{"theta_deg": 50}])),
        co.solve(function, "ipso", budget=100),
    ]
    kinds = set()
    for subject in subjects:
        for part in packed(written(subject, tmp_path))[:2]:
            for chart in (each for panel in part["charts"].values() for each in panel):
                # Long lists are slow to check, and say nothing of the keys.
                data = [
                    {key: v[:2] if isinstance(v, list) else v for key, v in trace.items()}
                    for trace in chart["data"]
                ]
                kinds |= {trace.type for trace in Figure(data, chart["layout"]).data}
    assert kinds >= {"box", "contour", "heatmap", "scatter3d", "scatterpolar", "surface"}


def test_a_missed_limit_is_said(fixed, rings, tmp_path):
    page = written(fixed(rings.replace(max_fnbw_deg=20)), tmp_path)
    assert "Limit missed" in page
    assert "keeps every limit" not in page


def test_an_empty_front_has_a_report_that_says_so(rings, tmp_path):
    front = co.pareto(rings.replace(max_fnbw_deg=2), budget=100)
    assert "the front is empty" in written(front, tmp_path)


def test_the_command_takes_a_folder_or_a_file(solved, command, tmp_path):
    save_result(solved, tmp_path)
    out = tmp_path / "new" / "a.html"
    assert command("report", tmp_path, "--out", out)[:2] == (0, f"Wrote {out}\n")
    first = out.read_bytes()
    printed = command("report", tmp_path / "result.json", "--out", out, "--json")[1]
    assert json.loads(printed) == {"path": str(out)}
    assert out.read_bytes() == first


def test_bad_input_is_named_and_harms_no_file(solved, command, tmp_path):
    out = tmp_path / "a.html"
    assert "holds none of result.json" in command("report", tmp_path, "--out", out)[2]
    save_result(solved, tmp_path)
    status, _, error = command("report", tmp_path, "--out", tmp_path / "result.json")
    assert (status, "ends in .html" in error) == (2, True)
    assert co.load_result(tmp_path).seed == 3
    (tmp_path / "front.json").write_text("[]")
    assert "result.json and front.json" in command("report", tmp_path, "--out", out)[2]
    assert command("report", tmp_path / "front.json", "--out", out)[0] == 2
    with pytest.raises(co.InputError, match="takes a result"):
        co.write_report(3, out)
    assert not out.exists()


def test_the_boxes_have_the_quartiles_of_the_table(rings):
    study = co.compare(rings, ["ipso"], seeds=6, budget=200, bound=False, workers=1)
    box = list(comparison_panels(study, {}))[1].charts[""]["data"][0]
    assert box["median"] == pytest.approx([study.summary[0].median])
    assert box["q3"][0] - box["q1"][0] == pytest.approx(study.summary[0].iqr)
