"""Everything that one simulated day needs."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Any, Protocol, Self

from pydantic import model_validator

from ectplus.errors import InputError
from ectplus.railway.advice import AdviceRow
from ectplus.railway.control import Control, Delays
from ectplus.railway.driver import Driver
from ectplus.railway.intake import Intake
from ectplus.railway.line import Line
from ectplus.railway.loads import Loads
from ectplus.railway.retime import Retime
from ectplus.railway.settings import Assumption, Settings, setting
from ectplus.railway.supply import Supply
from ectplus.railway.timetable import Reserve, Trip, working_trains
from ectplus.railway.train import Train
from ectplus.railway.units import Units

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd


class Tariff(Settings):
    """Prices and the emission factor. Cost and CO2 are reported only where the user sets them."""

    currency: str = setting("EUR", "Name of the currency")
    energy_per_kwh: float | None = setting(None, "Price of energy from the substations, or at the intake's meter", ge=0)
    returned_per_kwh: float = setting(0.0, "What the grid pays for returned energy", ge=0)
    demand_per_kw_day: float = setting(0.0, "Daily charge on each substation's 15-minute peak, or the intake's", ge=0)
    co2_kg_per_kwh: float | None = setting(None, "Emission factor of grid energy", ge=0, le=5)

    @property
    def returned_worth(self) -> float:
        """A returned kWh, in kWh that are bought. Without prices the two are equal."""
        return min(self.returned_per_kwh / self.energy_per_kwh, 1.0) if self.energy_per_kwh else 1.0


class Simulation(Settings):
    """Numerical settings."""

    step_s: float = setting(1.0, "Step of the section monitor; motion is integrated about as finely", ge=0.05, le=5)

    @model_validator(mode="after")
    def _divides_a_quarter_hour(self) -> Self:
        if abs(900 / self.step_s - round(900 / self.step_s)) > 1e-6:
            raise ValueError(f"step_s ({self.step_s:g}) must divide 15 minutes evenly; use 0.25, 0.5, 1 or 2")
        return self


class Editable(Protocol):
    """What a scenario needs of the document that it was built from. The readers of files provide it."""

    def value(self, key: str) -> Any: ...

    def replaced(self, changes: Mapping[str, object]) -> "Scenario": ...

    def write(self, path: "str | PathLike[str]") -> None: ...

    def trips_frame(self, trips: Sequence[Trip]) -> "pd.DataFrame": ...

    def html(self, scenario: "Scenario") -> str: ...


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A railway and its day, read and checked. Get one from `load_scenario`. It never changes.

        scenario["train.mass_t"]                                     # a value
        scenario["supply.substations"]                               # a table, as a DataFrame
        moved = scenario.replace({"supply.substations.S2.km": 5})    # a new scenario
        moved.write("study.xlsx")                                    # a workbook, or a folder

    Those, `name`, `seed`, `timetable` and `published_timetable` are public. The other attributes serve the engine.
    """

    name: str
    line: Line
    supply: Supply
    trains: dict[str, Train]
    """By key: `MAIN_TRAIN`, and the names in the fleet."""
    trips: tuple[Trip, ...]
    """The timetable that is run."""
    seed: int = 1
    control: Control = field(default_factory=Control)
    reserve: Reserve = field(default_factory=Reserve)
    delays: Delays = field(default_factory=Delays)
    tariff: Tariff = field(default_factory=Tariff)
    simulation: Simulation = field(default_factory=Simulation)
    driver: Driver = field(default_factory=Driver)
    loads: Loads = field(default_factory=Loads)
    units: Units | None = None
    intake: Intake | None = None
    retime: Retime = field(default_factory=Retime)
    advice: tuple[AdviceRow, ...] = ()
    """The rows of the table in `control.advice`."""
    date: dt.date | None = None
    """The service day, if the timetable names one."""
    assumptions: tuple[Assumption, ...] = ()
    notes: tuple[str, ...] = ()
    """What the readers left out, repaired or doubted, a sentence each."""
    source: str = ""
    """The scenario file, as messages should name it."""
    published: tuple[Trip, ...] = ()
    """The timetable as its pattern, table or feed gives it."""
    hours_s: tuple[float, float] = (-inf, inf)
    """The times between which trips were taken from it."""
    document: Editable | None = None
    """None for a scenario that a study has made for the engine alone."""

    def __getitem__(self, key: str) -> Any:
        """The value of a dotted key, or else its default. A key that has neither reads as None.

        Rows come as a DataFrame, and a table of keys as a dict. Both are copies.
        """
        return self._document.value(key)

    __iter__ = None
    """Without this, Python would try to loop over a scenario by the keys 0, 1, 2 and so on."""

    def replace(self, changes: Mapping[str, object]) -> "Scenario":
        """A new scenario with these values by dotted key, checked as `load_scenario` checks one.

        `None` clears an optional value. Only what depends on the changed keys is built again.

        Raises:
            InputError: With every problem found in its `problems`.
        """
        return self._document.replaced(changes)

    def write(self, path: "str | PathLike[str]") -> None:
        """Write a folder, or a workbook if `path` ends in .xlsx. Either needs no other file, and can be run.

        Only files that ectplus wrote, and that nobody has changed since, are ever replaced.
        """
        self._document.write(path)

    @property
    def timetable(self) -> "pd.DataFrame":
        """The calls that are simulated, in the form of `timetable.trips`."""
        return self._document.trips_frame(self.trips)

    @property
    def published_timetable(self) -> "pd.DataFrame":
        """The calls as the pattern, table or feed gives them, before any is left out, moved or given seconds."""
        return self._document.trips_frame(self.published)

    @property
    def _document(self) -> Editable:
        assert self.document, "this scenario was made for the engine alone"
        return self.document

    @property
    def delays_seed(self) -> int:
        return self.seed if self.delays.seed is None else self.delays.seed

    @property
    def search_seed(self) -> int:
        return self.seed if self.control.seed is None else self.control.seed

    @cached_property
    def keeps_surplus(self) -> bool:
        """Whether storage or an inverter can take braking energy that no train does."""
        trains = working_trains(self.trips, self.trains)
        return self.supply.model == "load-flow" and is_equipped(self.supply, trains.values())

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.trips)} trips under {self.control.strategy}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return self._document.html(self)


def refuse_other_than_scenario(given: object, study: str) -> None:
    if not isinstance(given, Scenario):
        raise InputError(f"{study}: it takes a Scenario, and got a {type(given).__name__}. Call load_scenario first.")


def is_equipped(supply: Supply, trains: Iterable[Train]) -> bool:
    """Whether there is any store or inverter."""
    equipment = [*supply.storage.values(), *supply.inverters.values(), *(train.storage for train in trains)]
    return any(each and each.units for each in equipment)
