"""Retiming a day, and judging the new timetable against the published one."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean

from ectplus.cores import FEWEST_RUNS_ASIDE, Aside
from ectplus.engine.diagram import Diagram
from ectplus.engine.simulation import Day
from ectplus.railway.control import BASELINE, Delays
from ectplus.railway.scenario import Scenario
from ectplus.results.files import Table, table_of
from ectplus.results.net import net_kwh
from ectplus.results.result import Result
from ectplus.results.summary import Summary, checks, flattened, heading, provenance, share, verdicts
from ectplus.studies.bounds import bounds
from ectplus.studies.day import BESIDE, WITHOUT_COOPERATION
from ectplus.studies.retime.bound import ASSUMES, any_retiming_j
from ectplus.studies.retime.files import files_of
from ectplus.studies.retime.judging import Judged, days_of, seeds_of, with_trips
from ectplus.studies.retime.passengers import cost_to_passengers, what_moved
from ectplus.studies.retime.rules import alike_trips, limits_of
from ectplus.studies.retime.tables import moves_table, trips_table
from ectplus.studies.retime.timetables import Timetables
from ectplus.studies.scenario_file import ScenarioSource
from ectplus.units import KWH

PUBLISHED, SHARED, RETIMED, FREE = "published", "shared", "retimed", "free"
"""The timetables. In the second only the reserve has been shared, and in the last trips need not stay alike."""

Verdict = tuple[list[Judged], Summary]


def retime(source: ScenarioSource, scenario: Scenario, folder: Path) -> Result:
    """The result's scenario.toml is for `folder`."""
    published, alike, strategy = Diagram(scenario), scenario.retime.alike, scenario.control.strategy
    with ExitStack() as stack:

        def aside(work: partial[Verdict]) -> Aside[Verdict]:
            job = Aside(work, len(published.runs) >= FEWEST_RUNS_ASIDE)
            stack.callback(job.cancel)
            return job

        jobs = [aside(partial(_as_published, published))]
        timetables = Timetables(published)
        trips, others = timetables.lined_up(alike), {SHARED: timetables.shared(alike)}
        others |= {FREE: timetables.lined_up(False)} if alike else {}
        passes, timetables = timetables.passes, None  # its menu and sample days are large
        jobs += [
            aside(partial(_as_moved, published, name, with_trips(published, each))) for name, each in others.items()
        ]
        retimed = with_trips(published, trips)
        own = _as_moved(published, RETIMED, retimed)
        before, *between = (job.result() for job in jobs)
    days = [day for each, _ in (before, *between, own) for day in each]
    summary = (
        heading(scenario, "retime") | {"strategy": strategy} | own[0][0].figures | own[1] | _savings(days, scenario)
    )
    summary |= {
        "bounds": _with_gap(before[1].pop("any_retiming_kwh", None), summary) | summary["bounds"],
        "failed_days": list(_failed(days)),
        "timetable_fault": before[1]["timetable_fault"],
        "moved": what_moved(scenario.trips, trips),
        "passengers": cost_to_passengers(scenario.trips, trips),
        "rules": scenario.retime.model_dump(mode="json") | {"passes": passes},
        **({"patterns": len(alike_trips(published))} if alike else {}),
        **provenance(scenario),
    }
    files, notes = files_of(source, retimed.scenario, folder, summary)
    summary["notes"] += notes
    tables = {
        "trips": partial(trips_table, retimed.scenario.trips),
        "moves": partial(moves_table, scenario.trips, trips),
        "days": partial(_days_table, days),
    }
    return Result(summary, tables, files=files)


def _as_published(published: Diagram) -> Verdict:
    strategy, delays = published.scenario.control.strategy, published.scenario.delays
    strategies, days, found = [BASELINE, WITHOUT_COOPERATION.get(strategy, strategy), strategy], [], {}
    for judged, day in days_of(published, PUBLISHED, published, strategies):
        if not days:
            found["timetable_fault"] = verdicts({BASELINE: day})["timetable_fault"]
            if _is_undisturbed(delays):
                found["any_retiming_kwh"] = any_retiming_j(day, limits_of(published)) / KWH
        days.append(judged)
    return days, found


