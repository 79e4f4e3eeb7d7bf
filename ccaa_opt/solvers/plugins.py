"""Find the plugins and load each on its own, so that a broken one harms no other."""

import functools
import inspect
import os
import re
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, fields
from importlib.metadata import EntryPoint, entry_points
from typing import Literal, get_args, get_origin

import pluggy

from ccaa_opt.solvers import hooks
from ccaa_opt.solvers.contract import CONTRACT_VERSION, Capabilities, Family, Solver
from ccaa_opt.solvers.options import class_of, solver_name

OFF_SWITCH = "CCAA_OPT_DISABLE_PLUGINS"
OUR_PACKAGE = "ccaa-opt"

Offer = type[Solver] | Solver | Family


@dataclass(frozen=True)
class Plugin:
    """Where solvers come from: an entry point's name, its distribution, and its module."""

    name: str
    package: str
    target: str

    def __str__(self) -> str:
        return f"plugin {self.name!r} of package {self.package}"


@dataclass(frozen=True)
class Loaded:
    """What a plugin offers, and the reasons for whatever it does not."""

    offers: tuple[Offer, ...] = ()
    faults: tuple[str, ...] = ()


_loaded: dict[Plugin, Loaded] = {}
_lock = threading.RLock()


@functools.cache
def installed() -> tuple[Plugin, ...]:
    """Return every plugin, unloaded. Ours come first, so that no other can take their names."""
    found = {
        Plugin(point.name, point.dist.name if point.dist else "unknown", point.value)
        for point in entry_points(group=hooks.PROJECT)
    }
    ordered = sorted(found, key=lambda plugin: (plugin.package, plugin.name))
    return (
        Plugin("native", OUR_PACKAGE, "ccaa_opt.solvers.native"),
        *(plugin for plugin in ordered if plugin.package == OUR_PACKAGE),
        Plugin("adapters", OUR_PACKAGE, "ccaa_opt.solvers.adapters"),
        *(plugin for plugin in ordered if plugin.package != OUR_PACKAGE),
    )


def load(plugin: Plugin) -> Loaded:
    """Import a plugin and call its hook, once. Whatever goes wrong becomes one of its faults."""
    off = {canonical(word) for word in os.environ.get(OFF_SWITCH, "").split(",")}
    if off & {canonical(plugin.name), canonical(plugin.package)}:
        return Loaded(faults=(f"turned off by {OFF_SWITCH}",))
    with _lock:
        if plugin in _loaded:
            return _loaded[plugin]
        # A plugin may use the registry while it is imported: it must not be loaded again then.
        if getattr(_module_spec(plugin), "_initializing", False):
            return Loaded()
        _loaded[plugin] = Loaded()
        try:
            with stdout_to_stderr():
                loaded = _load(plugin)
        finally:
            del _loaded[plugin]
        _loaded[plugin] = loaded
        return loaded


def canonical(name: str) -> str:
    """Return the form in which the names of plugins and packages are compared."""
    return re.sub(r"[-_.]+", "-", name.strip().lower())


def flaw(offer: object) -> str | None:
    """Return why `offer` is no usable solver class or object, if it is not."""
    cls = offer if isinstance(offer, type) else type(offer)
    if not issubclass(cls, Solver):
        return f"{offer!r} is not a solver: subclass ccaa_opt.Solver"
    if inspect.isabstract(cls):
        return f"{cls.__name__} needs a method `run(self, search)`"
    declared = getattr(offer, "capabilities", Capabilities())
    if not isinstance(declared, property) and (reason := _capabilities_flaw(declared)):
        return f"{cls.__name__}.capabilities: {reason}"
    return None


def listing_flaw(offer: Solver | type[Solver]) -> str | None:
    """Like `flaw`, for a solver that is to be found by its name."""
    if reason := flaw(offer):
        return reason
    name = solver_name(offer)
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
        return f"{class_of(offer).__name__}.name must be letters, digits and _.+-, not {name!r}"
    return None


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send what foreign code prints to standard error, also if it writes to the descriptor."""
    with ExitStack() as undo:
        with suppress(AttributeError, OSError, ValueError):  # A program may have no such streams.
            sys.stdout.flush()
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            undo.callback(sys.stdout.flush)
            os.dup2(2, 1)
        undo.enter_context(redirect_stdout(sys.stderr))
        yield


def _capabilities_flaw(declared: object) -> str | None:
    if not isinstance(declared, Capabilities):
        return f"expected a ccaa_opt.Capabilities, not {declared!r}"
    for field in fields(declared):
        value, choices = getattr(declared, field.name), get_args(field.type)
        if get_origin(field.type) is Literal and value not in choices:
            return f"{field.name} must be {' or '.join(map(repr, choices))}, not {value!r}"
    kinds, exceptions = declared.kinds or (), declared.exceptions
    if not isinstance(kinds, tuple | list) or not all(isinstance(kind, str) for kind in kinds):
        return f"kinds must be a tuple of names, not {kinds!r}"
    if not isinstance(exceptions, Mapping) or not all(
        isinstance(text, str) and text for item in exceptions.items() for text in item
    ):
        return f"exceptions must map the names of checks to reasons, not {exceptions!r}"
    return None


def _module_spec(plugin: Plugin) -> object:
    return getattr(sys.modules.get(plugin.target.partition(":")[0].strip()), "__spec__", None)


def _load(plugin: Plugin) -> Loaded:
    stage = "its import failed"
    try:
        module = EntryPoint(plugin.name, plugin.target, hooks.PROJECT).load()
        if reason := _contract_flaw(getattr(module, "CCAA_OPT_CONTRACT", CONTRACT_VERSION)):
            return Loaded(faults=(reason,))
        stage = "its hook failed"
        # A manager of its own: in a shared one, a hook that raises would abort all the others.
        manager = pluggy.PluginManager(hooks.PROJECT)
        manager.add_hookspecs(hooks)
        manager.register(module, plugin.name)
        manager.check_pending()
        hook = manager.hook.ccaa_opt_solvers
        if not hook.get_hookimpls():
            return Loaded(faults=("it has no function `ccaa_opt_solvers` under @hookimpl",))
        return _sorted_out(hook() or [None])
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return Loaded(faults=(f"{stage}: {type(error).__name__}: {' '.join(str(error).split())}",))


def _contract_flaw(needed: object) -> str | None:
    if not isinstance(needed, int):
        return f"its CCAA_OPT_CONTRACT must be a whole number, not {needed!r}"
    if needed > CONTRACT_VERSION:
        return (
            f"it needs version {needed} of the solver contract, and this ccaa-opt has version "
            f"{CONTRACT_VERSION}: upgrade ccaa-opt"
        )
    return None


def _sorted_out(answers: list[object]) -> Loaded:
    offers, faults = [], []
    for answer in answers:
        if isinstance(answer, str | dict) or not isinstance(answer, Iterable):
            faults.append(f"its hook must return a list of solver classes, not {answer!r}")
            continue
        for offer in answer:
            if not isinstance(offer, Family) and (reason := listing_flaw(offer)):
                faults.append(reason)
            else:
                offers.append(offer)
    if not offers and not faults:
        faults.append("its hook returned no solvers")
    return Loaded(tuple(offers), tuple(faults))
