"""What a sweep shows: its charts, its further tables and its answer in a sentence."""

from collections.abc import Iterator
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from ectplus.inputs.scenario.schema import Sweep
from ectplus.inputs.scenario.vary import Cell
from ectplus.results.period import Period
from ectplus.results.warnings import LIMITS
from ectplus.results.wording.numbers import percent
from ectplus.studies.sweep.plan import BASE, NAMED
from ectplus.studies.sweep.statistics import STRATEGY, Grid, Record, count, differences, mean_of

HEADWAY = "timetable.headway_min"
SATURATED_S_PER_H = 60.0
"""A line is past its capacity when delay grows faster than this: it then carries under 59 of every 60 trains."""
SATURATED = "delay keeps growing"


class Chart(NamedTuple):
    title: str
    column: str
    unit: str
    scale: float = 1


class Answer(NamedTuple):
    headline: str
    tables: dict[str, list[Record]]


def charts(settings: Sweep, grid: Grid, currency: str) -> list[Chart]:
    """The figures that get a mean, a chart and a column on the terminal."""
    steady = "steady_" if settings.steady else ""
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
    cost = Chart("Cost", "cost", currency)
    if _has_costs(settings):
        offered = [Chart("Energy from the grid, net", "net_kwh", "kWh"), offered[1], *offered[5:8], cost]
    elif settings.one_at_a_time:
        offered = [saving]
    else:
        offered += [Chart("Energy from the grid", "grid_kwh", "kWh"), cost]
    return [chart for chart in offered if chart.column in grid.columns and count(grid.columns[chart.column])]


def worth_showing(chart: Chart, grid: Grid) -> bool:
    """Where every case is driven as the baseline is, a saving of 0 would only hide what the cases do save."""
    is_saving = chart.column.removeprefix("steady_") in ("saving_share", "driving_share", "cooperation_share")
    return not is_saving or bool(np.nan_to_num(grid.columns["saving_share"]).any())


def answer(settings: Sweep, grid: Grid, means: list[Record], period: Period, warned: np.ndarray) -> Answer:
    """`warned` has the kinds of warning of each case, in the shape of the grid."""
    saving = "steady_saving_share" if settings.steady else "saving_share"
    tables = {"differences": differences(grid)} if STRATEGY in grid.keys else {}
    steps = list(_steps(settings, grid, period)) if _has_costs(settings) else []
    if steps:
        return Answer(_about_steps(steps, period), tables | {"steps": steps})
    changes = _changes(grid, saving) if settings.one_at_a_time else []
    if changes:
        return Answer(_about_changes(changes, saving), tables | {"sensitivity": changes})
    headline = _about_savings(means, saving, [axis.key for axis in grid.shown])
    if len(grid.shown) == 1 and tables.get("differences"):
        headline = _about_difference(tables["differences"][-1])
    tables["variants"] = list(_variants(settings, grid)) if len(settings.cases) > 1 else []
    if len(tables["variants"]) > 1:
        headline = _about_variants(tables["variants"], period)
    if settings.steady and HEADWAY in grid.keys:
        headline += _about_capacity(means, _limits_by_headway(grid, warned))
    return Answer(headline, {name: rows for name, rows in tables.items() if rows})


def _variants(settings: Sweep, grid: Grid) -> Iterator[Record]:
    """Each named case's energy and cost, and what it saves against the first case, or against the one that it names."""
    names = grid.cells(NAMED)
    for group in grid.groups():
        case = settings.cases.get(str(names[group[NAMED]]))
        before = group | {NAMED: names.index(case.against) if case and case.against is not None else 0}
        own_kwh = grid.sample("grid_kwh", group)
        if not count(own_kwh):
            continue
        before_kwh = grid.sample("grid_kwh", before)
        row = grid.named(group) | {
            "against": names[before[NAMED]],
            "grid_kwh": round(mean_of(own_kwh), 1),
            "saving_kwh": round(mean_of(before_kwh - own_kwh), 1),
            "saving_share": mean_of((before_kwh - own_kwh) / before_kwh),
        }
        if count(grid.columns["cost"]):
            row["cost"] = round(mean_of(grid.sample("cost", group)), 2)
            row["saved_cost"] = round(mean_of(grid.sample("cost", before) - grid.sample("cost", group)), 2)
        yield row


def _about_variants(variants: list[Record], period: Period) -> str:
    """It names the variant that differs most."""
    others = [row for row in variants if row[NAMED] != row["against"] and not isnan(row["saving_share"])]
    if not others:
        return "No case could be set against another."
    row = max(others, key=lambda row: abs(row["saving_share"]))
    change = f"{percent(abs(row['saving_share']))} {'less' if row['saving_share'] >= 0 else 'more'}"
    before_kwh = row["grid_kwh"] + row["saving_kwh"]
    opening = "The largest difference is that the" if len(others) > 1 else "The"
    return (
        f"{opening} case {row[NAMED]} takes {change} energy from the grid than {row['against']}: "
        f"{row['grid_kwh']:,.0f} kWh {period.per}, against {before_kwh:,.0f} kWh."
    )


def _has_costs(settings: Sweep) -> bool:
    return any(case.capital_cost is not None for case in settings.cases.values())


