"""What the new times cost those who ride, in seconds."""

from collections.abc import Sequence

import numpy as np

from ectplus.railway.timetable import Trip
from ectplus.results.summary import Summary
from ectplus.studies.retime.tables import shifts_of


def what_moved(published: Sequence[Trip], retimed: Sequence[Trip]) -> Summary:
    shifts_s = [shifts_of(*pair) for pair in zip(published, retimed, strict=True)]
    arrivals_s, departures_s = np.concatenate(shifts_s, axis=1)
    runs_s = np.concatenate([arrivals[1:] - departures[:-1] for arrivals, departures in shifts_s])
    return {
        "calls": len(arrivals_s),
        "moved_calls": int(((arrivals_s != 0) | (departures_s != 0)).sum()),
        "moved_trips": sum(bool(each.any()) for each in shifts_s),
        "longer_runs": int((runs_s > 0).sum()),
        "shorter_runs": int((runs_s < 0).sum()),
        "longer_dwells": int((departures_s > arrivals_s).sum()),
    }


def cost_to_passengers(published: Sequence[Trip], retimed: Sequence[Trip]) -> Summary:
    """A ride is from any call of a trip to any later one. Where every trip has counts, it weighs as the trip's mean
    load, shared among its rides; otherwise all rides weigh the same."""
    counted = all(trip.passengers for trip in published) and any(any(trip.passengers) for trip in published)
    leaves_s, arrives_s, weights = [], [], []
    for before, after in zip(published, retimed, strict=True):
        (arrivals_s, departures_s), (on, off) = shifts_of(before, after), np.triu_indices(len(before.stops), 1)
        leaves_s.append(departures_s[on])
        arrives_s.append(arrivals_s[off])
        weights.append(np.full(len(on), np.mean(before.passengers) / len(on) if counted else 1.0))
    leave_s, arrive_s, weight = map(np.concatenate, (leaves_s, arrives_s, weights))
    cost: Summary = {"weighted_by": "passengers" if counted else "rides"}
    for name, each_s in (
        ("later_departure", leave_s),
        ("later_arrival", arrive_s),
        ("longer_ride", arrive_s - leave_s),
    ):
        cost |= {
            f"mean_{name}_s": round(float(np.average(each_s, weights=weight)), 3),
            f"max_{name}_s": int(each_s.max()),
        }
    return cost
