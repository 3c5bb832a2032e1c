"""Tables about trains: their runs, the advice that they were given, and who fed whom."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Driving, Interstation
from ectplus.engine.simulation import Day
from ectplus.physics.train.profile import BRAKE, COAST, MODES
from ectplus.results.files import Table
from ectplus.units import KMH, KWH, clock

PUNCTUAL_S = 1e-3
SHORTEST_PHASE_S = 1.5
"""Advice leaves out a way of driving that lasts less than this."""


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


def _names(day: Day) -> Table:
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
            profile, vehicle = record.driving.profile, run.interstation.vehicle
            figures[record.driving] = (
                profile["v"].max() / KMH,
                profile["traction_j"][-1] / vehicle.traction_efficiency,
                profile["electric_j"][-1] * vehicle.regeneration_efficiency,
                profile["friction_j"][-1],
            )
    top_kmh, traction_j, regenerated_j, friction_j = np.array([figures[record.driving] for record in day.records]).T
    length_m = np.array([run.interstation.length_m for run in runs])
    energies = {"traction": traction_j, "regenerated": regenerated_j, "friction": friction_j}
    energies |= {name: accounts[name] for name in ("resistor", "given", "received", "unserved")}
    return {
        **_names(day),
        "train": [day.diagram.scenario.trains[run.trip.train].name or run.trip.train for run in runs],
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
    """What each driver was told on leaving."""
    told: dict[Driving, tuple[tuple[float, ...], str]] = {}
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        if record.advice not in told:
            told[record.advice] = _advice(run.interstation, record.advice.profile)
    speed, coast, brake, rate, traction_kw, braking_kw = np.array([told[record.advice][0] for record in day.records]).T
    arrivals_s = [record.departure_s + record.advice.duration_s for record in day.records]
    return {
        **_names(day),
        "departure": [clock(record.departure_s) for record in day.records],
        "arrival": [clock(arrival_s) for arrival_s in arrivals_s],
        "arrival_s": np.round(arrivals_s, 3),
        "speed_kmh": speed.round(1),
        "traction_kw": traction_kw.round(),
        "coast_from_km": coast.round(3),
        "brake_from_km": brake.round(3),
        "braking_ms2": rate.round(2),
        "electric_brake_kw": braking_kw.round(),
        "phases": [told[record.advice][1] for record in day.records],
    }


def _advice(interstation: Interstation, profile: np.ndarray) -> tuple[tuple[float, ...], str]:
    """The speed under power, where coasting and the last braking begin, the mean braking rate, the most power at the
    wheel in traction and in electric braking; and all in words."""
    modes, t, v = profile["mode"].tolist(), profile["t"].tolist(), profile["v"].tolist()
    changes = [0, *(i for i in range(1, len(modes) - 1) if modes[i + 1] != modes[i]), len(modes) - 1]
    phases: list[tuple[int, int]] = []
    for start, end in pairwise(changes):
        if not phases or (modes[end] != phases[-1][0] and t[end] - t[start] >= SHORTEST_PHASE_S):
            phases.append((modes[end], start))
    starts = [start for _, start in phases]
    kms = interstation.kms(profile["x"][starts])[1].tolist()
    words = []
    for (mode, start), end, km in zip(phases, [*starts[1:], len(modes) - 1], kms, strict=True):
        rate = abs(v[end] - v[start]) / (t[end] - t[start])
        detail = {"hold": f" {v[start] / KMH:.0f} km/h", "coast": ""}.get(
            MODES[mode], f" to {v[end] / KMH:.0f} km/h at {rate:.2f} m/s²"
        )
        words.append(f"km {km:.2f}: {MODES[mode]}{detail}")
    coasts = [i for i, (mode, _) in enumerate(phases) if mode == COAST]
    brakes, seconds = phases[-1][0] == BRAKE, np.maximum(np.diff(profile["t"]), 1e-3)
    figures = (
        max(v[: (starts[coasts[0]] if coasts and coasts[0] else len(v)) + 1]) / KMH,
        kms[coasts[0]] if coasts else np.nan,
        kms[-1] if brakes else np.nan,
        v[starts[-1]] / (t[-1] - t[starts[-1]]) if brakes else np.nan,
        *((np.diff(profile[work]) / seconds).max() / 1000 for work in ("traction_j", "electric_j")),
    )
    return figures, "; ".join(words)


def exchanges_table(day: Day) -> Table:
    rows, diagram = day.accounts.exchanges, day.diagram
    sections = [span.section for span in diagram.scenario.line.feeding.spans]

    def named(names: Sequence[str], column: str) -> list[str]:
        return np.array(names, dtype=object)[rows[column]].tolist()

    return {
        "start_s": rows["start_s"].round(3),
        "end_s": rows["end_s"].round(3),
        "from_trip": named([run.trip.name for run in diagram.runs], "from_run"),
        "to_trip": named([trip.name for trip in diagram.scenario.trips], "to_trip"),
        "from_section": named(sections, "from_span"),
        "to_section": named(sections, "to_span"),
        "from_km": rows["from_km"].round(3),
        "to_km": rows["to_km"].round(3),
        "sent_kwh": (rows["sent"] / KWH).round(6),
        "exchanged_kwh": (rows["delivered"] / KWH).round(6),
    }
