"""Keys that name another unit than ours, such as `mass_kg` or `resistance_b_dan_kmh`."""

from dataclasses import replace
from typing import NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.scenario.given import BROKEN, Findings, Given, Key, dotted
from ectplus.inputs.scenario.schema import Shape, own_key
from ectplus.inputs.tables.cells import parse_number
from ectplus.inputs.tables.measures import parse_quantity, split_key
from ectplus.railway.train import Train


class PerTonne(NamedTuple):
    """A coefficient of running resistance that waits for the train's mass, which a later layer may change."""

    value: float
    key: str
    """The key as it was written, with its unit; and likewise the value."""
    written: object


def in_own_units(keys: dict[str, Given], shape: Shape, key: Key, findings: Findings) -> dict[str, Given]:
    """The keys of one table, each under our name for it and in our unit."""
    converted, written = {}, dict[str, str]()
    for part, each in keys.items():
        own, unit = own_key(part, shape.item)
        if own in written:
            findings.problems.append(f"{each.where}: {dotted((*key, part))}: {written[own]} gives it too. Keep one.")
        written[own] = part
        if unit and each.value is not None and str(each.value).lower() != "none":
            value = BROKEN
            with findings.collecting(f"{each.where}: {dotted((*key, part))}"):
                value = parse_quantity(each.value, split_key(own)[1] or unit, unit)
                value = PerTonne(value, part, each.value) if unit.per_tonne else value
            each = replace(each, value=value)
        converted[own] = each
    return converted


def with_whole_resistance(train: dict[str, Given]) -> dict[str, Given]:
    """Resistance for each tonne is multiplied by the mass of one unit with its load."""

    def number(key: str) -> float:
        return parse_number(train[key].value if key in train else Train.model_fields[key].default)

    try:
        mass_t = number("mass_t") + number("load") * number("payload_t")
    except InputError:  # that is reported in its turn
        mass_t = None
    return {
        key: replace(each, value=BROKEN if mass_t is None else each.value.value * mass_t)
        if isinstance(each.value, PerTonne)
        else each
        for key, each in train.items()
    }
