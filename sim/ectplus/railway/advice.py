"""Advice on how to drive one run, in SI units but for kilometres."""

from math import inf
from typing import Literal, NamedTuple

Action = Literal["accelerate", "hold", "coast", "brake"]
MOST_PROBLEMS = 20
"""No more faulty rows than this are named."""
CLOCK_ROUNDING_S = 1.0
"""Times that are this near are the same, since advice.csv gives clock times in whole seconds."""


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
    """The departure that it states. That moves no train, and only tells for which departure the advice was made."""
    arrival_s: float | None = None
    asked_s: float | None = None
    """When a controller was asked for it, which is then the departure for which it was made."""
    unused: tuple[str, ...] = ()
    """What else came with it and has no effect, in words for a note."""

    @property
    def drives(self) -> bool:
        """Whether it says anything about driving."""
        return self.arrival_s is not None or self.way_of_driving() != Advice("")

    def way_of_driving(self) -> "Advice":
        """The advice without its source and its times, so that runs which are advised alike can share a plan."""
        return self._replace(where="", departure_s=None, arrival_s=None, asked_s=None, unused=())


class AdviceRow(NamedTuple):
    """Advice, and the run that it is for. Either `trip` or `to_stop` may be empty, and then stands for any."""

    trip: str
    from_stop: str
    to_stop: str
    advice: Advice
