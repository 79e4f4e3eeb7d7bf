"""Synthesis of concentric circular and other antenna arrays, with any solver by name.

The names below are the public API; docs/architecture.md says what else is. Each is imported on
first use, so that the command line starts quickly.
"""

import importlib
import types
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ccaa_opt.antenna.array import Array as Array
    from ccaa_opt.antenna.beam import Beam as Beam
    from ccaa_opt.antenna.design import Design as Design
    from ccaa_opt.antenna.elements import Cosine as Cosine
    from ccaa_opt.antenna.elements import Dipole as Dipole
    from ccaa_opt.antenna.elements import Element as Element
    from ccaa_opt.antenna.elements import Isotropic as Isotropic
    from ccaa_opt.antenna.elements import Microphone as Microphone
    from ccaa_opt.antenna.elements import Sector as Sector
    from ccaa_opt.antenna.elements import TabulatedElement as TabulatedElement
    from ccaa_opt.antenna.elements.embedded import Embedded as Embedded
    from ccaa_opt.antenna.metrics import Metrics as Metrics
    from ccaa_opt.antenna.metrics import measure as measure
    from ccaa_opt.antenna.tapers import taper as taper
    from ccaa_opt.errors import InputError as InputError
    from ccaa_opt.errors import SolverError as SolverError
    from ccaa_opt.errors import check_choice as check_choice
    from ccaa_opt.errors import check_count as check_count
    from ccaa_opt.errors import check_number as check_number
    from ccaa_opt.hooks import CONTRACT_VERSION as CONTRACT_VERSION
    from ccaa_opt.hooks import hookimpl as hookimpl
    from ccaa_opt.io.formats import FileFormat as FileFormat
    from ccaa_opt.io.results import load_result as load_result
    from ccaa_opt.io.spec import load_problem as load_problem
    from ccaa_opt.io.suites import load_suite as load_suite
    from ccaa_opt.plugins import register as register
    from ccaa_opt.problems.array_problem import ArrayProblem as ArrayProblem
    from ccaa_opt.problems.base import Problem as Problem
    from ccaa_opt.problems.base import Scores as Scores
    from ccaa_opt.problems.dual_mode import DualModeProblem as DualModeProblem
    from ccaa_opt.problems.filters.problem import FilterProblem as FilterProblem
    from ccaa_opt.problems.function import FunctionProblem as FunctionProblem
    from ccaa_opt.problems.minimax import Minimax as Minimax
    from ccaa_opt.problems.monopulse import MonopulseProblem as MonopulseProblem
    from ccaa_opt.problems.pareto import ParetoProblem as ParetoProblem
    from ccaa_opt.problems.presets import AmplitudeProblem as AmplitudeProblem
    from ccaa_opt.problems.presets import ComplexProblem as ComplexProblem
    from ccaa_opt.problems.presets import PhaseProblem as PhaseProblem
    from ccaa_opt.problems.presets import PositionProblem as PositionProblem
    from ccaa_opt.problems.presets import RingLayoutProblem as RingLayoutProblem
    from ccaa_opt.problems.presets import SpacingProblem as SpacingProblem
    from ccaa_opt.problems.presets import ThinningProblem as ThinningProblem
    from ccaa_opt.problems.readings import Reading as Reading
    from ccaa_opt.problems.requirements.base import Requirement as Requirement
    from ccaa_opt.problems.requirements.nulls import Null as Null
    from ccaa_opt.problems.variables.base import Variables as Variables
    from ccaa_opt.report.page import write_report as write_report
    from ccaa_opt.solvers.adapters.differences import in_double_precision as in_double_precision
    from ccaa_opt.solvers.adapters.nevergrad import to_nevergrad as to_nevergrad
    from ccaa_opt.solvers.adapters.pygmo import to_pygmo as to_pygmo
    from ccaa_opt.solvers.adapters.pymoo import to_pymoo as to_pymoo
    from ccaa_opt.solvers.adapters.scipy import to_scipy as to_scipy
    from ccaa_opt.solvers.conformance import assert_conforms as assert_conforms
    from ccaa_opt.solvers.conformance import check_solver as check_solver
    from ccaa_opt.solvers.contract import Capabilities as Capabilities
    from ccaa_opt.solvers.contract import Solver as Solver
    from ccaa_opt.solvers.registry import get_solver as get_solver
    from ccaa_opt.solvers.registry import list_solvers as list_solvers
    from ccaa_opt.solvers.registry import register_solver as register_solver
    from ccaa_opt.solvers.result import Result as Result
    from ccaa_opt.solvers.search import Search as Search
    from ccaa_opt.studies.analyze import analyze as analyze
    from ccaa_opt.studies.codebook import codebook as codebook
    from ccaa_opt.studies.codebook import load_codebook as load_codebook
    from ccaa_opt.studies.compare import compare as compare
    from ccaa_opt.studies.compare import load_comparison as load_comparison
    from ccaa_opt.studies.export import export as export
    from ccaa_opt.studies.pareto import load_front as load_front
    from ccaa_opt.studies.pareto import pareto as pareto
    from ccaa_opt.studies.parts.kit import check_part as check_part
    from ccaa_opt.studies.solve import solve as solve
    from ccaa_opt.studies.sweep import sweep as sweep
    from ccaa_opt.studies.tolerance import tolerance as tolerance

