"""Tracks and trains of ETH Zurich's TTOBench, with the train model of its solver ms-eetc."""

from collections.abc import Mapping
from difflib import get_close_matches
from math import ceil, inf
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ectplus.errors import InputError
from ectplus.inputs.foreign.records import MAX_ROWS, MAX_TRACK_M, STEEPEST_PERMILLE, Record, checked
from ectplus.inputs.tables.measures import squashed, units_of
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.track import Piece, Track, curve_drag
from ectplus.units import KMH

GRAVITY = 9.81
END_MS = 1.0
"""The speed at which TTOBench's runs start and end."""
FREE_MS2 = 10.0
"""Stands for a rate that the train does not limit."""
TRANSITION_M = 20.0
"""Transition curves are cut into pieces of constant curvature no longer than this."""
TIGHTEST_M = 75.0

Units = Mapping[str, float]


def _units(quantity: str, *names: str) -> Units:
    return {name: units_of(quantity)[squashed(name)].size for name in names}


def _per_speed(power: int) -> Units:
    names = (f"{force}/({speed}){'^2' * (power - 1)}" for force in FORCE for speed in SPEED)
    return _units(f"running resistance {'abc'[power]}", *names)


LENGTH = _units("length", "m", "km")
SPEED = _units("speed", "m/s", "km/h")
FORCE = _units("force", "N", "kN")
POWER = _units("power", "W", "kW", "MW")
SLOPE = _units("slope", "permil", "%")
RATE = _units("acceleration", "m/s^2")
SHARE: Units = {"-": 1.0, "%": 0.01}


class _Rule(NamedTuple):
    """A train's field: its units, its range in the first of them, and its value if absent (None if required)."""

    units: Units
    low: float
    high: float
    absent: float | None = None


_TRAIN = {
    "mass": _Rule(_units("mass", "kg", "t"), 1e3, 5e7),
    "rho": _Rule(SHARE, 0, 1.5),
    "length": _Rule(LENGTH, 0, 5000, 0.0),
    "max speed": _Rule(SPEED, 1.1, 170),
    "max traction force": _Rule(FORCE, 1e3, 1e9, inf),
    "max traction power": _Rule(POWER, 1e4, 1e12, inf),
    "max reg braking force": _Rule(FORCE, 0, 1e9, inf),
    "max reg braking power": _Rule(POWER, 0, 1e12, inf),
    "max pn braking force": _Rule(FORCE, 0, 1e9, inf),
    "max acceleration": _Rule(RATE, 0.01, 1e3, inf),
    "max deceleration": _Rule(RATE, 0.01, 1e3, inf),
    "rolling resistance r0": _Rule(FORCE, 0, 1e6),
    "rolling resistance r1": _Rule(_per_speed(1), 0, 1e5),
    "rolling resistance r2": _Rule(_per_speed(2), 0, 1e4),
    "efficiency traction": _Rule(SHARE, 0.1, 1, 1.0),
    "efficiency reg brake": _Rule(SHARE, 0, 1, 1.0),
}
_TRACK = ("stops", "speed limits", "gradients", "curvatures")
_DESCRIPTIVE = ("metadata", "altitude", "num seats", "num coaches")
Radius = Annotated[float, Field(allow_inf_nan=True)]


class _Quantity(Record):
    unit: str
    value: float


class _Stops(Record):
    unit: str
    values: tuple[float, ...] = Field(min_length=2, max_length=MAX_ROWS)


class _Steps(Record):
    units: dict[str, str]
    values: tuple[tuple[float, float], ...] = Field(min_length=1, max_length=MAX_ROWS)


class _Curves(Record):
    units: dict[str, str]
    values: tuple[tuple[float, Radius, Radius], ...] = Field(min_length=1, max_length=MAX_ROWS)


