"""The figures of a day, as summary.json holds them."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ectplus import __version__
from ectplus.engine.simulation import Day
from ectplus.railway.scenario import Scenario, Tariff
from ectplus.railway.strategies import BASELINE
from ectplus.results.files import FORMAT
from ectplus.results.intake import intake_figures
from ectplus.results.lateness import timetable_fault
from ectplus.results.ledger import imbalance, totals_kwh, wheel_imbalance, wheel_kwh
from ectplus.results.net import outside_charge_kwh
from ectplus.results.period import period_notes, period_of
from ectplus.results.published import published_delays_s
from ectplus.results.runs import PUNCTUAL_S, braking_work_j, times_of
from ectplus.results.saving import share
from ectplus.results.supply import substations_table
from ectplus.results.units import fleet_figures
from ectplus.units import KWH

Summary = dict[str, Any]
LAST_COLUMNS = ("work_used_share", "mean_published_delay_s", "max_published_delay_s")
"""These come at the end of a row, so that the columns of earlier releases keep their places."""


def heading(scenario: Scenario, kind: str) -> Summary:
    """What every summary.json starts with."""
    return {
        "format": FORMAT,
        "kind": kind,
        "version": __version__,
        "scenario": scenario.name,
        "seed": scenario.seed,
        "supply_model": scenario.supply.model,
        "step_s": scenario.simulation.step_s,
        "period": period_of(scenario)._asdict(),
    }


def provenance(scenario: Scenario) -> Summary:
    """What every summary.json ends with."""
    notes = [*scenario.notes, *period_notes(scenario)]
    return {"notes": notes, "assumptions": [asdict(each) for each in scenario.assumptions]}


def figures(day: Day) -> Summary:
    """One day's own figures."""
    energy, supply = totals_kwh(day), _supply(day)
    scenario = day.diagram.scenario
    intake = intake_figures(day) if scenario.intake else None
    owned = {"owned_units": scenario.units.owned} if scenario.units and scenario.units.owned else {}
    return {
        "trips": len(day.diagram.trips),
        "runs": len(day.diagram.runs),
        "train_km": round(sum(run.interstation.length_m for run in day.diagram.runs) / 1000, 3),
        "energy": energy,
        "braking": _braking(day, energy),
        "punctuality": _punctuality(day),
        "fleet": fleet_figures(day) | owned,
        "supply": supply,
        **({"intake": intake} if intake else {}),
        "cost": _cost(scenario.tariff, energy, supply, intake),
    }


def priced(day: Summary, tariff: Tariff) -> Summary:
    """A day's `figures` at other prices."""
    return day | {"cost": _cost(tariff, day["energy"], day["supply"], day.get("intake"))}


def flattened(day: Summary) -> dict[str, float]:
    """A day's `figures` as one row of a table."""
    supply = {name: value for name, value in day["supply"].items() if name not in ("solved_steps", "first_failed_s")}
    intake = day.get("intake")
    row = {
        "trips": day["trips"],
        "train_km": day["train_km"],
        **day["energy"],
        "kwh_per_train_km": round(day["energy"]["grid_kwh"] / day["train_km"], 6),
        **day["braking"],
        **day["punctuality"],
        **supply,
        **({"intake_kwh": intake["total_kwh"], "intake_peak_15min_kw": intake["peak_15min_kw"]} if intake else {}),
        "cost": day["cost"]["total"],
        "co2_kg": day["cost"]["co2_kg"],
        "needed_units": day["fleet"]["needed_units"],
    }
    row |= {name: row.pop(name) for name in LAST_COLUMNS}
    return {name: np.nan if value is None else value for name, value in row.items()}


def checks(day: Day) -> Summary:
    wheel = wheel_kwh(day)
    return {
        "worst_section_imbalance": round(float(imbalance(day).max()), 9),
        "wheel_imbalance": round(wheel_imbalance(wheel), 9),
        "wheel": wheel,
    }


def verdicts(days: Mapping[str, Day]) -> Summary:
    """What a reader must know before any saving: the days on which the load flow failed, and a late baseline."""
    progress = {name: day.accounts.progress[0] for name, day in days.items()}
    return {
        "failed_days": [
            {"strategy": name, "failed_steps": int(each["failed"]), "first_failed_s": float(each["first_failed_s"])}
            for name, each in progress.items()
            if each["failed"]
        ],
        "timetable_fault": timetable_fault(days[BASELINE]) if BASELINE in days else None,
    }


