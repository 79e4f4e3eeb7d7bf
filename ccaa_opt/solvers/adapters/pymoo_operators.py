"""pymoo's operators by short names, so that a spec can choose them."""

import importlib
from collections.abc import Mapping
from typing import Any

from ccaa_opt.errors import InputError, check_choice
from ccaa_opt.solvers.adapters.options import checked, keywords

# option -> name -> (class under pymoo, our defaults)
OPERATORS: Mapping[str, Mapping[str, tuple[str, Mapping[str, Any]]]] = {
    "sampling": {
        "random": ("operators.sampling.rnd.FloatRandomSampling", {}),
        "lhs": ("operators.sampling.lhs.LHS", {}),
        "binary": ("operators.sampling.rnd.BinaryRandomSampling", {}),
    },
    "crossover": {
        "de": ("operators.crossover.dex.DEX", {"CR": 0.9, "F": 0.5}),
        "sbx": ("operators.crossover.sbx.SBX", {"prob": 0.9}),
        "uniform": ("operators.crossover.ux.UniformCrossover", {"prob": 0.9}),
        "half-uniform": ("operators.crossover.hux.HalfUniformCrossover", {"prob": 0.9}),
        "one-point": ("operators.crossover.pntx.SinglePointCrossover", {"prob": 0.9}),
        "two-point": ("operators.crossover.pntx.TwoPointCrossover", {"prob": 0.9}),
    },
    "mutation": {
        "pm": ("operators.mutation.pm.PM", {"prob_var": None}),
        "gauss": ("operators.mutation.gauss.GaussianMutation", {"prob": 1.0, "prob_var": None}),
        "bitflip": ("operators.mutation.bitflip.BitflipMutation", {"prob": 1.0, "prob_var": None}),
        "none": ("operators.mutation.nom.NoMutation", {}),
    },
    "decomposition": {
        "tchebicheff": ("decomposition.tchebicheff.Tchebicheff", {}),
        "pbi": ("decomposition.pbi.PBI", {}),
        "weighted-sum": ("decomposition.weighted_sum.WeightedSum", {}),
    },
}


def load(path: str) -> Any:
    """Import the class at `path` under pymoo."""
    module, _, name = f"pymoo.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def operator(option: str, value: Any) -> Any:
    """Make the operator that a name, or a table with a `name`, asks for. Objects pass through."""
    if isinstance(value, str):
        value = {"name": value}
    if isinstance(value, int | float | list):
        raise InputError(f"{option} must be one of {', '.join(OPERATORS[option])}, not {value!r}.")
    if not isinstance(value, Mapping):
        return value
    settings = dict(value)
    name = settings.pop("name", None)
    check_choice(option, name, OPERATORS[option])
    path, preset = OPERATORS[option][name]
    cls = load(path)
    defaults = {**keywords(cls.__init__), **preset}
    return cls(**{**preset, **checked(f"pymoo's {name} {option}", settings, defaults)})
