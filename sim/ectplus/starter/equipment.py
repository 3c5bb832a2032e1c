"""The train and the supply to start from, as files for the user to edit."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.gtfs.routes import Mode
from ectplus.inputs.scenario.given import bundled, read_toml
from ectplus.inputs.scenario.loading import load_train


class Kind(NamedTuple):
    """What is assumed of a railway, by its kind."""

    train: str
    voltage_v: float
    least_kmh: int
    most_kmh: int
    conductor_rail: bool
    """Whether it has one, at a voltage that allows it."""
    dwell_s: int = 20
    street_kmh: int | None = None


class System(NamedTuple):
    overhead: str
    conductor_rail: str
    widest_km: float
    """A usual spacing of substations."""
    mode: Mode


_SYSTEMS = {
    600: System("600v", "600v-rail", 2.0, "tram"),
    750: System("750v-overhead", "750v", 2.5, "metro"),
    1500: System("1500v", "1500v", 5.0, "metro"),
    3000: System("3kv", "3kv", 12.0, "rail"),
}


def kind_of(mode: Mode, voltage_v: float | None, run_m: float) -> Kind:
    """By the feed's route type, the voltage if it is known, and the usual distance between stops."""
    if mode == "tram":
        return Kind("tram", voltage_v or 600, 50, 70 if run_m < 600 else 90, False, street_kmh=35)
    if mode == "metro":
        return Kind("metro", voltage_v or 750, 70, 90 if run_m < 1300 else 120, True)
    most_kmh, dwell_s = 120 if run_m < 2500 else 160, 20 if run_m < 1500 else 30
    if not voltage_v or _standard_v(voltage_v) == 3000:
        return Kind("impuls-45we", voltage_v or 3000, 80, most_kmh, False, dwell_s)
    if _standard_v(voltage_v) < 1500 and run_m < 1500:
        return Kind("light-rail", voltage_v, 60, 100, False)
    return Kind("suburban", voltage_v, 80, min(most_kmh, 140), True, dwell_s)


class Model(NamedTuple):
    """The contents of a model file."""

    values: dict[str, Any]
    sources: dict[str, str]

    def changed(self, why: str, **values: Any) -> "Model":
        values = {key: value for key, value in values.items() if value != self.values.get(key)}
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


def starting_train(name: str) -> Model:
    """A bundled train, or a user's file. What is sourced for a bundled train is only assumed for the user's railway."""
    if name in bundled("trains"):
        values, _ = _bundled("trains", name)
        note = f"assumed: as the bundled train {name}; replace it with your train's"
        return Model(values, {key: note for key in values if key != "name"})
    try:
        values = load_train(name).model_dump(exclude_unset=True, exclude_none=True)
    except InputError as error:
        raise InputError(*(f"--train: {problem}" for problem in error.problems)) from None
    sources = read_toml(Path(name), name).get("sources", {}) if Path(name).is_file() else {}
    return Model(values, {key: note for key, note in sources.items() if key in values})


def starting_supply(kind: Kind) -> Model:
    """The generic supply of the nearest standard voltage, with its voltages in proportion."""
    system, standard_v = system_of(kind.voltage_v), _standard_v(kind.voltage_v)
    model = _bundled("supplies", system.conductor_rail if kind.conductor_rail else system.overhead)
    share = kind.voltage_v / standard_v
    scaled = {key: round(value * share) for key, value in model.values.items() if key.endswith("_v")}
    model.values["name"] = f"A generic {kind.voltage_v:g} V supply with {model.values['name'].partition(' with ')[2]}"
    return model.changed(f"in proportion to a generic {standard_v} V supply", **scaled)
