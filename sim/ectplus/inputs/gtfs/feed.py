"""The files of a feed, in a zip or a folder, and their cells."""

import datetime
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypeVar

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import parse_clock, parse_date, parse_number, shown
from ectplus.inputs.tables.decoding import Opener
from ectplus.inputs.tables.reading import rows
from ectplus.inputs.wording import listed

MOST_BYTES = 4 * 10**9
"""Of one file, unpacked. Ten million stop times take well under a quarter of it."""
MOST_SHRINKAGE = 200
"""Real tables pack to a twentieth or so. This limit holds for files of more than 50 MB."""
LATEST_S = 96 * 3600
_REQUIRED = ("routes.txt", "trips.txt", "stop_times.txt", "stops.txt")
_REFERS = {
    "trip_id": ("trips.txt", "stop_times.txt"),
    "stop_id": ("stop_times.txt", "stops.txt"),
    "route_id": ("routes.txt", "trips.txt"),
    "service_id": ("trips.txt", "calendar.txt", "calendar_dates.txt"),
}
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d):([0-5]\d)", re.ASCII)
"""The form that GTFS prescribes, which is worth a short cut."""

Value = TypeVar("Value")


class _File(NamedTuple):
    open: Opener
    size: int
    packed_size: int


@dataclass
class FeedTable:
    """Some columns of one file. Its parsers name the row that was yielded last."""

    place: str
    file: _File | None
    required: Sequence[str]
    optional: Sequence[str]
    notes: list[str]
    row: int = 0

    def __iter__(self) -> Iterator[list[str]]:
        return self.where(None)

    def where(self, keys: Container[str] | None) -> Iterator[list[str]]:
        """The rows whose first column is among `keys`. A file that is absent has none."""
        if self.file:
            only = None if keys is None else (self.required[0], keys)
            found = rows(self.file.open, self.place, self.required, self.optional, only=only, notes=self.notes)
            for self.row, cells in found:
                # Files that were joined end to end repeat their header.
                if cells[0] != self.required[0]:
                    yield cells

    def problem(self, column: str, text: str) -> InputError:
        return InputError(f"{self.place}, row {self.row}, {column}: {text}")

    def _parsed(self, parse: Callable[[str], Value], column: str, text: str) -> Value:
        try:
            return parse(text)
        except InputError as error:
            raise self.problem(column, str(error)) from None

    def number(self, column: str, text: str, lowest: float, highest: float) -> float:
        """GTFS has no mark between thousands, so a comma is a decimal mark."""
        number = self._parsed(partial(parse_number, mark="," if "," in text else "."), column, text)
        if not lowest <= number <= highest:
            raise self.problem(column, f"{shown(text)} is out of range. Give one from {lowest:,.0f} to {highest:,.0f}.")
        return number

    def code(self, column: str, text: str, codes: tuple[int, ...], blank: int | None = None) -> int:
        if not text and blank is not None:
            return blank
        if (code := text.removesuffix(".0")) not in map(str, codes):
            raise self.problem(column, f"{shown(text)} has no meaning here. Write {' or '.join(map(str, codes))}.")
        return int(code)

    def date(self, column: str, text: str) -> datetime.date:
        return self._parsed(parse_date, column, text)

    def clock_s(self, column: str, text: str) -> float:
        if usual := _CLOCK.fullmatch(text):
            return int(usual[1]) * 3600.0 + int(usual[2]) * 60 + int(usual[3])
        return self._parsed(parse_clock, column, text)

    def time_s(self, column: str, text: str) -> float:
        if (time_s := self.clock_s(column, text)) > LATEST_S:
            raise self.problem(column, f"{shown(text)} is past {LATEST_S // 3600}:00, which is the limit. Correct it.")
        return time_s


