"""A service pattern: trips that are given by their calls and headways, and not one by one."""

from ectplus.railway.settings import Settings, setting
from ectplus.railway.timetable import LONGEST_DAY_S

SHORTEST_HEADWAY_MIN = 0.5


class Call(Settings):
    """A stop of a service."""

    stop: str = setting(..., "Where")
    run_s: float | None = setting(None, "Time of the run that ends here; none at the first stop", ge=1, le=36_000)
    dwell_s: float | None = setting(None, "Dwell; by default the timetable's dwell_s", ge=0, le=36_000)


class Band(Settings):
    """A part of the day with one headway. It lasts until the next band starts."""

    start: float = setting(..., "Time of its first departure", ge=0, le=LONGEST_DAY_S)
    every_min: float | None = setting(None, "Headway; none for a break in service", ge=SHORTEST_HEADWAY_MIN, le=2880)


class Service(Settings):
    """Trips that follow each other in one direction, with the same run times."""

    calls: tuple[Call, ...] = setting(..., "Its stops, in order", min_length=2)
    bands: tuple[Band, ...] = setting(..., "Its headways over the day", min_length=1)
    last: float = setting(..., "No departure is later than this", ge=0, le=LONGEST_DAY_S)
    timed_at: str | None = setting(None, "The stop whose departures bands and last give; by default the first")
    starts: tuple[str, ...] = setting((), "Short turns: where successive trips start, repeated over the day")
    ends: tuple[str, ...] = setting((), "Short turns: where successive trips end, repeated over the day")
    train: str | None = setting(None, "The fleet train that works all its trips")
