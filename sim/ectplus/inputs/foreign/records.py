"""What the readers of other tools' JSON and YAML files share."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import shown
from ectplus.inputs.tables.decoding import text_lines

SUFFIXES = (".json", ".yaml", ".yml")
MAX_BYTES = 5_000_000
MAX_TRACK_M = 2e6
MAX_ROWS = 100_000
STEEPEST_PERMILLE = 150


class Record(BaseModel):
    """A part of a foreign file. Keys that do not bear on driving are allowed."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, coerce_numbers_to_str=True)


Model = TypeVar("Model", bound=Record)


def read_foreign(path: Path, notes: list[str]) -> dict[str, Any]:
    """The contents of a JSON or YAML file."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: it is over the limit of {MAX_BYTES // 10**6} MB. Check that this is the file.")
    text = "".join(text_lines(lambda: path.open("rb"), str(path), notes))
    contents = _json(text, path) if path.suffix.lower() == ".json" else _yaml(text, path)
    if not isinstance(contents, dict):
        raise InputError(f"{path}: it holds no named fields. Give a railtoolkit or TTOBench file.")
    return contents


def _json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid JSON: {error}. Check the quotes, commas and brackets.") from None


def _yaml(text: str, path: Path) -> Any:
    from ectplus.inputs.foreign.yaml_files import read_yaml

    return read_yaml(text, str(path))


def checked(model: type[Model], contents: object, place: str) -> Model:
    """The contents as a `model`, or an error with each field that is wrong."""
    try:
        return model.model_validate(contents)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A list whose rows were refused is also reported as too short.
    errors = [error for error in errors if error["type"] != "too_short"] or errors
    raise InputError(*(_problem(place, error) for error in errors[:20]))


def _problem(place: str, error: Mapping[str, Any]) -> str:
    field = ", ".join(f"entry {part + 1}" if isinstance(part, int) else part for part in error["loc"])
    if error["type"] == "missing":
        return f"{place}: {field}: it is missing. Add it."
    value = "it" if isinstance(error["input"], dict | list) else shown(error["input"])
    cure = "It should be a set of named fields" if error["type"] == "model_type" else error["msg"]
    return f"{place}: {field}: {value} does not fit. {cure.replace('Input', 'It').replace('Tuple', 'The list')}."
