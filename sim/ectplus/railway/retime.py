"""What `ectplus retime` may change."""

from ectplus.railway.settings import Settings, assumed, setting


class Connection(Settings):
    """Changes between trains at one stop. None of them is left less time than the timetable gave it."""

    stop: str = setting(..., "Where passengers change")
    from_trip: str | None = setting(None, "The trip that they leave; by default any")
    to_trip: str | None = setting(None, "The trip that they join; by default any")
    within_s: float = assumed(300.0, "Unless both trips are named: the longest wait that counts", ge=0, le=7200)


class Retime(Settings):
    """The limits within which `ectplus retime` moves calls. Other commands ignore it.

    A margin, headway or turning time that is already shorter than its limit does not shrink.
    """

    later_s: float = setting(30.0, "How much later a call may be; no trip ends later", ge=0, le=300)
    earlier_s: float = setting(0.0, "How much earlier a call may be", ge=0, le=300)
    margin_pct: float = assumed(5.0, "Running time that each run keeps beyond its shortest", ge=0, le=100)
    headway_s: float = assumed(120.0, "Time kept between trains that follow each other at a stop", ge=0, le=3600)
    turning_s: float = assumed(600.0, "Time kept between the end of a trip and a start from that stop", ge=0, le=7200)
    pinned: tuple[str, ...] = setting((), "Stops at which no time moves")
    connections: tuple[Connection, ...] = setting((), "Connections to protect")
    alike: bool = setting(False, "Trips with the same stops and times between them stay alike, as on a clock face")
    missed_window_cost: float = assumed(
        0.1, "What a missed window is worth, as a share of the run's traction energy when flat out", ge=0, le=100
    )
    punctuality: float = setting(
        0.92, "The control.punctuality with which timetables are judged and written, unless that is set", ge=0, le=1
    )
    passes: int | None = setting(None, "Passes of the search; by default fewer the larger the day is", ge=1, le=1000)
    judged_days: int = setting(2, "With random delays: on how many seeds the new timetable is judged", ge=1, le=100)
