"""What all settings share: they are frozen, strict about keys, and say where each default came from."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Label = Literal["sourced", "assumed", "fitted", "set"]
LARGEST_SEED = 2**63 - 1


class Settings(BaseModel):
    """A table of a scenario or model file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def assumed(value: Any, meaning: str, **bounds: Any) -> Any:
    """A default that is our own estimate."""
    return Field(value, description=meaning, json_schema_extra={"label": "assumed"}, **bounds)


def sourced(value: Any, meaning: str, **bounds: Any) -> Any:
    """A default taken from a publication, which `meaning` names."""
    return Field(value, description=meaning, json_schema_extra={"label": "sourced"}, **bounds)


def setting(value: Any, meaning: str, **bounds: Any) -> Any:
    """A choice that claims nothing about the railway, or with `...` a value that must be given."""
    return Field(value, description=meaning, **bounds)


def seed_setting(what: str) -> Any:
    """The seed of one kind of chance, so that it can be varied while the others stay as they are."""
    return setting(None, f"Seed of {what}; by default the scenario's seed", ge=0, le=LARGEST_SEED)


@dataclass(frozen=True)
class Assumption:
    """Where one input came from. `set` marks a value that the user gave without a label."""

    key: str
    value: str
    label: Label
    note: str
