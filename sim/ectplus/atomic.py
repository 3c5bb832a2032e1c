"""Writing files so that each is either whole or absent, and one writer at a time."""

import os
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from ectplus.errors import InputError

_DRAFT = re.compile(r"\..+\.(\d{1,9})(-\d+)?\.draft(\.\w+)?")
_ABANDONED_S = 86_400


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its place only if the block finishes."""
    draft = path.with_name(f".{path.stem}.{os.getpid()}-{threading.get_native_id()}.draft{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(path.parent.absolute())
        try:
            yield draft
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Close it, or choose another place.") from error


@cache
def _remove_abandoned(folder: Path) -> None:
    """Remove the drafts of writers that were killed. Once for each folder is enough."""
    for path in folder.glob(".*.draft*"):
        with suppress(OSError):
            match = _DRAFT.fullmatch(path.name)
            if match and (_has_ended(int(match[1])) or time.time() - path.stat().st_mtime > _ABANDONED_S):
                path.unlink()


def _has_ended(process: int) -> bool:
    if sys.platform == "win32":  # There this question would end the process.
        return False
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other writer has the folder. The system frees the lock of one that is killed."""
    if sys.platform == "win32":
        while True:
            with suppress(FileExistsError):
                handle = os.open(folder / ".ectplus.lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
                break
            time.sleep(0.1)
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(handle, fcntl.LOCK_EX)
    try:
        yield
    finally:
        os.close(handle)
