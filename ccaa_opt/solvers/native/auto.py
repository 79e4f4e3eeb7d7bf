"""The `auto` solver: which solvers run, and in what order."""

from ccaa_opt.solvers.native import plans
from ccaa_opt.solvers.native.solvers import Anneal
from ccaa_opt.solvers.search import Search


def run(search: Search, scale: float) -> None:
    """Run the solvers that suit the search's problem, and note which."""
    problem = search.problem
    if problem.kind in ("amplitude", "complex", "dual-mode"):
        plans.convex(search, scale)
    elif problem.kind == "thinning":
        plans.anneal(search, scale, Anneal.chains)
    else:
        plans.refine(search, scale, None)
