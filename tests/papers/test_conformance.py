"""The plugin is found by its entry point, and every algorithm passes the conformance kit."""

import subprocess
import sys

import pytest

import ccaa_opt as co
from ccaa_opt_papers import ccaa_opt_solvers


@pytest.mark.parametrize("kind", ccaa_opt_solvers(), ids=lambda kind: kind.name)
def test_it_conforms(kind):
    assert type(co.get_solver(kind.name)) is kind
    assert list(kind.capabilities.exceptions) == (["beats-random"] if kind.name == "random" else [])
    co.assert_conforms(kind.name)


def test_importing_the_plugin_loads_no_heavy_library():
    script = "import sys, ccaa_opt_papers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "ccaa_opt_papers.diwo" in loaded
    assert not {"scipy", "numba", "pymoo", "matplotlib"} & set(loaded)
