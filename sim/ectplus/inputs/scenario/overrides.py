"""Changes to a scenario, given as dotted keys."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.scenario.given import Given, Origin, dotted, given
from ectplus.inputs.scenario.schema import ROOT, shapes
from ectplus.inputs.tables.cells import shown

Parts = tuple[str, ...]
"""A key, cut at its dots."""


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """The `KEY=VALUE` texts of `--set`, as the `overrides` of `load_scenario`."""
    overrides, problems = {}, []
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if key and equals:
            overrides[key] = parse_value(text)
        else:
            problems.append(f"--set: {shown(assignment)} is not KEY=VALUE. Write it like control.strategy=coast.")
    if problems:
        raise InputError(*problems)
    return overrides


def parse_value(text: str) -> object:
    """A number, true or false, a TOML list or table, or else the text. A name such as `007` or `1.10` stays text."""
    with suppress(ValueError, RecursionError):
        value = tomllib.loads(f"value = {text}")["value"]
        if isinstance(value, str | list | dict | bool) or (isinstance(value, int | float) and str(value) == text):
            return value
    if text.startswith("[") and text.endswith("]"):  # the shell has taken the quotes away
        return [part.strip() for part in text[1:-1].split(",")]
    return text


def as_tree(overrides: Mapping[str, object], origin: Origin) -> Given:
    """Values by dotted key, as the tables of a scenario file."""
    return tree_of([(key_parts(str(key), origin.name), value) for key, value in overrides.items()], origin)


def tree_of(entries: Iterable[tuple[Parts, object]], origin: Origin) -> Given:
    """The same for keys that have been cut at their dots."""
    tree = given({}, origin)
    for key, value in entries:
        *tables, last = key
        table: dict[str, Any] = tree.value
        for part in tables:
            table = table.setdefault(part, given({}, origin)).value
            if not isinstance(table, dict):
                raise InputError(f"{origin.name}: {dotted(key)}: {part} is also set as a whole. Set one or the other.")
        new = given(value, origin, key)
        old = table.get(last)
        if old and isinstance(old.value, dict):
            if not isinstance(new.value, dict):
                raise InputError(f"{origin.name}: {dotted(key)}: a part of it is also set. Set one or the other.")
            new = Given(old.value | new.value, origin)
        # Later keys may add to this table, and what was given may serve again.
        table[last] = _copied(new)
    return tree


def _copied(tree: Given) -> Given:
    if not isinstance(tree.value, dict):
        return tree
    return replace(tree, value={part: _copied(each) for part, each in tree.value.items()})


def key_parts(key: str, place: str) -> Parts:
    """A key cut at its dots, except those in quotes or in the name of a row, as in `line.stops.St. Mary.km`."""
    parts = tuple(part.strip('"') for part in re.findall(r'"[^"]*"|[^.]+', key))
    if not 0 < len(parts) < 20:
        raise InputError(f"{place}: {shown(key)} is not a key. Write one like control.strategy.")
    shape = ROOT
    for depth, part in enumerate(parts[:-1]):
        shape = shape.child(part)
        rest = parts[depth + 1 :]
        if shape.kind == "rows" and len(rest) > 2 and rest[-1] in shapes(shape.item):
            return (*parts[: depth + 1], ".".join(rest[:-1]), rest[-1])
    return parts


def by_dotted_key(table: Given | None, name: str) -> dict[str, Given]:
    """TOML reads a dotted key as tables within tables, unless it is in quotes. Both forms give the same keys here."""
    if table is None:
        return {}
    if not isinstance(table.value, dict):
        raise InputError(f'{table.where}: {name}: it must be a table. Write it like {{ "train.load" = ... }}.')
    found: dict[str, Given] = {}
    for key, each in table.value.items():
        inner = by_dotted_key(each, name) if isinstance(each.value, dict) else {}
        found |= {f"{key}.{part}": value for part, value in inner.items()} or {key: each}
    return found
