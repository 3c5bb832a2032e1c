"""Changes to a scenario, given as dotted keys."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.scenario.documents import Given, Origin, given
from ectplus.inputs.scenario.schema import ROOT, shapes
from ectplus.inputs.tables.cells import shown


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


def as_tree(overrides: Mapping[str, object]) -> Given:
    """Overrides as the tables of a scenario file. Paths in them are relative to the working folder."""
    origin = Origin("--set")
    tree = given({}, origin)
    for key, value in overrides.items():
        *tables, last = _parts(str(key))
        table: dict[str, Any] = tree.value
        for part in tables:
            table = table.setdefault(part, given({}, origin)).value
            if not isinstance(table, dict):
                raise InputError(f"--set: {key}: {part} is also set as a whole. Set one or the other.")
        new, old = given(value, origin), table.get(last)
        if old and isinstance(old.value, dict) and not isinstance(new.value, dict):
            raise InputError(f"--set: {key}: a part of it is also set. Set one or the other.")
        table[last] = Given(old.value | new.value, origin) if old and isinstance(old.value, dict) else new
    return tree


def _parts(key: str) -> list[str]:
    """A key cut at its dots, except those in quotes or in the name of a row, as in `line.stops.St. Mary.km`."""
    parts = [part.strip('"') for part in re.findall(r'"[^"]*"|[^.]+', key)]
    if not 0 < len(parts) < 20:
        raise InputError(f"--set: {shown(key)} is not a key. Write one like control.strategy.")
    shape = ROOT
    for depth, part in enumerate(parts[:-1]):
        shape = shape.child(part)
        if shape.kind == "rows" and len(rest := parts[depth + 1 :]) > 2 and rest[-1] in shapes(shape.item):
            return [*parts[: depth + 1], ".".join(rest[:-1]), rest[-1]]
    return parts
