"""The levels that the papers' algorithms reach, and what the swarms' open choices are worth.

Prints the tables of docs/algorithms.md: the median exact SLL in dB over the seeds. A run that
misses a limit counts as the worst.
"""

import math
import statistics

import ccaa_opt as co
from ccaa_opt_papers import GABC, IPSO, NPSO, ccaa_opt_solvers

BUDGET, SEEDS = 12_000, range(1, 12)

AMPLITUDES = co.AmplitudeProblem(
    co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True),
    co.Beam(theta_deg=90, region="azimuth"),
    max_fnbw_deg=87.3,
)
THINNING = co.ThinningProblem(
    co.Array.rings(radii=[0.5 * m for m in range(1, 8)], spacing=0.5, centre=True),
    co.Beam(region="elevation"),
    active=84,
    max_fnbw_deg=19.5,
)


def level(problem: co.Problem, solver: co.Solver) -> str:
    if solver.unsuited(problem):
        return ""
    results = (co.solve(problem, solver, budget=BUDGET, seed=seed) for seed in SEEDS)
    return f"{statistics.median(r.metrics.sll_db if r.feasible else math.inf for r in results):.1f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    row("Solver", "19 amplitudes", "173 switches")
    for kind in ccaa_opt_solvers():
        row(f"`{kind.name}`", level(AMPLITUDES, kind()), level(THINNING, kind()))

    print()
    boundaries = ("clip", "absorb", "reflect", "invisible")
    row("Solver", "`draws`", "`max_velocity`", *boundaries)
    for kind in (IPSO, NPSO):
        for draws in ("component", "particle"):
            for limit in (kind().max_velocity, 1000):
                solvers = (kind(draws=draws, max_velocity=limit, boundary=b) for b in boundaries)
                row(f"`{kind.name}`", draws, limit, *(level(AMPLITUDES, s) for s in solvers))

    print()
    for solver in (NPSO(c_worst=0.05, draws="component"), GABC(coordinate_rate=0.3)):
        print(solver, level(AMPLITUDES, solver))


if __name__ == "__main__":
    main()
