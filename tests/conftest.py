import json
import signal
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest

from ccaa_opt.cli.main import main


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell makes its background jobs ignore Ctrl-C, and the tests may be run as one."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def program(monkeypatch, capfd):
    """Run `ccaa-opt` in this process, and return its exit status and what it printed."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["ccaa-opt", *map(str, words)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code, *capfd.readouterr())

    return run


THOROUGH = set((Path(__file__).parent / "thorough.txt").read_text().splitlines())
"""The slowest tests, which together would take the suite far past ten minutes."""


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the slowest tests")


def pytest_collection_modifyitems(config, items):
    for item in [] if config.getoption("--thorough") else items:
        if item.nodeid in THOROUGH:
            item.add_marker(pytest.mark.skip(reason="it is slow, and runs with --thorough"))