def read_train(contents: dict[str, Any], file: str, notes: list[str]) -> tuple[str, Vehicle]:
    """As in ms-eetc, a limit that is absent does not bind, and a braking force of 0 means there is no such brake."""
    _check_fields(contents, list(_TRAIN), [key for key, rule in _TRAIN.items() if rule.absent is None], file, notes)
    value = {key: _quantity(contents, key, file) for key in _TRAIN}
    if free := [key for key in _TRAIN if value[key] == inf and key != "max acceleration"]:
        notes.append(f"The train is not limited by {', '.join(free)}, which {file} leaves out.")
    if lossless := [key for key in _TRAIN if key.startswith("efficiency") and key not in contents]:
        notes.append(f"100 % is assumed for {' and '.join(lossless)}, which {file} leaves out.")
    inertia_kg = value["mass"] * (value["rho"] + (value["rho"] < 1))
    regenerates = value["max reg braking force"] > 0 and value["max reg braking power"] > 0
    if not regenerates and not value["max pn braking force"]:
        raise InputError(f"{file}: max pn braking force: it is 0, and there is no electric brake. Give one a force.")
    return _name(contents), Vehicle(
        inertia_kg=inertia_kg,
        weight_n=value["mass"] * GRAVITY,
        length_m=value["length"],
        top_ms=value["max speed"],
        force_n=min(value["max traction force"], FREE_MS2 * inertia_kg),
        power_w=value["max traction power"],
        effort_ms=np.empty(0),
        effort_n=np.empty(0),
        acceleration_ms2=min(value["max acceleration"], FREE_MS2),
        braking_ms2=min(value["max deceleration"], FREE_MS2),
        resistance_a=value["rolling resistance r0"],
        resistance_b=value["rolling resistance r1"],
        resistance_c=value["rolling resistance r2"],
        electric_n=min(value["max reg braking force"], FREE_MS2 * inertia_kg) if regenerates else 0.0,
        electric_w=value["max reg braking power"] if regenerates else 0.0,
        friction_n=value["max pn braking force"],
        fade_from_ms=0.0,
        fade_to_ms=0.0,
        traction_efficiency=value["efficiency traction"],
        regeneration_efficiency=value["efficiency reg brake"],
        auxiliary_w=0.0,
    )


def read_track(contents: dict[str, Any], file: str, notes: list[str]) -> tuple[str, Track]:
    """The track, level without `gradients` and straight without `curvatures`."""
    _check_fields(contents, list(_TRACK), list(_TRACK[:2]), file, notes)
    stops = checked(_Stops, contents["stops"], f"{file}: stops")
    stops_m = np.array(stops.values) * _factor(stops.unit, LENGTH, f"{file}: stops")
    _check_positions(stops_m, MAX_TRACK_M, f"{file}: stops")
    length_m = stops_m[-1]
    limits = _rows(_Steps, contents, "speed limits", {"velocity": SPEED}, length_m, file)
    _check_range(limits[:, 1] / KMH, 1, 600, "km/h", f"{file}: speed limits")
    slopes = curves = np.zeros((1, 2))
    if "gradients" in contents:
        slopes = _rows(_Steps, contents, "gradients", {"slope": SLOPE}, length_m, file)
        _check_range(slopes[:, 1] * 1000, -STEEPEST_PERMILLE, STEEPEST_PERMILLE, "per mille", f"{file}: gradients")
    if "curvatures" in contents:
        columns = {"radius at start": LENGTH, "radius at end": LENGTH}
        radii = _rows(_Curves, contents, "curvatures", columns, length_m, file)
        _check_range(np.abs(radii[:, 1:]).min(axis=1), TIGHTEST_M, inf, "m", f"{file}: curvatures")
        curves = _curve_drags(radii, length_m)
        if curves[:, 1].any():
            notes.append("Curves resist by Röckl's formulas. ms-eetc swaps the two, so its results differ on curves.")
    tables = (slopes, limits, curves)
    cuts = np.unique(np.concatenate([*(rows[:, 0] for rows in tables), [length_m]]))
    values = [rows[np.searchsorted(rows[:, 0], cuts[:-1], side="right") - 1, 1].tolist() for rows in tables]
    return _name(contents), Track(tuple(map(Piece, np.diff(cuts).tolist(), *values)), tuple(stops_m.tolist()))


