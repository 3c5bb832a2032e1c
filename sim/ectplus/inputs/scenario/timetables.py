"""The stages from a timetable's source to the trips that are run.

    the feed or the tables → published trips → runnable trips → the day's trips

None of them knows the supply or the prices, so changing those reads no feed and reconstructs no second.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ectplus.inputs.scenario.given import Given
from ectplus.inputs.scenario.schema import Timetable
from ectplus.inputs.scenario.stages import Stages
from ectplus.inputs.timetable.listed import Listed, read_listed
from ectplus.inputs.timetable.sources import Source, sources_of
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.timetabling.day import day_of, pattern_trips
from ectplus.timetabling.patterns import refuse_too_many
from ectplus.timetabling.reconstruct import reconstruct

_NOT_IN_RUNNING_TIMES = {
    "name",
    "numbers",
    "auxiliary_kw",
    "heating_kw",
    "cooling_kw",
    "traction_efficiency",
    "regeneration_efficiency",
    "fixed_loss_share",
}
"""The keys of a train that have no bearing on how fast it is."""


class Runnable(NamedTuple):
    """Trips with plausible seconds and dwells, and notes on what had to be reconstructed."""

    trips: list[Trip]
    repairs: list[str]


class TimetableStages:
    """`given` is the timetable as the document has it. It tells one mention of a file from a later one."""

    def __init__(self, timetable: Timetable, given: Given, stages: Stages) -> None:
        self._timetable = timetable
        self._given = given.value
        self._stages = stages

    def sources(self) -> list[Source]:
        """The tables of `timetable.trips`, with all the days that they hold."""
        return self._stages.get("tables of trips", self._given["trips"], lambda: sources_of(self._timetable.trips))

    def published(self, line: Line) -> Listed:
        """The trips of the pattern, or of the chosen day in the feed or the tables, with their times as given."""
        timetable = self._timetable
        if timetable.gtfs:
            listed = self._from_feed(line)
        elif timetable.trips:
            sources = self.sources()
            listed = self._stages.get(
                "published",
                (sources, timetable.date, line),
                lambda: read_listed(sources, timetable.date, line, stop_finder(line)),
            )
        else:
            listed = self._stages.get(
                "published",
                (timetable.services, timetable.dwell_s, line),
                lambda: Listed(pattern_trips(timetable, line), [], None, is_exact=True),
            )
        refuse_too_many(len(listed.trips), sum(len(trip.stops) - 1 for trip in listed.trips))
        return listed

    def runnable(self, published: Listed, line: Line, train: Train | None, seed: int) -> Runnable:
        """A faulty train is None, and then the times are left as they are."""
        timetable = self._timetable
        if train is None or published.is_exact:
            return Runnable(published.trips, [])
        seed = seed if timetable.seed is None else timetable.seed
        rules = (seed, timetable.dwell_s, timetable.leeway_s, timetable.street_kmh)
        return self._stages.get(
            "runnable",
            (published, line, train.model_dump(exclude=_NOT_IN_RUNNING_TIMES), rules),
            lambda: Runnable(*reconstruct(published.trips, line, train, *rules)),
        )

    def of_the_day(self, runnable: Runnable, line: Line, shares: Mapping[str, float]) -> tuple[Trip, ...]:
        """The trips at the scenario's headway, hours and offset, each with its train."""
        return self._stages.get(
            "trips",
            (runnable.trips, self._timetable, line, list(shares.items())),
            lambda: day_of(self._timetable, runnable.trips, line, shares),
        )

    def _from_feed(self, line: Line) -> Listed:
        from ectplus.inputs.gtfs import read_service_day, trips_on

        feed = self._timetable.gtfs
        date = self._timetable.date
        routes = self._timetable.routes
        assert feed and date
        day = self._stages.get(
            "feed", (self._given["gtfs"], date, routes), lambda: read_service_day(feed, date, routes)
        )
        return self._stages.get("published", (day, line), lambda: Listed(*trips_on(line, day), date))
