"""How near multi-objective solvers come to a swept front, with and without a set of starts.

Usage: python benchmarks/pareto.py [SOLVER]...

Each solver runs with five seeds and 60,000 evaluations. The gap of a front is the median height of
its points above the sweep: that of `convex` for amplitudes, and that of `auto` for a thinning,
which has no convex answer. Exits 1 unless, on the amplitudes, every front that NSGA-II makes from
a short sweep spans the convex front and has a gap of 0.3 dB at most.
"""

import sys

import numpy as np

import ccaa_opt as co

BUDGET, SEEDS = 60_000, range(1, 6)
SOLVERS = ["pymoo:nsga2", "pymoo:nsga3", "pymoo:spea2", "pygmo:nsga2"]
CASES = {
    "papers@1/amplitude-25": ((44, 60), "convex", (None, "tapers", "sweep")),
    "papers@1/thinning-173-cut": ((16, 26), "auto", (None, "sweep")),
}


def main() -> int:
    missed = False
    for case, (widths, sweeper, starts) in CASES.items():
        problem, settings = co.load_problem(case), {"fnbw_deg": widths, "workers": 1}
        swept = co.pareto(problem, sweeper, points=33, budget=8 * BUDGET, **settings)
        lowest_db, at_deg = swept.values.T
        print(f"\n{case}: {sweeper} gives {len(swept)} points over {np.ptp(at_deg):.1f} degrees\n")
        print("| Solver | Start | Gap, median | Gap, worst | Least span | Hypervolume |")
        for name in sys.argv[1:] or SOLVERS:
            for start in starts:
                fronts = [
                    co.pareto(problem, name, budget=BUDGET, seed=seed, start=start, **settings)
                    for seed in SEEDS
                ]
                span = min(np.ptp(front.values[:, 1]) for front in fronts)
                gaps = [
                    np.median(sll - np.interp(fnbw, at_deg, lowest_db))
                    for sll, fnbw in (front.values.T for front in fronts)
                ]
                volume = np.median([front.hypervolume for front in fronts]) / swept.hypervolume
                figures = f"{np.median(gaps):.2f} | {max(gaps):.2f} | {span:.1f} | {volume:.3f}"
                print(f"| `{name}` | {start or 'none'} | {figures} |", flush=True)
                if (sweeper, name, start) == ("convex", "pymoo:nsga2", "sweep"):
                    missed = span < 0.99 * np.ptp(at_deg) or max(gaps) > 0.3
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
