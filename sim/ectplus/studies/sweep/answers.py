"""What a sweep shows: its charts, its further tables and its answer in a sentence."""

from collections.abc import Iterator
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from ectplus.inputs.scenario.schema import Sweep
from ectplus.studies.sweep.plan import BASE, NAMED
from ectplus.studies.sweep.statistics import STRATEGY, Grid, Record, count, differences, estimate

HEADWAY = "timetable.headway_min"
SATURATED_S_PER_H = 60.0
"""A line is past its capacity when delay grows faster than this: it then carries under 59 of every 60 trains."""


class Chart(NamedTuple):
    title: str
    column: str
    unit: str
    scale: float = 1


class Answer(NamedTuple):
    headline: str
    tables: dict[str, list[Record]]


def charts(settings: Sweep, grid: Grid) -> list[Chart]:
    steady = "steady_" * settings.steady
    saving = Chart("Saving against cruise", f"{steady}saving_share", "%", 100)
    offered = [
        Chart("Energy per train-km", f"{steady}kwh_per_train_km", "kWh/train-km"),
        Chart("Braking energy used", f"{steady}used_share", "%", 100),
        saving,
        Chart("Saving by driving", f"{steady}driving_share", "%", 100),
        Chart("Saving by cooperation", f"{steady}cooperation_share", "%", 100),
        Chart("Highest 15-minute peak of a substation", "peak_15min_kw", "kW"),
        Chart("Highest momentary peak of a substation", "peak_kw", "kW"),
        Chart("Lowest pantograph voltage", "lowest_v", "V"),
        Chart("Mean arrival delay", "mean_arrival_delay_s", "s"),
        Chart("Arrivals in their window", "in_window_share", "%", 100),
        Chart("Growth of delay", "delay_growth_s_per_h", "s/h"),
    ]
    if "needed_units" in grid.columns and (HEADWAY in grid.keys or np.nanstd(grid.columns["needed_units"])):
        offered.append(Chart("Fleet needed", "needed_units", "units"))
    if _has_costs(settings):
        offered = [Chart("Energy from the grid, net", "net_kwh", "kWh"), offered[1], *offered[5:8]]
    elif settings.one_at_a_time:
        offered = [saving]
    return [chart for chart in offered if chart.column in grid.columns and count(grid.columns[chart.column])]


def answer(settings: Sweep, grid: Grid, means: list[Record]) -> Answer:
    saving = "steady_" * settings.steady + "saving_share"
    tables = {"differences": differences(grid)} if STRATEGY in grid.keys else {}
    if _has_costs(settings) and (steps := list(_steps(settings, grid))):
        return Answer(_about_steps(steps), tables | {"steps": steps})
    if settings.one_at_a_time and (changes := _changes(grid, saving)):
        return Answer(_about_changes(changes, saving), tables | {"sensitivity": changes})
    headline = _about_savings(means, saving, [axis.key for axis in grid.shown])
    if len(grid.shown) == 1 and tables.get("differences"):
        headline = _about_difference(tables["differences"][-1])
    if settings.steady and HEADWAY in grid.keys:
        headline += _about_capacity(means)
    return Answer(headline, {name: rows for name, rows in tables.items() if rows})


def _has_costs(settings: Sweep) -> bool:
    return any(case.capital_cost is not None for case in settings.cases.values())


def _steps(settings: Sweep, grid: Grid) -> Iterator[Record]:
    """What each named case saves against the one that it builds on, and its simple payback time."""
    names = grid.cells(NAMED)
    for group in grid.groups():
        level = group[NAMED]
        if not level or not (case := settings.cases.get(str(names[level]))):
            continue
        before = group | {NAMED: level - 1 if case.against is None else names.index(case.against)}
        kwh, money = (grid.sample(column, before) - grid.sample(column, group) for column in ("net_kwh", "cost"))
        capital = nan if case.capital_cost is None else case.capital_cost
        yearly = estimate("cost", money)["cost"] * settings.days_per_year
        yearly -= settings.upkeep_share * (case.capital_cost or 0)
        if count(kwh):
            yield grid.named(group) | {
                "against": names[before[NAMED]],
                "saving_kwh": round(estimate("kwh", kwh)["kwh"], 1),
                "saving_share": estimate("share", kwh / grid.sample("net_kwh", before))["share"],
                "capital_cost": capital,
                "yearly_gain": round(yearly, 0),
                "payback_years": round(capital / yearly, 2) if yearly > 0 else nan,
            }


