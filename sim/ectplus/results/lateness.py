"""Whether the baseline keeps its timetable, and if not, where it loses the time and why."""

from collections import Counter
from typing import Any

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.results.runs import times_of

LEAST_IN_WINDOW = 0.98
MOST_LATE_S = 180.0
CAUSES = {
    "running_time": "the timetable allows less time than the train needs flat out. Check the speed limits, the stops' "
    "kilometres, the train's power, and whether the times are rounded",
    "signals": "trains wait for the one ahead, or for a platform or a single track. Check line.tracks, line.block_m "
    "and the stop's platforms, and whether lines that are separate in fact share a track here",
    "voltage": "low voltage cuts the trains' traction. Check the substations and the line's resistance",
    "turning": "trips start late, because their platform or their train is not there yet. Check the stop's "
    "platforms, and the turning times",
}
FEWEST_FOR_A_HEADWAY = 4
BUSIEST_SHARE = 0.25
"""The headway of the peak is taken as the interval that this share of all intervals is below."""
DELAYS = "delays"
"""The scenario's own disturbances, which are meant to make trains late."""


def timetable_fault(baseline: Day) -> dict[str, Any] | None:
    """The place and cause of most lost time, unless the day is punctual or only as late as its delays make it."""
    times = times_of(baseline)
    late_s = np.maximum(times.arrival_s - times.scheduled_arrival_s, 0.0)
    in_window = 1 - float(times.missed_window.mean())
    if in_window >= LEAST_IN_WINDOW and late_s.max() <= MOST_LATE_S:
        return None
    lost_s, by_cause = _lost_s(baseline, late_s, times.departure_s - times.scheduled_departure_s), Counter[str]()
    for (cause, _, _), seconds in lost_s.items():
        by_cause[cause] += seconds
    if (cause := by_cause.most_common(1)[0][0]) == DELAYS:
        return None
    _, start, end = next(key for key, _ in lost_s.most_common() if key[0] == cause)
    place = f"at {start}" if cause == "turning" else f"between {start} and {end}"
    return {
        "cause": cause,
        "from_stop": start,
        "to_stop": end,
        "text": f"Under cruise {int(1000 * in_window) / 10:g} % of arrivals are in their window, and the latest is "
        f"{late_s.max():,.0f} s late, so these figures are of a day that would not be run. Most time is lost {place}. "
        f"The likely cause: {CAUSES[cause]}.{_about_headway(baseline, start, end)}",
    }


def _about_headway(day: Day, start: str, end: str) -> str:
    """A sentence on the headway at that place, if trains are timetabled there more closely than they could follow."""
    timetabled_s = []
    actual_s = []
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        if (run.interstation.route[0], run.interstation.route[-1]) == (start, end):
            timetabled_s.append(run.departure_s)
            actual_s.append(record.departure_s + record.driving.duration_s)
    if len(actual_s) < FEWEST_FOR_A_HEADWAY:
        return ""
    wanted_s = float(np.quantile(np.diff(np.sort(timetabled_s)), BUSIEST_SHARE))
    reached_s = float(np.quantile(np.diff(np.sort(actual_s)), BUSIEST_SHARE))
    if wanted_s > 0.95 * reached_s:
        return ""
    return (
        f" The headway is too short: trains are timetabled there every {wanted_s:,.0f} s, and follow each other every "
        f"{reached_s:,.0f} s. Lengthen it, as with timetable.headway_min."
    )


def _lost_s(day: Day, late_s: np.ndarray, left_late_s: np.ndarray) -> Counter[tuple[str, str, str]]:
    """How much later each run ends than the one before it did, summed by cause and by the run's stops."""
    delays, lost_s = day.diagram.scenario.delays, Counter[tuple[str, str, str]]()
    disturbed = delays.are_random or bool(delays.incidents)
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        before_s = late_s[run.index - 1] if run.call else 0.0
        if (gained_s := late_s[run.index] - before_s) <= 0:
            continue
        short_s = run.interstation.fastest_s - (run.arrival_s - run.departure_s)
        if short_s > gained_s / 2:
            cause = "running_time"
        elif day.accounts.runs["unserved"][run.index] > 0:
            cause = "voltage"
        elif record.signal_checks and not delays.incidents:
            cause = "signals"
        elif disturbed:
            cause = DELAYS
        else:
            cause = "turning" if not run.call and left_late_s[run.index] > 0 else "signals"
        lost_s[cause, run.interstation.route[0], run.interstation.route[-1]] += round(gained_s * 1000)
    return lost_s
