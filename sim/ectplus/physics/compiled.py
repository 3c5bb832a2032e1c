"""How kernels are compiled."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

from ectplus.physics.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_QUICK_LOAD_VERSIONS = ("0.68.",)
"""Those whose private cache interface `_load_quickly` has been checked against. Others load the usual way."""
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_CHOOSING_A_FOLDER = threading.Lock()
"""Numba has one setting for its cache's folder, and two threads may each be importing a module of kernels."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate arrays, and is cached on disk."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates no arrays, and so need not count references to those that it is given. It also loads
    without numba's array library."""
    return _cached(function, _nrt=False)


def threaded_kernel(function: Function) -> Function:
    """A kernel that lets other threads run meanwhile. It should be long, since getting the interpreter back is slow."""
    return _cached(function, nogil=True)


def _cached(function: Function, **options: Any) -> Function:
    package, _, module = function.__module__.partition(".")
    folder = cache_folder(module) if package == "ectplus" else None
    with _CHOOSING_A_FOLDER:
        theirs = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        try:
            compiled = numba.njit(cache=folder is not None, **_OPTIONS, **options)(function)
        finally:
            numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]
    if folder and numba.__version__.startswith(_QUICK_LOAD_VERSIONS) and compiled is not function:
        compiled._cache.load_overload = partial(_load_quickly, compiled._cache)
    return cast(Function, compiled)


def _load_quickly(files: Any, signature: Any, context: Any) -> Any:
    """Numba imports its whole compiler, and SciPy, before it reads a cached kernel. That needs only its runtime."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with files._guard_against_spurious_io_errors():
        return files._load_overload(signature, context)


def specialised(function: Function, *arguments: object) -> Function:
    """The machine code of a kernel for arguments like these. Calling it skips the check of their types, which for
    named tuples takes longer than most kernels do. So it must never get arguments of other types."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, arguments))))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call; calling it from Python crashes the interpreter.

    It cannot allocate arrays. In return it counts no references and has no Python wrapper, which makes it quicker
    both to run and to compile. It is always inlined, since a call would copy each named tuple field by field.
    """
    return cast(Function, numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))  # type: ignore[call-overload]