def _changes(grid: Grid, saving: str) -> list[Record]:
    """How far each case moves the saving from that of the unchanged scenario; the largest move first."""
    rows, names = [], grid.cells(NAMED)
    for group in grid.groups():
        own, base = grid.sample(saving, group), grid.sample(saving, group | {NAMED: names.index(BASE)})
        if names[group[NAMED]] != BASE and count(own - base):
            means = {saving: own, "base_share": base, "change_share": own - base}
            if (cooperation := saving.replace("saving", "cooperation")) in grid.columns:
                means[cooperation] = grid.sample(cooperation, group)
            rows.append(grid.named(group) | {name: estimate(name, each)[name] for name, each in means.items()})
    return sorted(rows, key=lambda row: -abs(row["change_share"]))


def _percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0.0:.1f} %"


def _about_savings(means: list[Record], saving: str, keys: list[str]) -> str:
    def at(row: Record) -> str:
        where = ", ".join(str(row[key]) if key == NAMED else f"{key}={row[key]}" for key in keys)
        return f" ({where})" if where else ""

    def span(column: str) -> str:
        form = _percent if column == saving else "{:.2f}".format
        if len(means) == 1:
            row = means[0]
            low, high = form(row[f"{column}_min"]), form(row[f"{column}_max"])
            return form(row[column]) + (f" on average ({low} to {high})" if row["cases"] > 1 else "")
        lowest, highest = (pick(means, key=lambda row: row[column]) for pick in (min, max))
        return f"between {form(lowest[column])}{at(lowest)} and {form(highest[column])}{at(highest)}"

    if not any(row[saving] for row in means):
        rate = saving.replace("saving_share", "kwh_per_train_km")
        return f"The energy per train-km, in kWh, is {span(rate)}."
    return f"The saving against cruise is {span(saving)}."


def _about_difference(row: Record) -> str:
    less = f"{_percent(abs(row['saving_share']))} {'less' if row['saving_share'] >= 0 else 'more'}"
    text = f"{row['strategy']} takes {less} grid energy than {row['against']}, a saving of {row['saving_kwh']:,.0f} kWh"
    if isnan(row["saving_kwh_low"]):
        return f"The strategy {text}."
    interval = f"95 % interval {row['saving_kwh_low']:,.0f} to {row['saving_kwh_high']:,.0f}"
    return f"Over {row['cases']} paired cases, {text} ({interval})."


def _about_capacity(means: list[Record]) -> str:
    saturated = [row[HEADWAY] for row in means if row["delay_growth_s_per_h"] > SATURATED_S_PER_H]
    if not saturated:
        return " The line carries every headway that was tried."
    longest = max(saturated)
    if isinstance(longest, str) or not (carried := [row[HEADWAY] for row in means if row[HEADWAY] > longest]):
        return f" At a headway of {longest} minutes the line is past its capacity, and delay keeps growing."
    fleet = max(row.get("needed_units", 0) for row in means if row[HEADWAY] == min(carried))
    units = f" with {fleet:.0f} units" * bool(fleet)
    return f" The line carries a train every {min(carried)} minutes{units}, and runs out of capacity at {longest}."


def _about_steps(steps: list[Record]) -> str:
    def told(row: Record) -> str:
        text = f"{row[NAMED]} {row['saving_kwh']:,.0f} kWh"
        if isnan(row["capital_cost"]) or isnan(row["yearly_gain"]):
            return text
        return text + (" (never repaid)" if isnan(row["payback_years"]) else f" ({row['payback_years']:.1f} years)")

    firsts = {row[NAMED]: row for row in reversed(steps)}
    which = "" if len(firsts) == len(steps) else ", at the first value of each other key"
    parts = "; ".join(told(firsts[name]) for name in dict.fromkeys(row[NAMED] for row in steps))
    return f"What each step saves a day, and the time to repay it{which}: {parts}."


def _about_changes(changes: list[Record], saving: str) -> str:
    lowest, highest = (pick(changes, key=lambda row: row[saving]) for pick in (min, max))
    text = (
        f"The saving against cruise is {_percent(changes[0]['base_share'])}. With one assumption changed it is between "
        f"{_percent(lowest[saving])} ({lowest[NAMED]}) and {_percent(highest[saving])} ({highest[NAMED]})."
    )
    if (cooperation := saving.replace("saving", "cooperation")) not in changes[0]:
        return text
    least, most = (pick(changes, key=lambda row: row[cooperation]) for pick in (min, max))
    return text + (
        f" Cooperation then saves between {_percent(least[cooperation])} ({least[NAMED]}) and "
        f"{_percent(most[cooperation])} ({most[NAMED]})."
    )