def _steps(settings: Sweep, grid: Grid, period: Period) -> Iterator[Record]:
    """What each named case saves against the one that it builds on, and its simple payback time.

    A part of a day does not say what a year would gain.
    """
    names = grid.cells(NAMED)
    for group in grid.groups():
        level = group[NAMED]
        if not level or not (case := settings.cases.get(str(names[level]))):
            continue
        before = group | {NAMED: level - 1 if case.against is None else names.index(case.against)}
        kwh, money = (grid.sample(column, before) - grid.sample(column, group) for column in ("net_kwh", "cost"))
        capital = nan if case.capital_cost is None else case.capital_cost
        yearly = nan if period.is_cut else mean_of(money) * settings.days_per_year
        yearly -= settings.upkeep_share * (case.capital_cost or 0)
        if count(kwh):
            yield grid.named(group) | {
                "against": names[before[NAMED]],
                "saving_kwh": round(mean_of(kwh), 1),
                "saving_share": mean_of(kwh / grid.sample("net_kwh", before)),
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
            rows.append(grid.named(group) | {name: mean_of(each) for name, each in means.items()})
    return sorted(rows, key=lambda row: -abs(row["change_share"]))


def _about_savings(means: list[Record], saving: str, keys: list[str]) -> str:
    def at(row: Record) -> str:
        where = ", ".join(str(row[key]) if key == NAMED else f"{key}={row[key]}" for key in keys)
        return f" ({where})" if where else ""

    def span(column: str) -> str:
        form = percent if column == saving else "{:.2f}".format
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
    less = f"{percent(abs(row['saving_share']))} {'less' if row['saving_share'] >= 0 else 'more'}"
    text = f"{row['strategy']} takes {less} grid energy than {row['against']}, a saving of {row['saving_kwh']:,.0f} kWh"
    if isnan(row["saving_kwh_low"]):
        return f"The strategy {text}."
    interval = f"95 % interval {row['saving_kwh_low']:,.0f} to {row['saving_kwh_high']:,.0f}"
    return f"Over {row['cases']} paired cases, {text} ({interval})."


def _limits_by_headway(grid: Grid, warned: np.ndarray) -> dict[Cell, list[str]]:
    """For each headway, the limits of the fleet and of the supply that any of its cases exceeds."""
    limits = {}
    for level, headway in enumerate(grid.cells(HEADWAY)):
        cases = np.take(warned, [level], axis=grid.keys.index(HEADWAY))
        kinds = {kind for case in cases.ravel() for kind in case.split(", ")}
        limits[headway] = [words for kind, words in LIMITS.items() if kind in kinds]
    return limits


def _about_capacity(means: list[Record], limits: dict[Cell, list[str]]) -> str:
    """The line carries a headway if its delay does not keep growing, and neither the fleet nor the supply gives way."""
    causes = {row[HEADWAY]: list(limits[row[HEADWAY]]) for row in means}
    for row in means:
        if row["delay_growth_s_per_h"] > SATURATED_S_PER_H and SATURATED not in causes[row[HEADWAY]]:
            causes[row[HEADWAY]].insert(0, SATURATED)
    failed = [headway for headway, found in causes.items() if found]
    if not failed:
        return " The line carries every headway that was tried."
    longest = max(failed)
    why = ", and ".join(causes[longest])
    carried = [] if isinstance(longest, str) else [headway for headway in causes if headway > longest]
    if not carried:
        return f" At a headway of {longest} minutes the line is past its capacity: {why}."
    fleet = max(row.get("needed_units", 0) for row in means if row[HEADWAY] == min(carried))
    units = f" with {fleet:.0f} units" if fleet else ""
    return (
        f" The line carries a train every {min(carried)} minutes{units}, and runs out of capacity at {longest}: {why}."
    )


def _about_steps(steps: list[Record], period: Period) -> str:
    def told(row: Record) -> str:
        text = f"{row[NAMED]} {row['saving_kwh']:,.0f} kWh"
        if isnan(row["capital_cost"]) or isnan(row["yearly_gain"]):
            return text
        return text + (" (never repaid)" if isnan(row["payback_years"]) else f" ({row['payback_years']:.1f} years)")

    firsts = {row[NAMED]: row for row in reversed(steps)}
    which = "" if len(firsts) == len(steps) else ", at the first value of each other key"
    parts = "; ".join(told(firsts[name]) for name in dict.fromkeys(row[NAMED] for row in steps))
    if period.is_cut:
        return (
            f"What each step saves {period.per}{which}: {parts}. Only a part of the timetable was simulated, so there "
            "is no yearly gain and no time to repay it."
        )
    text = f"What each step saves {period.per}, and the time to repay it{which}: {parts}."
    return text if period.is_a_day else f"{text} The times to repay take that service for all of a day's traffic."


def _about_changes(changes: list[Record], saving: str) -> str:
    lowest, highest = (pick(changes, key=lambda row: row[saving]) for pick in (min, max))
    text = (
        f"The saving against cruise is {percent(changes[0]['base_share'])}. With one assumption changed it is between "
        f"{percent(lowest[saving])} ({lowest[NAMED]}) and {percent(highest[saving])} ({highest[NAMED]})."
    )
    if (cooperation := saving.replace("saving", "cooperation")) not in changes[0]:
        return text
    least, most = (pick(changes, key=lambda row: row[cooperation]) for pick in (min, max))
    return text + (
        f" Cooperation then saves between {percent(least[cooperation])} ({least[NAMED]}) and "
        f"{percent(most[cooperation])} ({most[NAMED]})."
    )
