"""Reading a document's keys, in forms that can be given back to it."""

import datetime as dt
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ectplus.errors import InputError, UnknownKeyError, suggest
from ectplus.inputs.advice import plain_rows
from ectplus.inputs.scenario.completion import with_whole_resistances
from ectplus.inputs.scenario.conversion import PerTonne
from ectplus.inputs.scenario.given import Given, Key, dotted, path_from
from ectplus.inputs.scenario.layers import rows_called
from ectplus.inputs.scenario.overrides import Parts
from ectplus.inputs.scenario.schema import (
    CLOCK_KEYS,
    MODEL_FOLDERS,
    ROOT,
    TIMETABLE_SOURCES,
    Shape,
    number_for,
    own_key,
    shape_at,
    shapes,
)
from ectplus.inputs.scenario.validation import converted
from ectplus.inputs.tables.cells import parse_clock
from ectplus.inputs.tables.frames import frame_of, is_frame
from ectplus.inputs.tables.reading import Table
from ectplus.inputs.timetable.listed import Listed
from ectplus.inputs.timetable.listing import call_rows
from ectplus.units import exact_clock

TRIPS = ("timetable", "trips")
ADVICE = ("control", "advice")
FEED = ("timetable", "gtfs")

Change = tuple[Parts, object]


class Rows(list[dict[str, Any]]):
    """The rows of a table, as against a list of single values."""


class Values:
    """The keys of a document that has been read in.

    Numbers are in the unit that their key names. Clock times are text. Rows are as they were given, so places are in
    the kilometres of the line's own tables, and change points stay change points.
    """

    def __init__(self, tree: Given, default_name: str, published: Listed | None, advice: Table | None) -> None:
        self._tree = with_whole_resistances(tree, ROOT)
        self._default_name = default_name
        self._published = published
        self._advice = advice

    @cached_property
    def trips(self) -> Rows:
        """The day's published trips, however many files and sheets they came from."""
        assert self._published
        recorded_on = self._published.date if self._published.is_recorded else None
        return Rows(call_rows(self._published.trips, recorded_on))

    def for_users(self, key: Parts) -> Any:
        return _with_frames(self._found(self._tree, ROOT, key, 0))

    def _found(self, given: Given | None, shape: Shape, key: Parts, depth: int) -> Any:
        """The value of `key`, whose first `depth` parts lead to `given`."""
        if depth == len(key):
            return self.plain(given, shape, key, with_defaults=True) if given else None
        part = key[depth]
        if shape.kind == "rows":
            return self._in_rows(given, shape, key, depth)
        inner = given.value.get(part) if given and isinstance(given.value, dict) else None
        if shape.kind == "named" or shape.item is Any or inner:
            return self._found(inner, shape.child(part), key, depth + 1)
        if part == "use" and shape.item in MODEL_FOLDERS and depth == len(key) - 1:
            return _model_used(given, key[:-1])
        _refuse_unknown(shape, key, depth)
        child = shape.child(part)
        if given and child.kind == "table" and not child.optional:
            return self._found(Given({}, given.origin), child, key, depth + 1)
        if given and depth == len(key) - 1:
            return self._default_name if key == ("name",) else default_of(shape, part)
        return self._found(None, child, key, depth + 1)

    def _in_rows(self, given: Given | None, shape: Shape, key: Parts, depth: int) -> Any:
        """A junction has a row on each of its branches. Where those differ, all their values are listed."""
        rows = given.value if given else []
        try:
            places = rows_called(key[depth], rows, shape)
        except InputError as error:
            raise UnknownKeyError(f"{dotted(key[:depth])}: {error}".strip()) from None
        found = [self._found(rows[place], shape.child(place), key, depth + 1) for place in places]
        return found[0] if all(each == found[0] for each in found) else found

    def plain(self, given: Given, shape: Shape, key: Key, with_defaults: bool = False) -> Any:
        """What was given at `key`, as dicts, `Rows`, lists and single values."""
        if key == TRIPS and self._published:
            return self.trips
        if key == ADVICE and self._advice:
            return Rows(plain_rows(self._advice))
        if shape.item is Any:
            return as_given(given)
        if shape.kind == "rows":
            return Rows(self.plain(row, shape.child(at), (*key, at)) for at, row in enumerate(given.value))
        if isinstance(given.value, list):
            return [_single(each, Shape("value", shape.item), "") for each in given.value]
        if not isinstance(given.value, dict):
            return _single(given, shape, str(key[-1]))
        table = {
            part: default_of(shape, part) for part in shapes(shape.item) if with_defaults and shape.kind == "table"
        }
        for part, each in given.value.items():
            if isinstance(each.value, PerTonne):
                table[each.value.key] = each.value.written
            else:
                table[part] = self.plain(each, shape.child(part), (*key, part), with_defaults)
        return {part: each for part, each in table.items() if each is not None}


