"""Rolling stock and running paths in the railtoolkit formats 2022.05, with the train model of TrainRuns.jl."""

from itertools import pairwise
from math import inf
from statistics import fmean
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ectplus.errors import InputError, suggest
from ectplus.inputs.foreign.records import MAX_ROWS, MAX_TRACK_M, STEEPEST_PERMILLE, Record, checked
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.track import Piece, Track
from ectplus.units import GRAVITY, KMH

VERSION = "2022.05"
HEAD_WIND_KMH = 15.0
PASSENGER_BRAKING_MS2, FREIGHT_BRAKING_MS2 = 0.375, 0.225
# Assumed where a vehicle does not say.
ADHESION = 0.2
POWERED_ROTATION, HAULED_ROTATION = 1.09, 1.06
TOP_KMH = 600.0

Speed = Annotated[float, Field(ge=0, le=TOP_KMH)]
Permille = Annotated[float, Field(ge=0, le=100)]


class _Car(Record):
    id: str
    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: float = Field(gt=0, le=2000)
    mass: float = Field(ge=0.1, le=10_000)
    load_limit: float = Field(0.0, ge=0, le=10_000)
    mass_traction: float | None = Field(None, gt=0)
    speed_limit: float = Field(TOP_KMH, ge=5, le=TOP_KMH)
    a_braking: float | None = Field(None, ge=-5, le=5)
    rotation_mass: float | None = Field(None, ge=1, le=2)
    base_resistance: Permille = 0.0
    rolling_resistance: Permille = 0.0
    air_resistance: Permille = 0.0
    tractive_effort: tuple[tuple[Speed, Annotated[float, Field(ge=0, le=5e6)]], ...] = Field((), max_length=2000)

    @property
    def powered(self) -> bool:
        return self.vehicle_type in ("traction unit", "multiple unit")

    @property
    def driven_t(self) -> float:
        return self.mass_traction or self.mass


class _Train(Record):
    name: str = ""
    formation: tuple[str, ...] = Field(min_length=1, max_length=1000)


class _RollingStock(Record):
    trains: tuple[_Train, ...] = Field((), max_length=1000)
    vehicles: tuple[_Car, ...] = Field(min_length=1, max_length=1000)


class _Path(Record):
    name: str = ""
    characteristic_sections: tuple[
        tuple[float, Speed, Annotated[float, Field(ge=-STEEPEST_PERMILLE, le=STEEPEST_PERMILLE)]], ...
    ] = Field(min_length=2, max_length=MAX_ROWS)


class _Paths(Record):
    paths: tuple[Any, ...] = Field(min_length=1)


def is_railtoolkit(contents: dict[str, Any]) -> bool:
    return any(key in contents for key in ("schema", "schema_version", "vehicles", "paths"))


def read_train(contents: dict[str, Any], file: str, notes: list[str]) -> tuple[str, Vehicle]:
    """The file's first train, fully loaded. The format has no efficiencies and no electric brake."""
    _check_version(contents, file)
    name, cars = _formation(checked(_RollingStock, contents, file), file, notes)
    speeds, forces = _tractive_effort([car for car in cars if car.powered], file, notes)
    mass_kg = 1000 * sum(car.mass + car.load_limit for car in cars)
    factors = [car.rotation_mass or (POWERED_ROTATION if car.powered else HAULED_ROTATION) for car in cars]
    if not all(car.rotation_mass for car in cars):
        notes.append(f"A missing rotation_mass is assumed {POWERED_ROTATION} if powered, and {HAULED_ROTATION} if not.")
    passenger = any(car.vehicle_type in ("passenger", "multiple unit") for car in cars)
    stated = [abs(car.a_braking) for car in cars if car.a_braking]
    braking_ms2 = min(stated, default=PASSENGER_BRAKING_MS2 if passenger else FREIGHT_BRAKING_MS2)
    if not stated:
        notes.append(f"No vehicle has a_braking, so {braking_ms2} m/s² is assumed.")
    notes.append("railtoolkit trains have no efficiency and no electric brake, so energy is traction at the wheel.")
    a, b, c = _resistance(cars).tolist()
    return name, Vehicle(
        inertia_kg=mass_kg * fmean(factors, [car.mass for car in cars]),
        weight_n=mass_kg * GRAVITY,
        length_m=sum(car.length for car in cars),
        top_ms=min(car.speed_limit for car in cars) * KMH,
        force_n=float(forces.max()),
        power_w=inf,
        effort_ms=speeds * KMH,
        effort_n=forces,
        acceleration_ms2=inf,
        braking_ms2=braking_ms2,
        resistance_a=a,
        resistance_b=b,
        resistance_c=c,
        electric_n=0.0,
        electric_w=0.0,
        friction_n=inf,
        fade_from_ms=0.0,
        fade_to_ms=0.0,
        traction_efficiency=1.0,
        regeneration_efficiency=0.0,
        auxiliary_w=0.0,
    )


