"""What the meter at the grid connection reads: the DC busbars' energy, conversion losses and other loads.

The meter's day runs from 00:00 to 24:00. Service past 24:00 is counted at the same clock time, as if the day before
had been the same, so the day's energy is all there and the ledger closes.
"""

import datetime as dt
from itertools import product
from typing import NamedTuple

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.physics.supply.accounts import SINKS, SOURCES
from ectplus.railway.intake import Intake
from ectplus.railway.supply import Supply
from ectplus.results.files import Table
from ectplus.units import HOUR_S, KWH

DAY_S = 24 * HOUR_S
MINUTES, QUARTERS = 1440, 96


class Busbars(NamedTuple):
    """The DC side. Each array has a row for each equal part of the 24 hours, and a column for each substation."""

    grid_j: np.ndarray
    amps2_s: np.ndarray
    returned_j: np.ndarray


def busbars_of(day: Day, parts: int = MINUTES) -> Busbars:
    minutes = day.accounts.minutes
    part = (round(day.accounts.origin_s / 60) + np.arange(len(minutes))) % MINUTES * parts // MINUTES
    folded = np.zeros((3, parts, minutes.shape[1]))
    for into, name in zip(folded, ("grid", "amps2_s", "returned"), strict=True):
        np.add.at(into, part, minutes[name])
    return Busbars(*folded)


def substations_j(busbars: Busbars, supply: Supply, intake: Intake) -> dict[str, np.ndarray]:
    """What makes up each substation's draw on its AC side, in the shape of `busbars`. Returned energy is negative.

    A transformer loses a constant power in its core, and I²R in its windings (the two losses of IEC 60076-1). Diodes
    drop a nearly constant voltage. The voltage that `internal_ohm` drops is mostly commutation, which is no loss.
    """
    rating_a = np.array([each.rating_a for each in supply.substation_values])
    volts = np.array([each.no_load_v for each in supply.substation_values])
    switched_on = np.array([each.name not in supply.out_of_service for each in supply.substations])
    idle_j = intake.no_load_loss_share * volts * rating_a * switched_on * DAY_S / busbars.grid_j.shape[-2]
    return {
        "grid": busbars.grid_j,
        "no_load_loss": np.broadcast_to(idle_j, busbars.grid_j.shape),
        "load_loss": intake.load_loss_share * volts / rating_a * busbars.amps2_s,
        "rectifier_loss": intake.rectifier_loss_share * busbars.grid_j,
        "returned_ac": -busbars.returned_j * supply.return_efficiencies,
    }


def on_meters_clock(joules: np.ndarray, intake: Intake) -> np.ndarray:
    """Each part of the day, on the last axis but one, is taken as even, and shared between the two that it falls in."""
    whole, rest = divmod(intake.clock_ahead_s / DAY_S * joules.shape[-2], 1)
    return (1 - rest) * np.roll(joules, int(whole), axis=-2) + rest * np.roll(joules, int(whole) + 1, axis=-2)


def other_j(intake: Intake, date: dt.date | None, parts: int) -> np.ndarray:
    """The other loads in each equal part of the day."""
    starts = [0.0, *(band.start for band in intake.other_shape), DAY_S]
    levels = [band.level for band in intake.other_shape] or [1.0]
    since_midnight = np.cumsum([0.0, *np.diff(starts) * [levels[-1], *levels][: len(starts) - 1]])
    shares = np.diff(np.interp(np.linspace(0, DAY_S, parts + 1), starts, since_midnight)) / since_midnight[-1]
    joules, edges_s = shares * intake.mean_other_kw(date) * 24 * KWH, np.linspace(0, DAY_S, parts + 1)
    for load, days_before in product(intake.timed.values(), (0, 1)):
        on_s = np.diff(np.clip(edges_s + days_before * DAY_S - load.start, 0, load.duration_s))
        joules += 1000 * load.kw * load.share_on(date, days_before) * on_s
    return joules


def _quarters_kwh(day: Day) -> dict[str, np.ndarray]:
    """What inverters return goes first to the loads behind the meter, minute by minute. The rest is exported."""
    scenario = day.diagram.scenario
    assert scenario.intake
    parts = substations_j(busbars_of(day), scenario.supply, scenario.intake)
    joules = {name: on_meters_clock(each, scenario.intake).sum(axis=1) for name, each in parts.items()}
    joules["other"] = other_j(scenario.intake, scenario.date, MINUTES)
    net_j = np.sum(list(joules.values()), axis=0)
    joules = {"total": np.maximum(net_j, 0.0), **joules, "exported": np.maximum(-net_j, 0.0)}
    return {f"{name}_kwh": np.abs(each).reshape(QUARTERS, -1).sum(axis=1) / KWH for name, each in joules.items()}


def intake_table(day: Day) -> Table:
    """Each quarter of an hour, for a scenario that has an intake."""
    quarters = _quarters_kwh(day)
    return {
        "start_s": 900.0 * np.arange(QUARTERS),
        "mean_kw": (4 * quarters["total_kwh"]).round(2),
        **{name: column.round(6) for name, column in quarters.items()},
    }


def intake_figures(day: Day) -> dict[str, float]:
    """The `intake` of summary.json."""
    quarters = _quarters_kwh(day)
    totals = {name: float(column.sum()) for name, column in quarters.items()}
    return {
        **{name: round(total, 6) for name, total in totals.items()},
        "peak_15min_kw": round(4 * float(quarters["total_kwh"].max()), 2),
        "peak_15min_start_s": 900.0 * int(quarters["total_kwh"].round(6).argmax()),
        "imbalance": round(_imbalance(day, totals), 9),
    }


def _imbalance(day: Day, meter: dict[str, float]) -> float:
    """The balance from the meter down to the trains' ledger, which is kept apart from the substations' minutes."""
    ledger = {term: float(day.accounts.ledger[term].sum()) / KWH for term in (*SOURCES, *SINKS)}
    sources = meter["total_kwh"] + meter["returned_ac_kwh"] + sum(ledger[term] for term in SOURCES if term != "grid")
    sinks = sum(ledger[term] for term in SINKS) + meter["exported_kwh"] + meter["other_kwh"]
    sinks += sum(kwh for name, kwh in meter.items() if name.endswith("_loss_kwh"))
    return abs(sources - sinks) / max(sources, sinks, 1e-3)
