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
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = Path(__file__).parent.parent
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It may allocate arrays, and is cached on disk."""
    layer = function.__module__.split(".")[1]
    theirs = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder(layer))  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = theirs  # type: ignore[attr-defined]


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
