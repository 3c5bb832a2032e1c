"""TOML and CSV text for people to read and edit."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import tomli_w

from ectplus.inputs.tables.cells import guarded


def toml_text(keys: Mapping[str, Any]) -> str:
    return tomli_w.dumps(keys)


def toml_key(parts: Iterable[str]) -> str:
    """A dotted key, with quotes around the parts that need them."""
    return ".".join(toml_text({part: 0}).removesuffix(" = 0\n") for part in parts)


def toml_value(value: object) -> str:
    """A value on one line."""
    if isinstance(value, Mapping):
        entries = ", ".join(f"{toml_key([key])} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return toml_text({"value": value}).removeprefix("value = ").removesuffix("\n")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The byte-order mark tells Excel that it is UTF-8.

    A row with a semicolon is quoted, because a spreadsheet may split at it, and take what follows for a formula.
    """
    text = io.StringIO()
    plain = csv.writer(text)
    quoting = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    as_text = cache(guarded)
    plain.writerow(header)
    for row in rows:
        cells = [as_text(cell) if isinstance(cell, str) else cell for cell in row]
        (quoting if ";" in str(cells) else plain).writerow(cells)
    return f"\ufeff{text.getvalue()}"
