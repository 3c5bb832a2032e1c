"""The page of `sweep`."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from ectplus.results.files import Table
from ectplus.results.period import period_in
from ectplus.results.report.curves import MOST_VIEWS, Measure, cell, curves, is_numeric, key_title, views_of
from ectplus.results.report.parts import (
    MOST_ROWS,
    Alert,
    Chart,
    Listing,
    Page,
    Record,
    Section,
    Tile,
    alerts_in,
    rows_of,
)
from ectplus.results.report.plots import BLUE, RED, axis, figure, named_rows, values
from ectplus.results.wording.numbers import counted, number, percent

MOST_POINTS = 5000
MOST_NAMES = 100
TILES = ("saving_share", "driving_share", "cooperation_share", "kwh_per_train_km", "net_kwh", "used_share", "grid_kwh")
TABLES = {
    "steps": (
        "What each step adds",
        "Each step is measured against the case that it builds on. "
        "Payback is the capital cost over the yearly gain after upkeep, without discounting.",
    ),
    "variants": ("The cases side by side", "Each case is measured against the first, unless it names another."),
    "sensitivity": ("What the saving depends on", "One assumption is changed at a time; the largest effect is first."),
    "differences": (
        "Strategy against strategy",
        "Cases are paired, so that both meet the same delays. Any ± is the 95 % interval.",
    ),
}
HEADERS = {
    "saving_kwh": "Saving (kWh)",
    "grid_kwh": "Energy from the grid (kWh)",
    "saving_share": "Saving (%)",
    "cooperation_share": "Of it cooperation (%)",
    "base_share": "Unchanged (%)",
    "change_share": "Change (points)",
    "added_delay_s": "Added delay (s)",
    "payback_years": "Payback (years)",
}


def page_of_sweep(summary: Record, tables: Mapping[str, Table]) -> Page:
    measures = [Measure(**chart) for chart in summary["charts"]]
    means = rows_of(_head(tables["means"], MOST_POINTS))
    sections = [_further(name, tables[name], summary) for name in summary["show_tables"]]
    sections.append(_curves_section(summary, tables, means, measures))
    if failed := summary["failed"]:
        columns = {"Case": [each["case"] for each in failed], "Why": [each["error"] for each in failed]}
        sections.append(Section("failed", "Failed cases", "", [Listing("", columns, names=2)]))
    facts = [f"A sweep of {counted(summary['cases'], 'case')}"]
    if keys := [key for key in summary["varied"] if key != "case"]:
        facts[0] += f" over {', '.join(keys)}"
    period = period_in(summary)
    if not period.is_a_day:
        facts.append(f"trips that start {period.hours}")
    tiles = list(_tiles(summary, tables["means"], measures))
    detail = _detail(summary, tables["sweep"], means, measures)
    return Page(facts, summary["headline"], detail, tiles, list(alerts_of(summary, tables)), sections)


def _head(table: Table, rows: int) -> Table:
    return {name: column[:rows] for name, column in table.items()}


def about_means(summary: Record) -> str:
    """What the figures are, where cases that differ only in a seed or an offset are taken together."""
    means = f"means over {' and '.join(summary['spread_over'])}"
    return (
        f"{means}, but for peaks, voltages and units, which are the worst of all" if summary.get("extremes") else means
    )


def _detail(summary: Record, cases: Table, means: list[Record], measures: list[Measure]) -> str:
    sentences = []
    if summary["spread_over"]:
        sentences.append(f"Figures are {about_means(summary)}.")
    if any(measure.column.startswith("steady_") for measure in measures):
        sentences.append("Energy is measured over the hours in which the line is full.")
    saves = any(row.get("saving_share") or row.get("steady_saving_share") for row in means)
    if "cooperation_share" in cases:
        sentences.append("Cooperation is what network saves beyond smooth, and ect beyond ect-alone.")
    elif saves:
        sentences.append(
            "The saving counts slower driving together with any cooperation; set sweep.split = true to see them apart."
        )
    return " ".join(sentences)


def _tiles(summary: Record, means: Table, measures: list[Measure]) -> Iterator[Tile]:
    failed = len(summary["failed"])
    yield Tile("Cases", f"{summary['cases'] - failed:,}", f"and {failed:,} that failed" if failed else "none failed")
    by_column = {measure.column.removeprefix("steady_"): measure for measure in measures}
    for measure in [by_column[column] for column in TILES if column in by_column][:4]:
        column = np.asarray(means[measure.column], float) * measure.scale
        ends = dict.fromkeys(number(pick(column), measure.digits) for pick in (np.nanmin, np.nanmax))
        span, percentage = " to ".join(ends), measure.unit == "%"
        yield Tile(measure.title, span + "\u00a0%" * percentage, "" if percentage else measure.unit)


def alerts_of(summary: Record, tables: Mapping[str, Table]) -> Iterator[Alert]:
    cases, failed = tables["sweep"], summary["failed"]
    if failed:
        lead = f"{len(failed):,} of {summary['cases']:,} cases failed, and are left out of every figure."
        yield Alert(lead, f"The first is {failed[0]['case']}: {failed[0]['error']}", grave=True)
    if "warnings" in summary:
        yield from alerts_in(summary)
        return
    # A result that was stored without its warnings has only what its table shows.
    if unsolved := int(np.count_nonzero(cases["failed_steps"])):
        text = "Those steps are left out of the totals, so do not rely on these cases; see failed_steps in sweep.csv."
        yield Alert(f"The load flow failed at some steps in {counted(unsolved, 'case')}.", text, grave=True)
    if late := int(np.count_nonzero(cases["missed_windows"])):
        yield Alert(
            f"Some arrivals miss their window in {late:,} of {counted(len(cases['missed_windows']), 'case')}.",
            f"The share that keeps it falls to {percent(float(np.min(cases['in_window_share'])), 2)}; "
            "see missed_windows in sweep.csv.",
        )


def _curves_section(
    summary: Record, tables: Mapping[str, Table], means: list[Record], measures: list[Measure]
) -> Section:
    x, keys = summary["x"], [key for key in summary["varied"] if key in tables["means"]]
    # With nothing but seeds varied there is one mean, and the cases themselves are what there is to draw.
    source = "means" if x in keys else "sweep"
    rows = rows_of(_head(tables[source], MOST_POINTS))
    if not is_numeric(rows, x):
        names = set(islice(dict.fromkeys(cell(row[x]) for row in rows), MOST_NAMES))
        rows = [row for row in rows if cell(row[x]) in names]
    views = dict(islice(views_of(rows, [key for key in keys if key != x]).items(), MOST_VIEWS))
    drawn = sum(len(each) for series in views.values() for each in series.values())
    intro = ""
    if source == "means" and summary["spread_over"]:
        intro = (
            f"The marks are {about_means(summary)}. Whiskers are the 95 % interval of a "
            "mean, and shading runs from the lowest case to the highest."
        )
    if drawn < len(tables[source][x]):
        intro += f" The charts show {drawn:,} of the {len(tables[source][x]):,} rows of {source}.csv."
    charts = [
        Chart(each.column, each.title, "", {name: curves(v, x, each) for name, v in views.items()}, "Show", half=True)
        for each in measures
        if "sensitivity" not in tables
    ]
    return Section("curves", "The cases", intro, [*charts, _means(means, keys, measures)])


def _means(means: list[Record], keys: list[str], measures: list[Measure]) -> Listing:
    means = means[: MOST_ROWS + 1]
    columns = {key_title(key): [cell(row[key]) for row in means] for key in keys}
    for each in measures:
        columns[f"{each.title} ({each.unit})"] = [_estimate(row, each.column, each.scale, each.digits) for row in means]
    return Listing("The figures", columns, "Any ± is the 95 % interval.", names=len(keys), folded=len(means) > 15)


def _estimate(row: Record, column: str, scale: float, digits: int) -> str:
    half = row.get(f"{column}_high", np.nan) - row[column]
    return number(row[column] * scale, digits) + (f" ±\u00a0{number(half * scale, digits)}" if half > 0 else "")


def _further(name: str, table: Table, summary: Record) -> Section:
    rows = rows_of(_head(table, MOST_ROWS + 1))
    texts = [key for key in table if key in summary["varied"] or key in ("strategy", "against")]
    columns = {key_title(key): [cell(row[key]) for row in rows] for key in texts}
    currency = [each["value"] for each in summary["assumptions"] if each["key"] == "tariff.currency"]
    for key in table:
        if key not in texts and not key.endswith(("_low", "_high")):
            scale, digits = (100, 2) if key.endswith("_share") else (1, int(key.endswith(("_s", "_years"))))
            title = HEADERS.get(key.removeprefix("steady_"), key_title(key))
            title += "".join(
                f" ({name})" for name in currency if key in ("capital_cost", "yearly_gain", "cost", "saved_cost")
            )
            columns[title] = [_estimate(row, key, scale, digits) for row in rows]
    charts = list(_further_charts(name, rows[:MOST_NAMES], texts))
    title, intro = TABLES[name]
    listing = Listing("The figures" * bool(charts), columns, names=len(texts), folded=len(rows) > 15)
    return Section(name, title, intro, [*charts, listing])


def _further_charts(name: str, rows: list[Record], keys: list[str]) -> Iterator[Chart]:
    names = [", ".join(cell(row[key]) for key in keys if key != "against") for row in rows]
    if name == "steps":
        names = [f"{each}, after {cell(row['against'])}" for each, row in zip(names, rows, strict=True)]
        savings, years = ([row[key] for row in rows] for key in ("saving_kwh", "payback_years"))
        blanks = ["never" if row["yearly_gain"] <= 0 else "not known" for row in rows]
        yield _bars("steps", "Energy saved by each step", names, savings, "Net grid energy saved (kWh)", 0)
        if np.isfinite([row["yearly_gain"] for row in rows]).any():
            yield _bars("payback", "Time to repay it", names, years, "Simple payback time (years)", 1, blanks)
    elif name == "sensitivity":
        unit = f"Change in the saving of {percent(rows[0]['base_share'])} (percentage points)"
        yield _bars("sensitivity", "", names, [100 * row["change_share"] for row in rows], unit, 2)
        for key in (key for key in rows[0] if key.endswith("cooperation_share") and any(row[key] for row in rows)):
            shares, unit = [100 * row[key] for row in rows], "Saving by cooperation (% of cruise's energy)"
            yield _bars("cooperation", "What cooperation saves in each case", names, shares, unit, 2)


def _bars(
    key: str, title: str, names: list[str], sizes: list[float], unit: str, digits: int, blanks: list[str] | None = None
) -> Chart:
    """`blanks` says for each row what a missing size means."""
    lengths = np.nan_to_num(sizes)
    texts = [blanks[i] if blanks and size != size else number(size, digits) for i, size in enumerate(sizes)]
    bars: Record = {
        "type": "bar",
        "orientation": "h",
        "x": values(lengths, 3),
        "y": list(range(len(names))),
        "text": texts,
    }
    bars |= {"marker": {"color": [BLUE if size >= 0 else RED for size in lengths]}}
    bars |= {"textposition": "outside", "cliponaxis": False, "hoverinfo": "skip", "constraintext": "none"}
    low, high = min(float(lengths.min()), 0), max(float(lengths.max()), 0)
    room = 0.1 * (high - low) or 1
    xaxis = axis(unit, range=[low - room * (low < 0), high + room], fixedrange=True)
    row_px = 32 if len(names) < 15 else 19
    view = figure([bars], 80 + row_px * len(names), xaxis=xaxis, yaxis=named_rows(names), bargap=0.3, showlegend=False)
    return Chart(key, title, "", {"": view})
