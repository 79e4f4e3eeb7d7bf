"""The default solver on every spec of `targets/`, over several seeds, as a Markdown table.

Usage: python benchmarks/targets.py [SEEDS] [PATTERN]. Exits 1 if any run misses its target.
"""

import csv
import re
import statistics
import sys
from pathlib import Path

import ccaa_opt as co

FOLDER = Path(__file__).parent / "targets"


def row(case, seeds):
    """Return the table's row for one case, and whether every seed reached the target."""
    problem = co.load_problem(FOLDER / f"{case['case']}.toml")
    co.solve(problem, budget=50)  # So that no time below holds compiling.
    results = [co.solve(problem, seed=seed) for seed in range(1, seeds + 1)]
    levels = [result.objective for result in results]
    met = all(r.feasible and r.objective <= float(case["target_db"]) for r in results)
    bounds = [result.bound_db for result in results if result.bound_db is not None]
    cells = [
        f"`{case['case']}`",
        case["published_db"] or "-",
        case["target_db"],
        f"{min(levels):.2f}",
        f"{max(levels):.2f}" + ("" if met else " **missed**"),
        f"{max(bounds):.2f}" if bounds else "-",
        f"{statistics.median(result.overall.sll_db for result in results):.1f}",
        f"{max(result.seconds for result in results):.1f}",
        case["seconds"],
    ]
    return f"| {' | '.join(cells)} |", met


def main(seeds="3", pattern=""):
    with (FOLDER / "targets.csv").open(newline="") as file:
        cases = [case for case in csv.DictReader(file) if re.search(pattern, case["case"])]
    print("| Case | Published | Target | Best | Worst | Bound | Overall | Seconds | Allowed |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    missed = False
    for case in cases:
        line, met = row(case, int(seeds))
        print(line, flush=True)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
