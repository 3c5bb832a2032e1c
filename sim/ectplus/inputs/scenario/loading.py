"""Reads a scenario, with the models and tables that it names, and checks it."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from ectplus.errors import InputError
from ectplus.inputs.advice import read_advice
from ectplus.inputs.scenario import plausibility
from ectplus.inputs.scenario.assumptions import Day, assumptions_of
from ectplus.inputs.scenario.completion import completed
from ectplus.inputs.scenario.documents import Findings, Given, Origin, find, given
from ectplus.inputs.scenario.layers import Layers
from ectplus.inputs.scenario.overrides import as_tree, parse_overrides
from ectplus.inputs.scenario.profiles import profile_doubts, round_trip_doubts
from ectplus.inputs.scenario.schema import ROOT, ControlTable, ScenarioFile
from ectplus.inputs.scenario.validation import locate, sound_parts, validated
from ectplus.inputs.timetable.trips import day_of, listed_trips, stop_finder
from ectplus.railway.advice import AdviceRow
from ectplus.railway.control import Delays
from ectplus.railway.layout import Layout
from ectplus.railway.line import Line, build_line
from ectplus.railway.scenario import Scenario
from ectplus.railway.supply import Supply
from ectplus.railway.timetable import MAIN_TRAIN, Trip, formation_of
from ectplus.railway.train import Train
from ectplus.railway.units import Units

__all__ = ["load_line", "load_scenario", "load_train", "parse_overrides"]


def load_scenario(
    scenario: str | os.PathLike[str] = "line250",
    overrides: Mapping[str, object] | None = None,
    *,
    gtfs: str | os.PathLike[str] | None = None,
    date: str | dt.date | None = None,
) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A bundled name, a TOML file, or a folder that holds `scenario.toml`.
        overrides: Values by dotted key, such as `{"timetable.headway_min": 5}`. `None` clears an optional value.
        gtfs: A GTFS zip or folder, whose trips replace the scenario's on the same line.
        date: The service day to take from the feed, or from a table of recorded days.

    Raises:
        InputError: With every problem found in its `problems`.
    """
    findings = Findings()
    path, source = find("scenarios", os.fspath(scenario), Path())
    tree = layered(path, source, overrides or {}, gtfs, date, findings)
    settings = validated(tree, ROOT, (), findings) or sound_parts(tree)
    return _Assembly(tree, findings).scenario(
        settings, path.resolve().parent.name if path.stem == "scenario" else path.stem
    )


def layered(
    path: Path, source: str, overrides: Mapping[str, object], gtfs: object, date: object, findings: Findings
) -> Given:
    """All that the scenario file and the options give, before it is checked."""
    layers = Layers(findings)
    tree = layers.scenario(path, source)
    for key, value in (("gtfs", gtfs), ("date", date)):
        if value is not None:
            tree = layers.overlay(tree, given({"timetable": {key: value}}, Origin(f"--{key}")), ROOT, ())
    return completed(layers.overlay(tree, as_tree(overrides), ROOT, ()), ROOT, (), findings)


def load_train(name_or_path: str | os.PathLike[str]) -> Train:
    """A bundled train, or a train's model file."""
    findings = Findings()
    train = validated(_model("train", {"use": name_or_path}, findings), ROOT.child("train"), ("train",), findings)
    findings.stop_if_any()
    return train


def load_line(name_or_path: str | os.PathLike[str]) -> Line:
    """A bundled line, or a line's model file, for driving a train over. Its supply is nominal."""
    findings = Findings()
    tree = _model("line", {"use": name_or_path}, findings)
    layout = validated(tree, ROOT.child("line"), ("line",), findings)
    line = _Assembly(Given({"line": tree}, tree.origin), findings).line(layout, None)
    findings.stop_if_any()
    assert line
    return line


def _model(key: str, table: Mapping[str, object], findings: Findings) -> Given:
    tree = Layers(findings).overlay(None, given(table, Origin("")), ROOT.child(key), (key,))
    return completed(tree, ROOT.child(key), (key,), findings)


