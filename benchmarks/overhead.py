"""What each of the papers' algorithms costs outside evaluation, beside pymoo's DE.

Every solver runs on a 279-variable bowl, and the time spent inside the cost function is taken off.
What remains includes the evaluation counter, for all of them alike. Exits 1 if one of the four main
algorithms costs more than a fifth of DE.
"""

import sys
import time

import numpy as np

import ccaa_opt as co
from ccaa_opt.solvers.driver import run_search
from ccaa_opt_papers import ccaa_opt_solvers

VARIABLES, BUDGET, REPEATS = 279, 12_000, 3
REFERENCE = "pymoo:de"
MAIN, LIMIT = ("ipso", "npso", "diwo", "gabc"), 0.2


def overhead_us(solver: co.Solver) -> float:
    """Return the CPU microseconds per evaluation that one run spends outside the cost function."""
    inside = 0.0

    def bowl(x):
        nonlocal inside
        began = time.process_time()
        cost = ((x - 0.3) ** 2).sum(axis=1)
        inside += time.process_time() - began
        return cost

    binary = solver.capabilities.variables == "binary"
    problem = co.FunctionProblem(bowl, np.zeros(VARIABLES), 1, binary=binary)
    began, inside = time.process_time(), 0.0
    run_search(problem, solver, budget=BUDGET)
    return 1e6 * (time.process_time() - began - inside) / BUDGET


def main() -> int:
    names = [REFERENCE, *(kind.name for kind in ccaa_opt_solvers())]
    costs = {name: min(overhead_us(co.get_solver(name)) for _ in range(REPEATS)) for name in names}
    print(f"{VARIABLES} variables, {BUDGET:,} evaluations, best of {REPEATS}")
    print(f"{'solver':12}{'us/evaluation':>14}{'ratio':>8}")
    for name, cost in costs.items():
        print(f"{name:12}{cost:14.1f}{cost / costs[REFERENCE]:8.3f}")
    slow = [name for name in MAIN if costs[name] > LIMIT * costs[REFERENCE]]
    if slow:
        print(f"Over {LIMIT} of {REFERENCE}: {', '.join(slow)}")
    return 1 if slow else 0


if __name__ == "__main__":
    sys.exit(main())
