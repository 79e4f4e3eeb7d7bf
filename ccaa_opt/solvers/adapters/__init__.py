"""The algorithms of other optimisation libraries as solvers. Listing them imports no library."""

import importlib
from collections.abc import Mapping
from functools import partial
from typing import Any

from ccaa_opt.hooks import hookimpl
from ccaa_opt.solvers.adapters.base import INSTALL, LibrarySolver, require
from ccaa_opt.solvers.adapters.catalogue import CATALOGUE
from ccaa_opt.solvers.contract import Family, Member, Solver


@hookimpl
def ccaa_opt_solvers() -> list[Family]:
    """Return one family for each library."""
    return [
        Family(
            prefix=library,
            module=library,
            install=INSTALL[library],
            members={
                name: Member(entry.summary, entry.capabilities)
                for name, entry in entries.items()
                if entry.listed
            },
            build=partial(_build, library),
            defaults=partial(_defaults, library),
        )
        for library, entries in CATALOGUE.items()
    ]


def _adapter(library: str) -> type[LibrarySolver]:
    require(library)
    module = importlib.import_module(f"{__name__}.{library}")
    adapter: type[LibrarySolver] = getattr(module, f"{library.title()}Solver")
    return adapter


def _build(library: str, algorithm: str, options: Mapping[str, Any]) -> Solver:
    return _adapter(library).build(algorithm, options)


def _defaults(library: str, algorithm: str) -> Mapping[str, Any]:
    return _adapter(library).build(algorithm, {}).defaults()
