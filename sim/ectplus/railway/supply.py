"""The DC power supply."""

from math import isclose, sqrt
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from ectplus.railway.settings import Settings, assumed, setting, sourced
from ectplus.railway.storage import Storage, WaysideStorage

PLATE_TOLERANCE = 0.05
"""Figures of one rating plate may disagree by this share, since each is rounded. The share is assumed."""
LOWEST_RATED_SHARE = 0.8
"""A rated power may be quoted at the nominal voltage, which is assumed to be at least this share of no-load."""


class Substation(Settings):
    """A diode rectifier that feeds all tracks. Values left out are the supply's."""

    name: str = setting(..., "Name, also of its feeder section", min_length=1)
    km: float = setting(..., "Place")
    branch: str = setting("main", "Branch that the place is on")
    no_load_v: float | None = setting(None, "No-load voltage", ge=100, le=10_000)
    internal_ohm: float | None = setting(None, "Internal resistance", ge=1e-4, le=100)
    feeder_ohm: float | None = setting(None, "Feeder and return cables, from busbar to track", ge=0, le=100)
    rating_a: float | None = setting(None, "Rated continuous current", gt=0)
    rated_kw: float | None = setting(None, "Rated continuous DC power of the whole substation", ge=10, le=1e5)
    regulation_pct: float | None = setting(
        None, "Rise of the voltage from rated load to no load, over the voltage at rated load", ge=0.5, le=30
    )


