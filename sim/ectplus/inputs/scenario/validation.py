"""Turns what was given into settings, and says in the user's terms what is wrong with it."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.given import BROKEN, MAX_PROBLEMS, Findings, Given, Key, dotted, path_from
from ectplus.inputs.scenario.layers import row_name
from ectplus.inputs.scenario.schema import (
    CLOCK_KEYS,
    MODEL_FOLDERS,
    ROOT,
    ScenarioFile,
    Shape,
    number_for,
    own_key,
    shapes,
)
from ectplus.inputs.tables.cells import parse_clock, parse_date, shown, tidy
from ectplus.inputs.tables.grids import Grid
from ectplus.inputs.tables.headers import nearest, renaming
from ectplus.inputs.wording import listed
from ectplus.units import clock

_BOUNDS = {
    "greater_than": ("gt", "small", "It must be above"),
    "greater_than_equal": ("ge", "small", "The least is"),
    "less_than_equal": ("le", "large", "The most is"),
}
_THOUSANDTHS = {
    "_t": ("tonnes", "kg"),
    "km": ("km", "metres"),
    "_kn": ("kN", "N"),
    "_kw": ("kW", "W"),
    "_kwh": ("kWh", "Wh"),
}
_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string": "text, in quotes",
    "tuple": "a list, in square brackets",
    "path": "a path, in quotes",
    "model": "a table of keys",
    "dict": "a table of keys",
}


def validated(tree: Given, shape: Shape, key: Key, findings: Findings) -> Any:
    """The settings in `tree`, which stands at `key` of a scenario, or None if they have problems."""
    try:
        return shape.item.model_validate(_plain(tree, shape, key, findings))
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    inside = {error["loc"][:depth] for error in errors for depth in range(len(error["loc"]))}
    for error in [error for error in errors if error["input"] is not BROKEN][: 2 * MAX_PROBLEMS]:
        # A list whose rows were refused is also reported as too short.
        if not (error["type"] == "too_short" and error["loc"] in inside):
            place = _place(tree, key, error["loc"], error["type"])
            findings.problems.append(f"{place}: {_cause(error, tree, shape)}")
    return None


def sound_parts(tree: Given) -> ScenarioFile:
    """What is in order in a faulty scenario, so that checking can go on. A faulty table is None."""

    def sound(table: Given | None, shape: Shape, key: Key) -> Any:
        return validated(table, shape, key, Findings()) if table else None

    tables = {key: shape for key, shape in shapes(ScenarioFile).items() if shape.kind == "table"}
    parts = {key: sound(tree.value.get(key), shape, (key,)) for key, shape in tables.items()}
    fleet = tree.value["fleet"].value if "fleet" in tree.value else {}
    parts["fleet"] = {
        name: sound(train, ROOT.child("fleet").child(name), ("fleet", name))
        for name, train in (fleet.items() if isinstance(fleet, dict) else ())
    }
    return ScenarioFile.model_construct(**parts)


def locate(tree: Given, problem: str) -> str:
    """Puts the file that gave a key before a problem that starts with that key. Others name their file already."""
    key = tuple(problem.partition(":")[0].split("."))
    if key[0] not in tree.value or (
        len(key) > 1 and key[0] != "fleet" and key[1] not in shapes(ROOT.child(key[0]).item)
    ):
        return problem
    return f"{_likeliest(tree.nearest(key)).where}: {problem}"


def _likeliest(value: Given) -> Given:
    """The part of a table or list to blame for a conflict in it: an override, or else a file of the user's own."""
    if not isinstance(value.value, dict | list):
        return value
    parts = value.value.values() if isinstance(value.value, dict) else value.value
    return max(
        [value, *map(_likeliest, parts)],
        key=lambda part: (part.origin.is_change, not part.origin.is_bundled),
    )


def _plain(tree: Given, shape: Shape, key: Key, findings: Findings) -> Any:
    value = tree.value
    if isinstance(value, dict):
        return {part: _plain(each, shape.child(part), (*key, part), findings) for part, each in value.items()}
    if isinstance(value, list):
        item = Shape("value", shape.item) if shape.kind == "texts" else shape.child(0)
        return [_plain(each, item, (*key, at), findings) for at, each in enumerate(value)]
    if value is BROKEN or value is None:
        return value
    try:
        return converted(value, str(key[-1]), shape, tree.origin.folder)
    except InputError as error:
        findings.problems.append(f"{tree.where}: {dotted(key)}: {error}")
        return BROKEN


