"""The picture of filters: the level against angle and frequency, and figures against frequency."""

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MultipleLocator

from ccaa_opt.report.figures import colour_bar, label_axes, legend_below, new_figure
from ccaa_opt.report.filter_views import LOWEST_DB, charts, level_maps
from ccaa_opt.report.style import LEVEL
from ccaa_opt.report.views import headline
from ccaa_opt.solvers.filter_result import FilterResult

_FREQUENCY = "Frequency (Hz)"


def plot_filters(result: FilterResult) -> Figure:
    """Draw the filters beside delay and sum."""
    figure = new_figure(12.5, 8.6)
    figure.suptitle(headline(result), fontsize=12, parse_math=False)
    grid = figure.add_gridspec(2, 1)
    upper, lower = (figure.add_subfigure(grid[row, 0]) for row in range(2))
    for ax, view in zip(upper.subplots(1, 2), level_maps(result), strict=True):
        image = ax.pcolormesh(
            view.angles_deg, view.hertz, view.level_db, vmin=LOWEST_DB, vmax=0, rasterized=True
        )
        label_axes(ax, view.title, view.label, _FREQUENCY, grid=False)
        ax.xaxis.set_major_locator(MultipleLocator(60))
        ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    colour_bar(ax, image, LEVEL)
    for ax, ((title, unit), curves) in zip(
        lower.subplots(1, 3), charts(result).items(), strict=True
    ):
        for each in curves:
            style = "--" if each.dashed else "-"
            ax.plot(each.hertz, each.values, style, color=each.colour, label=each.name)
        label_axes(ax, title, _FREQUENCY, f"{title} ({unit})")
        ax.set_xlim(*result.problem.band.hertz[[0, -1]])
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
        if unit == "degrees":
            ax.set_ylim(bottom=0)
        legend_below(ax)
    return figure
