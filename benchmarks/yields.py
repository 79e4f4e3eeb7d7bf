"""The default solver on the specs of `yields/`, which ask for a yield, as a Markdown table.

Usage: python benchmarks/yields.py [SEEDS] [PATTERN]. Exits 1 if any run misses its target.
"""

import sys

from cases import print_table

HEADER = ("Target (dB)", "SLL as built (dB)", "Nominal SLL (dB)", "Yield of the limits")


def row(case, results):
    """Return the cells of the worst seed, and whether every seed reached the target."""
    worst = max(results, key=lambda result: result.objective)
    met = all(result.feasible for result in results) and worst.objective <= float(case["target"])
    cells = [
        case["target"],
        f"{worst.objective:.2f}" + ("" if met else " **missed**"),
        f"{worst.metrics.sll_db:.2f}",
        f"{worst.built['limits_yield']:.1%}",
    ]
    return cells, met


if __name__ == "__main__":
    sys.exit(print_table("yields", HEADER, row, *sys.argv[1:]))
