"""How late trains are by the published timetable, whose times may have been moved to make them runnable."""

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.results.runs import times_of


def published_delays_s(day: Day) -> np.ndarray:
    """The delay of each run's arrival, by its published time. An early one counts as on time.

    Where no time was moved, these are the delays against the timetable that was run. So they are for trips that
    `timetable.headway_min` makes, which were never published.
    """
    published_s = [run.trip.arrivals_as_published_s[run.call + 1] for run in day.diagram.runs]
    return np.maximum(times_of(day).arrival_s - published_s, 0.0)
