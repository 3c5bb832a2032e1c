"""Writing results into a folder without harming anything else in it.

A hidden manifest holds a checksum of each file that ectplus wrote. A file that is not in it, or has changed since,
is the user's, and is never replaced. Nor does one command replace what another wrote.
"""

import json
import os
import tempfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from ectplus.atomic import replacing
from ectplus.errors import InputError

MANIFEST = ".ectplus.json"
Writer = Callable[[Path], object]


class _Written(NamedTuple):
    checksum: int
    command: str


def check_folder(folder: Path, names: Iterable[str], command: str) -> None:
    """Refuse a folder in which `command` cannot write `names`. Call it before long work."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if _exists(path))
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=nearest):
            pass
    except OSError as error:
        raise InputError(
            f"{folder}: it is not a folder that can be written to ({error.strerror}). Choose another with --out."
        ) from None
    ours, present = _ours(folder), [name for name in names if os.path.lexists(folder / name)]
    if theirs := [name for name in present if name not in ours]:
        raise InputError(
            f"{folder}: {', '.join(theirs)} would be overwritten, and ectplus did not write it as it is now. "
            "Move it away, or choose another folder with --out."
        )
    if others := {ours[name].command for name in present} - {command}:
        raise InputError(
            f"{folder}: it holds the results of `ectplus {min(others)}`, which would be overwritten. "
            "Move them away, or choose another folder with --out."
        )


def write_folder(folder: Path, writers: Mapping[str, Writer], command: str) -> None:
    """Write every file, or on an error none. The same command's other files are removed as stale."""
    check_folder(folder, writers, command)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as drafts:
            for name, write in writers.items():
                write(Path(drafts, name))
            old, new = _ours(folder), {name: _Written(_checksum(Path(drafts, name)), command) for name in writers}
            # Both versions are listed, so that whichever a crash leaves behind is still known to be ours.
            listed = sorted((name, *each) for name, each in {*old.items(), *new.items()})
            with replacing(folder / MANIFEST) as draft:
                draft.write_text(json.dumps({"format": 1, "files": listed}))
            for name in writers:
                os.replace(Path(drafts, name), folder / name)
            for name in old.keys() - new.keys():
                if old[name].command == command:
                    (folder / name).unlink()
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written: {error.strerror}. Close it, or use --out."
        ) from error


def _exists(path: Path) -> bool:
    """A broken link exists, and a name that is too long raises."""
    try:
        path.lstat()
    except FileNotFoundError:
        return False
    return True


def _ours(folder: Path) -> dict[str, _Written]:
    try:
        listed = [(name, _Written(*rest)) for name, *rest in json.loads((folder / MANIFEST).read_text())["files"]]
        present = {path.name: path for path in folder.iterdir() if path.is_file()}
        return {name: each for name, each in listed if name in present and _checksum(present[name]) == each.checksum}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())