def _single(given: Given, shape: Shape, name: str) -> Any:
    value = given.value
    if value is None:
        return None
    if name in CLOCK_KEYS:
        return exact_clock(parse_clock(value)) if isinstance(value, dt.time | dt.timedelta | dt.datetime) else value
    if shape.item is None:  # a column that only the reader knows, such as the km of a change point
        return number_for(name, value)
    if shape.item is Path:
        return path_from(value, given.origin.folder).absolute()
    if shape.item is bool:
        return TypeAdapter(bool).validate_python(value)
    value = converted(value, name, shape, given.origin.folder)
    return int(value) if shape.item is int else value


def as_given(given: Given) -> Any:
    """A value whose key may take anything, as those of a sweep do."""
    if isinstance(given.value, dict):
        return {part: as_given(each) for part, each in given.value.items()}
    return [as_given(each) for each in given.value] if isinstance(given.value, list) else given.value


def default_of(table: Shape, part: str) -> Any:
    """The default of a single value or of a list of texts. It is None if there is none, or if it is empty."""
    field = table.item.model_fields[part]
    if field.is_required() or table.child(part).kind not in ("value", "texts") or field.default in ("", ()):
        return None
    return list(field.default) if isinstance(field.default, tuple) else field.default


def _model_used(table: Given | None, key: Parts) -> str | None:
    if not table or table.origin.at != key:
        return None
    name = Path(table.origin.name)
    return name.stem if table.origin.is_bundled else str((table.origin.folder / name.name).absolute())


def _refuse_unknown(shape: Shape, key: Parts, depth: int) -> None:
    if shape.kind != "table":
        raise UnknownKeyError(f"{dotted(key)}: there is no such key, since {dotted(key[:depth])} has no keys in it.")
    known = shapes(shape.item)
    if key[depth] not in known:
        cure = suggest(own_key(key[depth], shape.item)[0], known)
        raise UnknownKeyError(f"{dotted(key[: depth + 1])}: there is no such key. {cure}")


def _with_frames(value: Any) -> Any:
    if isinstance(value, Rows):
        return frame_of(value)
    return {part: _with_frames(each) for part, each in value.items()} if isinstance(value, dict) else value


def real_changes(changes: list[Change], values: Values) -> list[Change]:
    """The changes without those that give a key the value that it has, so that such a key keeps its label.

    Beside a change that takes away what a table had, as a new model does, the table's other keys all count.
    """
    single = [each for change in changes for each in _singly(*change)]
    is_new = [not _is_same(value, key, values) for key, value in single]
    renewed = [_renewed_by(key) for (key, _), new in zip(single, is_new, strict=True) if new]
    return [
        (key, value)
        for (key, value), new in zip(single, is_new, strict=True)
        if new or any(key[: len(table)] == table and key != table for table in renewed)
    ]


def _singly(key: Parts, value: object) -> Iterator[Change]:
    """A dict for a table of keys, as a change for each of its keys."""
    if isinstance(value, Mapping) and value and shape_at(key).kind in ("table", "named"):
        for part, each in value.items():
            yield from _singly((*key, str(part)), each)
    else:
        yield key, value


def _renewed_by(key: Parts) -> Parts:
    is_source = key[:-1] == ("timetable",) and key[-1] in TIMETABLE_SOURCES
    return key[:-1] if key[-1] == "use" or is_source else key


def _is_same(value: Any, key: Parts, values: Values) -> bool:
    try:
        return _are_equal(value, values.for_users(key))
    except InputError:  # It is refused in its turn, with all other problems.
        return False


def _are_equal(new: Any, old: Any) -> bool:
    if is_frame(new) or is_frame(old):
        return is_frame(new) and is_frame(old) and new.equals(old)
    new = new.tolist() if hasattr(new, "tolist") else new
    if isinstance(new, Mapping) and isinstance(old, dict):
        return new.keys() == old.keys() and all(_are_equal(new[part], old[part]) for part in old)
    if isinstance(new, list | tuple) and isinstance(old, list):
        return len(new) == len(old) and all(map(_are_equal, new, old))
    return isinstance(new, bool) == isinstance(old, bool) and bool(new == old)
