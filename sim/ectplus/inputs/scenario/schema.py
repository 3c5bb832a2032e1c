"""The keys of a scenario file, and what kind of value each takes."""

import datetime as dt
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, Union, get_args, get_origin

from pydantic import ValidatorFunctionWrapHandler, WrapValidator, model_validator

from ectplus.inputs.tables.cells import parse_number
from ectplus.inputs.tables.grids import Grid
from ectplus.inputs.tables.measures import Unit, parse_quantity, split_key, squashed, units_of
from ectplus.railway.control import Control, Delays
from ectplus.railway.driver import Driver
from ectplus.railway.intake import Intake
from ectplus.railway.layout import Layout
from ectplus.railway.loads import Loads
from ectplus.railway.retime import Retime
from ectplus.railway.scenario import Simulation, Tariff
from ectplus.railway.services import SHORTEST_HEADWAY_MIN, Service
from ectplus.railway.settings import LARGEST_SEED, Settings, assumed, seed_setting, setting
from ectplus.railway.storage import OnboardStorage, WaysideStorage
from ectplus.railway.supply import Inverter, Supply
from ectplus.railway.timetable import LONGEST_DAY_S, Reserve
from ectplus.railway.train import FleetTrain, Train
from ectplus.railway.units import Units
from ectplus.units import clock

CLOCK_KEYS = frozenset({"start", "first", "last", "at_s"})
"""Written as clock times, and held as seconds of the service day."""
TIMETABLE_SOURCES = ("services", "trips", "gtfs")

SEED_KEYS = ("seed", "delays.seed", "control.seed", "timetable.seed")


def _or_in_memory(value: object, as_path: ValidatorFunctionWrapHandler) -> object:
    return value if isinstance(value, Grid) else as_path(value)


TablePath = Annotated[Path, WrapValidator(_or_in_memory)]
"""The path of a table. The grid of a DataFrame, or of a sheet in the scenario's workbook, may stand in its place."""


class ControlTable(Control):
    """How trains are driven."""

    advice: TablePath | None = setting(None, "advice: the table to drive from, in the form of advice.csv")


