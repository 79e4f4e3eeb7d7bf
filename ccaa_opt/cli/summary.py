"""The tables that describe designs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ccaa_opt.cli.console import complain, figure, print_table

if TYPE_CHECKING:
    from ccaa_opt.antenna.beam import Beam
    from ccaa_opt.antenna.metrics import Metrics
    from ccaa_opt.solvers.result import Result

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


def metric_rows(beam: "Beam", columns: list[tuple["Metrics", "Metrics"]]) -> list[list[str]]:
    """Return table rows, with a column for each pair of (region's, overall) figures."""
    rows = [["SLL, overall (dB)", *(figure(overall.sll_db) for _, overall in columns)]]
    if beam.region != "all":
        rows.insert(0, [f"SLL, {beam.region} cut (dB)", *(figure(m.sll_db) for m, _ in columns)])
    for key, label, digits in _ROWS:
        rows.append([label, *(figure(getattr(metrics, key), digits) for metrics, _ in columns)])
    return rows


def extra_rows(extra: Mapping[str, float]) -> list[list[str]]:
    """Return the rows of a dual-mode result, which the uniform feed has no figures for."""
    return [[label, "-", figure(extra[key])] for key, label in _DUAL_MODE_ROWS if key in extra]


def print_result(result: "Result") -> None:
    """Print the before-and-after table of a run, and its notes."""
    from ccaa_opt.antenna.design import Design
    from ccaa_opt.studies.analyze import overall_metrics

    problem = result.antenna.problem
    uniform = Design.fed(problem.array, problem.beam)
    before = (problem.uniform, overall_metrics(uniform, problem.beam, problem.uniform))
    rows = metric_rows(problem.beam, [before, (result.metrics, result.overall)])
    rows += extra_rows(result.antenna.extra)
    if problem.cost_name is not None:
        rows.append([f"Cost ({problem.cost_name})", "-", figure(result.objective, 4)])
    print(
        f"{problem.kind.capitalize()} of {len(result.design.array)} elements by {result.solver}, "
        f"seed {result.seed}: {result.evaluations:,} evaluations in {result.seconds:.1f} s\n"
    )
    print_table(["", "Before (uniform)", "After"], rows)
    print()
    level = result.antenna.extra.get("score_db", result.metrics.sll_db)
    if result.bound_db is not None:
        gap = (
            f" The gap to it is {figure(level - result.bound_db)} dB."
            if level and result.feasible
            else ""
        )
        print(f"Bound: no design within the limits is below {figure(result.bound_db)} dB.{gap}")
    for note in result.notes:
        print(note)


def print_verdict(result: "Result") -> None:
    """Print a run's warnings, and the limits that it misses, on standard error."""
    for warning in result.warnings:
        complain(f"Warning: {warning}")
    for violation in result.violations:
        complain(f"Limit missed: {violation}")
    if result.violations:
        complain("This is the closest design found. Relax the limits, or try a larger budget.")
    if result.interrupted:
        complain("Interrupted: this is the best design so far.")