def _as_moved(published: Diagram, name: str, diagram: Diagram) -> Verdict:
    days, found = [], {}
    for judged, day in days_of(published, name, diagram, [diagram.scenario.control.strategy]):
        if name == RETIMED and not days:
            found = _about(day)
        days.append(judged)
    return days, found


def _about(day: Day) -> Summary:
    return {"checks": checks(day), "bounds": bounds(day, advised=False)}


def _is_undisturbed(delays: Delays) -> bool:
    return delays == Delays(driver_corrects=delays.driver_corrects)


def _savings(days: list[Judged], scenario: Scenario) -> Summary:
    """The parts of the saving are differences between the steps, each of which is a mean over the seeds."""
    strategy = scenario.control.strategy
    cases = {
        "baseline": (PUBLISHED, BASELINE),
        "driving": (PUBLISHED, WITHOUT_COOPERATION.get(strategy, strategy)),
        "cooperation": (PUBLISHED, strategy),
        "sharing": (SHARED, strategy),
        "lining_up": (RETIMED, strategy),
        **({"free": (FREE, strategy)} if scenario.retime.alike else {}),
    }
    figures = {step: [day.figures for day in days if day[:2] == case] for step, case in cases.items()}
    steps = {step: _step(*cases[step], each, figures["baseline"]) for step, each in figures.items()}
    kwh = {step: each["grid_kwh"] for step, each in steps.items()}
    saving = {"grid_kwh": kwh["baseline"] - kwh["lining_up"], "retiming_kwh": kwh["cooperation"] - kwh["lining_up"]}
    saving |= {f"{step}_kwh": kwh[before] - kwh[step] for before, step in zip(kwh, list(kwh)[1:5], strict=False)}
    saving |= {"cost_of_alike_kwh": kwh["lining_up"] - kwh["free"]} if "free" in kwh else {}
    return {
        "baseline": figures["baseline"][0]["energy"],
        "baseline_figures": {key: value for key, value in figures["baseline"][0].items() if key in BESIDE},
        "seeds": list(seeds_of(scenario)),
        "saving": {key: round(value, 6) for key, value in saving.items()}
        | {"share": steps["lining_up"]["saving_share"]},
        "steps": steps,
    }


def _step(timetable: str, strategy: str, days: list[Summary], baselines: list[Summary]) -> Summary:
    def mean(group: str, key: str) -> float:
        return round(fmean(day[group][key] for day in days), 6)

    own_kwh, baseline_kwh = ([day["energy"]["grid_kwh"] for day in each] for each in (days, baselines))
    shares = [share(theirs - ours, theirs) for ours, theirs in zip(own_kwh, baseline_kwh, strict=True)]
    return {
        "timetable": timetable,
        "strategy": strategy,
        "grid_kwh": mean("energy", "grid_kwh"),
        "saving_share": share(sum(baseline_kwh) - sum(own_kwh), sum(baseline_kwh)),
        "saving_range": [min(shares), max(shares)],
        "braking_used_share": mean("braking", "used_share"),
        "in_window_share": mean("punctuality", "in_window_share"),
        "signal_checks": mean("punctuality", "signal_checks"),
        "delay_against_published_s": mean("against_published", "mean_arrival_delay_s"),
        "within_60_s_share": mean("against_published", "within_60_s_share"),
    }


def _with_gap(least_kwh: float | None, summary: Summary) -> Summary:
    """It holds where the retimed day's own bound does."""
    if not (least_kwh and least_kwh > 0 and summary["bounds"]):
        return {}
    own_kwh = net_kwh(summary["energy"], summary["supply"])
    gap = share(own_kwh - least_kwh, own_kwh)
    return {"any_retiming": {"grid_kwh": round(least_kwh, 3), "gap_share": gap, "assumes": ASSUMES}}


def _failed(days: list[Judged]) -> Iterator[Summary]:
    for day in days:
        if (supply := day.figures["supply"])["failed_steps"]:
            name = f"{day.strategy} on the {day.timetable} timetable"
            yield {"strategy": name, "seed": day.seed} | {
                key: supply[key] for key in ("failed_steps", "first_failed_s")
            }


def _days_table(days: list[Judged]) -> Table:
    return table_of(
        [
            {"timetable": day.timetable, "strategy": day.strategy, "seed": day.seed} | flattened(day.figures)
            for day in days
        ]
    )
