"""One train on one track: its fastest run, or the run that takes a given time with the least energy."""

from dataclasses import dataclass
from math import ceil, floor, sqrt
from typing import Any

import numpy as np

from ectplus import __version__
from ectplus.errors import InputError
from ectplus.optimise.driving.least_energy import LONGEST_S, energy_floor, least_energy, net_energy_j
from ectplus.physics.train.course import course_of
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.motion import Leg, Plan, StallError, drive
from ectplus.physics.train.profile import MODES
from ectplus.results.files import FORMAT, Table
from ectplus.studies.drive.case import DriveCase
from ectplus.units import KMH, KWH

STEP_S = 0.25
"""Finer than a day's step, with cells of 5 m."""


@dataclass(frozen=True, eq=False)
class Drive:
    """A driven run, beside the fastest one."""

    case: DriveCase
    course: np.ndarray
    leg: Leg
    fastest: np.ndarray
    profile: np.ndarray
    asked_s: float | None

    def summary(self) -> dict[str, Any]:
        """Net energy is at the pantograph and without auxiliaries, if the line takes all that it is offered."""
        vehicle, stretch, end = self.case.vehicle, self.case.stretch, self.profile[-1]
        drawn = with_drive_losses(vehicle, self.profile)[-1]
        figures = {
            "length_m": end["x"],
            "initial_kmh": self.profile[0]["v"] / KMH,
            "final_kmh": end["v"] / KMH,
            "top_kmh": self.profile["v"].max() / KMH,
            "time_s": end["t"],
            "net_kwh": net_energy_j(vehicle, self.profile) / KWH,
            "traction_kwh": drawn["traction_j"] / vehicle.traction_efficiency / KWH,
            "regenerated_kwh": drawn["electric_j"] * vehicle.regeneration_efficiency / KWH,
            "friction_kwh": end["friction_j"] / KWH,
            "auxiliary_kwh": vehicle.auxiliary_w * end["t"] / KWH,
            "fastest_time_s": self.fastest[-1]["t"],
            "fastest_net_kwh": net_energy_j(vehicle, self.fastest) / KWH,
            "floor_kwh": self.asked_s and energy_floor(vehicle, self.course, self.asked_s, self.leg) / KWH,
        }
        notes = list(self.case.notes)
        if self.asked_s and self.asked_s - end["t"] > 0.5:
            notes.append(f"It arrives {self.asked_s - end['t']:.1f} s early: to be later it would crawl or use more.")
        return {
            "format": FORMAT,
            "version": __version__,
            "train": self.case.train,
            "track": stretch.name,
            "from_stop": stretch.from_stop,
            "to_stop": stretch.to_stop,
            **{name: None if value is None else round(float(value), 4) for name, value in figures.items()},
            "phases": self.phases(),
            "notes": notes,
        }

    def phases(self) -> list[dict[str, Any]]:
        """Each stretch of one driving mode."""
        profile = self.profile
        ends = [*(np.flatnonzero(np.diff(profile["mode"][1:])) + 1), len(profile) - 1]
        return [
            {
                "mode": MODES[end["mode"]],
                "from_m": round(float(start["x"]), 2),
                "to_m": round(float(end["x"]), 2),
                "from_kmh": round(float(start["v"]) / KMH, 2),
                "to_kmh": round(float(end["v"]) / KMH, 2),
                "duration_s": round(float(end["t"] - start["t"]), 2),
            }
            for start, end in zip(profile[[0, *ends[:-1]]], profile[ends], strict=True)
        ]

    def table(self) -> Table:
        """One row for each point. Mode, limit, gradient, force and power are those of the segment that ends there."""
        vehicle, profile = self.case.vehicle, self.profile
        segment = np.maximum(np.arange(len(profile)) - 1, 0)
        middles_m = (profile["x"][:-1] + profile["x"][1:]) / 2
        cells = self.course[np.searchsorted(self.course["x"], middles_m) - 1][segment]
        wheel_j = profile["traction_j"] - profile["electric_j"] - profile["friction_j"]
        drawn = with_drive_losses(vehicle, profile)
        net_j = (
            drawn["traction_j"] / vehicle.traction_efficiency - drawn["electric_j"] * vehicle.regeneration_efficiency
        )
        return {
            "position_m": profile["x"].round(3),
            "time_s": profile["t"].round(3),
            "speed_kmh": (profile["v"] / KMH).round(3),
            "mode": [MODES[mode] for mode in profile["mode"][segment + 1]],
            "limit_kmh": (cells["limit"] / KMH).round(1),
            "gradient_permille": (cells["grade"] * 1000).round(2),
            "force_kn": (np.diff(wheel_j) / np.diff(profile["x"]) / 1000)[segment].round(1) + 0.0,
            "power_kw": (np.diff(net_j) / np.diff(profile["t"]) / 1000)[segment].round(1) + 0.0,
            "net_kwh": (net_j / KWH).round(4),
        }


