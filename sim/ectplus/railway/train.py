"""A train: one or more identical units coupled together."""

import re
from itertools import pairwise
from typing import Self

from pydantic import model_validator

from ectplus.railway.settings import Settings, assumed, setting
from ectplus.railway.storage import OnboardStorage

_RANGE = re.compile(r"(\d{1,18}) *(?:-|\.\.|\N{EN DASH}) *(\d{1,18})")


class EffortPoint(Settings):
    """One point of a tractive-effort curve."""

    speed_kmh: float = setting(..., "Speed", ge=0, le=600)
    force_kn: float = setting(..., "Tractive effort of one unit at that speed", ge=0, le=5000)


class Train(Settings):
    """Values are for one unit. Forces and powers are at the wheel."""

    name: str = setting("", "What it is")
    units: int = setting(1, "Units coupled together", ge=1, le=20)
    numbers: tuple[str, ...] = setting((), "The units of this type in a trips table: names, or ranges such as 28-35")
    mass_t: float = setting(..., "Empty mass", ge=1, le=10_000)
    payload_t: float = assumed(0.0, "Mass of a full load", ge=0, le=10_000)
    load: float = assumed(1.0, "Share of the full load carried", ge=0, le=2)
    length_m: float = setting(..., "Length; a speed limit holds until the tail has left it", ge=0, le=2000)
    rotating_mass_factor: float = assumed(1.08, "Inertia over mass, applied to the loaded mass", ge=1, le=1.5)
    max_speed_kmh: float = setting(..., "Top speed", ge=5, le=600)
    max_force_kn: float = setting(..., "Starting tractive effort", gt=0, le=5000)
    max_power_kw: float = setting(..., "Tractive power", ge=10, le=50_000)
    tractive_effort: tuple[EffortPoint, ...] = setting((), "A curve that limits the force further")
    max_acceleration_ms2: float = assumed(1.0, "Highest acceleration", ge=0.01, le=5)
    braking_ms2: float = assumed(0.8, "Deceleration of service braking", ge=0.05, le=5)
    resistance_a_n: float = setting(..., "a in the running resistance a + b v + c v², with v in m/s", ge=0, le=1e6)
    resistance_b_ns_m: float = setting(..., "b in the running resistance", ge=0, le=1e5)
    resistance_c_ns2_m2: float = setting(..., "c in the running resistance", ge=0, le=1e4)
    traction_efficiency: float = assumed(0.87, "From pantograph to wheel", ge=0.1, le=1)
    regeneration_efficiency: float = assumed(0.87, "From wheel to pantograph", ge=0, le=1)
    fixed_loss_share: float = setting(
        0.0, "Share of the drive's loss at full power that stays at part load; 0 keeps efficiencies level", ge=0, le=1
    )
    adhesion: float | None = setting(
        None, "Most traction over the weight on driven axles; none for no limit", gt=0, le=1
    )
    braking_adhesion: float | None = setting(None, "The same for electric braking; by default adhesion", gt=0, le=1)
    driven_share: float = assumed(0.5, "Share of the weight that is on driven axles, for adhesion", gt=0, le=1)
    electric_brake_kw: float = setting(..., "Power of the regenerative brake; 0 if there is none", ge=0, le=1e6)
    electric_brake_kn: float | None = assumed(None, "Its force; by default the starting effort", ge=0, le=1e4)
    friction_brake_kn: float | None = assumed(None, "Force of the friction brake; by default enough", ge=0)
    fade_from_kmh: float = assumed(10.0, "Below this speed the electric brake fades", ge=0, le=200)
    fade_to_kmh: float = assumed(10.0, "Below this speed there is no electric brake", ge=0, le=200)
    auxiliary_kw: float = assumed(60.0, "Heating, lighting and compressors", ge=0, le=5000)
    heating_kw: float = setting(0.0, "Added to auxiliary_kw in the coldest weather; see loads", ge=0, le=5000)
    cooling_kw: float = setting(0.0, "Added to auxiliary_kw in the hottest weather; see loads", ge=0, le=5000)
    storage: OnboardStorage | None = setting(None, "Storage on board")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fade_to_kmh > self.fade_from_kmh:
            raise ValueError(
                f"fade_to_kmh ({self.fade_to_kmh:g}) must not exceed fade_from_kmh ({self.fade_from_kmh:g})"
            )
        for lower, upper in pairwise(self.tractive_effort):
            if upper.speed_kmh <= lower.speed_kmh:
                raise ValueError(
                    f"tractive_effort must rise in speed, but {upper.speed_kmh:g} follows {lower.speed_kmh:g}"
                )
        for each in self.numbers:
            if (found := _RANGE.fullmatch(each)) and int(found[1]) > int(found[2]):
                raise ValueError(f"numbers has the range {each}, which is empty. Write {found[2]}-{found[1]}")
        return self

    def has_number(self, unit: str) -> bool:
        """Whether `numbers` claims the unit. Leading zeros do not count in a number."""
        if not (unit.isascii() and unit.isdigit() and len(unit) < 19):
            return unit in self.numbers
        ranges = (_RANGE.fullmatch(f"{each}-{each}" if each.isdigit() else each) for each in self.numbers)
        return any(found and int(found[1]) <= int(unit) <= int(found[2]) for found in ranges)

    @property
    def gross_t(self) -> float:
        """Mass of the whole train, with its load and its storage."""
        storage_t = self.storage.units * self.storage.mass_t if self.storage else 0.0
        return self.units * (self.mass_t + self.load * self.payload_t + storage_t)


class FleetTrain(Train):
    """A further kind of train, beside the scenario's main one."""

    share: float = setting(0.0, "Share of the trips that it works, spread evenly over the day", ge=0, le=1)
