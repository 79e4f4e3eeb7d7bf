"""A comparison in the data format of IOHprofiler, for IOHanalyzer and `iohinspector`.

SOLVER/IOHprofiler_fN_PROBLEM.json                  what was run, and each run's best
SOLVER/data_fN_PROBLEM/IOHprofiler_fN_DIMd.dat      a block of improvements for each run
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccaa_opt.errors import InputError
from ccaa_opt.io.text import warn
from ccaa_opt.io.writing import check_writable, write_together
from ccaa_opt.solvers.software import installed_version
from ccaa_opt.studies.compare.run import HYPERVOLUME, SIGNS, Run
from ccaa_opt.studies.compare.store import file_name

if TYPE_CHECKING:
    from ccaa_opt.studies.compare.comparison import Comparison

_FORMAT_VERSION = "0.3.18"
"""The release of IOHexperimenter whose layout this follows."""
_COLUMNS = ("evaluations", "raw_y", "feasible")


def write_ioh(comparison: "Comparison", folder: Path) -> None:
    """Write every run that did not fail into `folder`, with a subfolder for each solver."""
    ended = [run for run in comparison.runs if run.outcome is not None]
    if not ended:
        raise InputError("The comparison has no finished run to export.")
    files: dict[Path, str | bytes] = {}
    for problem in comparison.plan.problems:
        on_problem = [run for run in ended if run.problem == problem]
        unmet = _unmet_value(comparison, problem, on_problem)
        for solver in comparison.plan.solvers:
            if runs := [run for run in on_problem if run.solver == solver]:
                files |= _files(comparison, runs, unmet, folder / file_name(solver))
    check_writable(folder)
    # A reader takes every such file below the folder as part of one experiment.
    if foreign := [path for path in folder.rglob("*.json") if not _is_ours(path, files)]:
        raise InputError(
            f"{folder} holds {foreign[0].relative_to(folder)}, which is no part of this export. "
            "Choose an empty folder."
        )
    write_together(files)
    if failed := len(comparison.runs) - len(ended):
        warn(f"{failed} of {len(comparison.runs)} runs failed, and are not in {folder}.")


def _is_ours(path: Path, files: dict[Path, str | bytes]) -> bool:
    return path in files and b'"ccaa-opt ' in path.read_bytes()


def _unmet_value(comparison: "Comparison", problem: str, runs: Sequence[Run]) -> float:
    """Return a value worse than all others. It marks "infeasible", which the format lacks."""
    if comparison.indicator == HYPERVOLUME:
        return 0.0
    scores = [score for run in runs for _, score in run.steps]
    return 1.0 + max([comparison.plan.problems[problem].ceiling, *scores])


def _rows(run: Run, unmet: float) -> list[tuple[int, float, int]]:
    """Return (evaluations, value, feasible). Readers find the start of a run by evaluation 1."""
    assert run.outcome is not None
    rows = [(spent, SIGNS[run.indicator] * score, 1) for spent, score in run.steps]
    if not rows or rows[0][0] > 1:
        rows.insert(0, (1, unmet, 0))
    if rows[-1][0] < run.outcome.evaluations:
        rows.append((run.outcome.evaluations, *rows[-1][1:]))
    return rows


def _files(
    comparison: "Comparison", runs: Sequence[Run], unmet: float, folder: Path
) -> dict[Path, str | bytes]:
    """Return both files for the runs of one solver on one problem."""
    plan, (problem, solver, _) = comparison.plan, runs[0].key
    number, dimension = list(plan.problems).index(problem) + 1, len(plan.problems[problem].start)
    stem = f"f{number}_{file_name(problem)}"
    data = f"data_{stem}/IOHprofiler_f{number}_DIM{dimension}.dat"
    lines, entries = [], []
    for run in runs:
        rows = _rows(run, unmet)
        lines += [" ".join(_COLUMNS), *(f"{n} {value!r} {ok}" for n, value, ok in rows)]
        spent, value, _ = min(rows, key=lambda row: SIGNS[run.indicator] * row[1])
        x = [] if run.result is None else run.result.x.tolist()
        best = {"evals": spent, "y": value, "x": x}
        entries.append({"instance": 1, "evals": rows[-1][0], "best": best, "seed": run.seed})
    known = plan.known.get(problem)
    head: dict[str, Any] = {
        "version": _FORMAT_VERSION,
        "suite": "ccaa-opt" if known is None else known.suite,
        "function_id": number,
        "function_name": problem,
        "maximization": SIGNS[comparison.indicator] < 0,
        "algorithm": {"name": solver, "info": f"ccaa-opt {installed_version('ccaa-opt')}"},
        "run_attributes": ["seed"],
        "attributes": list(_COLUMNS),
        "scenarios": [{"dimension": dimension, "path": data, "runs": entries}],
    }
    return {
        folder / f"IOHprofiler_{stem}.json": json.dumps(head, allow_nan=False) + "\n",
        folder / data: "\n".join(lines) + "\n",
    }
