"""Compiles the few loops that profiles name, and keeps the result between runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache

from stopwise.planning.request import Progress

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """numba's `njit`, cached on disk wherever a cache can be written."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install with no NUMBA_CACHE_DIR
        return cast(F, numba.njit(**options)(function))


def announce(function: Any, progress: Progress) -> None:
    """Say so if the next call of a compiled function has to compile it first."""
    if getattr(function, "signatures", True):
        return
    if isinstance(function._cache, NullCache) or not function._cache._cache_file._load_index():
        progress("Compiling the search (first run only, some seconds)", 0.0)
