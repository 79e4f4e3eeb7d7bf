"""Synthesis of concentric circular and other antenna arrays, with any solver by name.

The names below are the whole public API. Each is imported on first use, so that the command line
starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ccaa_opt.errors import InputError as InputError
    from ccaa_opt.errors import SolverError as SolverError
    from ccaa_opt.errors import check_choice as check_choice
    from ccaa_opt.errors import check_count as check_count
    from ccaa_opt.errors import check_number as check_number
    from ccaa_opt.problems.base import Problem as Problem
    from ccaa_opt.problems.base import Scores as Scores
    from ccaa_opt.problems.function import FunctionProblem as FunctionProblem
    from ccaa_opt.solvers.contract import Capabilities as Capabilities
    from ccaa_opt.solvers.contract import Solver as Solver
    from ccaa_opt.solvers.hooks import hookimpl as hookimpl
    from ccaa_opt.solvers.search import Search as Search

_MODULES = {
    "Capabilities": "solvers.contract",
    "FunctionProblem": "problems.function",
    "InputError": "errors",
    "Problem": "problems.base",
    "Scores": "problems.base",
    "Search": "solvers.search",
    "Solver": "solvers.contract",
    "SolverError": "errors",
    "check_choice": "errors",
    "check_count": "errors",
    "check_number": "errors",
    "hookimpl": "solvers.hooks",
}

if not TYPE_CHECKING:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'ccaa_opt' has no attribute {name!r}")
        value = getattr(importlib.import_module(f"ccaa_opt.{_MODULES[name]}"), name)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted(_MODULES)
