"""The pictures of fronts and comparisons. Each `draw_` function draws on the axes it is given."""

import math
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from ccaa_opt.antenna.lattices import scattered
from ccaa_opt.ndarrays import Floats
from ccaa_opt.report.figures import label_axes, new_figure, save_picture
from ccaa_opt.report.style import PALETTE
from ccaa_opt.studies.compare.comparison import Comparison
from ccaa_opt.studies.compare.statistics import convergence
from ccaa_opt.studies.cuts import cut_words
from ccaa_opt.studies.pareto.front import Front

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^v"
_BOUND: dict[str, Any] = {"color": "black", "linestyle": (0, (1, 1.5)), "linewidth": 1.2}
_PANELS_A_ROW = 3


def save_pictures(figure: Figure, stem: Path) -> None:
    """Write `figure` as PNG, to look at, and as PDF, for a paper."""
    for ending in (".png", ".pdf"):
        save_picture(figure, stem.with_suffix(ending))


def plot_fronts(fronts: Sequence[Front]) -> Figure:
    """Draw fronts that share their objectives, with a panel for each pair of objectives."""
    pairs = list(combinations(range(len(fronts[0].objectives)), 2))
    columns = min(len(pairs), _PANELS_A_ROW)
    rows = math.ceil(len(pairs) / columns)
    figure = new_figure(6.0 if columns == 1 else 4.0 * columns, 0.6 + 3.6 * rows)
    entries = {}
    for i, (y, x) in enumerate(pairs):
        entries = draw_fronts(figure.add_subplot(rows, columns, i + 1), fronts, x, y)
    _legend(figure, entries, 2 * columns + 1)
    return figure


def draw_fronts(ax: Axes, fronts: Sequence[Front], x: int = 1, y: int = 0) -> dict[str, Any]:
    """Draw objective `y` against `x`, with the first front's knee. Return the legend's entries."""
    first, entries = fronts[0], {}
    for i, front in enumerate(fronts):
        joined = len(front.objectives) == 2
        name = f"{front.solver}, hypervolume {front.hypervolume:.5g}"
        (entries[name],) = ax.plot(
            front.values[:, x],
            front.values[:, y],
            color=_style(i)["color"],
            marker=_MARKERS[i % len(_MARKERS)],
            markersize=4,
            linewidth=0.7 if joined else 0,
        )
    if not any(front.points for front in fronts):
        _say(ax, "No feasible design")
    if first.knee_index is not None:
        knee = first.values[first.knee_index]
        (entries["Knee"],) = ax.plot(
            knee[x], knee[y], "o", markersize=12, markerfacecolor="none", color="black"
        )
    for axis, objective in ((ax.xaxis, first.objectives[x]), (ax.yaxis, first.objectives[y])):
        if objective.key == "active":
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    title = cut_words(first.problem).strip().capitalize()
    label_axes(ax, title, first.objectives[x].label, first.objectives[y].label)
    return entries


def plot_comparison(comparison: Comparison, kinds: Sequence[str]) -> Figure:
    """Draw a panel for each problem and each of `kinds`: "convergence" or "boxes"."""
    problems, solvers = list(comparison.plan.problems), list(comparison.plan.solvers)
    panels = [(problem, kind) for problem in problems for kind in kinds]
    columns = len(kinds) if len(kinds) > 1 else min(len(problems), _PANELS_A_ROW)
    rows = math.ceil(len(panels) / columns)
    height = max(3.6, 1.2 + 0.3 * len(solvers)) if "boxes" in kinds else 3.6
    a_row = 2 + 2 * columns
    legend = 0.25 * math.ceil((len(solvers) + 1) / a_row) if "convergence" in kinds else 0.25
    figure = new_figure(6.0 if columns == 1 else 5.0 * columns, 0.2 + legend + height * rows)
    for i, (problem, kind) in enumerate(panels):
        draw = draw_bands if kind == "convergence" else draw_boxes
        draw(figure.add_subplot(rows, columns, i + 1), comparison, problem)
    entries = {}
    if "convergence" in kinds:
        entries = {name: Line2D([], [], **_style(i)) for i, name in enumerate(solvers)}
    if any(bound is not None for bound in comparison.bounds.values()):
        entries["Proven bound"] = Line2D([], [], **_BOUND)
    _legend(figure, entries, a_row)
    return figure


