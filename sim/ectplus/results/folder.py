"""Writing results into a folder without harming anything else in it.

A hidden manifest holds a checksum of each file that ectplus wrote. A file that is not in it, or has changed since,
is the user's, and is never replaced.
"""

import json
import os
import tempfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ectplus.atomic import replacing
from ectplus.errors import InputError

MANIFEST = ".ectplus.json"
Writer = Callable[[Path], object]


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which `names` cannot be written. Call it before long work."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: {nearest} is not a folder that can be written to. Choose another with --out.")
    ours = _ours(folder)
    if theirs := [name for name in names if os.path.lexists(folder / name) and name not in ours]:
        raise InputError(
            f"{folder}: {', '.join(theirs)} would be overwritten, and ectplus did not write it as it is now. "
            "Move it away, or choose another folder with --out."
        )


def write_folder(folder: Path, writers: Mapping[str, Writer]) -> None:
    """Write every file, or on an error none. Earlier results that these do not replace are removed as stale."""
    check_folder(folder, writers)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as drafts:
            for name, write in writers.items():
                write(Path(drafts, name))
            old, new = _ours(folder), {name: _checksum(Path(drafts, name)) for name in writers}
            # Both versions are listed, so that whichever a crash leaves behind is still known to be ours.
            with replacing(folder / MANIFEST) as draft:
                draft.write_text(json.dumps({"format": 1, "files": sorted({*old.items(), *new.items()})}))
            for name in writers:
                os.replace(Path(drafts, name), folder / name)
            for name in old.keys() - new.keys():
                (folder / name).unlink()
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written: {error.strerror}. Close it, or use --out."
        ) from error


def _ours(folder: Path) -> dict[str, int]:
    try:
        listed = {(name, checksum) for name, checksum in json.loads((folder / MANIFEST).read_text())["files"]}
        present = {path.name: path for path in folder.iterdir() if path.is_file()}
        return {name: checksum for name, checksum in listed if name in present and _checksum(present[name]) == checksum}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())
