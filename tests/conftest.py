import json
import signal
import sys
import warnings
from dataclasses import dataclass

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


THOROUGH = (
    "test_nsga2_is_close_to_the_convex_front_of_three_rings",
    "test_the_narrowest_beam_is_found_where_the_uniform_feed_has_no_sidelobe",
    "test_conforms_in_silence[nevergrad:NGOpt]",
    "test_conforms_in_silence[nevergrad:ScrHammersleySearch]",
    "test_conforms_in_silence[optuna:tpe]",
    "test_schedules_cope_with_seconds_in_place_of_a_budget[nevergrad:NGOpt]",
    "test_a_tiny_population_is_refused_or_spends_its_budget[pymoo:agemoea",
    "test_the_listed_defaults_are_the_ones_in_use[pymoo:agemoea",
    "test_one_solve_gives_the_same_design_on_dask[positions]",
    "test_no_sidelobe_grows_between_the_samples_of_a_descent",
)
"""The beginnings of the names of the slowest tests, which would take the suite past ten minutes."""


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="also run the slowest tests")


def pytest_collection_modifyitems(config, items):
    for item in [] if config.getoption("--thorough") else items:
        if item.name.startswith(THOROUGH):
            item.add_marker(pytest.mark.skip(reason="it is slow, and runs with --thorough"))
