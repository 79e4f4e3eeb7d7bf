"""The charts of filters, as figures of plotly.js."""

from ccaa_opt.report.filter_views import LOWEST_DB, LevelMap, charts, level_maps
from ccaa_opt.report.style import LEVEL
from ccaa_opt.report.web.charts import Json, Panel, axis, colours, line, listed
from ccaa_opt.solvers.filter_result import FilterResult

_FREQUENCY = "Frequency (Hz)"


def filter_panels(result: FilterResult) -> list[Panel]:
    """Return the map of the level, and a panel for each figure against frequency."""
    maps = {view.title: _map(view) for view in level_maps(result)}
    panels = [Panel("band-map", "Level against angle and frequency", maps)]
    for i, ((title, unit), curves) in enumerate(charts(result).items()):
        data = [
            line(
                each.hertz,
                each.values,
                each.name,
                each.colour,
                dash="dash" if each.dashed else "solid",
            )
            for each in curves
        ]
        layout = {"xaxis": axis(_FREQUENCY), "yaxis": axis(f"{title} ({unit})")}
        panels.append(Panel(f"band-{i}", title, {"": {"data": data, "layout": layout}}))
    return panels


def _map(view: LevelMap) -> Json:
    trace = {
        "type": "heatmap",
        "x": listed(view.angles_deg),
        "y": listed(view.hertz),
        "z": listed(view.level_db, 1),
        "coloraxis": "coloraxis",
        "hovertemplate": "%{x}°, %{y:.0f} Hz: %{z} dB<extra></extra>",
    }
    layout = {"xaxis": axis(view.label), "yaxis": axis(_FREQUENCY)}
    return {
        "data": [trace],
        "layout": layout | {"coloraxis": colours("viridis", LOWEST_DB, 0, LEVEL)},
    }