_MODULES = {
    "AmplitudeProblem": "problems.presets",
    "Array": "antenna.array",
    "ArrayProblem": "problems.array_problem",
    "Beam": "antenna.beam",
    "CONTRACT_VERSION": "hooks",
    "Capabilities": "solvers.contract",
    "ComplexProblem": "problems.presets",
    "Cosine": "antenna.elements",
    "Design": "antenna.design",
    "Dipole": "antenna.elements",
    "DualModeProblem": "problems.dual_mode",
    "MonopulseProblem": "problems.monopulse",
    "Element": "antenna.elements",
    "FileFormat": "io.formats",
    "FilterProblem": "problems.filters.problem",
    "FunctionProblem": "problems.function",
    "InputError": "errors",
    "Embedded": "antenna.elements.embedded",
    "Sector": "antenna.elements",
    "Isotropic": "antenna.elements",
    "Metrics": "antenna.metrics",
    "Microphone": "antenna.elements",
    "Minimax": "problems.minimax",
    "Null": "problems.requirements.nulls",
    "ParetoProblem": "problems.pareto",
    "PhaseProblem": "problems.presets",
    "Problem": "problems.base",
    "Reading": "problems.readings",
    "Requirement": "problems.requirements.base",
    "Result": "solvers.result",
    "RingLayoutProblem": "problems.presets",
    "Scores": "problems.base",
    "Search": "solvers.search",
    "Solver": "solvers.contract",
    "SolverError": "errors",
    "PositionProblem": "problems.presets",
    "SpacingProblem": "problems.presets",
    "TabulatedElement": "antenna.elements",
    "ThinningProblem": "problems.presets",
    "Variables": "problems.variables.base",
    "analyze": "studies.analyze",
    "assert_conforms": "solvers.conformance",
    "check_choice": "errors",
    "check_count": "errors",
    "check_number": "errors",
    "check_part": "studies.parts.kit",
    "check_solver": "solvers.conformance",
    "compare": "studies.compare",
    "export": "studies.export",
    "get_solver": "solvers.registry",
    "hookimpl": "hooks",
    "in_double_precision": "solvers.adapters.differences",
    "list_solvers": "solvers.registry",
    "codebook": "studies.codebook",
    "load_codebook": "studies.codebook",
    "load_comparison": "studies.compare",
    "load_front": "studies.pareto",
    "load_problem": "io.spec",
    "load_result": "io.results",
    "load_suite": "io.suites",
    "measure": "antenna.metrics",
    "pareto": "studies.pareto",
    "register": "plugins",
    "register_solver": "solvers.registry",
    "solve": "studies.solve",
    "sweep": "studies.sweep",
    "taper": "antenna.tapers",
    "to_nevergrad": "solvers.adapters.nevergrad",
    "to_pygmo": "solvers.adapters.pygmo",
    "to_pymoo": "solvers.adapters.pymoo",
    "to_scipy": "solvers.adapters.scipy",
    "tolerance": "studies.tolerance",
    "write_report": "report.page",
}

if not TYPE_CHECKING:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'ccaa_opt' has no attribute {name!r}")
        value = getattr(importlib.import_module(f"ccaa_opt.{_MODULES[name]}"), name)
        if isinstance(value, types.FunctionType):
            value = importlib.import_module("ccaa_opt.signatures").checked(value, name)
            value.__module__ = __name__  # That is where pickle finds it.
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted(_MODULES)
