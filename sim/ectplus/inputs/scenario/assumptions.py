"""Says where each value of a scenario came from."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ectplus.inputs.scenario.given import Given, Key, dotted
from ectplus.inputs.scenario.layers import row_name
from ectplus.inputs.scenario.schema import CLOCK_KEYS, ScenarioFile, Timetable, shapes
from ectplus.inputs.wording import counted
from ectplus.railway.settings import Assumption, Label, Settings
from ectplus.railway.strategies import TRAITS
from ectplus.railway.supply import SubstationValues
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.units import clock

_CIRCUIT = (
    "cabins_closed no_load_v internal_ohm feeder_ohm catenary_ohm_km rail_ohm_km regeneration_full_v "
    "regeneration_none_v traction_full_v traction_none_v lowest_v highest_lasting_v highest_brief_v"
)
_WEATHER = "daily_range_c heating_below_c full_heating_c cooling_above_c full_cooling_c"
_ELECTRIC_BRAKE = "regeneration_efficiency electric_brake_kn fade_from_kmh fade_to_kmh"


class Day(NamedTuple):
    """What decides which keys have a bearing."""

    trains: Collection[str]
    """Those that work a trip."""
    trips: Sequence[Trip]
    date: dt.date | None
    is_reconstructed: bool


def assumptions_of(settings: ScenarioFile, tree: Given, day: Day) -> list[Assumption]:
    """Every value that was given, and every labelled default, unless it has no bearing on this day."""
    idle = {"seed", "notes", "sweep", *_idle_keys(settings), *_idle_in_timetable(settings.timetable, day)}
    if "retime" not in tree.value:
        idle.add("retime")
    if "driver" in tree.value:  # Whoever gives a table wants to see it.
        idle.discard("driver")
    return list(_table(settings, tree, (), idle | set(_idle_in_trains(settings, day))))


def _idle_keys(settings: ScenarioFile) -> set[str]:
    """Those that only other strategies read, only the other model of the supply, or no substation."""
    traits = TRAITS[settings.control.strategy]
    idle = {key for each in TRAITS.values() for key in each.reads if key not in traits.reads}
    idle.discard("control.advice")  # `compare` drives by it under any strategy.
    if traits.uses_menu and settings.control.optimiser != "firefly":
        idle |= {"control.fireflies", "control.iterations"}
    idle |= {f"supply.{key}" for key in SubstationValues._fields if not settings.supply.relying_on(key)}
    if settings.supply.model == "matching":
        idle -= {"supply.phi", "supply.phi_fall_per_km"}
        idle |= {f"supply.{key}" for key in _CIRCUIT.split()}
    return idle


def _idle_in_timetable(timetable: Timetable, day: Day) -> Iterator[str]:
    yield from (f"timetable.{key}" for key in ("leeway_s", "street_kmh") if getattr(timetable, key) is None)
    if not day.is_reconstructed and all(
        call.dwell_s is not None for each in timetable.services.values() for call in each.calls[1:-1]
    ):
        yield "timetable.dwell_s"
    if timetable.headway_min:
        yield from (f"timetable.services.{name}.bands" for name in timetable.services)


def _idle_in_trains(settings: ScenarioFile, day: Day) -> Iterator[str]:
    if not any(trip.passengers for trip in day.trips):
        yield "loads.passenger_kg"
        yield from ["loads.mass_step"] * (not settings.loads.hours)
    if settings.loads.outside_c(day.date, 0) is None:
        yield from (f"loads.{key}" for key in _WEATHER.split())
    everyone: list[tuple[str, str, Train]] = [("train", "train", settings.train)]
    for name, key, train in everyone + [(name, f"fleet.{name}", train) for name, train in settings.fleet.items()]:
        if name not in day.trains:
            yield key
        if not train.electric_brake_kw:
            yield from (f"{key}.{part}" for part in _ELECTRIC_BRAKE.split())
        if train.adhesion is None and train.braking_adhesion is None:
            yield f"{key}.driven_share"
        if not train.payload_t:
            yield f"{key}.load"


def _table(settings: Settings, tree: Given | None, key: Key, idle: set[str]) -> Iterator[Assumption]:
    if getattr(settings, "units", 1) == 0:
        return
    for part, shape in shapes(type(settings)).items():
        value, inner, field = getattr(settings, part), (*key, part), type(settings).model_fields[part]
        given = tree.value.get(part) if tree else None
        if part == "name" or dotted(inner) in idle:
            continue
        if shape.kind == "table" and value:
            yield from _table(value, given, inner, idle)
        elif shape.kind == "named" and given:
            for name, each in value.items():
                if dotted((*inner, name)) not in idle:
                    yield from _table(each, given.value[name], (*inner, name), idle)
        elif shape.kind == "rows" and given and value:
            yield from _rows(value, given, inner)
        elif given:
            yield Assumption(dotted(inner), _text(part, value), *source_of(given, inner)[1:])
        elif isinstance(extra := field.json_schema_extra, dict):
            label: Any = extra["label"]
            yield Assumption(dotted(inner), _text(part, value), label, field.description or "")


def _rows(rows: tuple[Settings, ...], tree: Given, key: Key) -> Iterator[Assumption]:
    """One entry for the list, one for each column with a label of its own, and one for each cell changed later."""
    found, seen = {}, set()
    for at, (row, given) in enumerate(zip(rows, tree.value, strict=True)):
        for column, cell in given.value.items():
            if cell.origin is not tree.origin:
                full = f"{dotted(key)}.{row_name(given) or at + 1}.{column}"
                found[full] = Assumption(full, _text(column, getattr(row, column)), *source_of(cell, (full,))[1:])
            elif column not in seen and column not in ("name", "stop", "branch", "aliases"):
                seen.add(column)
                labelled, label, note = source_of(cell, (*key, column))
                full = max(labelled, dotted(key), key=len)
                found.setdefault(full, Assumption(full, counted(len(rows), "row"), label, note))
    yield from found.values()


def source_of(given: Given, key: Key) -> tuple[str, Label, str]:
    """The innermost key on the way to `key` that its file labels, with the label and the note."""
    full = dotted(key)
    while full and full not in given.origin.sources:
        full = full.rpartition(".")[0]
    return (full, *given.origin.sources[full]) if full else ("", "set", "")


def _text(key: str, value: Any) -> str:
    if value is None:
        return "automatic"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return clock(value) if key in CLOCK_KEYS else f"{value:.10g}"
    if isinstance(value, tuple):
        return ", ".join(dict.fromkeys(_text(key, each) for each in value)) or "none"
    return value.name if isinstance(value, Path) else str(value)
