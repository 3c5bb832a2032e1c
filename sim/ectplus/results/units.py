"""The fleet that a day needs, and what each unit did."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from ectplus.engine.duties import STATES, Move, Turn
from ectplus.engine.roster import roster_of
from ectplus.engine.simulation import Day
from ectplus.railway.scenario import Scenario
from ectplus.results.files import Table
from ectplus.units import HOUR_S, KWH


def fleet_figures(day: Day) -> dict[str, Any]:
    """What summary.json has under `fleet`. The figures of units between their trips need `[units]`."""
    scenario = day.diagram.scenario
    needed = _needed(scenario)
    figures = {
        "needed_units": sum(needed.values()),
        "needed_by_type": dict(needed),
        "most_in_service": _most_in_service(day),
    }
    if not scenario.units:
        return figures
    table = units_table(day)
    return figures | {
        "working_units": int(np.count_nonzero(table["trips"])),
        "spare_units": len(table["trips"]) - int(np.count_nonzero(table["trips"])),
        "empty_runs": len(day.diagram.empty_runs),
        "unexplained_moves": sum(duty.jumps for duty in day.diagram.duties),
        "platform_layovers": len(day.layovers.at_platform),
        "assumed_sidings": sum(day.layovers.sidings.values()),
        **{f"{name}_unit_km": round(float(np.sum(table[f"{name}_km"])), 3) for name in ("service", "empty")},
        **{f"{state}_kwh": round(sum(unit.joules[state] for unit in day.units) / KWH, 6) for state in STATES},
    }


def fleet_notes(day: Day) -> list[str]:
    """What the user should know of where the day's units stood, and of how its trains were kept from jamming."""
    notes = []
    if day.layovers.sidings:
        notes.append(
            "Units that wait between trips need more track than the line names, so sidings are assumed: "
            f"{_by_stop(day.layovers.sidings)}. No train is delayed by a unit that stands in one."
        )
    held = Counter(day.diagram.workings[trip].trip.stops[-1] for trip in day.layovers.at_platform)
    nodes = day.diagram.scenario.line.graph.nodes
    at_halts = {stop: count for stop, count in held.items() if nodes[stop]["single"]}
    elsewhere = {stop: count for stop, count in held.items() if stop not in at_halts}
    if elsewhere:
        notes.append(
            f"Some layovers are on the running line: {_by_stop(elsewhere)}. Each keeps its platform, and a train that "
            "needs it waits. If there is room to stand aside, give the stop more platforms, or name it in units.depots."
        )
    if at_halts:
        notes.append(
            f"Some layovers are inside single track, on the running line: {_by_stop(at_halts)}. Each keeps the only "
            "track, and other trains wait. If trains can pass at the stop, make it a loop: in line.tracks, end the "
            "single row at its km and start another there. If it has a siding, name it in units.depots."
        )
    if day.is_dispatched:
        notes.append(
            "Under the signals alone, trains would have blocked each other for good. So in this day a train was held "
            "wherever going on could have led to that, and the delays include those waits."
        )
    return notes


def _by_stop(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} at {stop}" for stop, count in sorted(counts.items()))


@lru_cache(maxsize=1)
def _needed(scenario: Scenario) -> Counter[str]:
    """The same for all days of a scenario. The timetable's own units count where they are fewer than the rule's."""
    rosters = [roster_of(scenario, named) for named in {False, any(trip.units for trip in scenario.trips)}]
    return Counter(unit.kind for unit in min(rosters, key=len))


def _most_in_service(day: Day) -> int:
    """The most units that were at one moment between a trip's real departure and its real last arrival."""
    changes: Counter[float] = Counter()
    for working, runs in zip(day.diagram.workings, day.diagram.trips, strict=True):
        first = day.records[runs[0].index]
        last = day.records[runs[-1].index]
        # Rounding lets a unit arrive and leave again in one moment, without being counted twice.
        changes[round(first.departure_s, 3)] += len(working.formation)
        changes[round(last.departure_s + last.driving.duration_s, 3)] -= len(working.formation)
    return max(accumulate(changes[time_s] for time_s in sorted(changes)))


def units_table(day: Day) -> Table:
    """A row for each unit. Its empty distance is that of its empty runs and its shunting."""
    diagram, duties = day.diagram, day.diagram.duties
    trips = [working.trip for working in diagram.workings]
    lengths_m = [sum(run.interstation.length_m for run in runs) for runs in diagram.trips]
    worked = [[step.trip for step in duty.steps if isinstance(step, Turn)] for duty in duties]
    empty_m = [duty.shunted_m + sum(step.length_m for step in duty.steps if isinstance(step, Move)) for duty in duties]
    return {
        "unit": [duty.unit for duty in duties],
        "train": [diagram.scenario.trains[duty.kind].name or duty.kind for duty in duties],
        "trips": np.array([len(each) for each in worked]),
        "first_departure_s": np.round([trips[each[0]].departures_s[0] if each else np.nan for each in worked], 3),
        "last_arrival_s": np.round([trips[each[-1]].arrivals_s[-1] if each else np.nan for each in worked], 3),
        "service_km": np.round([sum(lengths_m[i] for i in each) / 1000 for each in worked], 3),
        "empty_km": (np.array(empty_m) / 1000).round(3),
        **{f"{state}_h": np.round([unit.seconds[state] / HOUR_S for unit in day.units], 4) for state in STATES},
        **{f"{state}_kwh": np.round([unit.joules[state] / KWH for unit in day.units], 4) for state in STATES},
        "worked": ["; ".join(trips[i].name for i in each) for each in worked],
    }
