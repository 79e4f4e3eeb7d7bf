"""The hook through which plugins offer solvers."""

from collections.abc import Iterable

import pluggy

from ccaa_opt.solvers.contract import Family, Solver

PROJECT = "ccaa_opt"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def ccaa_opt_solvers() -> Iterable[type[Solver] | Family]:  # type: ignore[empty-body]
    """Return the plugin's solver classes."""
