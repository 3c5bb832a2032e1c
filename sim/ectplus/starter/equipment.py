"""The train and the supply to start from, as files for the user to edit."""

import math
import re
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.gtfs.routes import Mode
from ectplus.inputs.scenario.documents import bundled, read_toml


class Kind(NamedTuple):
    """What is assumed of a railway, by its kind."""

    train: str
    voltage_v: int
    least_kmh: int
    most_kmh: int


class System(NamedTuple):
    supply: str
    widest_km: float
    """A usual spacing of substations."""
    mode: Mode


KINDS: dict[Mode, Kind] = {
    "tram": Kind("tram", 600, 50, 110),
    "metro": Kind("metro", 750, 70, 130),
    "rail": Kind("impuls-45we", 3000, 80, 160),
}
_SYSTEMS = {
    600: System("600v", 2.0, "tram"),
    750: System("750v", 2.5, "metro"),
    1500: System("1500v", 5.0, "metro"),
    3000: System("3kv", 12.0, "rail"),
}


class Model(NamedTuple):
    """The contents of a model file."""

    values: dict[str, Any]
    sources: dict[str, str]

    def changed(self, why: str, **values: Any) -> "Model":
        values = {key: value for key, value in values.items() if value != self.values[key]}
        return Model(self.values | values, self.sources | dict.fromkeys(values, f"assumed: {why}"))


def parse_voltage(text: str) -> float:
    """From `750`, `750 V` or `1.5kV`."""
    if not (match := re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(k?)v?(?: ?dc)?", text.strip().lower())):
        raise InputError(f"--voltage: {text!r} is not a voltage. Give one such as 600, 750, 1500 or 3000.")
    voltage_v = float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    if not 500 <= voltage_v <= 3500:
        raise InputError(
            f"--voltage: {voltage_v:g} V is outside 500 to 3500 V; only DC railways are simulated. "
            "Give the nominal voltage in volts, such as 600, 750, 1500 or 3000."
        )
    return voltage_v


def _standard_v(voltage_v: float) -> int:
    return min(_SYSTEMS, key=lambda standard: abs(math.log(standard / voltage_v)))


def system_of(voltage_v: float) -> System:
    return _SYSTEMS[_standard_v(voltage_v)]


def _bundled(folder: str, name: str) -> Model:
    values = read_toml(bundled(folder)[name], name)
    return Model(values, values.pop("sources"))


def starting_train(kind: Kind) -> Model:
    """What is sourced for the bundled train is only assumed for the user's railway."""
    values, _ = _bundled("trains", kind.train)
    note = f"assumed: as the bundled train {kind.train}; replace it with your train's"
    return Model(values, {key: note for key in values if key != "name"})


def starting_supply(voltage_v: float) -> Model:
    """The generic supply of the nearest standard voltage, with its voltages in proportion."""
    model, standard_v = _bundled("supplies", system_of(voltage_v).supply), _standard_v(voltage_v)
    scaled = {key: round(value * voltage_v / standard_v) for key, value in model.values.items() if key.endswith("_v")}
    model.values["name"] = f"A generic {voltage_v:g} V supply"
    return model.changed(f"in proportion to a generic {standard_v} V supply", **scaled)