class Timetable(Settings):
    """Where the day's trips come from, and how they are changed."""

    name: str = setting("", "What it is")
    services: dict[str, Service] = setting({}, "A service pattern: the services, by name")
    trips: tuple[TablePath, ...] = setting(
        (), "Tables of the trips: a file, a folder, a pattern with *, or a list of them"
    )
    gtfs: Path | None = setting(None, "A GTFS zip or folder")
    date: dt.date | None = setting(None, "The service day to take from the feed, or from tables with dates")
    routes: tuple[str, ...] = setting((), "The routes to take from the feed; by default all rail routes")
    dwell_s: float = assumed(20.0, "Dwell where the timetable gives none", ge=0, le=600)
    leeway_s: float | None = assumed(
        None,
        "How far listed times may move so that every run can be made and trains keep apart; 0 takes them as exact",
        ge=0,
        le=300,
    )
    street_kmh: float | None = assumed(
        None,
        "Usual speed of street trams; the time that a slower run would take more is a wait at traffic lights",
        ge=10,
        le=100,
    )
    seed: int | None = seed_setting("the seconds and dwells that are reconstructed")
    headway_min: float | None = setting(None, "One headway for the whole day", ge=SHORTEST_HEADWAY_MIN, le=2880)
    first: float | None = setting(None, "Only trips that start at or after this time", ge=0, le=LONGEST_DAY_S)
    last: float | None = setting(None, "Only trips that start at or before this time", ge=0, le=LONGEST_DAY_S)
    offset_s: float = setting(0.0, "Time added to trips that run towards lower km", ge=-86_400, le=86_400)
    offset_share: float = setting(0.0, "The same, as a share of headway_min; the two add up", ge=-1, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(sources := [key for key in TIMETABLE_SOURCES if getattr(self, key)]) != 1:
            raise ValueError(f"it has {' and '.join(sources) or 'no trips'}. Give one of services, trips and gtfs")
        if self.gtfs and not self.date:
            raise ValueError("a GTFS feed holds many days. Choose one with --date YYYY-MM-DD, or timetable.date")
        if not self.gtfs and (self.routes or (self.date and not self.trips)):
            raise ValueError("a date and routes choose from a GTFS feed. Give one with --gtfs, or leave them out")
        if self.offset_share and not self.headway_min:
            raise ValueError("offset_share is a share of headway_min. Set that too, or use offset_s")
        if self.first is not None and self.last is not None and self.first > self.last:
            raise ValueError(
                f"first ({clock(self.first)}) is after last ({clock(self.last)}). Write times past midnight as 25:30"
            )
        return self


class Case(Settings):
    """A named case of a sweep."""

    set: Any = setting(None, "What it changes: values by dotted key, as for --set")
    against: str | None = setting(None, "The case that it is measured against; by default the one before it")
    capital_cost: float | None = setting(None, "What the step from that case costs, in the tariff's currency", ge=0)


class Sweep(Settings):
    """What `ectplus sweep` does with the scenario. Other commands ignore it."""

    vary: Any = setting(None, "The grid: a list or a range for each dotted key, as for --vary")
    one_at_a_time: Any = setting(None, "The same, but each value is a case in which all other keys stay as they are")
    cases: dict[str, Case] = setting({}, "Named cases, each of which is run on the whole grid")
    split: bool = setting(False, "Split the saving into driving and cooperation, which takes one more day a case")
    steady: bool = setting(False, "Also measure the hours in which the line is full, and chart those")
    days_per_year: float = assumed(320.0, "Days like this one that make up a year's traffic", gt=0, le=1000)
    upkeep_share: float = assumed(0.01, "Yearly upkeep, as a share of the capital cost", ge=0, le=1)


class ScenarioFile(Settings):
    """A scenario, once the files that it names have been read into it."""

    name: str = setting("", "What it is; by default the name of the file")
    seed: int = setting(1, "Seed of all that is random and has no seed of its own", ge=0, le=LARGEST_SEED)
    notes: tuple[str, ...] = setting((), "Remarks to show with the results")
    line: Layout = setting(..., "The line")
    train: Train = setting(..., "The train that works every trip not given to another")
    fleet: dict[str, FleetTrain] = setting({}, "Further trains, by name")
    supply: Supply = setting(..., "The power supply")
    timetable: Timetable = setting(..., "The day's trips")
    control: ControlTable = setting(ControlTable(), "How trains are driven")
    reserve: Reserve = setting(Reserve(), "The arrival window")
    delays: Delays = setting(Delays(), "Disturbances")
    tariff: Tariff = setting(Tariff(), "Prices")
    simulation: Simulation = setting(Simulation(), "Numerical settings")
    driver: Driver = setting(Driver(), "How people drive without advice")
    loads: Loads = setting(Loads(), "Passengers and weather")
    units: Units | None = setting(None, "Units that work trip after trip, and draw power between them")
    intake: Intake | None = setting(None, "The grid connection, with its losses and other loads")
    retime: Retime = setting(Retime(), "What retime may change")
    sweep: Sweep = setting(Sweep(), "The cases of a study")


MODEL_FOLDERS: dict[type[Settings], str] = {
    Layout: "lines",
    Train: "trains",
    FleetTrain: "trains",
    Supply: "supplies",
    Timetable: "timetables",
    OnboardStorage: "onboard-storage",
    WaysideStorage: "wayside-storage",
    Inverter: "inverters",
}
"""The tables that may `use` a model file, and where the bundled ones are."""


class Shape(NamedTuple):
    """What a key takes: a table of `item`, tables of it by name, rows of it, a list of texts, or one value."""

    kind: Literal["table", "named", "rows", "texts", "value"]
    item: Any = None
    optional: bool = False

    def child(self, key: object) -> "Shape":
        """The shape of what this holds under `key`. An unknown key takes any value, and is refused later."""
        if self.kind == "table":
            return shapes(self.item).get(str(key), Shape("value"))
        if self.item is Any:
            return self
        return Shape("table", self.item, optional=True) if self.kind in ("named", "rows") else Shape("value")


ROOT = Shape("table", ScenarioFile)


@cache
def shapes(table: type[Settings]) -> dict[str, Shape]:
    return {key: _shape(field.annotation) for key, field in table.model_fields.items()}


def shape_at(key: Iterable[str]) -> Shape:
    shape = ROOT
    for part in key:
        shape = shape.child(part)
    return shape


def is_stretch(table: type[Settings]) -> bool:
    return {"from_km", "to_km"} <= shapes(table).keys()


def own_key(key: str, table: type[Settings]) -> tuple[str, Unit | None]:
    """The key of `table` that `key` means, and the unit that `key` names if that is another."""
    own, unit = _in_other_units(table).get(squashed(key), (key, None))
    stem = split_key(own)[0] if unit else ""
    return (own, unit) if key not in shapes(table) and key.startswith(stem and f"{stem}_") else (key, None)


@cache
def _in_other_units(table: type[Settings]) -> dict[str, tuple[str, Unit]]:
    keys = [key for key, shape in shapes(table).items() if shape.item is float and key not in CLOCK_KEYS]
    return {
        squashed(stem) + spelling: (key, unit)
        for key, (stem, own) in zip(keys, map(split_key, keys), strict=True)
        if own
        for spelling, unit in units_of(own.quantity).items()
    }


def number_for(key: str, value: object) -> float:
    """A number that was given for `key`, which may carry a unit of its own, as in "50 mph"."""
    own = split_key(key)[1]
    return parse_quantity(value, own, own) if own else parse_number(value)


def _shape(annotation: Any) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0])
    if origin in (Union, UnionType):
        return _shape(next(each for each in arguments if each is not NoneType))._replace(optional=True)
    if origin is dict:
        return Shape("named", arguments[1], optional=True)
    if origin is tuple:
        item = _shape(arguments[0]).item
        return Shape("texts" if item in (str, Path) else "rows", item, optional=True)
    return Shape("table" if origin is None and issubclass(annotation, Settings) else "value", annotation)