def _nominal_supply(layout: Layout) -> Supply:
    substations = [{"name": name, "branch": name, "km": stops[0].km} for name, stops in layout.branches().items()]
    tree = _model("supply", {"use": "3kv", "substations": substations[:1000], "cabins": []}, Findings())
    return validated(tree, ROOT.child("supply"), ("supply",), Findings())


class _Assembly:
    """Puts the tables together. A faulty table is None, and only the checks that need it are left out."""

    def __init__(self, tree: Given, findings: Findings) -> None:
        self.tree, self.findings = tree, findings

    def scenario(self, settings: ScenarioFile, file_name: str) -> Scenario:
        trains = {name: train for name, train in {MAIN_TRAIN: settings.train, **settings.fleet}.items() if train}
        line = self.line(settings.line, settings.supply)
        trips, date, repaired = self._trips(settings, line) if line and settings.timetable else ((), None, False)
        delays = self._delays(settings.delays, line, trips) if line and settings.delays else Delays()
        if settings.supply:
            self._refuse(plausibility.supply_problems(settings.supply, trains))
        if line:
            self._refuse(plausibility.trip_problems(trips, line, trains))
        units = self._units(settings.units, line) if line and settings.units else None
        advice = self._advice(settings.control, line) if line and settings.control else ()
        self._refuse(plausibility.unit_problems(trips, trains))
        if trips and settings.loads and settings.loads.months and not (settings.loads.month or date):
            self._refuse(["loads.months: the day has no date. Set loads.month or timetable.date."])
        self.findings.stop_if_any()
        assert line
        kinds = {kind for trip in trips for kind in formation_of(trip, trains)}
        working = {name: train for name, train in trains.items() if name in kinds}
        doubts = [
            *plausibility.layout_doubts(settings.line),
            *profile_doubts(settings.line, self.tree.value["line"]),
            *round_trip_doubts(line),
            *(doubt for name, train in working.items() for doubt in plausibility.train_doubts(name, train)),
            *plausibility.supply_doubts(settings.supply, working),
            *plausibility.charge_doubts(settings.supply, working, trips),
            *plausibility.trip_doubts(trips, line, working),
            *(
                f"fleet.{name}: it works no trip. Give it a share."
                for name, train in settings.fleet.items()
                if name not in working and not train.numbers
            ),
        ]
        return Scenario(
            name=settings.name or file_name,
            line=line,
            supply=settings.supply,
            trains=trains,
            trips=trips,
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
            assumptions=tuple(assumptions_of(settings, self.tree, Day(working, trips, date, repaired))),
            notes=tuple(dict.fromkeys([*settings.notes, *self.findings.notes, *doubts])),
            source=self.tree.where,
        )

    def line(self, layout: Layout | None, supply: Supply | None) -> Line | None:
        """If the supply is faulty a nominal one stands in, so that the timetable can still be checked."""
        if layout is None:
            return None
        self._refuse(plausibility.layout_problems(layout))
        try:
            return build_line(layout, supply or _nominal_supply(layout))
        except InputError as error:
            self._refuse(error.problems)
        return self.line(layout, None) if supply else None

    def _trips(self, settings: ScenarioFile, line: Line) -> tuple[tuple[Trip, ...], dt.date | None, bool]:
        """The day's trips, its date, and whether their times had to be reconstructed."""
        shares = {name: train.share if train else 0.0 for name, train in settings.fleet.items()}
        try:
            listed, repairs = listed_trips(settings.timetable, line, settings.train, settings.seed)
            self.findings.notes += listed.notes + repairs
            return day_of(settings.timetable, listed.trips, line, shares), listed.date, bool(repairs)
        except InputError as error:
            self._refuse(error.problems)
            return (), None, False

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
        if control.advice is None:
            if control.strategy == "advice":
                self._refuse(["control.advice: the advice strategy needs a table like advice.csv. Give its path."])
            return ()
        try:
            rows, notes = read_advice(control.advice, stop_finder(line))
        except InputError as error:
            self._refuse(error.problems)
            return ()
        self.findings.notes += notes
        return rows

    def _refuse(self, problems: Iterable[str]) -> None:
        self.findings.problems += [locate(self.tree, problem) for problem in problems]
