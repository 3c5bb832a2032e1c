"""GTFS feeds. docs/guides/your-own-line.md states the rules and the limits."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from ectplus.inputs.gtfs.clipping import clip
from ectplus.inputs.gtfs.feed import open_feed
from ectplus.inputs.gtfs.service_day import read_day
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip


def read_trips(feed: Path, date: datetime.date, line: Line, routes: Sequence[str]) -> tuple[list[Trip], list[str]]:
    """The parts of the day's trips that run on `line`, with their published times, and notes on what was left out.

    Without `routes`, every rail, metro and tram route is taken.
    """
    with open_feed(feed) as files:
        day = read_day(files, date, routes)
    trips, notes = clip(day, line)
    return trips, [*day.notes, *notes]
