"""GTFS feeds. docs/guides/your-own-line.md states the rules and the limits."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from ectplus.inputs.gtfs.clipping import clip
from ectplus.inputs.gtfs.feed import open_feed
from ectplus.inputs.gtfs.service_day import ServiceDay, read_day
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.timetabling.portions import with_couplings


def read_service_day(feed: Path, date: datetime.date, routes: Sequence[str]) -> ServiceDay:
    """One day of a feed. Without `routes`, every rail, metro and tram route is taken."""
    with open_feed(feed) as files:
        return read_day(files, date, routes)


def trips_on(line: Line, day: ServiceDay) -> tuple[list[Trip], list[str]]:
    """The parts of the day's trips that run on `line`, with their published times, and notes on what was left out.

    A feed lists each portion of a train that divides as a trip of its own, and those are marked as coupled.
    """
    clipped = clip(day, line)
    trips, notes = with_couplings(clipped.trips, clipped.on_railways)
    return trips, [*clipped.notes, *notes]
