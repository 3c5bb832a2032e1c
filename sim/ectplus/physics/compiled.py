"""How kernels are compiled, and where the machine code is kept.

Numba renews a cached function only when that function's own file changes, although it holds copies of all that it
calls. So the cache folder is named after the sources of a kernel's layer and those below it. It is in the user's
cache, never in the package, which may be read-only.
"""

import atexit
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent.parent
_QUICK_LOAD_VERSIONS = ("0.68.",)
"""Those whose private cache interface `_load_quickly` has been checked against. Others load the usual way."""
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate arrays, and is cached on disk."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates no arrays, and so need not count references to those that it is given. It also loads
    without numba's array library."""
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: Any) -> Function:
    layer = function.__module__.split(".")[1]
    theirs = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder(layer))  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(cache=True, **_OPTIONS, **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]
    if numba.__version__.startswith(_QUICK_LOAD_VERSIONS) and compiled is not function:
        compiled._cache.load_overload = partial(_load_quickly, compiled._cache)
    return cast(Function, compiled)


def _load_quickly(files: Any, signature: Any, context: Any) -> Any:
    """Numba imports its whole compiler, and SciPy, before it reads a cached kernel. That needs only its runtime."""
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


@cache
def cache_folder(layer: str) -> Path:
    digest = hashlib.sha256()
    for name in sorted({"physics", layer}):
        for source in sorted((_PACKAGE / name).glob("*.py")):
            digest.update(source.read_bytes())
    return _cache_root() / f"{layer}-{digest.hexdigest()[:16]}"


@cache
def _cache_root() -> Path:
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    for base in [*filter(None, map(os.environ.get, names)), os.path.expanduser("~/.cache")]:
        root = Path(base, "ectplus")
        try:
            if root.is_absolute():
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
                return root
        except OSError:
            continue
    # A shared, guessable folder would let other users plant code, so this one is private and lasts one process.
    private = tempfile.mkdtemp(prefix="ectplus-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)
