"""The pictures of a whole comparison: the critical-difference diagram, and the targets reached."""

import math
from typing import Any

from matplotlib.figure import Figure

from ccaa_opt.errors import InputError
from ccaa_opt.report.figures import label_axes, new_figure
from ccaa_opt.report.study_plots import legend_under, line_style
from ccaa_opt.studies.compare.comparison import Comparison
from ccaa_opt.studies.compare.tables import by_indicator

_ROW_INCHES = 0.26
_BAR_STEP = 0.45
"""The distance between the bars that join solvers, in rows of names."""


def plot_ranks(comparison: Comparison) -> Figure:
    """Draw the solvers' mean ranks on one axis, with a bar across those that do not differ.

    This is the diagram of Demšar, "Statistical comparisons of classifiers over multiple data sets".
    """
    if (post_hoc := comparison.post_hoc) is None:
        raise InputError(
            "A critical-difference diagram needs runs of two solvers or more on two problems or "
            "more. Add some, or draw the boxes."
        )
    ranks, difference = post_hoc.mean_ranks, post_hoc.critical_difference
    count, left = len(ranks), math.ceil(len(ranks) / 2)
    first_row = 1.0 + _BAR_STEP * len(post_hoc.groups)
    names_inches = 2 * (0.075 * max(map(len, ranks)) + 0.7)
    figure = new_figure(3.8 + names_inches, 1.1 + _ROW_INCHES * (first_row + left + 1))
    ax = figure.add_subplot()
    ends = 0.8, max(count, 1 + difference) + 0.2
    for place, (solver, rank) in enumerate(ranks.items()):
        on_left = place < left
        row = first_row + (place if on_left else count - 1 - place)
        end, colour = ends[not on_left], _style_of(comparison, solver)["color"]
        ax.plot([rank, rank, end], [0, row, row], color=colour, linewidth=1.2, clip_on=False)
        ax.annotate(
            f"{solver} ({rank:.2f})",
            (end, row),
            (-4 if on_left else 4, 0),
            textcoords="offset points",
            ha="right" if on_left else "left",
            va="center",
            fontsize=9,
            fontweight="bold" if solver == comparison.plan.control else "normal",
            parse_math=False,
        )
    for number, group in enumerate(post_hoc.groups, start=1):
        span = [ranks[group[0]] - 0.03, ranks[group[-1]] + 0.03]
        ax.plot(span, [_BAR_STEP * number] * 2, color="black", linewidth=3, solid_capstyle="butt")
    bottom = first_row + left + 0.6
    ax.plot([1, 1 + difference], [bottom] * 2, "|-", color="black", linewidth=1.2, clip_on=False)
    ax.text(1, bottom - 0.25, f" Critical difference: {difference:.2f}", fontsize=9, va="bottom")
    ax.set(xlim=ends, ylim=(bottom + 0.3, 0), xticks=range(1, count + 1), yticks=[])
    ax.xaxis.tick_top()
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_bounds(1, count)
    title = f"Mean rank over {post_hoc.problems} problems{by_indicator(comparison)}"
    ax.set_title(title, fontsize=11, fontweight="bold", parse_math=False)
    ax.set_xlabel("A bar joins solvers that Nemenyi's test does not tell apart at 0.05", fontsize=9)
    return figure


def plot_targets(comparison: Comparison) -> Figure:
    """Draw the share of all targets that each solver has reached, against evaluations."""
    figure, targets, entries = new_figure(6.0, 3.8), comparison.targets, {}
    ax = figure.add_subplot()
    for solver, shares in targets.shares.items():
        style = _style_of(comparison, solver)
        (entries[solver],) = ax.step(targets.evaluations, shares, where="post", **style)
    ax.set(xscale="log", xlim=(1, max(comparison.plan.budget, 2)), ylim=(-0.01, 1.01))
    count = sum(map(len, targets.levels.values()))
    title = f"Runs against {count} targets{by_indicator(comparison)}"
    label_axes(ax, title, "Evaluations", "Share of targets reached")
    legend_under(figure, entries)
    return figure


def _style_of(comparison: Comparison, solver: str) -> dict[str, Any]:
    return line_style(list(comparison.plan.solvers).index(solver))
