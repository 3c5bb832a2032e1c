"""Writing results or a scenario into a folder without harming anything else in it.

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
from contextlib import suppress
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from ectplus.atomic import locked, replacing
from ectplus.errors import InputError
from ectplus.stages import tell_stage

MANIFEST = ".ectplus.json"
SCENARIO = "scenario"
"""Stands in the manifest for the command that wrote a file, where `Scenario.write` did."""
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
            f"{folder}: it is not a folder that can be written to ({error.strerror}). Choose another."
        ) from None
    ours, present = _ours(folder), [name for name in names if os.path.lexists(folder / name)]
    if theirs := [name for name in present if name not in ours]:
        raise InputError(
            f"{folder}: {', '.join(theirs)} would be overwritten, and ectplus did not write it as it is now. "
            "Move it away, or choose another folder."
        )
    if others := {ours[name].command for name in present} - {command}:
        raise InputError(
            f"{folder}: it holds {_what_wrote(min(others))}, which would be overwritten. "
            "Move them away, or choose another folder."
        )


def _what_wrote(command: str) -> str:
    return "the files of a scenario" if command == SCENARIO else f"the results of `ectplus {command}`"


def write_folder(folder: Path, writers: Mapping[str, Writer], command: str) -> None:
    """Write every file, or on an error none. The same command's other files are removed as stale.

    A name may lead into a subfolder. Writers take turns, so the folder ends up with the whole result of the last.
    """
    check_folder(folder, [], command)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder), tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as drafts:
            check_folder(folder, writers, command)
            _remove_drafts(folder, but=Path(drafts).name)
            _write_all(writers, Path(drafts))
            old = _ours(folder)
            new = {name: _Written(_checksum(Path(drafts, name)), command) for name in writers}
            stale = _stale(folder, old, writers, command)
            # Both versions are listed, so that whichever a crash leaves behind is still known to be ours.
            listed = sorted((name, *each) for name, each in {*old.items(), *new.items()})
            with replacing(folder / MANIFEST) as draft:
                draft.write_text(json.dumps({"format": 1, "files": listed}))
            for name in writers:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(Path(drafts, name), folder / name)
            for name in stale:
                (folder / name).unlink()
                with suppress(OSError):
                    (folder / name).parent.rmdir()
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written: {error.strerror}. Close it, or choose another folder."
        ) from error


def free_subfolder(folder: Path, wanted: str, command: str) -> str:
    """`wanted`, unless it holds something of the user's or of another command. Then it gets a number: inputs-2."""
    ours = _ours(folder)
    names = chain([wanted], (f"{wanted}-{number}" for number in count(2)))
    return next(name for name in names if _is_all_ours(folder, name, ours, command))


def written_files(folder: Path, subfolder: str) -> dict[str, bytes]:
    """What ectplus wrote into a subfolder, by its name there. It is nothing if any of that has changed since."""
    ours = _ours(folder)
    names = {name for name, _ in _listed(folder) if name.startswith(f"{subfolder}/") and (folder / name).exists()}
    if not names <= ours.keys():
        return {}
    return {name.partition("/")[2]: (folder / name).read_bytes() for name in sorted(names)}


def _is_all_ours(folder: Path, subfolder: str, ours: Mapping[str, _Written], command: str) -> bool:
    """Hidden files do not count, since file managers leave them everywhere."""
    place = folder / subfolder
    if not os.path.lexists(place):
        return True
    if place.is_symlink() or not place.is_dir():
        return False
    files = (path for path in place.rglob("*") if not path.is_dir() and not path.name.startswith("."))
    found = (ours.get(path.relative_to(folder).as_posix()) for path in files)
    return all(each and each.command == command for each in found)


def _stale(folder: Path, old: Mapping[str, _Written], names: Collection[str], command: str) -> list[str]:
    """The command's earlier files that it does not write again. A subfolder that the user has worked in stays whole."""
    earlier = [name for name, each in old.items() if name not in names and each.command == command]
    subfolders = {name.partition("/")[0] for name in earlier if "/" in name}
    kept = {each for each in subfolders if not _is_all_ours(folder, each, old, command)}
    return [name for name in earlier if name.partition("/")[0] not in kept]


def _remove_drafts(folder: Path, but: str) -> None:
    """While the folder is locked, any other drafts in it are those of a writer that was killed."""
    for path in folder.iterdir():
        if re.fullmatch(r"\.draft-[a-z0-9_]{8}", path.name) and path.name != but:
            shutil.rmtree(path, ignore_errors=True)


def _write_all(writers: Mapping[str, Writer], drafts: Path) -> None:
    for done, (name, write) in enumerate(writers.items()):
        tell_stage("Writing the results", done / len(writers))
        (drafts / name).parent.mkdir(parents=True, exist_ok=True)
        write(drafts / name)


def _exists(path: Path) -> bool:
    """A broken link exists, and a name that is too long raises."""
    try:
        path.lstat()
    except FileNotFoundError:
        return False
    return True


def _listed(folder: Path) -> list[tuple[str, _Written]]:
    """The manifest's entries. One that leads out of the folder is not believed."""
    try:
        listed = [(name, _Written(*rest)) for name, *rest in json.loads((folder / MANIFEST).read_text())["files"]]
        inside = folder.resolve()
        return [(name, each) for name, each in listed if (folder / name).resolve().is_relative_to(inside)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _ours(folder: Path) -> dict[str, _Written]:
    """The listed files that are still as they were written."""
    ours = {}
    for name, each in _listed(folder):
        with suppress(OSError):
            if (folder / name).is_file() and _checksum(folder / name) == each.checksum:
                ours[name] = each
    return ours


def text_writer(text: str) -> Writer:
    """The name of a file need not be UTF-8, and where the text quotes one, such letters become question marks."""
    return bytes_writer(text.encode("utf-8", "replace"))


def bytes_writer(content: bytes) -> Writer:
    return partial(Path.write_bytes, data=content)


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())
