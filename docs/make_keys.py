"""Write keys.md from the settings, which are the one place where keys are described.

python docs/make_keys.py
"""

import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

from ectplus.inputs.scenario.schema import CLOCK_KEYS, ScenarioFile, shapes
from ectplus.units import clock

PAGE = Path(__file__).with_name("keys.md")
OPENING = """\
# Keys

Every key of a [scenario](scenario.md). `python docs/make_keys.py` writes this page from the settings in the code.

A key's name ends in its unit. A dash means none, or empty. Any list of rows can be a CSV or xlsx [table](tables.md).
A default is labelled *sourced* or *assumed* where it says something about a railway.
"""
BOUNDS = {"ge": "from", "gt": "above", "le": "to", "lt": "below"}


def number(value):
    return f"{int(value):,}" if value == int(value) else f"{value:g}"


def default_of(key, field):
    value = field.default
    if field.is_required():
        return "required"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return clock(value) if key in CLOCK_KEYS else number(value)
    if isinstance(value, tuple) and all(isinstance(each, int | float | str) for each in value):
        value = ", ".join(map(str, value))
    return value if value and isinstance(value, str) else "–"


def values_of(key, field):
    kinds = [field.annotation, *get_args(field.annotation)]
    if choices := [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]:
        return ", ".join(f"`{choice}`" for choice in choices)
    if key in CLOCK_KEYS:
        return "a clock time"
    bounds = {name: getattr(each, name) for each in field.metadata for name in BOUNDS if hasattr(each, name)}
    return " ".join(f"{word} {number(bounds[name])}" for name, word in BOUNDS.items() if name in bounds).removeprefix(
        "from "
    )


def sections(table, title, path, described):
    """A table that is described already, or builds on one that is, lists only the keys that it adds."""
    base = next((each for each in table.__mro__ if each in described), None)
    keys = [key for key in table.model_fields if not base or key not in base.model_fields]
    yield f"\n{'##' if path.count('.') <= 1 else '###'} {title}\n\n{inspect.getdoc(table)}"
    if base:
        yield f"\nIt has the keys of {described[base]}{', and:' if keys else '.'}"
    described.setdefault(table, title.replace("Rows of ", "the rows of "))
    if keys:
        yield "\n| Key | Default | Values | Label | Meaning |\n|---|---|---|---|---|"
    for key in keys:
        field = table.model_fields[key]
        label, meaning = (field.json_schema_extra or {}).get("label", ""), field.description.replace("|", "\\|")
        values = values_of(key, field)
        values += " or more" * values.replace(".", "").replace(",", "").isdecimal()
        yield f"| `{key}` | {default_of(key, field)} | {values} | {label} | {meaning} |"
    for key in keys:
        shape, name = shapes(table)[key], f"{path}{key}"
        titles = {"table": f"`[{name}]`", "named": f"`[{name}.NAME]`", "rows": f"Rows of `{name}`"}
        if shape.kind in titles:
            yield from sections(
                shape.item, titles[shape.kind], name + ".NAME" * (shape.kind == "named") + ".", described
            )


def page():
    return OPENING + "\n".join(sections(ScenarioFile, "Top level", "", {})) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
