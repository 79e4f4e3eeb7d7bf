import json
import sys

import pytest

from ccaa_opt.cli.main import main
from studies.toys import SPEC


@pytest.fixture
def spec(tmp_path):
    path = tmp_path / "line.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture
def program(monkeypatch, capsys):
    """Run the command line in this process, and return its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ccaa-opt", *map(str, arguments)])
        monkeypatch.setattr("warnings.showwarning", None)  # `main` sets it, and this restores it.
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return stop.value.code, json.loads(out) if out and "--json" in arguments else out, err

    return run
