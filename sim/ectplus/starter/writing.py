"""The text of the model files and labels that `new` writes."""

from collections.abc import Mapping

from ectplus.inputs.scenario.given import FORMAT
from ectplus.inputs.writing.text import toml_key, toml_value
from ectplus.railway.settings import Settings
from ectplus.starter.equipment import Model


def sources_text(sources: Mapping[str, str]) -> str:
    head = '[sources]\n# The report shows these. When you replace a value, write "sourced: " and where it is from.\n'
    return head + "".join(f"{toml_key([key])} = {toml_value(note)}\n" for key, note in sources.items())


def model_text(model: Model, kind: type[Settings]) -> str:
    """Each key with its meaning."""
    lines = [
        f"{f'{key} = {toml_value(value)}':<32} # {kind.model_fields[key].description}\n"
        for key, value in model.values.items()
    ]
    return f"format = {FORMAT}\n{''.join(lines)}\n{sources_text(model.sources)}"