def read_track(contents: dict[str, Any], file: str, notes: list[str]) -> tuple[str, Track]:
    """The file's first path, run in the order of its rows, whether its chainage rises or falls."""
    _check_version(contents, file)
    paths = checked(_Paths, contents, file).paths
    path = checked(_Path, paths[0], f"{file}: the first path")
    if len(paths) > 1:
        notes.append(f"{file} has {len(paths)} paths, and the first is used.")
    rows, pieces = path.characteristic_sections, []
    direction = 1 if rows[1][0] > rows[0][0] else -1
    for number, ((start_m, limit_kmh, permille), (end_m, _, _)) in enumerate(pairwise(rows), 1):
        place = f"{file}: characteristic_sections, entry {number}"
        if (end_m - start_m) * direction <= 0:
            raise InputError(f"{place}: {end_m:g} m follows {start_m:g} m. Put the rows in the order of travel.")
        if limit_kmh < 1:
            raise InputError(f"{place}: the limit is {limit_kmh:g} km/h. Give at least 1.")
        pieces.append(Piece(abs(end_m - start_m), permille / 1000, limit_kmh * KMH))
    track = Track.through([tuple(pieces)])
    if not 1 <= track.stops_m[-1] <= MAX_TRACK_M:
        raise InputError(f"{file}: the path is {track.stops_m[-1]:g} m long. Give 1 m to {MAX_TRACK_M / 1000:g} km.")
    return path.name, track


def _check_version(contents: dict[str, Any], file: str) -> None:
    if str(contents.get("schema_version")) != VERSION:
        raise InputError(f'{file}: schema_version: ectplus reads only "{VERSION}". Convert the file to that version.')


def _formation(stock: _RollingStock, file: str, notes: list[str]) -> tuple[str, list[_Car]]:
    """A file with one vehicle needs no train."""
    known = {car.id: car for car in stock.vehicles}
    if len(known) < len(stock.vehicles):
        twice = next(car.id for car in stock.vehicles if known[car.id] is not car)
        raise InputError(f"{file}: vehicles: two have the id {twice!r}. Rename one.")
    if not stock.trains and len(known) > 1:
        raise InputError(f"{file}: trains: it is missing. Add a train whose formation lists the vehicles' ids.")
    if len(stock.trains) > 1:
        notes.append(f"{file} has {len(stock.trains)} trains, and the first is used.")
    train = stock.trains[0] if stock.trains else _Train(formation=tuple(known))
    for name in train.formation:
        if name not in known:
            raise InputError(f"{file}: formation: no vehicle has the id {name!r}. {suggest(name, known)}")
        if known[name].driven_t > known[name].mass:
            raise InputError(f"{file}: vehicle {name!r}: mass_traction is more than mass. Give both in tonnes.")
    cars = [known[name] for name in train.formation]
    if not any(car.powered for car in cars):
        raise InputError(f"{file}: formation: nothing pulls the train. Add a traction unit or a multiple unit.")
    return train.name, cars


def _tractive_effort(units: list[_Car], file: str, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The sum of the units' curves, as km/h and newtons."""
    curves = {}
    for unit in {unit.id: unit for unit in units}.values():
        if not unit.tractive_effort:
            notes.append(f"{unit.id} has no tractive_effort, so it is assumed to pull {ADHESION} of its driven weight.")
        curve = np.array(sorted(unit.tractive_effort) or [(0.0, ADHESION * 1000 * unit.driven_t * GRAVITY)]).T
        if len(twice := curve[0, 1:][np.diff(curve[0]) == 0]):
            raise InputError(f"{file}: vehicle {unit.id!r}: tractive_effort has {twice[0]:g} km/h twice. Keep one.")
        if curve[1].max() < 2000:
            raise InputError(f"{file}: vehicle {unit.id!r}: tractive_effort stays under 2 kN. Give it in newtons.")
        curves[unit.id] = curve
    speeds = np.unique(np.concatenate([curve[0] for curve in curves.values()]))
    return speeds, np.sum([np.interp(speeds, curves[unit.id][0], curves[unit.id][1]) for unit in units], axis=0)


def _resistance(cars: list[_Car]) -> np.ndarray:
    """Davis coefficients in SI. A tonne times a per mille is a kilogram.

    Powered vehicles count one by one, at their empty mass. Coaches, and wagons, count together at their loaded mass,
    with the plain means of their coefficients.
    """
    constant, linear, square = np.diag((1 / (100 * KMH)) ** np.arange(3))
    wind = HEAD_WIND_KMH / 100
    with_wind = wind**2 * constant + 2 * wind * linear + square
    total = np.zeros(3)
    for car in cars:
        if car.powered:
            axles = car.base_resistance * car.driven_t + car.rolling_resistance * (car.mass - car.driven_t)
            total += axles * constant + car.air_resistance * car.mass * with_wind
    for kind, rolling, air in (("passenger", linear, with_wind), ("freight", np.zeros(3), square)):
        if hauled := [car for car in cars if car.vehicle_type == kind]:
            each = [
                c.base_resistance * constant + c.rolling_resistance * rolling + c.air_resistance * air for c in hauled
            ]
            total += sum(car.mass + car.load_limit for car in hauled) * np.mean(each, axis=0)
    return total * GRAVITY
