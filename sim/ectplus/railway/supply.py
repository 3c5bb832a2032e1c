"""The DC power supply."""

from typing import Literal, Self

from pydantic import model_validator

from ectplus.railway.settings import Settings, assumed, setting, sourced
from ectplus.railway.storage import Storage, WaysideStorage


class Substation(Settings):
    """A diode rectifier that feeds all tracks. Values left out are the supply's."""

    name: str = setting(..., "Name, also of its feeder section", min_length=1)
    km: float = setting(..., "Place")
    branch: str = setting("main", "Branch that the place is on")
    no_load_v: float | None = setting(None, "No-load voltage", ge=100, le=10_000)
    internal_ohm: float | None = setting(None, "Internal resistance", ge=1e-4, le=100)
    feeder_ohm: float | None = setting(None, "Feeder and return cables, from busbar to track", ge=0, le=100)
    rating_a: float | None = setting(None, "Rated continuous current", gt=0)


class Cabin(Settings):
    """Where two feeder sections meet. Closed, it joins both sections and all tracks; open, only the rails run on."""

    km: float = setting(..., "Place")
    branch: str = setting("main", "Branch that the place is on")
    closed: bool | None = setting(None, "By default the supply's cabins_closed")


class Resistance(Settings):
    """A stretch with conductors of its own."""

    from_km: float = setting(..., "One end")
    to_km: float = setting(..., "The other end")
    branch: str = setting("main", "Branch that it is on")
    ohm_km: float = setting(..., "Contact line plus return rails, for each track", ge=1e-4, le=20)


class Inverter(Settings):
    """What makes a substation reversible."""

    name: str = setting("", "What it is")
    substation: str = setting(..., "Substation at whose busbar it stands")
    units: int = setting(1, "Identical units working as one; 0 removes the inverter", ge=0, le=1000)
    power_kw: float = setting(..., "Highest power of one unit, on the DC side", gt=0, le=1e5)
    efficiency: float = assumed(0.96, "From the DC busbar to the grid", gt=0, le=1)
    return_above_v: float | None = assumed(None, "By default halfway from no-load to the taper", gt=0)


class Supply(Settings):
    """Substations, conductors and how trains answer to the voltage."""

    name: str = setting("", "What it is")
    model: Literal["load-flow", "matching"] = setting("load-flow", "The DC circuit, or the paper's same-section rule")
    substations: tuple[Substation, ...] = setting(..., "The substations", min_length=1, max_length=1000)
    cabins: tuple[Cabin, ...] | None = assumed(None, "Section cabins; by default midway between substations")
    cabins_closed: bool = assumed(True, "Whether cabins are closed unless they say otherwise")
    out_of_service: tuple[str, ...] = setting(
        (), "Substations that are switched off; their busbars still join the line"
    )
    no_load_v: float = setting(..., "No-load voltage of a substation", ge=100, le=10_000)
    internal_ohm: float = setting(..., "Internal resistance of a substation", ge=1e-4, le=100)
    feeder_ohm: float = assumed(0.0, "Feeder and return cables of a substation", ge=0, le=100)
    rating_a: float = setting(..., "Rated continuous current of a substation", gt=0)
    catenary_ohm_km: float = setting(..., "Contact line or conductor rail, for each track", ge=1e-4, le=10)
    rail_ohm_km: float = setting(..., "Return rails, for each track", ge=0, le=10)
    resistances: tuple[Resistance, ...] = setting((), "Stretches where the sum of those two is another")
    regeneration_full_v: float = setting(..., "Above this, regeneration tapers", gt=0)
    regeneration_none_v: float = setting(..., "At this, all of it goes to the resistor", gt=0)
    traction_full_v: float = setting(..., "Below this, traction tapers", gt=0)
    traction_none_v: float = setting(..., "At this there is no traction, and below it auxiliaries taper", gt=0)
    lowest_v: float = setting(..., "Lowest permitted voltage; used for reporting only", gt=0)
    highest_lasting_v: float = setting(..., "Highest lasting voltage; used for reporting only", gt=0)
    highest_brief_v: float = setting(..., "Highest brief voltage; used for reporting only", gt=0)
    phi: float = sourced(0.9, "Transmission factor at one stop (Urbaniak et al., 2019)", ge=0, le=1)
    phi_fall_per_km: float = assumed(0.02, "How much the factor falls with each km between two trains", ge=0, le=1)
    storage: dict[str, WaysideStorage] = setting({}, "Storage beside the track, by name")
    inverters: dict[str, Inverter] = setting({}, "Inverters, by name")

    @model_validator(mode="after")
    def _voltages_rise(self) -> Self:
        no_load = [self.no_load_v, *(each.no_load_v for each in self.substations if each.no_load_v)]
        for lower_key, lower, upper_key, upper in (
            ("traction_none_v", self.traction_none_v, "traction_full_v", self.traction_full_v),
            ("traction_full_v", self.traction_full_v, "no_load_v", min(no_load)),
            ("no_load_v", max(no_load), "regeneration_none_v", self.regeneration_none_v),
            ("regeneration_full_v", self.regeneration_full_v, "regeneration_none_v", self.regeneration_none_v),
            ("lowest_v", self.lowest_v, "highest_lasting_v", self.highest_lasting_v),
        ):
            if lower >= upper:
                raise ValueError(f"{lower_key} ({lower:g} V) must be below {upper_key} ({upper:g} V)")
        stations = [each.substation for each in self.inverters.values() if each.units]
        for name, inverter in self.inverters.items():
            if inverter.units and stations.count(inverter.substation) > 1:
                raise ValueError(f"several inverters stand at {inverter.substation}; list one, with more units")
            if self.return_threshold_v(inverter) < max(no_load):
                raise ValueError(
                    f"inverters.{name}.return_above_v must not be below the no-load voltage ({max(no_load):g} V), "
                    "or the inverter returns what the rectifiers supply"
                )
        return self

    @property
    def no_load_range_v(self) -> tuple[float, float]:
        volts = [each.no_load_v or self.no_load_v for each in self.substations]
        return min(volts), max(volts)

    @property
    def headroom_v(self) -> float:
        """The rise above no-load within which stores and inverters should work, before regeneration tapers."""
        highest_v = self.no_load_range_v[1]
        return max(self.regeneration_full_v - highest_v, (self.regeneration_none_v - highest_v) / 4)

    def storage_thresholds_v(self, storage: Storage) -> tuple[float, float]:
        """The voltage below which a store discharges, and that above which it charges."""
        lowest_v, highest_v = self.no_load_range_v
        return storage.discharge_below_v or lowest_v, storage.charge_above_v or highest_v + self.headroom_v / 4

    def return_threshold_v(self, inverter: Inverter) -> float:
        return inverter.return_above_v or self.no_load_range_v[1] + self.headroom_v / 2

    @property
    def return_efficiencies(self) -> list[float]:
        """For each substation that of its inverter, or 0 without one."""
        inverters = [self.inverter_at(each.name) for each in self.substations]
        return [each.efficiency if each else 0.0 for each in inverters]

    def inverter_at(self, substation: str) -> Inverter | None:
        return next((each for each in self.inverters.values() if each.units and each.substation == substation), None)
