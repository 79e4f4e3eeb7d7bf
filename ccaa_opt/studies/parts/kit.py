"""Run every check on one part, and find the parts that a name stands for."""

import dataclasses
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ccaa_opt import plugins
from ccaa_opt.antenna.elements import Element
from ccaa_opt.errors import InputError
from ccaa_opt.problems.array_problem import ArrayProblem
from ccaa_opt.problems.requirements.base import Requirement
from ccaa_opt.solvers.conformance import Outcome
from ccaa_opt.solvers.conformance.checks import Failed, NotApplicable
from ccaa_opt.studies.parts import elements, problems, requirements
from ccaa_opt.studies.parts.common import Example

_BASIC = ("name", "builds", "bounds", "shapes", "finite", "pure")
"""After one of these checks fails, the later ones would only repeat its fault."""


@dataclasses.dataclass(frozen=True)
class _Kind:
    """One kind of part: how it is found, and how it is checked."""

    hook: str
    base: type
    names: tuple[str, ...]
    """The class attributes by which a spec selects it."""
    uses: Callable[[Any, ArrayProblem], bool]
    checks: Mapping[str, Callable[[Example], str]]


_KINDS = (
    _Kind("requirements", Requirement, ("key", "name"), requirements.uses, requirements.CHECKS),
    _Kind("elements", Element, ("kind",), elements.uses, elements.CHECKS),
    _Kind("problems", ArrayProblem, ("kind",), problems.uses, problems.CHECKS),
)


def check_part(part: Any, example: ArrayProblem | None = None) -> list[Outcome]:
    """Run the conformance checks on a limit, an objective, an element or a kind of problem.

    Parameters
    ----------
    part : type or Element
        A subclass of `Requirement`, `Element` or `ArrayProblem`, which need not be registered. An
        element may be given as an object. Variables are checked through their kind of problem.
    example : ArrayProblem, optional
        A small problem that uses the part. It is needed only where the part suits none of the
        built-in samples, or has keywords without defaults.

    Returns
    -------
    list of Outcome
        One for each check. The `detail` of a failure says how to mend it.
    """
    cls = part if isinstance(part, type) else type(part)
    kind = _kind_of(cls)
    if example is not None and not (isinstance(example, ArrayProblem) and is_used(cls, example)):
        raise InputError(f"The example must be a problem that uses {cls.__name__}: {example!r:.80}")
    found: list[Example] = []

    def builds() -> str:
        found.append(_example(part, cls) if example is None else Example(cls, example))
        return f"It is tried on a problem of kind {found[0].problem.kind!r}."

    def run(check: Callable[[Example], str]) -> str:
        return check(found[0])

    steps: dict[str, Callable[[], str]] = {"name": partial(_name, cls, kind), "builds": builds}
    steps |= {name: partial(run, check) for name, check in kind.checks.items()}
    with plugins.offered(cls), np.errstate(all="ignore"):
        return list(_outcomes(steps))


def name_of(part: type) -> str:
    """Return the key, name or kind by which a spec selects a part, or else its class's name."""
    return next(iter(_names(part, _kind_of(part)).values()), part.__name__)


def is_used(part: type, problem: ArrayProblem) -> bool:
    """Return whether `problem` uses the part."""
    return _kind_of(part).uses(part, problem)


def parts_named(name: str, *, own_name: bool) -> list[type]:
    """Return the parts of the plugin or package `name`, and with `own_name` those so named."""
    found = []
    for plugin in plugins.installed():
        whole = plugins.canonical(name) in map(plugins.canonical, (plugin.name, plugin.package))
        for kind in _KINDS:
            for offer in plugins.load(plugin).offers.get(kind.hook, ()):
                is_part = isinstance(offer, type) and issubclass(offer, kind.base)
                if is_part and (whole or (own_name and name in _names(offer, kind).values())):
                    found.append(offer)
    return found


def _kind_of(cls: type) -> _Kind:
    for kind in _KINDS:
        if issubclass(cls, kind.base):
            return kind
    raise InputError(
        f"{cls.__name__} is no Requirement, Element or ArrayProblem. Check variables through the "
        "kind of problem that uses them, and a solver with check_solver."
    )


def _names(cls: type, kind: _Kind) -> dict[str, str]:
    return {member: name for member in kind.names if (name := getattr(cls, member, ""))}


def _outcomes(steps: Mapping[str, Callable[[], str]]) -> Iterator[Outcome]:
    blocking = None
    for name, step in steps.items():
        if blocking is not None:
            yield Outcome(name, "not run", f"Mend {blocking!r} first.")
            continue
        try:
            outcome = Outcome(name, "passed", step())
        except NotApplicable as reason:
            outcome = Outcome(name, "not applicable", str(reason))
        except (Failed, InputError) as failure:
            outcome = Outcome(name, "failed", str(failure))
        except Exception as error:
            outcome = Outcome(name, "failed", _described(error))
        if not outcome.ok and name in _BASIC:
            blocking = name
        yield outcome


def _described(error: Exception) -> str:
    """Name an exception, and the last line outside this package and numpy that it passed."""
    ours = (Path(plugins.__file__).parent, Path(np.__file__).parent)
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if not any(map(Path(f.filename).is_relative_to, ours))]
    place = f" in `{theirs[-1].name}` ({theirs[-1].filename}:{theirs[-1].lineno})" if theirs else ""
    return f"It raised {type(error).__name__}{place}: {str(error).rstrip('.')}."


def _name(cls: type, kind: _Kind) -> str:
    names = _names(cls, kind)
    if not names or not all(isinstance(name, str) for name in names.values()):
        wanted = " or ".join(f"`{member}`" for member in kind.names)
        raise Failed(f"Give the class a {wanted}: the text by which a spec selects it.")
    for member, name in names.items():
        holder = plugins.find(kind.hook, kind.base, member, name, member)
        if holder is not cls:
            raise Failed(
                f"The {member} {name!r} belongs to {holder.__module__}.{holder.__name__}, so this "
                f"class would never be used. Give it a {member} of its own."
            )
    if kind.base is Element and "__dataclass_fields__" not in dir(cls):
        raise Failed("Make the element a @dataclass(frozen=True), whose fields are its keys.")
    return f"A spec selects it as {' or '.join(map(repr, names.values()))}."


def _example(part: Any, cls: Any) -> Example:
    """The first sample problem that the part accepts. A limit prefers one on which it varies."""
    makers: Iterable[Callable[[], ArrayProblem]]
    if issubclass(cls, Requirement):
        makers = requirements.candidates(cls)
    elif issubclass(cls, Element):
        makers = elements.candidates(cls, None if part is cls else part)
    else:
        makers = problems.candidates(cls)
    accepted, refusals = [], []
    for make in makers:
        try:
            example = Example(cls, make())
        except InputError as error:
            refusals.append(str(error))
        except TypeError as error:  # Most likely a keyword without a default.
            refusals.append(_described(error))
        else:
            if not issubclass(cls, Requirement) or requirements.is_telling(example):
                return example
            accepted.append(example)
    if accepted:
        return accepted[0]
    raise Failed(
        f"{refusals[0]} If the part is sound and only needs keywords or another array, give an "
        "example that uses it: `--spec FILE`, or `example=` in Python."
    )
