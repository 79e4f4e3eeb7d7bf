"""The rows of the tables that describe designs. Importing this is quick: it needs no numpy."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ccaa_opt.antenna.beam import Beam
    from ccaa_opt.antenna.metrics import Metrics
    from ccaa_opt.solvers.result import Result

RESULT_HEADER = ("", "Before (uniform)", "After")
_ROWS = (
    ("fnbw_deg", "FNBW (degrees)", 2),
    ("hpbw_deg", "HPBW (degrees)", 2),
    ("directivity_dbi", "Directivity (dBi)", 2),
    ("efficiency", "Efficiency", 3),
    ("dynamic_range_db", "Dynamic range (dB)", 1),
    ("active", "Active elements", 0),
)
_DUAL_MODE_ROWS = (
    ("elevation_sll_db", "Sum SLL, elevation (dB)"),
    ("elevation_fnbw_deg", "Sum FNBW, elevation (degrees)"),
    ("difference_sll_db", "Difference SLL (dB)"),
    ("squint_deg", "Squint (degrees)"),
    ("null_db", "Difference null (dB)"),
    ("score_db", "Score, three levels added (dB)"),
)


def figure(value: float | None, digits: int = 2) -> str:
    """Format a figure for a table; an absent one is a dash."""
    return "-" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def metric_rows(beam: "Beam", columns: list[tuple["Metrics", "Metrics"]]) -> list[list[str]]:
    """Return table rows, with a column for each pair of (region's, overall) figures."""
    rows = [["SLL, overall (dB)", *(figure(overall.sll_db) for _, overall in columns)]]
    if beam.region != "all":
        rows.insert(0, [f"SLL, {beam.region} cut (dB)", *(figure(m.sll_db) for m, _ in columns)])
    for key, label, digits in _ROWS:
        rows.append([label, *(figure(getattr(metrics, key), digits) for metrics, _ in columns)])
    return rows


def result_rows(result: "Result") -> list[list[str]]:
    """Return a row for each figure: its name, the uniformly fed array's, and the design's."""
    from ccaa_opt.antenna.design import Design
    from ccaa_opt.studies.analyze import overall_metrics

    problem, extra = result.antenna.problem, result.antenna.extra
    uniform = Design.fed(problem.array, problem.beam)
    before = (problem.uniform, overall_metrics(uniform, problem.beam, problem.uniform))
    rows = metric_rows(problem.beam, [before, (result.metrics, result.overall)])
    rows += [[label, "-", figure(extra[key])] for key, label in _DUAL_MODE_ROWS if key in extra]
    if problem.cost_name is not None:
        rows.append([f"Cost ({problem.cost_name})", "-", figure(result.objective, 4)])
    return rows


def bound_sentence(result: "Result") -> str:
    """Return what the proven bound says of the design, or nothing if there is none."""
    if result.bound_db is None:
        return ""
    level = result.antenna.extra.get("score_db", result.metrics.sll_db)
    said = f"Bound: no design within the limits is below {figure(result.bound_db)} dB."
    if level and result.feasible:
        said += f" The gap to it is {figure(level - result.bound_db)} dB."
    return said
