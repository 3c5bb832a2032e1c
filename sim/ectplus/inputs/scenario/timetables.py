"""The stages from a timetable's source to the trips that are run.

    the feed or the tables → published trips → trips with trains → runnable trips → the day's trips

None of them knows the supply or the prices, so changing those reads no feed and reconstructs no second.
"""

from collections.abc import Mapping

from ectplus.inputs.scenario.given import Given
from ectplus.inputs.scenario.schema import Timetable
from ectplus.inputs.scenario.stages import Stages
from ectplus.inputs.timetable.listed import Listed, read_listed
from ectplus.inputs.timetable.services import streams_of
from ectplus.inputs.timetable.sources import Source, sources_of
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.line import Line
from ectplus.railway.timetable import Trip
from ectplus.railway.train import Train
from ectplus.timetabling.day import Hours, day_of, train_shares, with_trains
from ectplus.timetabling.patterns import Stream, refuse_too_many, trips_of
from ectplus.timetabling.reconstruct import Rules, Runnable, reconstruct, reconstruct_as_pattern

_NOT_IN_RUNNING_TIMES = {
    "name",
    "share",
    "auxiliary_kw",
    "heating_kw",
    "cooling_kw",
    "traction_efficiency",
    "regeneration_efficiency",
    "fixed_loss_share",
}
"""The keys of a train that have no bearing on how fast it is."""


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
            streams = self._streams(line)
            listed = self._stages.get("published", streams, lambda: Listed(trips_of(streams), [], None, is_exact=True))
        refuse_too_many(len(listed.trips), sum(len(trip.stops) - 1 for trip in listed.trips))
        return listed

    def runnable(
        self, published: Listed, line: Line, trains: Mapping[str, Train] | None, shares: Mapping[str, float], seed: int
    ) -> Runnable:
        """The trips with their trains, at times that those can keep. Without `trains` the times stay as they are.

        At one headway these trips are only the pattern for others, which `of_the_day` makes and gives trains.
        """
        timetable = self._timetable
        trips = published.trips
        if not timetable.headway_min:
            uses = (published.trips, line, list(shares.items()))
            trips = self._stages.get("trains of trips", uses, lambda: with_trains(published.trips, line, shares))
        if trains is None or published.is_exact:
            return Runnable(trips, [])
        seed = seed if timetable.seed is None else timetable.seed
        rules = Rules(seed, timetable.dwell_s, timetable.leeway_s, timetable.street_kmh)
        speeds = [(name, train.model_dump(exclude=_NOT_IN_RUNNING_TIMES)) for name, train in trains.items()]
        if timetable.headway_min:
            sharing = list(train_shares(trips, shares))
            return self._stages.get(
                "runnable pattern",
                (trips, line, speeds, rules, sharing),
                lambda: reconstruct_as_pattern(trips, line, trains, rules, sharing),
            )
        return self._stages.get(
            "runnable", (trips, line, speeds, rules), lambda: reconstruct(trips, line, trains, rules)
        )

    def of_the_day(self, runnable: Runnable, line: Line, shares: Mapping[str, float]) -> tuple[Trip, ...]:
        """The trips at the scenario's headway, hours and offset."""
        timetable = self._timetable
        offset_s = timetable.offset_s + timetable.offset_share * 60 * (timetable.headway_min or 0)
        hours = Hours(timetable.headway_min, timetable.first, timetable.last, offset_s)
        services = self._streams(line)
        return self._stages.get(
            "trips",
            (runnable.trips, line, hours, list(shares.items()), services),
            lambda: day_of(runnable.trips, line, hours, shares, services),
        )

    def _streams(self, line: Line) -> list[Stream]:
        """Those of the service pattern, if the timetable is one."""
        services = self._timetable.services
        dwell_s = self._timetable.dwell_s
        uses = (list(services.items()), dwell_s, line)
        return self._stages.get("services", uses, lambda: streams_of(services, dwell_s, line))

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