def _curve_drags(radii: np.ndarray, length_m: float) -> np.ndarray:
    """Rows of position and drag as a share of the weight, by Röckl's formula. Curvature is linear along a row."""
    rows = []
    for (start_m, first, last), end_m in zip(radii.tolist(), [*radii[1:, 0], length_m], strict=True):
        count = 1 if first == last else ceil((end_m - start_m) / TRANSITION_M)
        for k in range(count):
            bend = abs(1 / first + (1 / last - 1 / first) * (k + 0.5) / count)
            rows.append((start_m + (end_m - start_m) * k / count, curve_drag(1 / bend) if bend else 0.0))
    return np.array(rows)


def _name(contents: dict[str, Any]) -> str:
    metadata = contents.get("metadata")
    return str(metadata["id"]) if isinstance(metadata, dict) and isinstance(metadata.get("id"), str) else ""


def _check_fields(contents: dict[str, Any], known: list[str], needed: list[str], file: str, notes: list[str]) -> None:
    """A misspelt field is refused, since its absence would lift a limit. Other unknown ones are named."""
    absent = [key for key in known if key not in contents]
    unknown = [str(key) for key in contents if key not in (*known, *_DESCRIPTIVE)]
    for key in unknown:
        if meant := get_close_matches(key.lower(), absent, n=1, cutoff=0.85):
            raise InputError(f"{file}: there is no field {key!r}. Did you mean {meant[0]!r}?")
    if missing := [key for key in needed if key in absent]:
        raise InputError(f"{file}: it lacks {', '.join(missing)}. Add what is missing; TRAIN comes before TRACK.")
    if unknown:
        notes.append(f"Not modelled, and so left out of {file}: {', '.join(unknown)}.")


def _quantity(contents: dict[str, Any], key: str, file: str) -> float:
    rule, place = _TRAIN[key], f"{file}: {key}"
    if contents.get(key) is None and rule.absent is not None:
        return rule.absent
    given = checked(_Quantity, contents[key], place)
    factor = _factor(given.unit, rule.units, place)
    # Braking is written with either sign.
    value = factor * (abs(given.value) if "braking" in key or "deceleration" in key else given.value)
    if not rule.low <= value <= rule.high or (key == "rho" and 0.5 < value < 1):
        bounds = "0 to 50 %, or 1 to 1.5" if key == "rho" else f"{rule.low / factor:g} to {rule.high / factor:g}"
        raise InputError(f"{place}: {given.value:g} {given.unit} is outside {bounds}. Check the value and its unit.")
    return value


def _factor(unit: str | None, units: Units, place: str) -> float:
    if unit is None or unit not in units:
        cause = "the unit is missing" if unit is None else f"the unit {unit!r} is unknown"
        raise InputError(f"{place}: {cause}. Use {' or '.join(units)}.")
    return units[unit]


def _rows(
    model: type[_Steps | _Curves],
    contents: dict[str, Any],
    key: str,
    columns: Mapping[str, Units],
    length_m: float,
    file: str,
) -> np.ndarray:
    """A table in SI, with the position first."""
    place = f"{file}: {key}"
    table: Any = checked(model, contents[key], place)
    units = {"position": LENGTH, **columns}
    rows = np.array(table.values) * [_factor(table.units.get(name), units[name], f"{place}: {name}") for name in units]
    _check_positions(rows[:, 0], length_m, place)
    return rows


def _check_positions(positions_m: np.ndarray, length_m: float, place: str) -> None:
    if positions_m[0] != 0:
        raise InputError(f"{place}: entry 1 is at {positions_m[0]:g} m. Begin at 0.")
    if len(wrong := np.flatnonzero(np.diff(positions_m) <= 0)):
        raise InputError(f"{place}: entry {wrong[0] + 2} is not beyond the one before. Put them in rising order.")
    if positions_m[-1] > length_m:
        raise InputError(f"{place}: the last entry is beyond {length_m / 1000:g} km. Check it and its unit.")


def _check_range(values: np.ndarray, low: float, high: float, unit: str, place: str) -> None:
    if len(wrong := np.flatnonzero(~((values >= low) & (values <= high)))):
        raise InputError(
            f"{place}: entry {wrong[0] + 1}: {values[wrong[0]]:g} {unit} is outside {low:g} to {high:g}. "
            "Check the value and its unit."
        )
