"""The new timetable as a scenario to run, as a planner's matrix and as a feed."""

from functools import partial
from pathlib import Path

from ectplus.inputs.scenario.documents import Findings
from ectplus.inputs.scenario.schema import ROOT, Timetable
from ectplus.inputs.scenario.validation import validated
from ectplus.inputs.wording import counted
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
    text = _scenario_text(source, retimed, folder, summary)
    files: dict[str, Writer] = {
        "scenario.toml": partial(Path.write_text, data=text, encoding="utf-8", errors="replace"),
        "matrix.csv": partial(write_matrix, retimed.trips),
    }
    timetable: Timetable = validated(source.tree(), ROOT, (), Findings()).timetable
    if not (timetable.gtfs and timetable.date):
        return files, []
    if timetable.headway_min or timetable.offset_s:
        return files, ["No gtfs.zip was written, since with a headway or an offset the trips are not the feed's."]
    copy = feed_copy(timetable.gtfs, timetable.date, timetable.routes, retimed.line, retimed.trips)
    notes = [f"In gtfs.zip the trips of {timetable.date} have their new times on every date on which they run."]
    if copy.early_departures and not retimed.retime.earlier_s:
        notes.append(
            f"The feed's times are rounded, and calls were moved from the seconds reconstructed for them. So gtfs.zip "
            f"has {counted(copy.early_departures, 'departure')} before the feed's own. Retime the working timetable, "
            "with its seconds, before you publish anything."
        )
    return files | {"gtfs.zip": copy.write}, notes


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
