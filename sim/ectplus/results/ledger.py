"""The energy ledger, and the two checks on it."""

from collections import Counter, defaultdict

import numpy as np

from ectplus.engine.diagram import Driving, Interstation
from ectplus.engine.simulation import Day
from ectplus.physics.supply.accounts import LEDGER, SINKS, SOURCES
from ectplus.physics.train.profile import POINT
from ectplus.units import KWH

ENTRIES: tuple[str, ...] = LEDGER.names or ()


def ledger_kwh(day: Day, over: int | tuple[int, ...]) -> dict[str, np.ndarray]:
    """The ledger's columns, summed `over` hours (0), sections (1), both or neither.

    `standing` is a part of `auxiliary`, and is there only if units stand between trips.
    """
    entries = [entry for entry in ENTRIES if entry != "standing" or day.diagram.duties]
    return {f"{entry}_kwh": (day.accounts.ledger[entry].sum(axis=over) / KWH).round(6) for entry in entries}


def totals_kwh(day: Day) -> dict[str, float]:
    return {name: float(total) for name, total in ledger_kwh(day, (0, 1)).items()}


def imbalance(day: Day) -> np.ndarray:
    """For each section, the difference between the two sides of its balance, as a share of the larger."""
    sources, sinks = (sum(day.accounts.ledger[term].sum(axis=0) for term in side) for side in (SOURCES, SINKS))
    return np.abs(sources - sinks) / np.maximum(np.maximum(sources, sinks), 1e-3 * KWH)


def wheel_kwh(day: Day) -> dict[str, float]:
    """Work at the wheel, and what it went into. All runs start and end at rest.

    Traction and braking are the motion kernel's sums. All else comes from the line itself, in the direction of travel.
    Running resistance, with that of tunnels, is integrated here anew, over time, by Simpson's rule. Curves add their
    drag times their length to it, and gravity's work is the weight times the climb.
    """
    uses: dict[Interstation, Counter[Driving]] = defaultdict(Counter)
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        uses[run.interstation][record.driving] += 1
    joules = np.sum([_works_j(interstation, counts) for interstation, counts in uses.items()], axis=0)
    names = ("traction_kwh", "resistance_kwh", "gravity_kwh", "electric_braking_kwh", "friction_braking_kwh")
    return dict(zip(names, (joules / KWH).round(6).tolist(), strict=True))


def _works_j(interstation: Interstation, counts: Counter[Driving]) -> tuple[float, ...]:
    """The terms of `wheel_kwh` on one interstation. Its profiles are laid end to end."""
    vehicle = interstation.vehicle
    pieces = [piece for link in interstation.links for piece in link.pieces]
    times = np.array(list(counts.values()))
    points = np.frombuffer(b"".join([driving.profile.tobytes() for driving in counts]), POINT)
    sizes = [len(driving.profile) for driving in counts]
    lasts, weights = np.cumsum(sizes) - 1, np.repeat(times, sizes)
    weights[lasts] = 0
    v, x = points["v"], points["x"]
    speeds = np.stack((v[:-1], (v[:-1] + v[1:]) / 2, v[1:]))
    joints_m = np.cumsum([piece.length_m for piece in pieces[:-1]])
    air = np.array([piece.air_factor for piece in pieces])[np.searchsorted(joints_m, (x[:-1] + x[1:]) / 2)]
    watts = ((air * vehicle.resistance_c * speeds + vehicle.resistance_b) * speeds + vehicle.resistance_a) * speeds
    resistance = ((watts[0] + 4 * watts[1] + watts[2]) * np.diff(points["t"]) * weights[:-1]).sum() / 6
    resistance += vehicle.weight_n * sum(piece.length_m * piece.curve_drag for piece in pieces) * times.sum()
    climb_m = sum(piece.length_m * piece.slope for piece in pieces)
    traction, electric, friction = (
        (points[f"{work}_j"][lasts] * times).sum() for work in ("traction", "electric", "friction")
    )
    return traction, resistance, vehicle.weight_n * climb_m * times.sum(), electric, friction


def wheel_imbalance(wheel: dict[str, float]) -> float:
    traction, *spent = wheel.values()
    return abs(traction - sum(spent)) / max(traction, sum(map(abs, spent)))
