"""How late trains are by the published timetable, whose times may have been moved to make them runnable."""

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.results.runs import times_of


def delay_against_published(day: Day) -> dict[str, float]:
    """The mean and the greatest delay of the day's arrivals, by their published times. An early one counts as on time.

    Where no time was moved, these are the delays against the timetable that was run. So they are for trips that
    `timetable.headway_min` makes, which were never published.
    """
    published_s = [run.trip.arrivals_as_published_s[run.call + 1] for run in day.diagram.runs]
    late_s = np.maximum(times_of(day).arrival_s - published_s, 0.0)
    return {
        "mean_published_delay_s": round(float(late_s.mean()), 3),
        "max_published_delay_s": round(float(late_s.max()), 3),
    }
