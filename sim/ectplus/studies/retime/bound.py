"""A lower bound on the energy of every timetable that the rules allow."""

import numpy as np

from ectplus.engine.diagram import Run
from ectplus.engine.simulation import Day
from ectplus.optimise.retiming.problem import ARRIVAL, DEPARTURE, Limits
from ectplus.railway.scenario import Scenario
from ectplus.studies.bounds import between_trips_j, floors_j
from ectplus.studies.retime.problem import may_lose_s

ASSUMES = (
    "Any shifts within each trip's own limits, any driving that arrives by the end of each window, no line losses, "
    "and a use for all braking energy."
)


def any_retiming_j(published: Day, limits: Limits) -> float:
    """With a use for all braking energy no trip depends on another, so dynamic programming finds each one's least.

    A later arrival never closes a window sooner, so only the departures need be tried.
    """
    diagram, shifts = published.diagram, np.arange(limits.lowest.min(), limits.highest.max() + 1)
    calls = np.array([run.index + run.trip_index for run in diagram.runs])
    arrivals = np.minimum(shifts, limits.highest[calls + 1, ARRIVAL, None])
    closes_s = np.array([_closes_s(run, diagram.scenario, shifts, arrivals[run.index]) for run in diagram.runs])
    # More time never raises a floor, so rounding up keeps the bound.
    takes_s = np.ceil(closes_s - [[run.departure_s] for run in diagram.runs] - 1e-6).astype(int)
    floors = _floors(diagram.runs, takes_s[:, 0] - shifts[-1], takes_s[:, -1] - shifts[0])
    total_j = between_trips_j(published)
    for runs in diagram.trips:
        least_j = runs[0].auxiliary_w * (runs[-1].arrival_s - runs[0].departure_s - shifts)
        for run in runs:
            call, (shortest_s, floor_j) = calls[run.index], floors[run.index]
            least_j[(shifts < limits.lowest[call, DEPARTURE]) | (shifts > limits.highest[call, DEPARTURE])] = np.inf
            keeps_margin = shifts[:, None] - arrivals[run.index] <= may_lose_s(run, diagram.scenario.retime.margin_pct)
            costs_j = least_j[:, None] + floor_j[takes_s[run.index] - shifts[:, None] - shortest_s]
            least_j = np.where(keeps_margin, costs_j, np.inf).min(axis=0)
        ends = (limits.lowest[call + 1, ARRIVAL] <= shifts) & (shifts <= limits.highest[call + 1, ARRIVAL])
        total_j += (least_j + runs[0].auxiliary_w * shifts)[ends].min()
    return float(total_j)


def _closes_s(run: Run, scenario: Scenario, departures: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """When a run's window closes, for each shift of the call at which it ends."""
    reserve, dwell_s = scenario.reserve, run.trip.departures_s[run.call + 1] - run.arrival_s + departures - arrivals
    late_s = reserve.late_s if run.is_last else np.clip(dwell_s - reserve.min_dwell_s, 0, reserve.late_s)
    return run.arrival_s + arrivals + late_s


def _floors(runs: list[Run], shortest_s: np.ndarray, longest_s: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """For each run its shortest duration, and the floor for that and for each further second."""
    spans = list(zip([run.interstation for run in runs], shortest_s.tolist(), longest_s.tolist(), strict=True))
    examples = dict(zip(spans, runs, strict=True))
    durations_s = [np.arange(first, last + 1) for _, first, last in examples]
    repeated = [run for run, each in zip(examples.values(), durations_s, strict=True) for _ in each]
    found_j = floors_j(repeated, np.concatenate(durations_s).astype(float), 1.0)
    parts = dict(zip(examples, np.split(found_j, np.cumsum([len(each) for each in durations_s])[:-1]), strict=True))
    return [(span[1], parts[span]) for span in spans]