class SubstationValues(NamedTuple):
    """What a substation is simulated with, whether it was given, follows from the rating plate or is the supply's."""

    no_load_v: float
    internal_ohm: float
    feeder_ohm: float
    rating_a: float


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
    traction_full_v: float = setting(..., "Below this, a train's greatest traction current tapers", gt=0)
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
        lowest_v, highest_v = self.no_load_range_v
        for lower_key, lower, upper_key, upper in (
            ("traction_none_v", self.traction_none_v, "traction_full_v", self.traction_full_v),
            ("traction_full_v", self.traction_full_v, "no_load_v", lowest_v),
            ("no_load_v", highest_v, "regeneration_none_v", self.regeneration_none_v),
            ("regeneration_full_v", self.regeneration_full_v, "regeneration_none_v", self.regeneration_none_v),
            ("lowest_v", self.lowest_v, "highest_lasting_v", self.highest_lasting_v),
        ):
            if lower >= upper:
                raise ValueError(f"{lower_key} ({lower:g} V) must be below {upper_key} ({upper:g} V)")
        stations = [each.substation for each in self.inverters.values() if each.units]
        for name, inverter in self.inverters.items():
            if inverter.units and stations.count(inverter.substation) > 1:
                raise ValueError(f"several inverters stand at {inverter.substation}; list one, with more units")
            if inverter.units and self.return_threshold_v(inverter) < highest_v:
                highest = max(self.substations, key=self._no_load_v)
                raise ValueError(
                    f"inverters.{name}.return_above_v must not be below the no-load voltage of {highest.name} "
                    f"({highest_v:g} V), or the inverter returns what the rectifiers supply"
                )
        return self

    @model_validator(mode="after")
    def _plates_agree(self) -> Self:
        for substation in self.substations:
            contradiction = self._contradiction(substation)
            if contradiction:
                raise ValueError(f"substations.{substation.name}: {contradiction}")
        return self

    def _contradiction(self, substation: Substation) -> str | None:
        """Says which figures of a substation cannot all be true, if any."""
        no_load_v = self._no_load_v(substation)
        rated_kw = substation.rated_kw
        if rated_kw and not substation.regulation_pct and not substation.rating_a:
            ohm = substation.internal_ohm or self.internal_ohm
            most_kw = no_load_v**2 / (4 * ohm) / 1000
            if rated_kw > most_kw:
                return (
                    f"rated_kw is {rated_kw:,g}, but {no_load_v:g} V behind {ohm:g} ohm give at most "
                    f"{most_kw:,.0f} kW. Check it, or give regulation_pct or internal_ohm"
                )
        values = self.values_of(substation)
        loaded_v = no_load_v - values.internal_ohm * values.rating_a
        if substation.regulation_pct:
            rated_v = _rated_v(no_load_v, substation.regulation_pct)
            plate = f"regulation_pct ({substation.regulation_pct:g}) and no_load_v ({no_load_v:g} V)"
            if rated_kw and not isclose(rated_v * values.rating_a, 1000 * rated_kw, rel_tol=PLATE_TOLERANCE):
                return (
                    f"rating_a is {values.rating_a:,g} A, but rated_kw ({rated_kw:,g}), {plate} give "
                    f"{1000 * rated_kw / rated_v:,.0f} A. Correct one, or leave one out"
                )
            if not isclose(no_load_v - loaded_v, no_load_v - rated_v, rel_tol=PLATE_TOLERANCE):
                return (
                    f"internal_ohm is {values.internal_ohm:g}, but at {values.rating_a:,.0f} A {plate} give "
                    f"{(no_load_v - rated_v) / values.rating_a:.4g} ohm. Correct one, or leave one out"
                )
        elif rated_kw and substation.rating_a:
            rated_v = 1000 * rated_kw / substation.rating_a
            least_v = min(LOWEST_RATED_SHARE * no_load_v, (1 - PLATE_TOLERANCE) * loaded_v)
            if not least_v <= rated_v <= (1 + PLATE_TOLERANCE) * no_load_v:
                return (
                    f"rated_kw ({rated_kw:,g}) at rating_a ({substation.rating_a:,g} A) means {rated_v:,.0f} V, "
                    f"but it has {no_load_v:g} V at no load. Correct one, or leave one out"
                )
        return None

    def _no_load_v(self, substation: Substation) -> float:
        return substation.no_load_v or self.no_load_v

    def values_of(self, substation: Substation) -> SubstationValues:
        """A substation's own value comes first, then what follows from its rating plate, and last the supply's.

        A rectifier of no-load voltage U0 and internal resistance R gives its rated power P at its rated current I and
        the rated voltage U. With the regulation r as a share, and all else in V, A, W and ohm:

            P = U I        U = U0 - R I        U = U0 / (1 + r)
        """
        no_load_v = self._no_load_v(substation)
        rating_a = substation.rating_a or self._plate_current_a(substation) or self.rating_a
        usual_ohm = self.internal_ohm
        if substation.regulation_pct:
            usual_ohm = (no_load_v - _rated_v(no_load_v, substation.regulation_pct)) / rating_a
        feeder_ohm = self.feeder_ohm if substation.feeder_ohm is None else substation.feeder_ohm
        return SubstationValues(no_load_v, substation.internal_ohm or usual_ohm, feeder_ohm, rating_a)

    def _plate_current_a(self, substation: Substation) -> float | None:
        """The rated current that follows from a substation's other figures, if one does."""
        no_load_v = self._no_load_v(substation)
        if substation.rated_kw and substation.regulation_pct:
            return 1000 * substation.rated_kw / _rated_v(no_load_v, substation.regulation_pct)
        if substation.rated_kw:
            ohm = substation.internal_ohm or self.internal_ohm
            return (no_load_v - sqrt(max(no_load_v**2 - 4 * ohm * 1000 * substation.rated_kw, 0.0))) / (2 * ohm)
        if substation.regulation_pct and substation.internal_ohm:
            return (no_load_v - _rated_v(no_load_v, substation.regulation_pct)) / substation.internal_ohm
        return None

    @property
    def substation_values(self) -> list[SubstationValues]:
        return [self.values_of(each) for each in self.substations]

    def relying_on(self, key: str) -> list[Substation]:
        """The substations that take the supply's value for `key`, which is a field of `SubstationValues`."""
        lacking = [each for each in self.substations if getattr(each, key) is None]
        if key == "rating_a":
            return [each for each in lacking if self._plate_current_a(each) is None]
        if key == "internal_ohm":
            return [each for each in lacking if each.regulation_pct is None]
        return lacking

    @property
    def no_load_range_v(self) -> tuple[float, float]:
        """The lowest and the highest that any substation has. An outage moves no threshold, so all count."""
        volts = [self._no_load_v(each) for each in self.substations]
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


def _rated_v(no_load_v: float, regulation_pct: float) -> float:
    return no_load_v / (1 + regulation_pct / 100)
