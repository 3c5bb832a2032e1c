"""Retiming a day, and judging the new timetable against the published one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import cast

from ectplus.engine.diagram import Diagram
from ectplus.engine.laying_out import diagram_of
from ectplus.inputs.timetable.listing import call_rows
from ectplus.railway.scenario import Scenario
from ectplus.railway.strategies import BASELINE
from ectplus.railway.timetable import Trip
from ectplus.results.files import Table, table_of
from ectplus.results.net import net_kwh
from ectplus.results.result import Result
from ectplus.results.saving import days_for, share
from ectplus.results.summary import Summary, flattened, heading, priced, provenance
from ectplus.results.warnings import Gathered, warnings_about
from ectplus.stages import tell_stage
from ectplus.studies.inputs_folder import inputs_of
from ectplus.studies.retime.bound import ASSUMES
from ectplus.studies.retime.files import departures_before_listed, files_of
from ectplus.studies.retime.judging import FREE, PUBLISHED, RETIMED, SHARED, Judge, Judged, cases_of, with_trips
from ectplus.studies.retime.passengers import cost_to_passengers, what_moved
from ectplus.studies.retime.rules import alike_trips
from ectplus.studies.retime.savings import savings
from ectplus.studies.retime.tables import moves_table
from ectplus.studies.retime.timetables import Timetables, passes_for
from ectplus.studies.runner.cases import Case
from ectplus.studies.runner.runner import Runner


def retimed_result(scenario: Scenario, runner: Runner) -> Result:
    """Other processes judge the published timetable while this one searches."""
    inputs = inputs_of(scenario, "retime FOLDER", with_feed=True)
    if scenario.control.punctuality is None:
        control = scenario.control.model_copy(update={"punctuality": scenario.retime.punctuality})
        scenario = replace(scenario, control=control)
    tell_stage("Laying out the timetable", 0.0)
    published = diagram_of(scenario)
    tell_stage("Laying out the timetable", 1.0)
    strategy = scenario.control.strategy
    cases = cases_of(PUBLISHED, scenario, days_for(strategy))
    runner.start(cases)
    timetables = _timetables(published)
    moved = {name: with_trips(published, trips) for name, trips in timetables.items()}
    for name, each in moved.items():
        cases += cases_of(name, each, [strategy])
    days, findings = _judged(cases, runner)
    trips = timetables[RETIMED]
    retimed = moved[RETIMED]
    summary = _summary(published, trips, days, findings)
    summary["moved"]["departures_before_listed"] = departures_before_listed(retimed)
    files, notes = files_of(retimed, summary)
    summary["notes"] += findings["notes"] + notes
    tables = {
        "trips": partial(_trips_table, retimed.trips),
        "moves": partial(moves_table, scenario.trips, trips),
        "days": partial(_days_table, days),
    }
    return Result(summary, tables, files=files, inputs=inputs)


def tell_judged(case: Case, done: float) -> None:
    tell_stage(f"Simulating the {cast(Judge, case.measure).timetable} timetable under {case.strategy}", done)


def _timetables(published: Diagram) -> dict[str, tuple[Trip, ...]]:
    """Days with random delays take long to judge, so then the saving of retiming is not split further."""
    maker = Timetables(published)
    alike = published.scenario.retime.alike
    timetables = {}
    if not published.scenario.delays.are_random:
        timetables[SHARED] = maker.shared(alike)
    if alike:
        timetables[FREE] = maker.lined_up(False)
    timetables[RETIMED] = maker.lined_up(alike)
    return timetables


def _judged(cases: list[Case], runner: Runner) -> tuple[list[Judged], Summary]:
    """All simulated days, and what else the first days showed."""
    days = []
    findings: Summary = {}
    for case, outcome in zip(cases, runner.run(cases), strict=True):
        figures = priced(outcome.value["figures"], case.scenario.tariff)
        days.append(Judged(cast(Judge, case.measure).timetable, case.strategy, case.scenario.delays_seed, figures))
        findings |= outcome.value["findings"]
    return days, findings


def _summary(published: Diagram, trips: tuple[Trip, ...], days: list[Judged], findings: Summary) -> Summary:
    scenario = published.scenario
    summary: Summary = heading(scenario, "retime") | {"strategy": scenario.control.strategy}
    summary |= next(day.figures for day in days if day.timetable == RETIMED) | savings(days, summary["strategy"])
    bounds = findings["bounds"]
    return summary | {
        "moved": what_moved(scenario.trips, trips),
        "passengers": cost_to_passengers(scenario.trips, trips),
        "rules": scenario.retime.model_dump(mode="json")
        | {"passes": passes_for(published), "punctuality": scenario.control.punctuality},
        **({"patterns": len(alike_trips(published))} if scenario.retime.alike else {}),
        "text_columns": ["units", "block", "coupled_to"],
        "checks": findings["checks"],
        "bounds": _with_gap(findings.get("any_retiming_kwh"), summary) | bounds if bounds else {},
        "failed_days": list(_failed(days)),
        "timetable_fault": findings["timetable_fault"],
        "warnings": _warnings(days, findings),
        **provenance(scenario),
    }


def _warnings(days: list[Judged], findings: Summary) -> list[Summary]:
    """Those of the retimed days and of their baselines. The table of steps has their punctuality."""
    gathered = Gathered("day")
    baselines = [day for day in days if (day.timetable, day.strategy) == (PUBLISHED, BASELINE)]
    retimed = [day for day in days if day.timetable == RETIMED]
    for baseline, own in zip(baselines, retimed, strict=True):
        pair = {
            f"{own.strategy} on the new timetable": own.figures | {"checks": findings["checks"]},
            f"{BASELINE} on the published one": baseline.figures,
        }
        failed = _failed([day for day in days if day.seed == own.seed])
        found = warnings_about(pair, findings["timetable_fault"] if own is retimed[0] else None, failed)
        gathered.add(f"with the seed {own.seed}", [warning for warning in found if warning["kind"] != "late"])
    return gathered.warnings()


def _trips_table(trips: tuple[Trip, ...]) -> Table:
    return table_of(call_rows(trips))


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
