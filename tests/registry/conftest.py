import os
import subprocess
import sys

import pytest

from ccaa_opt import plugins
from ccaa_opt.solvers import registry


@pytest.fixture(autouse=True)
def clean_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    monkeypatch.setattr(plugins, "_registered", [])
    monkeypatch.delenv(plugins.OFF_SWITCH, raising=False)


@pytest.fixture(scope="session")
def python_with():
    """Run Python as a user would who has installed the packages in a folder."""

    def path(folder):
        return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))

    def run(folder, *arguments, **environment):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            env={**os.environ, "PYTHONPATH": path(folder), plugins.OFF_SWITCH: "", **environment},
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=600,
        )

    return run
