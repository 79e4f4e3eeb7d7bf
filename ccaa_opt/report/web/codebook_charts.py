"""The map of a beam table's coverage, as a figure of plotly.js."""

import numpy as np

from ccaa_opt.report.style import RED
from ccaa_opt.report.web.charts import Json, Panel, axis, colours, line, listed, marker
from ccaa_opt.studies.codebook import Codebook

_RANGE_DB = 15.0
"""The most that the scale of colours spans, so that a deep hole does not flatten the rest."""


def coverage_panel(table: Codebook) -> Panel:
    """Return the best beam's EIRP over the sector, with a point to click for each beam."""
    coverage, beams = table.coverage, [beam for beam in table.beams if beam.result]
    assert coverage is not None
    levels, name, unit = coverage.eirp_dbm, "EIRP", "dBm"
    if levels is None:
        levels, name, unit = -coverage.eirp_loss_db, "EIRP relative to full power", "dB"
    across, up, top = coverage.azimuth_deg, coverage.elevation_deg, float(np.nanmax(levels))
    middle = across.mean()
    x = [middle + (beam.entry.azimuth_deg - middle + 180) % 360 - 180 for beam in beams]
    y = [beam.entry.elevation_deg for beam in beams]
    heat = {
        "type": "heatmap",
        "x": listed(across),
        "y": listed(up),
        "z": listed(levels, 2),
        "zsmooth": "best",
        "coloraxis": "coloraxis",
        "hovertemplate": f"%{{x:.1f}}°, %{{y:.1f}}°: %{{z:.2f}} {unit}<extra></extra>",
    }
    points = line(x, y, "Beams", "black") | {
        "mode": "markers",
        "marker": {"size": 8, "color": "white", "line": {"width": 1, "color": "black"}},
        "meta": "choices",
        "customdata": list(range(len(beams))),
        "text": [f"Beam {beam.number}" for beam in beams],
        "hovertemplate": "%{text}: %{x:.4g}°, %{y:.4g}°<extra></extra>",
    }
    worst = marker(*coverage.worst_crossover_at, "Worst crossover", "black", "x-thin", 9)
    chosen = marker(np.nan, np.nan, "Shown below", RED, "circle", 10) | {"meta": "chosen"}
    low = max(float(np.nanmin(levels)), top - _RANGE_DB)
    layout: Json = {
        "xaxis": axis("Azimuth (degrees)"),
        "yaxis": axis("Elevation (degrees)"),
        "coloraxis": colours("viridis", low, top, f"{name} ({unit})"),
    }
    data = [heat, points, *(each | {"hoverinfo": "skip"} for each in (worst, chosen))]
    title = "The best beam's EIRP: click a beam to see its pattern"
    return Panel("coverage", title, {"": {"data": data, "layout": layout}}, wide=True)
