"""Retiming a day, and judging the new timetable against the published one."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from ectplus.cores import FEWEST_RUNS_ASIDE, Aside
from ectplus.engine.diagram import Diagram
from ectplus.railway.control import BASELINE, Delays
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.results.files import Table, table_of
from ectplus.results.net import net_kwh
from ectplus.results.result import Result
from ectplus.results.summary import Summary, checks, flattened, heading, provenance, share, verdicts
from ectplus.studies.bounds import bounds
from ectplus.studies.day import WITHOUT_COOPERATION
from ectplus.studies.retime.bound import ASSUMES, any_retiming_j
from ectplus.studies.retime.files import departures_before_listed, files_of
from ectplus.studies.retime.judging import FREE, PUBLISHED, RETIMED, SHARED, Judged, days_of, is_random, with_trips
from ectplus.studies.retime.passengers import cost_to_passengers, what_moved
from ectplus.studies.retime.rules import alike_trips, limits_of
from ectplus.studies.retime.savings import savings
from ectplus.studies.retime.tables import moves_table, trips_table
from ectplus.studies.retime.timetables import Timetables, passes_for
from ectplus.studies.scenario_file import ScenarioSource
from ectplus.units import KWH

Verdict = tuple[list[Judged], Summary]


def retime(source: ScenarioSource, scenario: Scenario, folder: Path) -> Result:
    """The result's scenario.toml is for `folder`."""
    if scenario.control.punctuality is None:
        control = scenario.control.model_copy(update={"punctuality": scenario.retime.punctuality})
        scenario = replace(scenario, control=control)
    published = Diagram(scenario)
    trips, days, found = _search_and_judge(published)
    summary: Summary = heading(scenario, "retime") | {"strategy": scenario.control.strategy}
    summary |= next(day.figures for day in days if day.timetable == RETIMED) | savings(days, summary["strategy"])
    summary |= {
        "moved": what_moved(scenario.trips, trips),
        "passengers": cost_to_passengers(scenario.trips, trips),
        "rules": scenario.retime.model_dump(mode="json")
        | {"passes": passes_for(published), "punctuality": scenario.control.punctuality},
        **({"patterns": len(alike_trips(published))} if scenario.retime.alike else {}),
        "text_columns": ["units", "block", "coupled_to"],
        "checks": found["checks"],
        "bounds": _with_gap(found.get("any_retiming_kwh"), summary) | found["bounds"] if found["bounds"] else {},
        "failed_days": list(_failed(days)),
        "timetable_fault": found["timetable_fault"],
        **provenance(scenario),
    }
    retimed = found["scenario"]
    summary["moved"]["departures_before_listed"] = departures_before_listed(source, retimed)
    files, notes = files_of(source, retimed, folder, summary)
    summary["notes"] += found["notes"] + notes
    tables = {
        "trips": partial(trips_table, retimed.trips),
        "moves": partial(moves_table, scenario.trips, trips),
        "days": partial(_days_table, days),
    }
    return Result(summary, tables, files=files)


def _search_and_judge(published: Diagram) -> tuple[tuple[Trip, ...], list[Judged], Summary]:
    """The new trips, all simulated days, and what else those showed. Other cores judge while this one searches."""
    with ExitStack() as stack:

        def aside(work: partial[Verdict]) -> Aside[Verdict]:
            job = Aside(work, len(published.runs) >= FEWEST_RUNS_ASIDE)
            stack.callback(job.cancel)
            return job

        jobs, timetables = [aside(partial(_as_published, published))], _timetables(published)
        trips = timetables.pop(RETIMED)
        jobs += [aside(partial(_as_moved, published, *each)) for each in timetables.items()]
        own = _as_moved(published, RETIMED, trips)
        outcomes = [*(job.result() for job in jobs), own]
    return trips, [day for days, _ in outcomes for day in days], outcomes[0][1] | own[1]


def _timetables(published: Diagram) -> dict[str, tuple[Trip, ...]]:
    """Days with random delays take long to judge, so then the saving of retiming is not split further."""
    maker, alike = Timetables(published), published.scenario.retime.alike
    timetables = {RETIMED: maker.lined_up(alike)}
    if not is_random(published.scenario.delays):
        timetables[SHARED] = maker.shared(alike)
    return timetables | ({FREE: maker.lined_up(False)} if alike else {})


def _as_published(published: Diagram) -> Verdict:
    strategy, delays = published.scenario.control.strategy, published.scenario.delays
    strategies = [BASELINE, WITHOUT_COOPERATION.get(strategy, strategy), strategy]
    days, found = list[Judged](), Summary()
    for judged, day in days_of(published, PUBLISHED, published, strategies):
        if not days:
            found["timetable_fault"] = verdicts({BASELINE: day})["timetable_fault"]
            if _is_undisturbed(delays):
                found["any_retiming_kwh"] = any_retiming_j(day, limits_of(published)) / KWH
        days.append(judged)
    return days, found


def _as_moved(published: Diagram, name: str, trips: tuple[Trip, ...]) -> Verdict:
    diagram, days, found = with_trips(published, trips), list[Judged](), Summary()
    for judged, day in days_of(published, name, diagram, [diagram.scenario.control.strategy]):
        if name == RETIMED and not days:
            found = {"checks": checks(day), "bounds": bounds(day, advised=False), "notes": day.strategy.notes()}
            found["scenario"] = diagram.scenario
        days.append(judged)
    return days, found


def _is_undisturbed(delays: Delays) -> bool:
    return delays == Delays(driver_corrects=delays.driver_corrects)


def _with_gap(least_kwh: float | None, summary: Summary) -> Summary:
    if not least_kwh or least_kwh < 0:
        return {}
    own_kwh = net_kwh(summary["energy"], summary["supply"])
    gap = share(own_kwh - least_kwh, own_kwh)
    return {"any_retiming": {"grid_kwh": round(least_kwh, 3), "gap_share": gap, "assumes": ASSUMES}}


def _failed(days: list[Judged]) -> Iterator[Summary]:
    for day in days:
        if (supply := day.figures["supply"])["failed_steps"]:
            name = f"{day.strategy} on the {day.timetable} timetable"
            steps = {key: supply[key] for key in ("failed_steps", "first_failed_s")}
            yield {"strategy": name, "seed": day.seed} | steps


def _days_table(days: list[Judged]) -> Table:
    cases = [{"timetable": day.timetable, "strategy": day.strategy, "seed": day.seed} for day in days]
    return table_of([case | flattened(day.figures) for case, day in zip(cases, days, strict=True)])
