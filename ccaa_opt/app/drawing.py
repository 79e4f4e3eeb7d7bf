"""The tasks that describe a design for the page, with the report's own charts and tables."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import typer

from ccaa_opt.antenna.array import Array
from ccaa_opt.antenna.design import Design
from ccaa_opt.app.jobs import COMMAND_FILE, study_folder
from ccaa_opt.app.marks import marks_on
from ccaa_opt.cli.main import app
from ccaa_opt.errors import InputError
from ccaa_opt.io.results import FRONT_FILE, load_result
from ccaa_opt.io.spec import load_spec
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.given import GivenLimits
from ccaa_opt.report.style import BLUE, GREY, PALETTE, RED
from ccaa_opt.report.summary import figure_table, requirement_table
from ccaa_opt.report.traces import SILENT_DB
from ccaa_opt.report.views import CutView, PatternViews, headline
from ccaa_opt.report.web import charts
from ccaa_opt.report.web.charts import Json, Panel
from ccaa_opt.report.web.robustness import studies_of
from ccaa_opt.report.web.sections import section_of
from ccaa_opt.report.web.sky_charts import sky_panel
from ccaa_opt.report.web.study_charts import front_panel
from ccaa_opt.solvers.result import Result
from ccaa_opt.studies.analyze import analyze
from ccaa_opt.studies.compare.tables import Table
from ccaa_opt.studies.pareto import load_front

_PREVIEW_PIXELS, _SAVED_PIXELS = 160, 360
"""The width of the sky's map. A preview is redrawn at every key, so it is coarser."""
_PREVIEW_COLUMNS = 360
"""Steps of one degree, which are as fine as the preview's map."""
_OVERLAY_COLOURS = [colour for colour in PALETTE if colour not in (BLUE, GREY, RED)]


def warm_drawing() -> None:
    """Draw a small array, so that the kernels are compiled before the first edit."""
    views = PatternViews.of(analyze(Array.grid([4, 4], 0.5)))
    _cut_panels(views, {}, [])
    sky_panel(views, _PREVIEW_PIXELS)


def preview(words: list[str], overlays: list[str]) -> Json:
    """Describe what `ccaa-opt analyze` finds with these arguments.

    If only the requirements are wrong, the array is still drawn, and `error` says what is wrong.
    """
    try:
        given = _analyze_command().make_context("analyze", words).params
    except Exception as error:  # Typer's releases raise classes of different packages.
        raise InputError(getattr(error, "format_message", error.__str__)()) from None
    spec, fault = load_spec(given["spec"]), ""
    try:
        problem = spec.judge()
    except InputError as error:
        problem, fault = GivenLimits(spec.array, spec.beam), str(error)
    feed = {key: given[key] for key in ("weights", "taper", "sll_db", "nbar")}
    result = analyze(problem, **feed)
    views = replace(PatternViews.of(result), sky_columns=_PREVIEW_COLUMNS)
    first, *others = _cut_panels(views, spec.tables, overlays)
    items = [
        first,
        Table("Requirements", *requirement_table(result.requirements), ""),
        charts.layout_panel(result.design),
        Table("Figures", *figure_table(result), ""),
        sky_panel(views, _PREVIEW_PIXELS),
        {"warnings": result.warnings, "notes": []},
        *others,
    ]
    return {"title": headline(result), "items": _items(items), "error": fault}


def saved(name: str, part: int | None, overlays: list[str]) -> Json:
    """Describe a saved design. Of a front, it is the point `part`, by default the knee."""
    path, overview, parts = Path(name), list[Panel | Table](), list[str]()
    if path.name == FRONT_FILE:
        front = _front(path, path.stat().st_mtime_ns)
        if not front.points:
            raise InputError("No design kept the limits, so the front is empty. Relax the limits.")
        part = (front.knee_index or 0) if part is None else part
        parts = [f"Point {number + 1}" for number in range(len(front))]
        overview, result = [front_panel(front)], front[part]
        design = path.parent / "points" / f"{part + 1}.json"
        if not design.is_file():
            _save_alone(result, design)
    else:
        result, design = _result(name), path
    section, views = section_of(result, _SAVED_PIXELS), PatternViews.of(result)
    others = [each for each in overlays if Path(each) != design]
    first, *cuts = _cut_panels(views, result.antenna.problem.to_spec(), others)
    folder = study_folder(design)
    studies = studies_of(result, folder if folder.is_dir() else None, sweep=None, tolerance=None)
    stopped = ["The run was stopped. This is the best design that it had."]
    warnings = [*(stopped if result.interrupted else ()), *result.violations, *result.warnings]
    items: list[Any] = [*overview, first, section.requirements, section.figures]
    items.append({"warnings": [*warnings, *studies.warnings], "notes": result.notes})
    items += [item for tables, panels in studies.parts for item in (*tables, *panels)]
    items += [replace(p, wide=False) for p in section.panels if not p.key.startswith("cut-")]
    command = path.with_name(COMMAND_FILE)
    own = command.is_file() and not command.is_symlink()
    return {
        "title": headline(result),
        "items": _items([*items, *cuts]),
        "command": command.read_text("utf-8", "replace").strip() if own else section.command,
        "design": design.as_posix(),
        "files": sorted({p.as_posix() for p in (*_files(path.parent), *_files(folder), design)}),
        "parts": parts,
        "part": part,
    }


