"""The only calls that go up the layers: `save`, `plot`, a mask's table, and what a notebook shows.

They are made by name when a user asks, so no module imports one above it.
"""

import importlib
from typing import Any

ABOVE = {
    "serve_app": "app.server",
    "array_png": "report.notebook",
    "result_html": "report.notebook",
    "read_mask": "io.masks",
    "result_to_dict": "io.results",
    "save_result": "io.results",
    "rendered": "report.figures",
    "plot_result": "report.plots",
    "plot_filters": "report.filter_plots",
    "plot_comparison": "report.study_plots",
    "plot_ranks": "report.ranking_plots",
    "plot_targets": "report.ranking_plots",
    "plot_fronts": "report.study_plots",
    "save_pictures": "report.study_plots",
    "plot_sweep": "report.robustness",
    "plot_tolerance": "report.robustness",
    "save_picture": "report.figures",
}


def call(name: str, *arguments: Any) -> Any:
    """Call the function `name` of its module in `ABOVE`."""
    return getattr(importlib.import_module(f"ccaa_opt.{ABOVE[name]}"), name)(*arguments)
