"""Where the machine code of kernels is kept, and how it is checked before it runs.

Numba renews a cached function only when that function's own file changes, although it holds copies of all that it
calls. So each module's folder is named after its source and all the compiled sources that it imports. The folders are
in the user's cache, never in the package, which may be read-only. A damaged or full cache costs only a recompilation.
"""

import atexit
import hashlib
import io
import os
import pickletools
import re
import shutil
import tempfile
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
ROOM_BYTES = 6 << 20
"""More than all kernels take. Numba raises an error if it runs out of room, so a cache with less is not used."""

_STARTED_NS = time.time_ns()
"""When this process began to import kernels."""
_IMPORT = re.compile(rb"^ *from ectplus\.((?:physics|optimise|units)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def cache_folder(module: str) -> Path | None:
    """The folder for the kernels of a module, such as `physics.train.motion`, cleared of damaged files.

    There is none if one of its sources has changed while this process ran. The process may hold the older text, and
    its machine code would be kept under the name of the newer, for all later processes to load.
    """
    if (root := cache_root()) is None:
        return None
    folder = root / f"{module}-{source_digest(module)}"
    if any(_has_changed(name) for name in _sources_of(module, PACKAGE)):
        return None
    try:
        sealed = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nb[ic]") if _is_sealed(path)}
        folder.mkdir(exist_ok=True)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        return None
    atexit.register(_seal, folder, sealed)
    return folder


def source_digest(module: str, package: Path = PACKAGE) -> str:
    digest = hashlib.sha256()
    for name in _sources_of(module, package):
        source, _ = _source(name, package)
        digest.update(source)
    return digest.hexdigest()[:16]


def _sources_of(module: str, package: Path) -> list[str]:
    """The module, and all those whose code or constants its kernels may hold."""
    needed = [module]
    for name in needed:
        _, imported = _source(name, package)
        needed += [each for each in imported if each not in needed]
    return needed


def _has_changed(module: str) -> bool:
    """Whether its file was written since this process began to import kernels. A date in the future is no change."""
    return _STARTED_NS < _file_of(module, PACKAGE).stat().st_mtime_ns <= time.time_ns()


def _file_of(module: str, package: Path) -> Path:
    path = package.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _source(module: str, package: Path) -> tuple[bytes, tuple[str, ...]]:
    """A module's text, and the modules that it imports from and whose code or constants a kernel may hold."""
    source = _file_of(module, package).read_bytes()
    imported = []
    for origin, names in _IMPORT.findall(source):
        folder = package.joinpath(*origin.decode().split("."))
        inside = re.findall(r"\w+", names.decode()) if folder.is_dir() else []
        imported += [origin.decode(), *(f"{origin.decode()}.{n}" for n in inside if (folder / f"{n}.py").exists())]
    return source, tuple(dict.fromkeys(imported))


@cache
def cache_root() -> Path | None:
    """The first of the user's cache folders that has room, or else a private one that lasts one process."""
    names = ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    for base in [*filter(None, map(os.environ.get, names)), os.path.expanduser("~/.cache")]:
        if (root := Path(base, "ectplus")).is_absolute() and _has_room(root):
            return root
    with suppress(OSError):
        # A shared, guessable folder would let other users plant code.
        private = Path(tempfile.mkdtemp(prefix="ectplus-"))
        atexit.register(shutil.rmtree, private, ignore_errors=True)
        return private if _has_room(private) else None
    return None


def _has_room(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                os.posix_fallocate(probe.fileno(), 0, ROOM_BYTES)  # which is much quicker than writing
            except (AttributeError, OSError):
                probe.write(bytes(ROOM_BYTES))
    except OSError:
        return False
    return True


def _is_sealed(path: Path) -> bool:
    """Whether a file has its checksum beside it. A damaged file is removed, since it could crash the interpreter.

    One whose writer is still running, or was killed, has no checksum yet. Only its structure can be checked.
    """
    with suppress(FileNotFoundError):
        content, seal = path.read_bytes(), _seal_of(path)
        if seal.exists() and seal.read_bytes() == _checksum(content):
            return True
        if seal.exists() or not _is_whole(content):
            path.unlink()
            seal.unlink()
    return False


def _is_whole(content: bytes) -> bool:
    """Whether it is one or more complete pickles. None of them is executed."""
    stream = io.BytesIO(content)
    try:
        while True:
            for _ in pickletools.genops(stream):
                pass
            if stream.tell() == len(content):
                return True
    except (ValueError, OverflowError, MemoryError):
        return False


def _seal(folder: Path, sealed: dict[Path, int]) -> None:
    with suppress(OSError):
        for path in folder.rglob("*.nb[ic]"):
            if path.stat().st_mtime_ns != sealed.get(path) and _is_whole(content := path.read_bytes()):
                draft = path.with_name(f"{path.name}.{os.getpid()}")
                draft.write_bytes(_checksum(content))
                draft.replace(_seal_of(path))


def _seal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.crc")


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)
