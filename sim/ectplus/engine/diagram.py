"""The timetable laid over the line: every run of the day, with the track, blocks and wires that it uses."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ectplus.engine.duties import Duty, Move, Spell
from ectplus.engine.paths import Paths
from ectplus.errors import InputError
from ectplus.physics.train.motion import Plan, StallError, drive
from ectplus.physics.train.revision import passing_s
from ectplus.physics.train.vehicle import Vehicle
from ectplus.railway.line import Link
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.timetabling.portions import Working

FLAT_OUT = Plan()


@dataclass(eq=False, slots=True)
class Driving:
    """A profile, with the time and place at which it ends."""

    profile: np.ndarray
    duration_s: float
    end_m: float

    @classmethod
    def of(cls, profile: np.ndarray) -> "Driving":
        return cls(profile, *profile.item(-1)[:2])

    def totals_only(self) -> "Driving":
        """With only the last point of the profile, which has the work done on the whole run."""
        return Driving(self.profile[-1:].copy(), self.duration_s, self.end_m)

    def passing_s(self, place_m: float, braking_ms2: float = inf) -> float:
        return passing_s(self.profile, place_m, braking_ms2)


@dataclass(eq=False)
class Interstation:
    """One kind of train between two calls. Runs share one only if all that shapes their motion is the same."""

    index: int
    train: str
    vehicle: Vehicle
    route: tuple[str, ...]
    links: list[Link]
    course: np.ndarray
    wire_stretches: tuple[int, int]
    """Its first and last row in the diagram's `wire_stretches`, on the slow track."""
    sure_braking_ms2: float
    """A deceleration that the train can keep up anywhere on it."""
    length_m: float
    _drivings: dict[int, tuple[Plan, Driving]] = field(default_factory=dict)

    def driving(self, plan: Plan, profile: np.ndarray | None = None) -> Driving:
        """The whole interstation under `plan`. Handing out the same plan object again spares the kernel.

        A caller that has already driven it may give the `profile`.
        """
        if id(plan) not in self._drivings:
            profile = drive(self.vehicle, self.course, plan) if profile is None else profile
            self._drivings[id(plan)] = plan, Driving.of(profile)
        return self._drivings[id(plan)][1]

    @cached_property
    def fastest_s(self) -> float:
        return self.driving(FLAT_OUT).duration_s

    def kms(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The link on which each place along it lies, and its kilometre there."""
        ends = np.cumsum([link.length_m for link in self.links])
        index = np.minimum(np.searchsorted(ends, x), len(ends) - 1)
        to_km = np.array([link.to_km for link in self.links])[index]
        return index, to_km - np.array([1 if link.rising else -1 for link in self.links])[index] * (
            ends[index] - x
        ) / 1000


@dataclass(slots=True, eq=False)
class Run:
    """One train from one call to the next. Times are the timetable's."""

    index: int
    trip_index: int
    trip: Trip
    call: int
    """The call at which it starts."""
    interstation: Interstation
    departure_s: float
    arrival_s: float
    opens_s: float
    closes_s: float
    dwell_s: float
    """The shortest dwell before it."""
    is_last: bool
    auxiliary_w: float
    """In the weather of its trip. The vehicle's own figure is the day's mean."""


class Stand(NamedTuple):
    """Where the units that stand at one stop draw their power."""

    run_index: int
    trip_index: int
    wire_stretch: int
    """Its row in the diagram's `wire_stretches`."""


@dataclass(frozen=True, eq=False, repr=False)
class Diagram:
    """Runs are numbered trip by trip, so the run after `run` in its trip is `runs[run.index + 1]`.

    Its trips are the scenario's, but for those that run coupled, which are cut into `workings`. Empty runs, and the
    stops at which units stand, draw power too. They are the `others`, and are numbered on from both runs and trips.

    No day changes it, so it can serve many. `laying_out.diagram_of` makes one.
    """

    scenario: Scenario
    workings: list[Working]
    """One for each of `trips`."""
    interstations: list[Interstation]
    runs: list[Run]
    trips: list[list[Run]]
    paths: Paths
    duties: list[Duty]
    others: list[str]
    empty_plan: Plan
    empty_runs: dict[tuple[int, Move], Run]
    """By the number of the duty and its step."""
    stands: dict[str, Stand]
    connections: list[tuple[int, int, float]]
    """A trip, a trip that waits for its unit, and the shortest time from that arrival to that departure."""
    wire_stretches: np.ndarray
    planned: dict[str, Any] = field(default_factory=dict)
    """What strategies have worked out for it, each thing beside all that it depends on."""

    @property
    def spells(self) -> list[Spell]:
        """Every time that a unit stands and draws power, as timetabled."""
        return [step for duty in self.duties for step in duty.steps if isinstance(step, Spell) and step.watts]

    def under(self, scenario: Scenario) -> "Diagram":
        """The same diagram for a scenario that differs in nothing that shapes it, such as its delays or its prices."""
        return replace(self, scenario=scenario)


def whereabouts(trip: Trip, interstation: Interstation, position_m: float) -> str:
    km = interstation.kms(np.array([position_m]))[1][0]
    return f"trip {trip.name} at km {km:.3f}, between {interstation.route[0]} and {interstation.route[-1]}"


def stall_error(scenario: Scenario, trip: Trip, interstation: Interstation, stall: StallError) -> InputError:
    return InputError(
        f"{scenario.source}: {whereabouts(trip, interstation, stall.position_m)}, stalls: {stall.cause}. "
        "Check the line's gradients, and the train's mass and forces."
    )
