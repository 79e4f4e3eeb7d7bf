"""The catalogue of cases, read from the files beside this module."""

import dataclasses
import functools
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccaa_opt.errors import InputError, suggestion
from ccaa_opt.io.spec import Spec
from ccaa_opt.problems.base import Problem
from ccaa_opt.problems.function import FunctionProblem
from ccaa_opt.studies.papers.figures import Figures
from ccaa_opt.studies.papers.functions import FUNCTIONS
from ccaa_opt.studies.papers.stacked import shared_tapers

PAPERS = ("three-ring-pso", "ring-thinning", "firefly-synthesis", "diwo", "stacked-gabc")
DEFAULT_SOLVER = "auto"
TAPERS = "tapers"
"""As a `feed` or a `start`: the Taylor and Bayliss weights of a dual-mode problem."""

_FOLDER = Path(__file__).parent
_FIGURES = [field.name for field in dataclasses.fields(Figures)]


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to weight a case's array: a paper's baseline or algorithm, or the default solver."""

    name: str
    published: Figures = dataclasses.field(default_factory=Figures)
    judged_fnbw_deg: float | None = None
    """The FNBW that a rerun may have, if the printed one is clearly a misprint."""
    feed: str | Sequence[float] | None = None
    """The printed amplitudes or point, `uniform`, or `tapers` for a dual mode's start."""
    array: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The keys of `[array]` in which the printed design's layout differs from the spec's."""
    arcs: Sequence[float] | None = None
    """Each element's distance along a ring, whose circumference is the last of them."""
    solver: Mapping[str, Any] | None = None
    """The `[solver]` table that runs it."""
    problem: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The keys of `[problem]` in which that run differs from the spec. False removes a key."""


@dataclass(frozen=True, kw_only=True)
class Case:
    """A problem of a paper, with the paper's methods and then the default solver."""

    name: str
    paper: str
    title: str
    about: str
    methods: tuple[Method, ...]
    headline: bool = False
    function: str | None = None
    """The name of a test function, which has a `box` for both its variables and no spec."""
    box: Sequence[float] = ()

    @property
    def path(self) -> Path | None:
        """The spec of the problem at the published width."""
        return None if self.function else _FOLDER / "specs" / f"{self.name}.toml"

    def tables(self, method: Method) -> dict[str, Any]:
        """Return the tables of the spec that runs `method`."""
        assert self.path is not None
        tables = _read(self.path)
        changed = tables["problem"] | dict(method.problem)
        kept = {k: v for k, v in changed.items() if method.problem.get(k) is not False}
        solver = dict(method.solver or {})
        if solver.get("start") == TAPERS:
            solver["start"] = {"variables": shared_tapers(tables).tolist()}
        return tables | {"problem": kept, "solver": solver}

    def at_width(self, method: Method) -> Method | None:
        """Return the second rerun, which minimises the SLL at the published width and count.

        Where the paper prints neither, those of the spec hold. Only a paper's algorithm on an
        antenna problem has this rerun.
        """
        if "cost" not in method.problem:
            return None
        aim = self.aim(method)
        limits = {"max_fnbw_deg": aim.fnbw_deg, "active": aim.active and [1, aim.active]}
        kept = {k: v for k, v in method.problem.items() if k != "cost" and k not in limits}
        return dataclasses.replace(method, problem=kept | {k: v for k, v in limits.items() if v})

    def problem(self, method: Method) -> Problem:
        """Return the problem that `method` is run on."""
        if self.path is None:
            low, high = self.box
            return FunctionProblem(FUNCTIONS[str(self.function)], [low, low], [high, high])
        return Spec.of(self.tables(method), self.path).problem()

    def aim(self, method: Method) -> Figures:
        """Return what a run must reach: its own figures, or for the default the paper's best."""
        if method.name == DEFAULT_SOLVER:
            optimised = [each for each in self.methods if each.solver is not None]
            method = min(optimised, key=lambda each: each.published.level or float("inf"))
        width = method.judged_fnbw_deg or method.published.fnbw_deg
        return dataclasses.replace(method.published, fnbw_deg=width)


@functools.cache
def all_cases() -> Mapping[str, Case]:
    """Return every case by its name, paper by paper."""
    cases = {}
    for paper in PAPERS:
        data = _read(_FOLDER / "published" / f"{paper}.toml")
        for name, keys in data["cases"].items():
            rerun = keys.pop("rerun", {})
            methods = [
                _method(label, given, data["solvers"].get(label), rerun)
                for label, given in keys.pop("methods").items()
            ]
            methods.append(Method(name=DEFAULT_SOLVER, solver={"name": DEFAULT_SOLVER}))
            cases[name] = Case(
                name=name, paper=paper, title=data["title"], methods=tuple(methods), **keys
            )
    return cases


def select_cases(names: Sequence[str] = (), everything: bool = False) -> list[Case]:
    """Return the cases and whole papers that are named. With none, the headline cases."""
    cases = all_cases()
    known = [*PAPERS, *cases]
    for name in names:
        if name.lower() not in known:
            holding = [each for each in known if name.lower() in each]
            hint = suggestion(name, known) or suggestion(name, holding)
            advice = f"{hint} `ccaa-opt reproduce --list` shows them all.".lstrip()
            raise InputError(f"No case or paper is called {name!r}. {advice}")
    wanted = {name.lower() for name in names}
    return [
        case
        for case in cases.values()
        if everything or ({case.name, case.paper} & wanted if wanted else case.headline)
    ]


def _method(
    name: str, keys: dict[str, Any], solver: dict[str, Any] | None, rerun: Mapping[str, Any]
) -> Method:
    published = Figures(**{key: keys.pop(key) for key in _FIGURES if key in keys})
    if solver is None:
        return Method(name=name, published=published, **keys)
    budget = {"budget": keys.pop("budget")} if "budget" in keys else {}
    return Method(name=name, published=published, solver=solver | budget, problem=rerun, **keys)


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))
