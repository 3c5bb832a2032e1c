"""What the meter at the grid connection reads: the DC busbars' energy, conversion losses and other loads.

Every figure comes from a `LoadSeries`. intake.csv is the series of one day on its own, from 00:00 to 24:00.
"""

import datetime as dt
from itertools import product

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.physics.supply.accounts import SINKS, SOURCES
from ectplus.railway.intake import Intake
from ectplus.railway.supply import Supply
from ectplus.results.files import Table
from ectplus.results.load_series import (
    AMPS2_S,
    DAY_S,
    GRID,
    RETURNED,
    LoadSeries,
    date_after,
    delayed,
    load_series,
    service_day_of,
)
from ectplus.units import KWH

QUARTERS = 96


def substations_j(series: LoadSeries, supply: Supply, intake: Intake) -> dict[str, np.ndarray]:
    """What makes up each substation's draw on its AC side, by date, part of the day and substation.

    Returned energy is negative.

    A transformer loses a constant power in its core, and I²R in its windings (the two losses of IEC 60076-1). Diodes
    drop a nearly constant voltage. The voltage that `internal_ohm` drops is mostly commutation, which is no loss.
    """
    rating_a = np.array([each.rating_a for each in supply.substation_values])
    volts = np.array([each.no_load_v for each in supply.substation_values])
    switched_on = np.array([each.name not in supply.out_of_service for each in supply.substations])
    grid_j = series.busbars[:, GRID]
    idle_j = intake.no_load_loss_share * volts * rating_a * switched_on * DAY_S / grid_j.shape[1]
    return {
        "grid": grid_j,
        "no_load_loss": np.broadcast_to(idle_j, grid_j.shape),
        "load_loss": intake.load_loss_share * volts / rating_a * series.busbars[:, AMPS2_S],
        "rectifier_loss": intake.rectifier_loss_share * grid_j,
        "returned_ac": -series.busbars[:, RETURNED] * supply.return_efficiencies,
    }


def other_j(series: LoadSeries, intake: Intake) -> np.ndarray:
    """The other loads, by date and part of the day."""
    parts = series.busbars.shape[-2]
    joules = np.array([_other_on_date_j(intake, date, parts) for date in series.dates])
    start = round(series.start_s / DAY_S * parts)
    if not start:
        return joules
    next_j = np.array([_other_on_date_j(intake, date_after(date, 1), parts) for date in series.dates])
    return np.hstack((joules[:, start:], next_j[:, :start]))


def metered_kwh(series: LoadSeries, supply: Supply, intake: Intake) -> np.ndarray:
    """What each substation's meter reads on its AC side, and last the whole intake's, by date and part of the day."""
    own_j = np.sum(list(substations_j(series, supply, intake).values()), axis=0)
    own_j = delayed(own_j, series.dates, intake.clock_ahead_s)
    whole_j = own_j.sum(axis=2) + other_j(series, intake)
    return np.maximum(np.dstack((own_j, whole_j)), 0.0) / KWH


def quarters_kwh(series: LoadSeries, supply: Supply, intake: Intake) -> dict[str, np.ndarray]:
    """What the whole intake's meter reads, and each term of that, by date and quarter of an hour.

    What inverters return goes first to the loads behind the meter, in each part of the series. The rest is exported.
    """
    joules = {
        name: delayed(each, series.dates, intake.clock_ahead_s).sum(axis=2)
        for name, each in substations_j(series, supply, intake).items()
    }
    joules["other"] = other_j(series, intake)
    net_j = np.sum(list(joules.values()), axis=0)
    joules = {"total": np.maximum(net_j, 0.0), **joules, "exported": np.maximum(-net_j, 0.0)}
    shape = (len(series.dates), QUARTERS, -1)
    return {f"{name}_kwh": np.abs(each).reshape(shape).sum(axis=2) / KWH for name, each in joules.items()}


def _other_on_date_j(intake: Intake, date: dt.date | None, parts: int) -> np.ndarray:
    """The other loads in each equal part of a date, from 00:00."""
    starts = [0.0, *(band.start for band in intake.other_shape), DAY_S]
    levels = [band.level for band in intake.other_shape] or [1.0]
    since_midnight = np.cumsum([0.0, *np.diff(starts) * [levels[-1], *levels][: len(starts) - 1]])
    edges_s = np.linspace(0, DAY_S, parts + 1)
    shares = np.diff(np.interp(edges_s, starts, since_midnight)) / since_midnight[-1]
    joules = shares * intake.mean_other_kw(date) * 24 * KWH
    for load, days_before in product(intake.timed.values(), (0, 1)):
        on_s = np.diff(np.clip(edges_s + days_before * DAY_S - load.start, 0, load.duration_s))
        joules += 1000 * load.kw * load.share_on(date, days_before) * on_s
    return joules


def _quarters_of_day(day: Day) -> dict[str, np.ndarray]:
    scenario = day.diagram.scenario
    assert scenario.intake
    series = load_series({scenario.date: service_day_of(day)}, [scenario.date])
    return {name: kwh[0] for name, kwh in quarters_kwh(series, scenario.supply, scenario.intake).items()}


def intake_table(day: Day) -> Table:
    """Each quarter of an hour, for a scenario that has an intake."""
    quarters = _quarters_of_day(day)
    return {
        "start_s": 900.0 * np.arange(QUARTERS),
        "mean_kw": (4 * quarters["total_kwh"]).round(2),
        **{name: column.round(6) for name, column in quarters.items()},
    }


def intake_figures(day: Day) -> dict[str, float]:
    """The `intake` of summary.json."""
    quarters = _quarters_of_day(day)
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
