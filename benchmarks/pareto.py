"""How near the multi-objective solvers come to the convex front of three rings with 25 elements.

Usage: python benchmarks/pareto.py [SOLVER]...

Each solver runs with five seeds, from 44 to 60 degrees and with 60,000 evaluations. The gap of a
front is the median height of its points above the convex front. Exits 1 unless every front of
NSGA-II has 15 points, spans 12 degrees and has a gap of 1.5 dB at most.
"""

import sys
from pathlib import Path

import numpy as np

import ccaa_opt as co

FNBW_DEG, BUDGET, SEEDS = (44, 60), 60_000, range(1, 6)
SOLVERS = ["pymoo:nsga2", "pymoo:nsga3", "pymoo:spea2", "pygmo:nsga2"]


def main() -> int:
    problem = co.load_problem(Path(__file__).parent / "targets" / "amplitude-25.toml")
    convex = co.pareto(problem, "convex", fnbw_deg=FNBW_DEG, points=33, workers=1)
    lowest_db, at_deg = convex.values.T
    print(f"convex: {len(convex)} points, hypervolume {convex.hypervolume:.1f}")
    print(
        f"{'solver':16}{'fewest points':>14}{'span, least':>13}{'gap':>7}{'worst':>7}{'volume':>8}"
    )
    missed = False
    for name in sys.argv[1:] or SOLVERS:
        fronts = [co.pareto(problem, name, fnbw_deg=FNBW_DEG, budget=BUDGET, seed=s) for s in SEEDS]
        points = min(map(len, fronts))
        span = min(np.ptp(front.values[:, 1]) for front in fronts)
        gaps = [
            np.median(sll - np.interp(fnbw, at_deg, lowest_db))
            for sll, fnbw in (front.values.T for front in fronts)
        ]
        volume = np.median([front.hypervolume for front in fronts]) / convex.hypervolume
        print(
            f"{name:16}{points:14}{span:13.1f}{np.median(gaps):7.2f}{max(gaps):7.2f}{volume:8.3f}"
        )
        missed |= name == "pymoo:nsga2" and (points < 15 or span < 12 or max(gaps) > 1.5)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
