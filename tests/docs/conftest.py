import os
import shutil
import subprocess
import sys

import pytest

from docs.pages import ROOT


@pytest.fixture
def clone(tmp_path):
    """A folder with the files that the manual's commands name."""
    for folder in ("examples", "benchmarks/targets"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("spec.toml", "a.toml"):
        shutil.copy(ROOT / "examples" / "amplitude.toml", tmp_path / name)
    shutil.copy(ROOT / "examples" / "line.toml", tmp_path / "b.toml")
    return tmp_path


@pytest.fixture
def python(clone):
    """Run Python there, and return what it printed. What it registers stays in that process."""

    def run(*arguments, cores=1):
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ
            | {"PYTHONPATH": str(ROOT / "tests"), "LOKY_MAX_CPU_COUNT": str(cores)}
            | {"PYTHONUTF8": "1"},
            cwd=clone,
            capture_output=True,
            encoding="utf-8",
            timeout=900,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
