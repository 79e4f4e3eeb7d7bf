"""Optuna's samplers as solvers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna

from ccaa_opt.problems.base import Problem
from ccaa_opt.solvers.adapters.base import LibrarySolver
from ccaa_opt.solvers.adapters.bridge import Bridge
from ccaa_opt.solvers.adapters.options import keywords

_RESERVED = {"seed", "x0", "constraints_func", "source_trials", "independent_sampler"}
"""Options that users may not set, as the search supplies the seed, the start and the limits."""


@dataclass(frozen=True, kw_only=True)
class OptunaSolver(LibrarySolver):
    """A sampler of Optuna, driven through the `ask` and `tell` of a study in memory."""

    library = "optuna"

    @property
    def _sampler(self) -> Any:
        return getattr(optuna.samplers, self.entry.path)

    def _library_defaults(self) -> dict[str, Any]:
        return {
            key: value if isinstance(value, bool | int | float | str) else None
            for key, value in keywords(self._sampler.__init__).items()
            if key not in _RESERVED and not key.startswith("warn_")
        }

    def _drive(self, bridge: Bridge, options: dict[str, Any]) -> None:
        problem = bridge.problem
        # CMA-ES and Sobol points pass over categories, so they get binary variables as fractions.
        as_choices = problem.binary and self.algorithm not in ("cmaes", "qmc")
        space = _space(problem, as_choices)
        with _silenced():
            study = optuna.create_study(
                sampler=self._sampler(seed=bridge.seed(), **options),
                directions=["minimize"] * len(problem.objective_names),
                study_name=self.name,
            )
            for start in bridge.starts:
                values = (start >= 0.5).astype(int) if as_choices else start
                study.enqueue_trial(dict(zip(space, values.tolist(), strict=True)))
            while True:
                bridge.search.check()
                trial = study.ask(space)
                values = trial.params
                design = np.array([[values[name] for name in space]], dtype=np.float64)
                study.tell(trial, bridge.folded(design)[0].tolist())


def _space(problem: Problem, as_choices: bool) -> dict[str, Any]:
    """Return a distribution for each variable. The names sort in the variables' order."""
    kinds = optuna.distributions
    return {
        f"x{number:07}": kinds.CategoricalDistribution((0, 1))
        if as_choices
        else kinds.FloatDistribution(float(low), float(high))
        for number, (low, high) in enumerate(zip(*problem.bounds, strict=True))
    }


@contextmanager
def _silenced() -> Iterator[None]:
    """Turn off Optuna's log of every trial, which it prints through a handler of its own."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
