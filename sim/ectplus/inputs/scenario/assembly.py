"""Puts a scenario together from its settings, stage by stage, and checks its parts against each other."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from math import inf
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.advice import advice_rows, read_advice_table
from ectplus.inputs.scenario import plausibility
from ectplus.inputs.scenario.assumptions import Day, assumptions_of
from ectplus.inputs.scenario.given import Findings, Given, bundled, read_toml
from ectplus.inputs.scenario.profiles import profile_doubts, round_trip_doubts
from ectplus.inputs.scenario.schema import ControlTable, ScenarioFile
from ectplus.inputs.scenario.stages import Stages
from ectplus.inputs.scenario.timetables import TimetableStages
from ectplus.inputs.scenario.validation import locate
from ectplus.inputs.tables.reading import Table
from ectplus.inputs.timetable.listed import Listed
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.advice import AdviceRow
from ectplus.railway.control import Delays
from ectplus.railway.layout import Layout
from ectplus.railway.line import Line, build_line
from ectplus.railway.scenario import Scenario
from ectplus.railway.strategies import TRAITS
from ectplus.railway.supply import Supply
from ectplus.railway.timetable import MAIN_TRAIN, Trip, working_trains
from ectplus.railway.train import Train
from ectplus.railway.units import Units
from ectplus.timetabling.portions import coupling_problems


class Assembly:
    """A faulty table of the settings is None, and only the checks that need it are left out.

    Once `scenario` has returned, `published` and `advice_table` hold the tables that it read.
    """

    def __init__(self, tree: Given, findings: Findings, stages: Stages) -> None:
        self._tree = tree
        self._findings = findings
        self._stages = stages
        self._is_reconstructed = False
        self.published = Listed([], [], None)
        self.advice_table: Table | None = None

    def scenario(self, settings: ScenarioFile, default_name: str) -> Scenario:
        trains = {name: train for name, train in {MAIN_TRAIN: settings.train, **settings.fleet}.items() if train}
        track = self.track(settings.line) if settings.line else None
        line = self._fed_line(settings.line, settings.supply) if track and settings.supply else None
        trips = self._trips(settings, track, trains) if track and settings.timetable else ()
        date = self.published.date
        delays = self._delays(settings.delays, track, trips) if track and settings.delays else Delays()
        if settings.supply:
            self._refuse(plausibility.supply_problems(settings.supply, trains))
        if track:
            self._refuse(self._trip_problems(trips, track, trains))
        units = self._units(settings.units, track) if track and settings.units else None
        advice = self._advice(settings.control, track) if track and settings.control else ()
        if trips and settings.loads and settings.loads.months and not (settings.loads.month or date):
            self._refuse(["loads.months: the day has no date. Set loads.month or timetable.date."])
        self._findings.stop_if_any()
        assert line and track
        working = working_trains(trips, trains)
        doubts = self._doubts(settings, track, trips, working)
        return Scenario(
            name=settings.name or default_name,
            line=line,
            supply=settings.supply,
            trains=trains,
            trips=trips,
            published=tuple(self.published.trips),
            hours_s=(
                settings.timetable.first or -inf,
                inf if settings.timetable.last is None else settings.timetable.last,
            ),
            seed=settings.seed,
            control=settings.control,
            reserve=settings.reserve,
            delays=delays,
            tariff=settings.tariff,
            simulation=settings.simulation,
            driver=settings.driver,
            loads=settings.loads,
            units=units,
            intake=settings.intake,
            retime=settings.retime,
            advice=advice,
            date=date,
            assumptions=tuple(assumptions_of(settings, self._tree, Day(working, trips, date, self._is_reconstructed))),
            notes=tuple(dict.fromkeys([*settings.notes, *self._findings.notes, *settings.loads.notes(date), *doubts])),
            source=self._tree.where,
        )

    def track(self, layout: Layout) -> Line | None:
        """The line with a nominal supply, on which the timetable is built and checked, whatever the real supply is."""
        self._refuse(plausibility.layout_problems(layout))
        try:
            return self._stages.get("track", layout, lambda: build_line(layout, _nominal_supply(layout)))
        except InputError as error:
            self._refuse(error.problems)
            return None

    def _fed_line(self, layout: Layout, supply: Supply) -> Line | None:
        try:
            return self._stages.get("line", (layout, supply), lambda: build_line(layout, supply))
        except InputError as error:
            self._refuse(error.problems)
            return None

    def _trips(self, settings: ScenarioFile, track: Line, trains: Mapping[str, Train]) -> tuple[Trip, ...]:
        """Trains are timed only if nothing is wrong so far, since the fault may be in a train or in the line."""
        sound_trains = None if self._findings.problems else trains
        shares = {name: train.share if train else 0.0 for name, train in settings.fleet.items()}
        stages = TimetableStages(settings.timetable, self._tree.value["timetable"], self._stages)
        try:
            self.published = stages.published(track)
            runnable = stages.runnable(self.published, track, sound_trains, shares, settings.seed)
            self._is_reconstructed = bool(runnable.repairs)
            self._findings.notes += [*self._idle_date(), *self.published.notes, *runnable.repairs]
            return stages.of_the_day(runnable, track, shares)
        except InputError as error:
            self._refuse(error.problems)
            return ()

    def _idle_date(self) -> Iterator[str]:
        """Whoever adds a date to a scenario's table of trips may think that it chooses other trips."""
        given = self._tree.value["timetable"].value
        date = self.published.date
        if not date or "trips" not in given or self.published.is_recorded:
            return
        if given["date"].origin.is_change or given["date"].origin is not given["trips"].origin:
            yield f"timetable.date: the trips have no column date, so they are the same on {date} as on any day."

    def _trip_problems(self, trips: tuple[Trip, ...], track: Line, trains: Mapping[str, Train]) -> list[str]:
        def find() -> list[str]:
            return [
                *plausibility.trip_problems(trips, track, trains),
                *plausibility.unit_problems(trips, trains),
                *coupling_problems(trips),
            ]

        return self._stages.get("problems of trips", (trips, track, trains), find)

    def _doubts(
        self, settings: ScenarioFile, track: Line, trips: tuple[Trip, ...], working: Mapping[str, Train]
    ) -> Iterator[str]:
        yield from plausibility.layout_doubts(settings.line)
        yield from profile_doubts(settings.line, self._tree.value["line"])
        yield from round_trip_doubts(track)
        for name, train in working.items():
            yield from plausibility.train_doubts(name, train)
        yield from plausibility.supply_doubts(settings.supply, working)
        yield from plausibility.charge_doubts(settings.supply, working)
        yield from self._stages.get(
            "doubts about trips", (trips, track, working), lambda: list(plausibility.trip_doubts(trips, track, working))
        )
        for name, train in settings.fleet.items():
            if name not in working and not train.numbers:
                yield f"fleet.{name}: it works no trip. Give it a share."

    def _delays(self, delays: Delays, line: Line, trips: tuple[Trip, ...]) -> Delays:
        """The delays, with the stops of incidents spelled as the line spells them."""
        incidents, stop_called = {}, stop_finder(line)
        for name, incident in delays.incidents.items():
            stops = {key: stop for key in ("stop", "towards") if (stop := getattr(incident, key)) is not None}
            for key, stop in stops.items():
                try:
                    stops[key] = stop_called(stop)
                except InputError as error:
                    self._refuse([f"delays.incidents.{name}.{key}: {error}"])
            incidents[name] = incident.model_copy(update=stops)
            if trips and all(stop in line.graph for stop in stops.values()):
                self._refuse(plausibility.incident_problems(name, incidents[name], trips))
        return delays.model_copy(update={"incidents": incidents})

    def _units(self, units: Units, line: Line) -> Units:
        """The units, with their depots spelled as the line spells them."""
        depots, stop_called = [], stop_finder(line)
        for depot in units.depots:
            try:
                depots.append(stop_called(depot))
            except InputError as error:
                self._refuse([f"units.depots: {error}"])
        return units.model_copy(update={"depots": tuple(depots)})

    def _advice(self, control: ControlTable, line: Line) -> tuple[AdviceRow, ...]:
        path = control.advice
        if path is None:
            if "control.advice" in TRAITS[control.strategy].reads:
                self._refuse(["control.advice: the advice strategy needs a table like advice.csv. Give its path."])
            return ()
        given = self._tree.nearest(("control", "advice"))
        try:
            table = self._stages.get("table of advice", given, lambda: read_advice_table(path))
            rows, notes = self._stages.get("advice", (table, line), lambda: advice_rows(table, stop_finder(line)))
        except InputError as error:
            self._refuse(error.problems)
            return ()
        self.advice_table = table
        self._findings.notes += notes
        return rows

    def _refuse(self, problems: Iterable[str]) -> None:
        self._findings.problems += [locate(self._tree, problem) for problem in problems]


def _nominal_supply(layout: Layout) -> Supply:
    """No cabins, and a substation between the first two stops of each branch, where no other branch can be."""
    substations = [
        {"name": name, "branch": name, "km": (stops[0].km + stops[:2][-1].km) / 2}
        for name, stops in layout.branches().items()
    ]
    return Supply(**_nominal_model(), substations=substations[:1000], cabins=())  # type: ignore[arg-type]


@cache
def _nominal_model() -> dict[str, Any]:
    values = read_toml(bundled("supplies")["3kv"], "bundled supplies/3kv.toml")
    del values["sources"]
    return values