def live(
    spec: str, x: list[float], history: list[Any], bound: float | None, overlays: list[str]
) -> Json:
    """Describe the best design of a run that is still going, without its exact evaluation."""
    problem, cuts = _running(spec, Path(spec).stat().st_mtime_ns)
    design = problem.design(np.array(x))
    level_bound = bound if problem.objective.figure == "sll_db" else None
    panels: list[Panel] = []
    for i, view in enumerate(cuts):
        trace = replace(view.trace, level_db=_levels(problem, design, view), sidelobe_at=None)
        best = replace(view.curves[1], trace=trace, label="Best so far")
        lowest = min(each for each in (view.sll_db, level_bound, 0.0) if each is not None)
        floor_db = replace(view, sll_db=lowest).floor_db
        shown = replace(view, curves=(view.curves[0], best), sll_db=None)
        curves = list(_overlaid(view, overlays))
        if level_bound is not None:
            angles = np.linspace(*view.span_deg, 121)
            curves.append(charts.bound_line(angles, np.full(121, level_bound), level_bound))
        panel = charts.cut_panel(f"cut-{i}", shown, curves)
        panel.charts["Cartesian"]["layout"]["yaxis"]["range"][0] = floor_db
        panels.append(replace(panel, wide=not panels))
    evaluations, objective, _ = np.array(history).T
    data = [charts.line(evaluations, objective, "Best so far", BLUE, shape="hv")]
    data[0]["mode"] = "lines+markers"
    if bound is not None:
        data.append(charts.bound_line([0, evaluations[-1]], [bound, bound], bound))
    axes = {"xaxis": charts.axis("Evaluations"), "yaxis": charts.axis("Objective")}
    progress = Panel("convergence", "Progress", {"": {"data": data, "layout": axes}})
    items = [panels[0], progress, charts.layout_panel(design), *panels[1:]]
    return {"title": "The best design so far, before its exact evaluation", "items": _items(items)}


def spec_of(name: str) -> Mapping[str, Any]:
    """Return the tables of the spec that a saved design holds."""
    path = Path(name)
    if path.name == FRONT_FILE and (points := load_front(path).points):
        return points[0].antenna.problem.to_spec()
    return dict(_result(name).to_dict()["spec"])


@functools.cache
def _analyze_command() -> Any:
    program: Any = typer.main.get_command(app)
    return program.commands["analyze"]


def _result(name: str) -> Result:
    if not Path(name).is_file():
        raise InputError(f"{name}: there is no such file. It may have been moved or deleted.")
    return _loaded(name, Path(name).stat().st_mtime_ns)


@functools.lru_cache(maxsize=16)
def _loaded(name: str, modified: int) -> Result:
    return load_result(name)


@functools.lru_cache(maxsize=2)
def _front(path: Path, modified: int) -> Any:
    return load_front(path)


@functools.lru_cache(maxsize=1)
def _running(spec: str, modified: int) -> tuple[ArrayProblem, Sequence[CutView]]:
    """Return a run's problem, and the cuts of its uniform array, which stay for the whole run."""
    problem = load_spec(spec).problem()
    return problem, PatternViews.of(analyze(problem)).cuts


def _save_alone(result: Result, path: Path) -> None:
    """Give one design of a study a file of its own, which the commands on designs need."""
    from ccaa_opt.io.results import json_text
    from ccaa_opt.io.text import check_readable
    from ccaa_opt.io.writing import write_atomically

    check_readable(path)
    write_atomically(path, json_text(result.to_dict()))


def _files(folder: Path) -> Iterator[Path]:
    """Yield the files of a run. A result at the top of the app's folder has none of its own."""
    if folder != Path() and folder.is_dir():
        yield from (path for path in folder.iterdir() if path.is_file())


def _cut_panels(views: PatternViews, tables: Mapping[str, Any], overlays: list[str]) -> list[Json]:
    panels: list[Json] = []
    for i, view in enumerate([*views.cuts, *filter(None, [views.cross_cut])]):
        of_main_beam = view.plane is not None or views.measured.design.difference is None
        curves = list(_overlaid(view, overlays)) if of_main_beam else []
        panel = charts.cut_panel(f"cut-{i}", view, curves)
        if views.is_uniform:  # The uniform array's curve would lie hidden under the design's.
            for chart in panel.charts.values():
                chart["data"] = [t for t in chart["data"] if not t["name"].startswith("Uniform")]
        marks = marks_on(view, views.measured, tables)
        panels.append(vars(panel) | {"wide": i == 0, "marks": marks})
    return panels


def _overlaid(view: CutView, names: Sequence[str]) -> Iterator[Json]:
    """Yield the patterns of other saved designs along a cut, each relative to its own peak."""
    for name, colour in zip(names, cycle(_OVERLAY_COLOURS)):
        result = _result(name)
        levels = _levels(result.antenna.problem, result.design, view)
        label = study_folder(Path(name)).as_posix().removeprefix("runs/")
        yield charts.line(view.trace.angle_deg, levels.round(2), label, colour, width=1.2)


def _levels(problem: ArrayProblem, design: Design, view: CutView) -> Any:
    trace = view.trace
    u = trace.cut.directions(np.radians(trace.angle_deg - trace.look_deg))[0]
    return np.maximum(problem.measure(design).level_db(u)[0], SILENT_DB)


def _items(items: Sequence[Any]) -> list[Json]:
    """Return panels and tables as JSON. A table without rows is left out."""
    return [
        asdict(item) if isinstance(item, Table) else item if isinstance(item, dict) else vars(item)
        for item in items
        if not isinstance(item, Table) or item.rows
    ]
