"""The new timetable as a scenario to run, as a planner's matrix and as a feed."""

from functools import partial
from pathlib import Path

from ectplus.folders import Writer, text_writer
from ectplus.inputs.scenario.document import document_of
from ectplus.inputs.writing.contents import contents_of
from ectplus.inputs.writing.folder import scenario_text
from ectplus.railway.scenario import Scenario
from ectplus.results.summary import Summary
from ectplus.studies.retime.feed import feed_copy
from ectplus.studies.retime.tables import write_matrix
from ectplus.units import clock

REMARK = "Written by `ectplus retime`. The new times are in trips.csv, and what moved is in moves.csv."


def files_of(retimed: Scenario, summary: Summary) -> tuple[dict[str, Writer], list[str]]:
    """The writers by name, and notes on the feed. `retimed` still has the document of the published timetable."""
    files: dict[str, Writer] = {
        "scenario.toml": text_writer(_scenario_text(retimed, summary)),
        "matrix.csv": partial(write_matrix, retimed.trips),
    }
    feed = retimed["timetable.gtfs"]
    if not (feed and retimed.date):
        return files, []
    if _has_other_trips(retimed):
        return files, ["No gtfs.zip was written, since with a headway or an offset the trips are not the feed's."]
    routes = retimed["timetable.routes"] or ()
    files["gtfs.zip"] = feed_copy(feed, retimed.date, routes, retimed.line, retimed.trips).write
    return files, [f"In gtfs.zip the trips of {retimed.date} have their new times on every date on which they run."]


def departures_before_listed(retimed: Scenario) -> int:
    """Those earlier than the user's own table or feed allows, as they can be where seconds were reconstructed."""
    if _has_other_trips(retimed):
        return 0
    listed = {trip.name: trip for trip in retimed.published}
    return sum(
        new_s < old_s - retimed.retime.earlier_s
        for trip in retimed.trips
        for old_s, new_s in zip(listed[trip.name].departures_s[:-1], trip.departures_s, strict=False)
    )


def _has_other_trips(scenario: Scenario) -> bool:
    return bool(scenario["timetable.headway_min"] or scenario["timetable.offset_s"])


def _scenario_text(retimed: Scenario, summary: Summary) -> str:
    """All that made the trips what they are has been done, and must not be done again."""
    contents = contents_of(document_of(retimed))
    note = (
        "This timetable was retimed, and a run measures its saving against cruise on the new times. On the published "
        f"ones cruise took {summary['baseline']['grid_kwh']:,.0f} kWh."
    )
    timetable = {"name": "Retimed", "trips": Path("trips.csv"), "dwell_s": 0, "leeway_s": 0}
    if retimed.date and (retimed.intake or retimed.loads.months):
        timetable["date"] = retimed.date
    contents.set(("timetable",), timetable)
    contents.labels["timetable.trips"] = "assumed: a proposal, which retime made from the published timetable"
    contents.set(("name",), f"{retimed.name}, retimed")
    contents.set(("notes",), [*(retimed["notes"] or ()), note])
    contents.set(("control", "punctuality"), retimed.control.punctuality)
    contents.keys["control"].pop("advice", None)
    for name, train in retimed.trains.items():
        if getattr(train, "share", 0):
            contents.set(("fleet", name, "share"), 0)
    for name, incident in retimed.delays.incidents.items():
        contents.set(("delays", "incidents", name, "at_s"), clock(incident.at_s))
    return scenario_text(contents, REMARK, {})
