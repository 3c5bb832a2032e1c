"""Writing results into a folder without harming anything else in it.

A hidden manifest holds a checksum of each file that ectplus wrote. A file that is not in it, or has changed since,
is the user's, and is never replaced. Nor does one command replace what another wrote.
"""

import json
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ectplus.atomic import locked, replacing
from ectplus.cores import Aside
from ectplus.errors import InputError
from ectplus.stages import tell_stage

MANIFEST = ".ectplus.json"
Writer = Callable[[Path], object]


class _Written(NamedTuple):
    checksum: int
    command: str


def check_folder(folder: Path, names: Iterable[str], command: str) -> None:
    """Refuse a folder in which `command` cannot write `names`. Call it before long work."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if _exists(path))
        tempfile.TemporaryFile(dir=nearest).close()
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


def write_folder(folder: Path, writers: Mapping[str, Writer], command: str, aside: Collection[str] = ()) -> None:
    """Write every file, or on an error none. The same command's other files are removed as stale.

    Writers take turns, so the folder ends up with the whole result of the last. The files named in `aside` are
    written on another core.
    """
    check_folder(folder, [], command)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as drafts:
            check_folder(folder, writers, command)
            _remove_drafts(folder, but=Path(drafts).name)
            _write_all(writers, Path(drafts), aside)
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


def _remove_drafts(folder: Path, but: str) -> None:
    """While the folder is locked, any other drafts in it are those of a writer that was killed."""
    for path in folder.iterdir():
        if re.fullmatch(r"\.draft-[a-z0-9_]{8}", path.name) and path.name != but:
            shutil.rmtree(path, ignore_errors=True)


def _write_all(writers: Mapping[str, Writer], drafts: Path, aside: Collection[str]) -> None:
    with ExitStack() as stack:
        jobs = {name: Aside(partial(write, drafts / name), name in aside) for name, write in writers.items()}
        for job in jobs.values():
            stack.callback(job.cancel)
        for done, name in enumerate(sorted(jobs, key=aside.__contains__)):
            tell_stage("Writing the results", done / len(jobs))
            jobs[name].result()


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
