"""The one way that kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` installs, but for this: a full disk does not end the run."""

    def save_overload(self, *entry: object) -> None:
        with suppress(OSError):
            super().save_overload(*entry)


def kernel(*, reorder: bool = False, inline: bool = False) -> Callable[[F], F]:
    """Compile a function with numba, cached on disk and free of the interpreter lock.

    Kernels allocate nothing: callers pass the output in. That lets reference counting be turned
    off, which otherwise costs more than the work of the small helpers. `reorder` allows sums in
    any order, so that they vectorise. `inline` copies a kernel into those that call it.
    """

    def compile_later(function: F) -> F:
        options = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": {"reassoc", "contract", "nsz", "nnan", "arcp"} if reorder else False,
            "forceinline": inline,
            "_nrt": False,
        }
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError):  # Neither the install nor the user's cache can be written.
            compiled._cache = _Cache(function)
        return cast(F, compiled)

    return compile_later
