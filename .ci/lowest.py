"""The lowest versions that pyproject.toml allows: `pins` lists them, and `jobs` uses each one."""

import sys
import tomllib
from pathlib import Path

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def pins():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = [each for name in extras.keys() - {"all", "dev", "docs"} for each in extras[name]]
    for requirement in project["dependencies"]:
        assert ">=" in requirement, f"{requirement} has no lowest version."
    for requirement in project["dependencies"] + sorted(wanted):
        print(requirement.replace(">=", "==", 1))


def jobs():
    import distributed
    import openpyxl

    import ccaa_opt as co

    array = co.Array.linear(count=8, spacing=0.5)
    problem = co.AmplitudeProblem(array, mainlobe_deg=45)
    solvers = ["pymoo:de", "nevergrad:NGOpt", "nevergrad:CMA", "pygmo:sade"]
    for solver in (
        *solvers,
        "scipy:slsqp",
        "scipy:differential_evolution",
        "optuna:cmaes",
        "convex",
    ):
        result = co.solve(problem, solver, budget=600)
        assert result.feasible and result.metrics.sll_db < -20, (solver, result.metrics)
    assert abs(result.bound_db - result.metrics.sll_db) < 0.1, result.bound_db

    result.save("result")
    co.write_report(co.load_result("result"), "report.html")
    book = openpyxl.Workbook()
    for row in ["amplitude"], *abs(result.design.weights)[:, None].tolist():
        book.active.append(row)
    book.save("feed.xlsx")
    Path("feed.csv").write_text("amplitude\n" + "1\n" * 8, "utf-16")
    assert co.analyze(array, weights="feed.xlsx").metrics.sll_db < -20
    assert co.analyze(array, weights="feed.csv").metrics.sll_db > -13

    for solver in ("pymoo:nsga2", "pygmo:nsga3"):
        front = co.pareto(problem, solver, budget=500, points=4)
        assert front.hypervolume > 0, solver
    front.save("front")

    study = {"seeds": 2, "budget": 300, "bound": False}
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster:
        for route in {"workers": 2}, {"scheduler": cluster.scheduler_address}:
            runs = co.compare(problem, ["npso", "rga"], **study, **route).runs
            assert [run.error for run in runs] == [None] * 4, route


if __name__ == "__main__":
    {"pins": pins, "jobs": jobs}[sys.argv[1]]()
