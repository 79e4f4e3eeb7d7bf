"""Named, versioned sets of problems on which solvers are compared.

Each version of a suite is one file beside this module, `NAME-VERSION.toml`.
"""

import copy
import functools
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ccaa_opt.errors import InputError, suggestion


@dataclass(frozen=True, kw_only=True)
class SuiteProblem:
    """One benchmark problem. Its values are those of the minimised objective, in dB.

    Attributes
    ----------
    name : str
        Its name within the suite.
    suite : str
        The suite with its version, such as `papers@1`.
    best_known : float
        The lowest value that a feasible design had reached when the suite was released.
    best_known_source : str
        What reached it.
    bound : float or None
        A value that no feasible design can beat, where one is proven.
    bound_source : str
        How the bound was proven, or why there is none.
    published : float or None
        The best value that the `paper` reports.
    spec : mapping
        The tables of its spec.
    """

    name: str
    suite: str
    best_known: float
    best_known_source: str
    bound: float | None = None
    bound_source: str
    paper: str | None = None
    published: float | None = None
    spec: Mapping[str, Any] = field(repr=False, hash=False)

    @property
    def full_name(self) -> str:
        """The name that always means this problem, such as `papers@1/amplitude-25`."""
        return f"{self.suite}/{self.name}"


@dataclass(frozen=True, kw_only=True)
class Suite:
    """One version of a suite of benchmark problems.

    Attributes
    ----------
    name : str
        The name with the version, such as `papers@1`.
    about : str
        A sentence that describes the suite.
    problems : tuple of SuiteProblem
        Its problems.
    """

    name: str
    about: str
    problems: tuple[SuiteProblem, ...]


def load_suite(name: str) -> Suite:
    """Return a suite of benchmark problems.

    Parameters
    ----------
    name : str
        `"papers"` or `"wide"` for the newest version, or with a version, as in `"papers@1"`.

    Returns
    -------
    Suite
        Each of its `problems` has a `best_known` value and a `bound`, with their sources.
    """
    if (suite := find_suite(name)) is None:
        known = dict.fromkeys(
            n for each in _all() for n in (each.name.partition("@")[0], each.name)
        )
        raise InputError(f"No suite is named {name!r}. {suggestion(name, known)}")
    return suite


def all_suites() -> list[Suite]:
    """Return every version of every suite, by name and then from the oldest to the newest."""
    return copy.deepcopy(_all())


def find_suite(name: str) -> Suite | None:
    """Return the suite of that name, or None if there is none."""
    wanted = name.strip().lower()
    found = [each for each in _all() if wanted in (each.name, each.name.partition("@")[0])]
    return copy.deepcopy(found[-1]) if found else None


def find_problem(path: Path) -> SuiteProblem | None:
    """Return the problem that `SUITE/NAME` or `NAME` stands for, unless a file may be meant."""
    if path.suffix or len(path.parts) not in (1, 2):
        return None
    if path.is_file() or Path(f"{path}.toml").exists():
        return None
    suites = _all() if len(path.parts) == 1 else [find_suite(path.parts[0])]
    found = [each for suite in suites if suite for each in suite.problems]
    named = [each for each in found if each.name == path.name.lower()]
    if found and not named and len(path.parts) == 2 and not path.parent.exists():
        hint = suggestion(path.name, (each.name for each in found))
        raise InputError(f"The suite {found[0].suite} has no problem {path.name!r}. {hint}")
    return copy.deepcopy(named[-1]) if named else None


@functools.cache
def _all() -> list[Suite]:
    suites = {}
    for path in Path(__file__).parent.glob("*.toml"):
        stem, _, version = path.stem.rpartition("-")
        name, data = f"{stem}@{version}", tomllib.loads(path.read_text(encoding="utf-8"))
        problems = (SuiteProblem(name=n, suite=name, **own) for n, own in data["problems"].items())
        suites[stem, int(version)] = Suite(name=name, about=data["about"], problems=tuple(problems))
    return [suites[key] for key in sorted(suites)]
