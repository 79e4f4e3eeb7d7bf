"""The charts of a scan range and a band."""

from ccaa_opt.report.scanning import Levels, ScanViews
from ccaa_opt.report.style import RED, SLL
from ccaa_opt.report.web.charts import Panel, axis, cut_panel, line, marker
from ccaa_opt.solvers.result import Measured


def scan_panels(measured: Measured) -> list[Panel]:
    """Return the cut at the worst operating point, and the SLL against scan and frequency."""
    if (views := ScanViews.of(measured)) is None:
        return []
    return [cut_panel("cut-worst", views.cut), *map(_levels_panel, views.levels)]


def _levels_panel(levels: Levels) -> Panel:
    data = [line(levels.x, level.round(2), name, colour) for name, colour, level in levels.curves]
    data.append(marker(*levels.worst, levels.worst_label, RED, "triangle-down", 7))
    layout = {"xaxis": axis(levels.axis), "yaxis": axis(SLL, range=list(levels.range_db))}
    return Panel(levels.key, levels.title, {"": {"data": data, "layout": layout}})
