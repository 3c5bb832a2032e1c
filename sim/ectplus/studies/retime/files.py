"""The new timetable as a scenario to run, as a planner's matrix and as a feed."""

from functools import partial
from pathlib import Path

from ectplus.inputs.scenario.documents import Findings
from ectplus.inputs.scenario.schema import ROOT, Timetable
from ectplus.inputs.scenario.validation import validated
from ectplus.inputs.timetable.trips import listed_trips
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.results.folder import Writer
from ectplus.results.summary import Summary
from ectplus.studies.retime.feed import feed_copy
from ectplus.studies.retime.tables import write_matrix
from ectplus.studies.scenario_file import ScenarioSource
from ectplus.units import clock

REMARK = "Written by `ectplus retime`. The new times are in trips.csv, and what moved is in moves.csv."


def files_of(
    source: ScenarioSource, retimed: Scenario, folder: Path, summary: Summary
) -> tuple[dict[str, Writer], list[str]]:
    """The writers by name, and notes on the feed."""
    text, timetable = _scenario_text(source, retimed, folder, summary), _timetable(source)
    files: dict[str, Writer] = {
        "scenario.toml": partial(Path.write_text, data=text, encoding="utf-8", errors="replace"),
        "matrix.csv": partial(write_matrix, retimed.trips),
    }
    if not (timetable.gtfs and timetable.date):
        return files, []
    if timetable.headway_min or timetable.offset_s:
        return files, ["No gtfs.zip was written, since with a headway or an offset the trips are not the feed's."]
    files["gtfs.zip"] = feed_copy(timetable.gtfs, timetable.date, timetable.routes, retimed.line, retimed.trips).write
    return files, [f"In gtfs.zip the trips of {timetable.date} have their new times on every date on which they run."]


def departures_before_listed(source: ScenarioSource, retimed: Scenario) -> int:
    """Those earlier than the user's own table or feed allows, as they can be where seconds were reconstructed."""
    timetable, earlier_s = _timetable(source), retimed.retime.earlier_s
    if timetable.headway_min or timetable.offset_s:
        return 0
    listed = {trip.name: trip for trip in listed_trips(timetable, retimed.line, None, retimed.seed)[0].trips}
    pairs = [(listed[trip.name], trip) for trip in retimed.trips if trip.name in listed]
    return sum(
        new_s < old_s - earlier_s
        for old, new in pairs
        for old_s, new_s in zip(old.departures_s[:-1], new.departures_s, strict=False)
    )


def _timetable(source: ScenarioSource) -> Timetable:
    return validated(source.tree(), ROOT, (), Findings()).timetable


def _scenario_text(source: ScenarioSource, retimed: Scenario, folder: Path, summary: Summary) -> str:
    """All that made the trips what they are has been done, and must not be done again."""
    baseline_kwh = summary["baseline"]["grid_kwh"]
    note = (
        "This timetable was retimed, and a run measures its saving against cruise on the new times. On the published "
        f"ones cruise took {baseline_kwh:,.0f} kWh."
    )
    tree = source.tree()
    timetable = {"name": "Retimed", "trips": str((folder / "trips.csv").absolute()), "dwell_s": 0, "leeway_s": 0}
    if retimed.date and (retimed.intake or retimed.loads.months):
        timetable["date"] = retimed.date
    changes = {f"timetable.{key}": value for key, value in timetable.items()}
    changes |= {"name": f"{retimed.name}, retimed", "control.punctuality": retimed.control.punctuality}
    changes["notes"] = [*(each.value for each in getattr(tree.value.get("notes"), "value", ())), note]
    if shared := [name for name, train in retimed.trains.items() if getattr(train, "share", 0) and name != MAIN_TRAIN]:
        changes["fleet"] = {name: {"share": 0} for name in shared}
    if incidents := retimed.delays.incidents:
        changes["delays.incidents"] = {name: {"at_s": clock(each.at_s)} for name, each in incidents.items()}
    label = {"timetable.trips": "assumed: a proposal, which retime made from the published timetable"}
    return source.text(folder, changes, label, REMARK, without=("timetable",))
