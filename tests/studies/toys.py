"""Solvers with known behaviour, and a small problem. Worker processes import this module too."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ccaa_opt as co

SPEC = """
[array]
kind = "linear"
count = 10
spacing = 0.5

[beam]
region = "elevation"

[problem]
kind = "amplitude"
max_fnbw_deg = 40
"""


def line(**limits):
    array = co.Array.linear(count=10, spacing=0.5)
    return co.AmplitudeProblem(array, co.Beam(region="elevation"), **{"max_fnbw_deg": 40} | limits)


def chebyshev_sll_db(count, fnbw_deg):
    """The lowest SLL of a half-wave line at that FNBW: Dolph's closed form."""
    half_phase = np.pi * np.sin(np.radians(fnbw_deg) / 2) / 2
    x0 = np.cos(np.pi / (2 * (count - 1))) / np.cos(half_phase)
    return -20 * np.log10(np.cosh((count - 1) * np.arccosh(x0)))


def fingerprint(comparison):
    """All that a comparison's runs found, without their times."""
    return [
        (run.seed, run.result.x.tolist(), run.result.history, run.result.metrics)
        for run in comparison.runs
    ]


@dataclass(frozen=True, kw_only=True)
class Logged(co.Solver):
    """NPSO that writes its process id to `log` for each run, and misbehaves on request.

    From run number `at` on, and for as long as the file `trigger` exists, it will "wait" for ever,
    "die" (which uses the trigger up), press "ctrl-c", or "fail".
    """

    log: str
    trigger: str = ""
    at: int = 1
    does: str = "fail"

    def run(self, search):
        with Path(self.log).open("a") as file:
            file.write(f"{os.getpid()}\n")
        if self.trigger and Path(self.trigger).exists() and len(self.pids()) >= self.at:
            self._misbehave(search)
        co.get_solver("npso").run(search)

    def pids(self):
        log = Path(self.log)
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []

    def _misbehave(self, search):
        search.evaluate(search.sample(5))
        if self.does == "wait":
            time.sleep(600)
        elif self.does == "ctrl-c":
            signal.raise_signal(signal.SIGINT)
        elif self.does == "die":
            Path(self.trigger).unlink(missing_ok=True)
            os._exit(9)
        else:
            raise ZeroDivisionError("a fault in the plugin")