def _braking(day: Day, energy: Summary) -> Summary:
    """The share of regenerated energy that is used says nothing of what went into the friction brakes, as it does on
    wet rail. So the used energy is also set against all the work that the brakes did at the wheel."""
    used_kwh = energy["regenerated_kwh"] - energy["resistor_kwh"]
    return {
        "used_share": share(used_kwh, energy["regenerated_kwh"]),
        "offered_used_share": share(energy["offered_kwh"] - energy["resistor_kwh"], energy["offered_kwh"]),
        "work_used_share": share(used_kwh, braking_work_j(day) / KWH),
    }


def _punctuality(day: Day) -> Summary:
    times = times_of(day)
    arrival_s = np.maximum(times.arrival_s - times.scheduled_arrival_s, 0.0)
    departure_s = times.departure_s - times.scheduled_departure_s
    published_s = published_delays_s(day)
    return {
        "in_window_share": round(1 - float(times.missed_window.mean()), 6),
        "missed_windows": int(times.missed_window.sum()),
        "late_departures": int((departure_s > PUNCTUAL_S).sum()),
        "mean_arrival_delay_s": round(float(arrival_s.mean()), 3),
        "max_arrival_delay_s": round(float(arrival_s.max()), 3),
        "mean_departure_delay_s": round(float(departure_s.mean()), 3),
        "max_departure_delay_s": round(float(departure_s.max()), 3),
        "signal_checks": sum(record.signal_checks for record in day.records),
        "mean_published_delay_s": round(float(published_s.mean()), 3),
        "max_published_delay_s": round(float(published_s.max()), 3),
    }


def _supply(day: Day) -> Summary:
    progress, voltages, substations = day.accounts.progress[0], day.accounts.voltages, substations_table(day)
    stores, solved = (day.wayside_stores, day.onboard_stores), np.isfinite(voltages["lowest_v"]).any()
    drawn_as = voltages["drawn_as"].sum()
    return {
        "solved_steps": int(progress["solved"]),
        "failed_steps": int(progress["failed"]),
        "first_failed_s": float(progress["first_failed_s"]) if progress["failed"] else None,
        "peak_kw": float(np.max(substations["peak_kw"])),
        "peak_15min_kw": float(np.max(substations["peak_15min_kw"])),
        "summed_peak_15min_kw": round(float(np.sum(substations["peak_15min_kw"])), 2),
        "rating_share": float(np.max(substations["rating_share"])),
        "returned_ac_kwh": round(float(np.sum(substations["returned_ac_kwh"])), 6),
        "stored_change_kwh": round(
            sum(float((each["stored_j"] - each["initial_j"]).sum()) for each in stores) / KWH, 6
        ),
        "lowest_v": round(float(voltages["lowest_v"].min()), 1) if solved else None,
        "highest_v": round(float(voltages["highest_v"].max()), 1) if solved else None,
        "mean_useful_v": round(float(voltages["drawn_j"].sum() / drawn_as), 1) if drawn_as else None,
        **{
            name: round(float(voltages[name].sum()), 3) if solved else None
            for name in ("under_s", "over_lasting_s", "over_brief_s")
        },
    }


def _cost(tariff: Tariff, energy: Summary, supply: Summary, intake: Summary | None) -> Summary:
    """The tariff applies at the meter, or without an intake at the substations' busbars."""
    bought_kwh, sold_kwh, peak_kw = energy["grid_kwh"], supply["returned_ac_kwh"], supply["summed_peak_15min_kw"]
    if intake:
        bought_kwh, sold_kwh, peak_kw = intake["total_kwh"], intake["exported_kwh"], intake["peak_15min_kw"]
    bought_kwh += outside_charge_kwh(supply)
    total = co2_kg = None
    if tariff.energy_per_kwh is not None:
        total = tariff.energy_per_kwh * bought_kwh - tariff.returned_per_kwh * sold_kwh
        total = round(total + tariff.demand_per_kw_day * peak_kw, 2)
    if tariff.co2_kg_per_kwh is not None:
        co2_kg = round(tariff.co2_kg_per_kwh * (bought_kwh - sold_kwh), 1)
    return {"currency": tariff.currency, "total": total, "co2_kg": co2_kg}