def converted(value: Any, name: str, shape: Shape, folder: Path) -> Any:
    """A value in any of the forms that its key accepts, in the form that the settings hold."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if isinstance(value, Grid) and shape.item not in (Any, None):
        if shape.item is not Path or name == "gtfs":
            raise InputError("it takes no table. Give a single value, or the path of a feed.")
        return [value] if shape.kind == "texts" else value
    if shape.item is Path and isinstance(value, str):
        return [path_from(value, folder)] if shape.kind == "texts" else path_from(value, folder)
    if shape.kind == "texts" and (is_number or isinstance(value, str)):
        return [value] if name == "notes" and not is_number else [tidy(text) for text in str(value).split(",")]
    if shape.item is float and name in CLOCK_KEYS and not (name == "at_s" and is_number):
        return parse_clock(value)
    if shape.item is float or (shape.item is int and not is_number and not str(value).isdecimal()):
        return number_for(name, value)
    if shape.item is dt.date:
        return parse_date(value)
    return tidy(str(value)) if shape.item is str and (is_number or isinstance(value, str | dt.date)) else value


def _place(tree: Given, key: Key, inner: Key, kind: str) -> str:
    found = tree.nearest(inner)
    if found.row:
        return f"{found.row}: {dotted((*key, *inner))}"
    words = dotted(key)
    for depth, part in enumerate(inner):
        if isinstance(part, int):
            part = row_name(tree.nearest(inner[: depth + 1])) or part + 1
        words += f".{part}" if words else str(part)
    found = _likeliest(found) if kind == "value_error" else tree if found.origin.is_bundled else found
    return f"{found.where}: {words}".removesuffix(": ")


def _cause(error: Mapping[str, Any], tree: Given, shape: Shape) -> str:
    kind, value, inner, context = error["type"], error["input"], error["loc"], error.get("ctx", {})
    parent = shape
    for part in inner[:-1]:
        parent = parent.child(part)
    name = str(inner[-1]) if inner else ""
    if kind == "extra_forbidden":
        return f"there is no such key. {_nearest_key(name, parent)}"
    if kind == "missing":
        return f"it is missing. {_what_to_give(name, parent)}"
    if kind == "value_error":
        return f"{context['error']}."
    if kind in _BOUNDS:
        return _out_of_bounds(kind, name, value, context[_BOUNDS[kind][0]])
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{shown(value)} is not one of the choices. {suggest(str(value), choices)}"
    if kind == "too_short":
        return f"it has {context['actual_length']} rows. Give at least {context['min_length']}."
    if kind == "too_long":
        return f"it has more than {context['max_length']} rows, which is the limit. Study a part of the railway."
    if kind == "string_too_short":
        return "it is empty. Give a name."
    if kind == "model_type" and parent.child(name).item in MODEL_FOLDERS and isinstance(value, str):
        return f"it must be a table of keys. To take a model, write {name}.use = {shown(value)}."
    expected = _EXPECTED.get(kind.partition("_")[0])
    return f"{shown(value)} does not fit. Give {expected}." if expected else f"{shown(value)}: {error['msg']}."


def _nearest_key(name: str, table: Shape) -> str:
    known = [*shapes(table.item), *["use"] * (table.item in MODEL_FOLDERS), *["extends"] * (table == ROOT)]
    homes = [
        part
        for part, each in shapes(ROOT.item).items()
        if each.kind == "table" and own_key(name, each.item)[0] in shapes(each.item)
    ]
    if longer := [key for key in known if key.startswith(f"{name}_")]:
        return f"Did you mean {' or '.join(renaming(name, key) for key in longer)}?"
    if homes:
        return f"Did you mean '{homes[0]}.{name}'?"
    return f"Did you mean {near}?" if (near := nearest(name, known)) else f"Choose from: {listed(known, 12)}."


def _what_to_give(name: str, table: Shape) -> str:
    if table.child(name).kind == "table":
        return f'Add a table [{name}], with its keys or with use = "a model".'
    if (shape := table.child(name)).kind == "rows":
        needed = [key for key, field in shape.item.model_fields.items() if field.is_required()]
        return f"Give a list of rows, or the path of a table, with {', '.join(needed)}."
    meaning = table.item.model_fields[name].description
    return f"Add it ({meaning[0].lower()}{meaning[1:]})."


def _out_of_bounds(kind: str, name: str, value: float, bound: float) -> str:
    _, size, rule = _BOUNDS[kind]
    if name in CLOCK_KEYS:
        return f"{clock(value)} is outside the day. {rule} {clock(bound)}."
    text = f"{shown(value).removesuffix('.0')} is too {size}. {rule} {bound:g}."
    for ending, (unit, thousandth) in _THOUSANDTHS.items():
        if name.endswith(ending) and size == "large" and value / 1000 <= bound:
            return f"{text} If it is in {thousandth}, write {value / 1000:g}, in {unit}."
    if "_ohm" in name and size == "large":
        return f"{text} If it is in milliohms, write {value / 1000:g}."
    if name.endswith("_v") and value < 10 and size == "small":
        return f"{text} If it is in kV, write it in volts."
    return f"{text} If it is a percentage, write {value / 100:g}." if bound in (1, 2) and 2 < value <= 100 else text
