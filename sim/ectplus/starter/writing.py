"""TOML and CSV text for people to edit."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence

from ectplus.inputs.scenario.documents import FORMAT
from ectplus.inputs.tables.cells import guarded
from ectplus.railway.settings import Settings
from ectplus.starter.equipment import Model


def toml_value(value: object) -> str:
    """JSON's escapes are all TOML's too."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {toml_value(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def sources_text(sources: Mapping[str, str]) -> str:
    head = '[sources]\n# The report shows these. When you replace a value, write "sourced: " and where it is from.\n'
    keys = {key: key if re.fullmatch(r"\w+", key) else toml_value(key) for key in sources}
    return head + "".join(f"{keys[key]} = {toml_value(note)}\n" for key, note in sources.items())


def model_text(model: Model, kind: type[Settings]) -> str:
    """Each key with its meaning."""
    lines = [
        f"{f'{key} = {toml_value(value)}':<32} # {kind.model_fields[key].description}\n"
        for key, value in model.values.items()
    ]
    return f"format = {FORMAT}\n{''.join(lines)}\n{sources_text(model.sources)}"


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The byte-order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return f"\ufeff{text.getvalue()}"
