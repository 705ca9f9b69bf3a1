"""Compiles the few loops that profiles name, and keeps the result between runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.types import unliteral

from stopwise.planning.request import Progress

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_sources: dict[str, set[tuple[str, Any]]] = {}


def compiled(function: F) -> F:
    """numba's `njit`, cached on disk wherever a cache can be written."""
    return _cached(function, nogil=True)


def inner(function: F) -> F:
    """For a loop that only compiled code calls, and that allocates nothing: it compiles sooner."""
    dispatcher: Any = _cached(function, _nrt=False, no_cpython_wrapper=True)
    if typed := getattr(dispatcher, "get_call_template", None):
        # Otherwise every constant argument, such as `True`, would compile a copy of its own.
        dispatcher.get_call_template = lambda given, named: typed([*map(unliteral, given)], named)
    return cast(F, dispatcher)


def _cached(function: F, **options: bool) -> F:
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # a read-only install with no NUMBA_CACHE_DIR
        return cast(F, numba.njit(**_OPTIONS, **options)(function))
    if index := getattr(getattr(dispatcher, "_cache", None), "_cache_file", None):
        index._source_stamp = _stamp(function, index._source_stamp)
    return cast(F, dispatcher)


def _stamp(function: Callable[..., Any], own: Any) -> list[tuple[str, Any]]:
    """numba watches only a function's own file; a change in one that it calls must count too."""
    sources = _sources.setdefault(function.__module__, {(function.__module__, own)})
    for imported in function.__globals__.values():
        if hasattr(imported, "py_func"):
            sources |= _sources.get(imported.py_func.__module__, set())
    return sorted(sources)


def announce(function: Any, progress: Progress) -> None:
    """Say so if the next call of a compiled function has to compile it first."""
    if getattr(function, "signatures", True):
        return
    if isinstance(function._cache, NullCache) or not function._cache._cache_file._load_index():
        progress("Compiling the search (first run only, some seconds)", 0.0)
