"""What the choices that the papers leave open are worth.

Prints those tables of docs/algorithms.md: the median exact SLL in dB over the seeds. A run that
misses a limit counts as the worst.
"""

import math
import statistics
from pathlib import Path

import ccaa_opt as co
from ccaa_opt_papers import IPSO, NPSO

TARGETS = Path(__file__).parent / "targets"
BUDGET, SEEDS = 12_000, range(1, 12)

AMPLITUDES = co.AmplitudeProblem(
    co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True),
    co.Beam(theta_deg=90, region="azimuth"),
    max_fnbw_deg=87.3,
)
# The choices were made on other arrays and seeds than these.
CHECKS, CHECK_SEEDS = ("amplitude-18", "amplitude-24", "amplitude-25"), range(101, 108)
READINGS = {
    "`ipso`": IPSO(),
    "`npso`": NPSO(),
    "`npso`, invisible": NPSO(boundary="invisible"),
    "`npso`, `c_worst` 0.05, component": NPSO(c_worst=0.05, draws="component"),
}
# Each pair differs only in NPSO's push away from a particle's worst position.
SETTINGS = {
    "`ipso`: component, 0.2": {"draws": "component", "max_velocity": 0.2},
    "`npso`: particle, 0.4": {"draws": "particle", "max_velocity": 0.4},
}


def level(problem: co.Problem, solver: co.Solver, seeds: range = SEEDS) -> str:
    results = (co.solve(problem, solver, budget=BUDGET, seed=seed) for seed in seeds)
    return f"{statistics.median(r.metrics.sll_db if r.feasible else math.inf for r in results):.1f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    row("Solver", *(f"`{name}`" for name in CHECKS))
    problems = [co.load_problem(TARGETS / f"{name}.toml") for name in CHECKS]
    for name, solver in READINGS.items():
        row(name, *(level(problem, solver, CHECK_SEEDS) for problem in problems))

    print()
    row("Settings of", "`c_worst`", "`amplitude-19`", *(f"`{name}`" for name in CHECKS))
    for name, settings in SETTINGS.items():
        for push in (0, 1.5):
            solver = NPSO(c_worst=push, **settings)
            row(name, push, level(AMPLITUDES, solver), *(level(p, solver) for p in problems))

    print()
    boundaries = ("clip", "absorb", "reflect", "invisible")
    row("Solver", "`draws`", "`max_velocity`", *boundaries)
    for kind in (IPSO, NPSO):
        for draws in ("component", "particle"):
            for limit in (kind().max_velocity, 1000):
                solvers = (kind(draws=draws, max_velocity=limit, boundary=b) for b in boundaries)
                row(f"`{kind.name}`", draws, limit, *(level(AMPLITUDES, s) for s in solvers))


if __name__ == "__main__":
    main()
