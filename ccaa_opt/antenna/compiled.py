"""The one way that kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


class _Cache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` installs, but for this: a full disk does not end the run."""

    def save_overload(self, *entry: object) -> None:
        with suppress(OSError):
            super().save_overload(*entry)


def kernel(*, reorder: bool = False) -> Callable[[F], F]:
    """Compile a function with numba, cached on disk and free of the interpreter lock.

    Kernels allocate nothing: callers pass the output in. That lets reference counting be turned
    off, which otherwise costs more than the work of the small parts. `reorder` allows sums in any
    order, so that they vectorise.
    """

    def compile_later(function: F) -> F:
        compiled = numba.njit(nogil=True, **_options(reorder))(function)
        with suppress(RuntimeError):  # Neither the install nor the user's cache can be written.
            compiled._cache = _Cache(function)
        return cast(F, compiled)

    return compile_later


def kernel_part(*, reorder: bool = False, inline: bool = False) -> Callable[[F], F]:
    """Like `kernel`, for a function that only kernels call. `inline` copies it into them.

    It needs no way in from Python, and is not compiled again for each constant that it is passed,
    which shortens the first run.
    """
    return cast(Callable[[F], F], register_jitable(forceinline=inline, **_options(reorder)))


def _options(reorder: bool) -> dict[str, Any]:
    fastmath = {"reassoc", "contract", "nsz", "nnan", "arcp"} if reorder else False
    return {"error_model": "numpy", "fastmath": fastmath, "_nrt": False}
