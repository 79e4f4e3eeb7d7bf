"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(*, reorder: bool = False) -> Callable[[F], F]:
    """Compile a function with numba, cached on disk and free of the interpreter lock.

    Kernels allocate nothing: callers pass the output in. That lets reference counting be turned
    off, which otherwise costs more than the work of the small helpers. `reorder` allows sums in
    any order, so that they vectorise.
    """

    def compile_later(function: F) -> F:
        options = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": {"reassoc", "contract", "nsz", "nnan", "arcp"} if reorder else False,
            "_nrt": False,
        }
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # Neither the install nor the user's cache folder can be written.
            return cast(F, numba.njit(**options)(function))

    return compile_later
