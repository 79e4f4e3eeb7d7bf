import numpy as np
import pytest

import ccaa_opt as co
from ccaa_opt.studies.outcome import result_of


@pytest.fixture(scope="session")
def fixed():
    """Make the result of a given vector (by default the problem's start), without a search."""

    def make(problem, x=None, **run):
        x = problem.start if x is None else np.asarray(x, dtype=float)
        return result_of(problem, x, solver="given", seed=1, **run)

    return make


@pytest.fixture(scope="session")
def rings():
    array = co.Array.rings(counts=[4, 6, 8], spacing=[0.55, 0.606, 0.75], centre=True)
    return co.AmplitudeProblem(array, co.Beam(90, 0, "azimuth"), max_fnbw_deg=87.3)


@pytest.fixture(scope="session")
def solved(rings):
    return co.solve(rings, "ipso", budget=400, seed=3)


@pytest.fixture(scope="session")
def front(rings):
    return co.pareto(rings, budget=400, points=3, seed=2, fnbw_deg=[60, 85])


@pytest.fixture(scope="session")
def comparison(rings):
    solvers = {"<i>first</i>": "ipso", "second": "gabc"}
    problems = {"<img src=x onerror=alert(1)>": rings}
    return co.compare(problems, solvers, seeds=3, budget=200, bound=False, workers=1)


@pytest.fixture(scope="session")
def named():
    """A result whose elements have names that a page must not take for markup."""
    names = ["</script><script>alert(1)</script>", "<b>bold</b>", "a & b", '"{{ 7 * 7 }}" é']
    corners = [[0, 0], [40, 0], [0, 45], [50, 55]]
    array = co.Array.points(corners, names=names, units="mm", frequency_hz=3e9)
    return co.solve(co.AmplitudeProblem(array, max_fnbw_deg=360), "ipso", budget=60)


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the program in this process, and return its status, its output and its errors."""
    from ccaa_opt.cli.main import main

    def run(*words):
        monkeypatch.setattr("sys.argv", ["ccaa-opt", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
