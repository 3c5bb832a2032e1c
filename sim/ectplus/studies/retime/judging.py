"""Simulating the published timetable and the new ones, on the same days."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.disturbances import draw
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import Day
from ectplus.railway.control import Delays
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.results.lateness import timetable_fault
from ectplus.results.notes import day_notes
from ectplus.results.published import published_delays_s
from ectplus.results.summary import Summary, checks, figures
from ectplus.studies.bounds import bounds
from ectplus.studies.retime.bound import any_retiming_j
from ectplus.studies.retime.rules import limits_of
from ectplus.studies.runner.cases import Case, Row
from ectplus.units import KWH

PUBLISHED, SHARED, RETIMED, FREE = "published", "shared", "retimed", "free"
"""The timetables. In the second only the reserve has been shared, and in the last trips need not stay alike."""

Portion = tuple[str, int]
"""A trip's name, and the call at which one of its runs starts."""


class Judged(NamedTuple):
    timetable: str
    strategy: str
    seed: int
    figures: Summary


@dataclass(frozen=True)
class Judge:
    """Measures a day's figures, and how late its trains are by the published timetable."""

    timetable: str
    rules: str
    """The scenario's [retime], on which the bound depends, and by which a saved day is not told otherwise."""
    is_first: bool
    """Whether it is the timetable's first day, from which the findings that need only one day are taken."""

    def __call__(self, day: Day) -> Row:
        own = figures(day)
        own["against_published"] = {
            "mean_arrival_delay_s": own["punctuality"]["mean_published_delay_s"],
            "within_60_s_share": round(float((published_delays_s(day) <= 60).mean()), 6),
        }
        return {"figures": own, "findings": self._findings(day) if self.is_first else {}}

    def _findings(self, day: Day) -> Summary:
        if self.timetable == RETIMED:
            return {"checks": checks(day), "bounds": bounds(day, advised=False), "notes": day_notes(day)}
        if self.timetable != PUBLISHED:
            return {}
        found: Summary = {"timetable_fault": timetable_fault(day)}
        if _is_undisturbed(day.diagram.scenario.delays):
            found["any_retiming_kwh"] = any_retiming_j(day, limits_of(day.diagram)) / KWH
        return found


def cases_of(timetable: str, scenario: Scenario, strategies: Sequence[str]) -> list[Case]:
    """A day for each seed and strategy. The scenario's own seed comes first, so `ectplus run` repeats that day."""
    cases: list[Case] = []
    for later in range(scenario.retime.judged_days if scenario.delays.are_random else 1):
        for strategy in dict.fromkeys(strategies):
            judge = Judge(timetable, repr(scenario.retime), is_first=not cases)
            cases.append(Case(_on_a_later_seed(scenario, later), strategy, judge))
    return cases


def _on_a_later_seed(scenario: Scenario, later: int) -> Scenario:
    """The timetable's seconds stay as they are."""
    delays = scenario.delays
    if delays.seed is not None:
        return replace(scenario, delays=delays.model_copy(update={"seed": delays.seed + later}))
    return replace(scenario, seed=scenario.seed + later)


def with_trips(published: Diagram, trips: Sequence[Trip]) -> Scenario:
    """The same day on another timetable. Each incident still holds the same train."""
    in_order = tuple(sorted(trips, key=lambda trip: (trip.departures_s[0], trip.name)))
    scenario = replace(published.scenario, trips=in_order)
    if not scenario.delays.incidents:
        return scenario
    diagram = diagram_of(scenario)
    incidents = {}
    for name, incident in scenario.delays.incidents.items():
        held_s = draw(published, Delays(incidents={name: incident.model_copy(update={"duration_s": 1})})).held_s
        held = _portions(published, published.runs[np.argmax(held_s)])[0]
        run = next(run for run in diagram.runs if held in _portions(diagram, run))
        incidents[name] = incident.model_copy(update={"at_s": run.departure_s // 1})
    return replace(scenario, delays=scenario.delays.model_copy(update={"incidents": incidents}))


def _is_undisturbed(delays: Delays) -> bool:
    return not (delays.are_random or delays.reaction_s or delays.incidents)


def _portions(diagram: Diagram, run: Run) -> list[Portion]:
    """A run of coupled trips has one for each of them."""
    origins = diagram.workings[run.trip_index].origins
    return [(diagram.scenario.trips[trip].name, call + run.call) for trip, call in origins]
