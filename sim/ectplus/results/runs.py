"""Tables about trains: their runs, and who fed whom."""

from collections import Counter
from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Driving
from ectplus.engine.simulation import Day
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.results.files import Table
from ectplus.units import KMH, KWH

PUNCTUAL_S = 1e-3


class Times(NamedTuple):
    """A value for each run."""

    scheduled_departure_s: np.ndarray
    departure_s: np.ndarray
    scheduled_arrival_s: np.ndarray
    arrival_s: np.ndarray
    window_opens_s: np.ndarray
    window_closes_s: np.ndarray

    @property
    def missed_window(self) -> np.ndarray:
        return self.arrival_s > self.window_closes_s + PUNCTUAL_S


def times_of(day: Day) -> Times:
    rows = [
        (
            run.departure_s,
            got.departure_s,
            run.arrival_s,
            got.departure_s + got.driving.duration_s,
            run.opens_s,
            run.closes_s,
        )
        for run, got in zip(day.diagram.runs, day.records, strict=True)
    ]
    return Times(*np.array(rows).T)


def braking_work_j(day: Day) -> float:
    """What the electric and the friction brakes did at the wheel, in service and on empty runs."""
    diagram = day.diagram
    counts = Counter(record.driving for record in day.records)
    counts.update(run.interstation.driving(diagram.empty_plan) for run in diagram.empty_runs.values())
    ends = ((driving.profile[-1], count) for driving, count in counts.items())
    return fsum(count * float(end["electric_j"] + end["friction_j"]) for end, count in ends)


def names_of(day: Day) -> Table:
    runs = day.diagram.runs
    return {
        "trip": [run.trip.name for run in runs],
        "from_stop": [run.interstation.route[0] for run in runs],
        "to_stop": [run.interstation.route[-1] for run in runs],
    }


def runs_table(day: Day) -> Table:
    runs, accounts, times = day.diagram.runs, day.accounts.runs, times_of(day)
    figures: dict[Driving, tuple[float, ...]] = {}
    for run, record in zip(runs, day.records, strict=True):
        if record.driving not in figures:
            vehicle = run.interstation.vehicle
            profile = with_drive_losses(vehicle, record.driving.profile)
            figures[record.driving] = (
                profile["v"].max() / KMH,
                profile["traction_j"][-1] / vehicle.traction_efficiency,
                profile["electric_j"][-1] * vehicle.regeneration_efficiency,
                profile["friction_j"][-1],
            )
    top_kmh, traction_j, regenerated_j, friction_j = np.array([figures[record.driving] for record in day.records]).T
    kinds = day.diagram.scenario.trains
    trains = [
        " + ".join(kinds[kind].name or kind for kind in dict.fromkeys(each.formation)) for each in day.diagram.workings
    ]
    length_m = np.array([run.interstation.length_m for run in runs])
    energies = {"traction": traction_j, "regenerated": regenerated_j, "friction": friction_j}
    energies |= {name: accounts[name] for name in ("resistor", "given", "received", "unserved")}
    return {
        **names_of(day),
        "train": [trains[run.trip_index] for run in runs],
        **{name: column.round(3) for name, column in times._asdict().items()},
        "missed_window": times.missed_window,
        "signal_checks": np.array([record.signal_checks for record in day.records]),
        "distance_km": (length_m / 1000).round(4),
        "top_speed_kmh": top_kmh.round(2),
        "mean_speed_kmh": (length_m / (times.arrival_s - times.departure_s) / KMH).round(2),
        **{f"{name}_kwh": (joules / KWH).round(4) for name, joules in energies.items()},
        "lowest_v": np.where(np.isinf(accounts["lowest_v"]), np.nan, accounts["lowest_v"]).round(1),
    }


def advice_table(day: Day) -> Table:
    from ectplus.results import advice

    return advice.advice_table(day)


def exchanges_table(day: Day) -> Table:
    rows, diagram = day.accounts.exchanges, day.diagram
    sections = [span.section for span in diagram.scenario.line.feeding.spans]

    def named(names: Sequence[str], column: str) -> list[str]:
        return np.array(names, dtype=object)[rows[column]].tolist()

    return {
        "start_s": rows["start_s"].round(3),
        "end_s": rows["end_s"].round(3),
        "from_trip": named([run.trip.name for run in diagram.runs] + diagram.others, "from_run"),
        "to_trip": named([runs[0].trip.name for runs in diagram.trips] + diagram.others, "to_trip"),
        "from_section": named(sections, "from_span"),
        "to_section": named(sections, "to_span"),
        "from_km": rows["from_km"].round(3),
        "to_km": rows["to_km"].round(3),
        "sent_kwh": (rows["sent"] / KWH).round(6),
        "exchanged_kwh": (rows["delivered"] / KWH).round(6),
    }
