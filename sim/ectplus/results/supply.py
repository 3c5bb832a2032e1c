"""Tables about the supply: sections, substations, voltages and storage."""

from math import ceil, floor

import numpy as np

from ectplus.engine.simulation import Day
from ectplus.results.files import Table
from ectplus.results.ledger import imbalance, ledger_kwh
from ectplus.results.runs import times_of
from ectplus.units import HOUR_S, KWH


def _hours(day: Day) -> int:
    """How many hours of the accounts were used."""
    return max(int(np.ceil(day.accounts.progress[0]["step"] * day.accounts.step_s / HOUR_S)), 1)


def sections_table(day: Day) -> Table:
    return {
        "section": list(day.diagram.scenario.line.feeding.sections),
        **ledger_kwh(day, 0),
        "imbalance": imbalance(day).round(9),
    }


def hours_table(day: Day) -> Table:
    sections, hours = list(day.diagram.scenario.line.feeding.sections), _hours(day)
    return {
        "hour": np.repeat(np.arange(hours) + round(day.accounts.origin_s / HOUR_S), len(sections)),
        "section": sections * hours,
        **{name: column[:hours].ravel() for name, column in ledger_kwh(day, ()).items()},
    }


def _rating_window_s(day: Day) -> float:
    """An hour, or the time from the first departure to the last arrival if that is shorter.

    Units may stand for all 24 hours, but their small load must not dilute that of a short service.
    """
    progress = day.accounts.progress[0]
    step_s = day.accounts.step_s
    steps = progress["end_step"] - progress["first_step"]
    if day.diagram.duties:
        times = times_of(day)
        steps = ceil(times.arrival_s.max() / step_s) - floor(times.departure_s.min() / step_s)
    return float(min(max(steps, 1) * step_s, HOUR_S))


def rating_notes(day: Day) -> list[str]:
    window_s = _rating_window_s(day)
    if window_s >= HOUR_S:
        return []
    minutes = min(round(window_s / 60), 59)
    return [f"Trains run for only {minutes} min, so the ratings are judged over that time, not over an hour."]


def substations_table(day: Day) -> Table:
    """Quarters are those of the clock, as a meter counts them. A rectifier's heat knows no clock, so its worst hour
    may start at any step. The day's RMS is over the time in service."""
    supply = day.diagram.scenario.supply
    accounts = day.accounts
    minutes = accounts.minutes
    quarters_w = day.quarters_j / 900
    window_s = _rating_window_s(day)
    worst_hour_a = np.sqrt(accounts.heating["worst_hour_a2s"] / window_s)
    service_s = max(accounts.progress[0]["solved"], 1) * accounts.step_s
    rating_a = np.array([each.rating_a for each in supply.substation_values])
    returned_kwh = minutes["returned"].sum(axis=0) / KWH
    return {
        "substation": [each.name for each in supply.substations],
        "branch": [each.branch for each in supply.substations],
        "km": np.array([each.km for each in supply.substations]),
        "in_service": np.array([each.name not in supply.out_of_service for each in supply.substations]),
        "grid_kwh": (minutes["grid"].sum(axis=0) / KWH).round(6),
        "returned_kwh": returned_kwh.round(6),
        "returned_ac_kwh": (returned_kwh * supply.return_efficiencies).round(6),
        "peak_kw": (minutes["peak_w"].max(axis=0) / 1000).round(2),
        "peak_15min_kw": (quarters_w.max(axis=0) / 1000).round(2),
        "peak_15min_start_s": accounts.origin_s + 900 * quarters_w.argmax(axis=0),
        "peak_a": minutes["peak_a"].max(axis=0).round(1),
        "rms_a": np.sqrt(minutes["amps2_s"].sum(axis=0) / service_s).round(1),
        "worst_hour_rms_a": worst_hour_a.round(1),
        "rating_a": rating_a.round(1),
        "rating_share": (worst_hour_a / rating_a).round(4),
        "rating_window_s": np.full(len(rating_a), window_s),
    }


def load_table(day: Day) -> Table:
    """Each substation's load, minute by minute."""
    names = [each.name for each in day.diagram.scenario.supply.substations]
    minutes = day.accounts.minutes[: 60 * _hours(day)]
    return {
        "start_s": np.repeat(day.accounts.origin_s + 60 * np.arange(len(minutes)), len(names)),
        "substation": names * len(minutes),
        "mean_kw": (minutes["grid"].ravel() / 60e3).round(1),
        "peak_kw": (minutes["peak_w"].ravel() / 1000).round(1),
        "returned_kw": (minutes["returned"].ravel() / 60e3).round(1),
    }


def voltages_table(day: Day) -> Table:
    """Pantograph voltage along the line, wherever a train has been. Empty under `matching`."""
    spans, bins = day.diagram.scenario.line.feeding.spans, day.accounts.spans["bins"]
    seen = np.isfinite(day.accounts.voltages["lowest_v"])
    rows, span = day.accounts.voltages[seen], np.repeat(np.arange(len(spans)), bins)[seen]
    kms = np.concatenate(
        [np.linspace(each.from_km, each.to_km, 2 * n + 1)[1::2] for each, n in zip(spans, bins, strict=True)]
    )
    return {
        "branch": [spans[i].branch for i in span],
        "km": kms[seen].round(3),
        "section": [spans[i].section for i in span],
        "lowest_v": rows["lowest_v"].round(1),
        "mean_useful_v": (rows["drawn_j"] / np.where(rows["drawn_as"] > 0, rows["drawn_as"], np.nan)).round(1),
        "highest_v": rows["highest_v"].round(1),
        **{name: rows[name].round(3) for name in ("under_s", "over_lasting_s", "over_brief_s")},
    }


def storage_table(day: Day) -> Table:
    """A row for each wayside store, and one for the stores of all units of each type, wherever they are coupled."""
    scenario = day.diagram.scenario
    groups = [(name, "wayside", day.wayside_stores[i : i + 1]) for i, name in enumerate(scenario.supply.storage)]
    groups += [
        (key, "on board", day.onboard_stores[day.onboard_stores["train"] == number])
        for number, key in enumerate(scenario.trains)
    ]
    groups = [group for group in groups if group[2]["capacity_j"].any()]
    table: dict[str, list[object]] = {
        "store": [name for name, _, _ in groups],
        "place": [place for _, place, _ in groups],
    }
    for column, field, gather in (
        ("capacity", "capacity_j", np.max),
        ("highest", "highest_j", np.max),
        ("initial", "initial_j", np.sum),
        ("charged", "charged_j", np.sum),
        ("discharged", "discharged_j", np.sum),
        ("loss", "loss_j", np.sum),
        ("final", "stored_j", np.sum),
    ):
        table[f"{column}_kwh"] = [round(max(float(gather(stores[field])), 0.0) / KWH, 6) for _, _, stores in groups]
    return table