def draw_bands(ax: Axes, comparison: Comparison, problem: str) -> None:
    """Draw each solver's median best so far, in a band from the first quartile to the third."""
    budget, drawn = comparison.plan.budget, []
    spent = np.unique(np.linspace(1, budget, 400).round())
    for solver, runs in comparison.runs_on(problem).items():
        style = _style(list(comparison.plan.solvers).index(solver))
        low, median, high = convergence(runs, spent)
        ax.fill_between(spent, low, high, color=style["color"], alpha=0.18, linewidth=0)
        ax.plot(spent, median, **style)
        drawn.append(median)
    levels = np.concatenate([[], *drawn])
    if np.isnan(levels).all():
        _say(ax, "Most runs found no feasible design")
    if _spans_decades(comparison, problem, levels):
        ax.set_yscale("log")
    if (bound := comparison.bounds.get(problem)) is not None:
        ax.axhline(bound, **_BOUND)
    ax.set_xlim(0, budget)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(EngFormatter(sep="") if budget >= 1e6 else "{x:,.0f}")
    title = problem + comparison.cut(problem)
    label_axes(ax, title, "Evaluations", f"{comparison.label(problem)}: median and quartiles")


def draw_boxes(ax: Axes, comparison: Comparison, problem: str) -> None:
    """Draw the feasible runs' final levels as boxes and dots, with the best solver on top."""
    runs, names, drawn = comparison.runs_on(problem), [], []
    for place, summary in enumerate(each for each in comparison.summary if each.problem == problem):
        colour = _style(list(comparison.plan.solvers).index(summary.solver))["color"]
        scores = [run.score for run in runs[summary.solver] if run.score is not None]
        share = f"\n({len(scores)} of {summary.runs} feasible)" * (len(scores) < summary.runs)
        names.append(summary.solver + (share or "\n(deterministic)" * summary.deterministic))
        drawn += scores
        if scores:
            _draw_box(ax, place, scores, colour)
    if not drawn:
        _say(ax, "No feasible run")
    if _spans_decades(comparison, problem, np.array(drawn)):
        ax.set_xscale("log")
    if (bound := comparison.bounds.get(problem)) is not None:
        ax.axvline(bound, **_BOUND)
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    label_axes(ax, problem + comparison.cut(problem), f"{comparison.label(problem)}, final", "")
    ax.grid(visible=False, axis="y")


def _draw_box(ax: Axes, place: int, scores: list[float], colour: str) -> None:
    line = {"color": colour, "linewidth": 1.0}
    ax.boxplot(
        scores,
        positions=[place],
        orientation="horizontal",
        widths=0.55,
        patch_artist=True,
        showfliers=False,
        manage_ticks=False,
        boxprops={"facecolor": (colour, 0.18), "edgecolor": colour},
        medianprops=line | {"linewidth": 2.0},
        whiskerprops=line,
        capprops=line,
    )
    scatter = 0.36 * (scattered(len(scores), 0.5) - 0.5)
    ax.plot(scores, place + scatter, "o", color=colour, markersize=3, markeredgewidth=0, alpha=0.8)


def _style(index: int) -> dict[str, Any]:
    """Colours and dashes cycle at different lengths, so 28 solvers differ, and also in grey."""
    colour, dashes = PALETTE[index % len(PALETTE)], _DASHES[index % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.5}


def _spans_decades(comparison: Comparison, problem: str, levels: Floats) -> bool:
    levels = levels[np.isfinite(levels)]
    in_db = comparison.label(problem).endswith("(dB)")
    return not in_db and len(levels) > 0 and bool(0 < 100 * levels.min() < levels.max())


def _legend(figure: Figure, entries: dict[str, Any], a_row: int) -> None:
    if entries:
        legend = figure.legend(
            list(entries.values()),
            [" "] * len(entries),
            loc="outside lower center",
            ncols=a_row,
            frameon=False,
            fontsize=9,
        )
        # Set afterwards, as matplotlib would hide a name that begins with an underscore.
        for text, name in zip(legend.get_texts(), entries, strict=True):
            text.set(text=name, parse_math=False)


def _say(ax: Axes, message: str) -> None:
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", color="0.35")
