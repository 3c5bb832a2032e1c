"""Everything that one simulated day needs."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from pydantic import model_validator

from ectplus.railway.advice import AdviceRow
from ectplus.railway.control import Control, Delays, StrategyName
from ectplus.railway.driver import Driver
from ectplus.railway.intake import Intake
from ectplus.railway.line import Line
from ectplus.railway.loads import Loads
from ectplus.railway.retime import Retime
from ectplus.railway.settings import Assumption, Settings, setting
from ectplus.railway.supply import Supply
from ectplus.railway.timetable import Reserve, Trip
from ectplus.railway.train import Train
from ectplus.railway.units import Units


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


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A railway and its day, read and checked. Get one from `load_scenario`; only `name` and `seed` are public."""

    name: str
    line: Line
    supply: Supply
    trains: dict[str, Train]
    """By key: `MAIN_TRAIN`, and the names in the fleet."""
    trips: tuple[Trip, ...]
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

    @property
    def keeps_surplus(self) -> bool:
        """Whether storage or an inverter can take braking energy that no train does."""
        return self.supply.model == "load-flow" and is_equipped(self.supply, self.trains.values())

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.trips)} trips under {self.control.strategy}>"


def is_equipped(supply: Supply, trains: Iterable[Train]) -> bool:
    """Whether there is any store or inverter."""
    equipment = [*supply.storage.values(), *supply.inverters.values(), *(train.storage for train in trains)]
    return any(each and each.units for each in equipment)


def driven(scenario: Scenario, strategy: StrategyName) -> Scenario:
    """The same day under another strategy."""
    return replace(scenario, control=scenario.control.model_copy(update={"strategy": strategy}))
