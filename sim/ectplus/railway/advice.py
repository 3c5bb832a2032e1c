"""Advice on how to drive one run, in SI units but for kilometres."""

from math import inf
from typing import Literal, NamedTuple

Action = Literal["accelerate", "hold", "coast", "brake"]
MOST_PROBLEMS = 20
"""No more faulty rows than this are named."""


class Phase(NamedTuple):
    """One instruction. It lasts until the next one's place, and once its speed is reached that is held."""

    place: float
    """In metres from the start of the run, unless `by_km`."""
    action: Action
    speed_ms: float = inf
    rate_ms2: float = inf
    """The most by which the speed rises or falls, gradient and resistance included."""
    power_w: float = inf
    """The most at the wheel: in traction, or in braking, which is then electric alone."""
    by_km: bool = False


class Advice(NamedTuple):
    """A row of advice.csv. If it has `phases` they are the whole advice; else the figures that are given are."""

    where: str
    """Where it came from, as messages should name it."""
    phases: tuple[Phase, ...] = ()
    speed_ms: float | None = None
    traction_w: float | None = None
    coast_km: float | None = None
    brake_km: float | None = None
    braking_ms2: float | None = None
    electric_w: float | None = None
    departure_s: float | None = None
    """The departure for which it was made; by default the timetable's."""
    arrival_s: float | None = None


class AdviceRow(NamedTuple):
    """Advice, and the run that it is for. Either `trip` or `to_stop` may be empty, and then stands for any."""

    trip: str
    from_stop: str
    to_stop: str
    advice: Advice