def drive_case(
    case: DriveCase, time_s: float | None = None, initial_kmh: float | None = None, final_kmh: float | None = None
) -> Drive:
    """Drive without stopping on the way: flat out, or in `time_s` with the least energy."""
    vehicle, stretch = case.vehicle, case.stretch
    if time_s is not None and not 0 < time_s <= LONGEST_S:
        raise InputError(
            f"--time-s: {time_s:g} is not a running time. Give seconds, above 0 and up to {LONGEST_S:,.0f}."
        )
    course = course_of(stretch.track, vehicle, stretch.from_m, stretch.to_m, STEP_S)
    leg = Leg(start_ms=_speed("--initial-kmh", initial_kmh, case), end_ms=_speed("--final-kmh", final_kmh, case))
    try:
        fastest = drive(vehicle, course, Plan(), leg)
    except StallError as stall:
        raise InputError(
            f"{case.train} cannot get past {stall.position_m:,.0f} m from {stretch.from_stop} of {stretch.name}: "
            f"{stall.cause}. Check the train's mass and forces, and the gradient."
        ) from None
    _check_ends(case, course, leg, fastest)
    if time_s is None:
        return Drive(case, course, leg, fastest, fastest, None)
    if time_s < fastest[-1]["t"] - 1e-4:
        raise InputError(
            f"--time-s: {case.train} cannot run from {stretch.from_stop} to {stretch.to_stop} in {time_s:g} s. "
            f"Give at least its fastest time, {ceil(fastest[-1]['t'] * 100) / 100:.2f} s."
        )
    profile = drive(vehicle, course, least_energy(vehicle, course, time_s, leg), leg)
    return Drive(case, course, leg, fastest, profile, time_s)


def _speed(flag: str, kmh: float | None, case: DriveCase) -> float:
    if kmh is not None and not 0 <= kmh <= 1000:
        raise InputError(f"{flag}: {kmh:g} is not a train's speed. Give km/h, from 0.")
    return case.end_ms if kmh is None else kmh * KMH


def _check_ends(case: DriveCase, course: np.ndarray, leg: Leg, fastest: np.ndarray) -> None:
    """Refuse end speeds that cannot be kept. From too high a one the model drops to its braking curve at once."""
    first = fastest[np.searchsorted(fastest["x"], course[1]["x"])]
    highest_ms = sqrt(first["v"] ** 2 + 2 * case.vehicle.braking_ms2 * first["x"])
    if not first["electric_j"] + first["friction_j"]:
        highest_ms = course[0]["limit"]
    for flag, asked_ms, most_ms, cause in (
        (
            "--initial-kmh",
            leg.start_ms,
            min(highest_ms, course[0]["limit"]),
            "is over the limit, or too fast to brake for what lies ahead",
        ),
        ("--final-kmh", leg.end_ms, fastest[-1]["v"], "is over the limit, or more than the train can reach"),
    ):
        if asked_ms > most_ms + 0.01:
            most_kmh = floor(most_ms / KMH * 10 + 1e-6) / 10
            raise InputError(f"{flag}: {asked_ms / KMH:g} km/h {cause}. Give {most_kmh:g} at most.")