@dataclass(frozen=True)
class Feed:
    path: Path
    files: dict[str, _File]
    notes: list[str] = field(default_factory=list)
    """On encodings that had to be inferred, damaged letters, and optional data that had to be dropped."""

    def __str__(self) -> str:
        return str(self.path)

    def place(self, name: str) -> str:
        return str(self.path / name)

    def has(self, name: str) -> bool:
        return name in self.files

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> FeedTable:
        self.check_size(name)
        return FeedTable(self.place(name), self.files.get(name), required, optional, self.notes)

    def mismatch(self, column: str, ours: str) -> str:
        """Words for an id of one file that matches nothing in the other, with the likest id that is there."""
        here, *there = _REFERS[column]
        name = next(filter(self.has, there), there[0])
        ids = {theirs for (theirs,) in islice(self.table(name, (column,)), 10_000)}
        if not ids:
            return f"{name} has no rows."
        theirs = (get_close_matches(ours, sorted(ids), 1, 0) or [min(ids)])[0]
        return (
            f"The {column} is {shown(ours)} in {here}, but {shown(theirs)} in {name}. "
            "Ids are text, and must be spelled alike in both files; a spreadsheet may have turned them into numbers."
        )

    def check_size(self, name: str) -> None:
        _, size, packed_size = self.files.get(name, (None, 0, 0))
        if size > MOST_BYTES:
            raise InputError(
                f"{self.place(name)}: it holds {size / 1e9:,.1f} GB, and the limit is {MOST_BYTES // 10**9} GB. "
                "Cut the feed down to one agency or region."
            )
        if size > max(50e6, MOST_SHRINKAGE * packed_size):
            raise InputError(
                f"{self.place(name)}: it unpacks to {size / 1e6:,.0f} MB, over the limit of {MOST_SHRINKAGE} times its "
                "size in the zip, which no real timetable does. If you trust it, unpack it and give the folder."
            )


@contextmanager
def open_feed(path: Path) -> Iterator[Feed]:
    """A zip or a folder, with the feed at its top or in one folder inside. Nothing is unpacked to disk."""
    with ExitStack() as stack:
        try:
            files = _in_folder(path) if path.is_dir() else _in_zip(stack.enter_context(zipfile.ZipFile(path)))
        except FileNotFoundError:
            raise InputError(f"{path}: there is no such file or folder. Give a GTFS zip, or its folder.") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its rights.") from None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise InputError(f"{path}: this is not a whole zip file. Give a GTFS zip, or the feed's folder.") from None
        feed = Feed(path, _one_feed(path, files))
        for name in _REQUIRED:
            feed.check_size(name)
        try:
            yield feed
        except lzma.LZMAError as error:
            raise InputError(f"{path}: cannot be unpacked ({error}). Fetch or pack the zip file again.") from None


def _in_folder(folder: Path) -> dict[PurePosixPath, _File]:
    paths = [path for pattern in ("*.[tT][xX][tT]", "*/*.[tT][xX][tT]") for path in folder.glob(pattern)]
    sizes = {path: path.stat().st_size for path in sorted(paths) if path.is_file()}
    return {
        PurePosixPath(*path.relative_to(folder).parts): _File(partial(io.FileIO, path), size, size)
        for path, size in sizes.items()
    }


def _in_zip(archive: zipfile.ZipFile) -> dict[PurePosixPath, _File]:
    return {
        PurePosixPath(each.filename.replace("\\", "/")): _File(
            partial(archive.open, each), each.file_size, each.compress_size
        )
        for each in archive.infolist()
    }


def _one_feed(path: Path, files: dict[PurePosixPath, _File]) -> dict[str, _File]:
    files = {name: file for name, file in files.items() if "__MACOSX" not in name.parts}
    folders = sorted({name.parent for name in files if name.name.lower() in _REQUIRED}, key=lambda each: each.parts)
    if len(folders) > 1 and PurePosixPath() not in folders:
        raise InputError(f"{path}: it holds several feeds, in {listed(map(str, folders))}. Give one of those folders.")
    found = {name.name.lower(): file for name, file in files.items() if name.parent in folders[:1]}
    if missing := [name for name in _REQUIRED if name not in found]:
        inner = [name.name for name in files if name.suffix.lower() == ".zip"]
        cure = f"Unpack it, and give {listed(inner)}." if inner else "Give a whole GTFS feed, as a zip or a folder."
        raise InputError(f"{path}: the feed has no {listed(missing)}. {cure}")
    return found
