"""Simulating the published timetable and the new ones, on the same days."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram, Run
from ectplus.engine.disturbances import draw
from ectplus.engine.simulation import Day, run_day
from ectplus.engine.strategies import strategy_named
from ectplus.railway.control import Delays
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip
from ectplus.results.runs import times_of
from ectplus.results.summary import Summary, figures
from ectplus.stages import tell_stage

PUBLISHED, SHARED, RETIMED, FREE = "published", "shared", "retimed", "free"
"""The timetables. In the second only the reserve has been shared, and in the last trips need not stay alike."""


class Judged(NamedTuple):
    timetable: str
    strategy: str
    seed: int
    figures: Summary


def is_random(delays: Delays) -> bool:
    return bool(delays.dwell_mean_s or delays.departure_mean_s or delays.driver_error_pct)


def seeds_of(scenario: Scenario) -> range:
    """The scenario's own comes first, so that `ectplus run` repeats the first day."""
    return range(scenario.seed, scenario.seed + (scenario.retime.judged_days if is_random(scenario.delays) else 1))


def with_trips(published: Diagram, trips: Sequence[Trip]) -> Diagram:
    """The same day on another timetable. Each incident still holds the same train."""
    scenario = published.scenario
    diagram = Diagram(replace(scenario, trips=tuple(sorted(trips, key=lambda trip: (trip.departures_s[0], trip.name)))))
    incidents = dict(scenario.delays.incidents)
    for name, incident in incidents.items():
        held_s = draw(published, Delays(incidents={name: incident.model_copy(update={"duration_s": 1})})).held_s
        run = diagram.runs[_twins(published, diagram)[np.argmax(held_s)]]
        incidents[name] = incident.model_copy(update={"at_s": run.departure_s // 1})
    diagram.scenario = replace(diagram.scenario, delays=scenario.delays.model_copy(update={"incidents": incidents}))
    return diagram


def days_of(
    published: Diagram, timetable: str, diagram: Diagram, strategies: Sequence[str]
) -> Iterator[tuple[Judged, Day]]:
    """A day for each seed and strategy. Its figures also say how late trains are by the published timetable."""
    scenario, twins = diagram.scenario, _twins(published, diagram)
    arrivals_s = np.array([run.arrival_s for run in published.runs])
    cases = [(seed, name) for seed in seeds_of(scenario) for name in dict.fromkeys(strategies)]
    for done, (seed, name) in enumerate(cases):
        # One diagram serves all seeds, and so does its menu.
        diagram.scenario = replace(scenario, seed=seed)
        tell_stage(f"Simulating the {timetable} timetable", done / len(cases))
        day = run_day(diagram, strategy_named(name))
        own, late_s = figures(day), np.maximum(times_of(day).arrival_s[twins] - arrivals_s, 0)
        own["against_published"] = {
            "mean_arrival_delay_s": round(float(late_s.mean()), 3),
            "within_60_s_share": round(float((late_s <= 60).mean()), 6),
        }
        yield Judged(timetable, name, seed, own), day
    diagram.scenario = scenario


def _twins(published: Diagram, diagram: Diagram) -> list[int]:
    """For each published run, the number of the same run in `diagram`."""

    def portions(of: Diagram, run: Run) -> list[tuple[str, int]]:
        return [(of.scenario.trips[trip].name, call + run.call) for trip, call in of.workings[run.trip_index].origins]

    numbers = {portion: run.index for run in diagram.runs for portion in portions(diagram, run)}
    return [numbers[portions(published, run)[0]] for run in published.runs]
