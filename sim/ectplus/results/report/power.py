"""The supply at work: substation load, voltage and storage."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ectplus.railway.strategies import BASELINE
from ectplus.railway.supply import Supply
from ectplus.results.files import Table
from ectplus.results.report.chainage import Chainage
from ectplus.results.report.parts import Chart, Listing, PageBlock, Record, Section
from ectplus.results.report.plots import BLUE, GREEN, GREY, INK, PALE, RED, SKY, axis, faded, figure, hover, values
from ectplus.results.report.subject import Subject
from ectplus.results.wording.numbers import number, written
from ectplus.units import clock

MOST_SUBSTATIONS = 40
_DASHED = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": {"color": GREY, "width": 1.2, "dash": "dash"}}
_AT_RIGHT = {"xref": "paper", "x": 1, "xanchor": "left", "align": "left", "showarrow": False, "font": {"size": 11}}


def power_section(subject: Subject) -> Section:
    tables = subject.tables
    if "load" not in tables:
        return Section("supply", "", "", [])
    intro = f"Under the {subject.strategy} strategy."
    if subject.summary["supply_model"] == "matching":
        intro += " The matching model pairs trains within a section and solves no circuit, so there are no voltages."
    blocks: list[PageBlock] = [_load(subject), _substations(subject), _voltage(subject), _storage(tables["storage"])]
    blocks += [_intake(tables["intake"])] if "intake" in tables else []
    return Section("supply", "The power supply", intro, blocks)


def _load(subject: Subject) -> Chart:
    substations, load = subject.tables["substations"], subject.tables["load"]
    names, start_s = substations["substation"], float(load["start_s"][0])
    columns = {key: np.reshape(load[key], (-1, len(names))) for key in ("peak_kw", "mean_kw", "returned_kw")}
    if subject.baseline_tables:
        columns["baseline_kw"] = np.reshape(subject.baseline_tables["load"]["mean_kw"], (-1, len(names)))

    def view(kw: dict[str, np.ndarray]) -> Record:
        day = axis("Time of day", range=[start_s, start_s + 60 * len(kw["mean_kw"])])
        traces = _load_traces(kw, start_s, subject.strategy)
        return figure(traces, 360, clock=True, xaxis=day, yaxis=axis("Power (kW)", rangemode="tozero"))

    # The peaks of different substations fall at different moments, so their sum would mean nothing.
    views = {"All together": view({key: column.sum(axis=1) for key, column in columns.items() if key != "peak_kw"})}
    busiest = np.argsort(-np.asarray(substations["peak_15min_kw"]), kind="stable")[:MOST_SUBSTATIONS]
    for i in sorted(busiest):
        views[f"Substation {names[i]}"] = view({key: column[:, i] for key, column in columns.items()})
    caption = "Demand charges follow the 15-minute mean. A single substation also shows its momentary peaks."
    caption += f" The list has the {MOST_SUBSTATIONS} busiest." * (len(names) > MOST_SUBSTATIONS)
    return Chart("load", "Substation load over time", caption, views, "Show")


def _load_traces(kw: dict[str, np.ndarray], start_s: float, strategy: str) -> Iterator[Record]:
    def trace(name: str, column: np.ndarray, minutes: int, **line: Any) -> Record:
        means = column.reshape(-1, minutes).mean(axis=1)
        steps = {"x0": start_s, "dx": 60 * minutes, "y": values([*means, means[-1]], 0), "line": line | {"shape": "hv"}}
        return steps | {"name": name, "mode": "lines"} | hover(f"from %{{text}}<br>{name}: %{{y:,.0f}} kW")

    if "peak_kw" in kw:
        yield trace("Peak within the minute", kw["peak_kw"], 1, width=0) | {
            "fill": "tozeroy",
            "fillcolor": faded(PALE, 0.8),
        }
    yield trace("One-minute mean", kw["mean_kw"], 1, width=0) | {"fill": "tozeroy", "fillcolor": faded(SKY, 0.5)}
    if "baseline_kw" in kw:
        yield trace(f"15-minute mean, {BASELINE}", kw["baseline_kw"], 15, color=RED, width=1.3)
    yield trace(f"15-minute mean, {strategy}", kw["mean_kw"], 15, color=BLUE, width=2.4)
    if kw["returned_kw"].any():
        yield trace("Returned, 15-minute mean", -kw["returned_kw"], 15, color=GREEN, width=2)


def _intake(table: Table) -> Chart:
    losses_kwh = np.sum([column for name, column in table.items() if name.endswith("_loss_kwh")], axis=0)
    parts = (
        ("Other loads", table["other_kwh"], PALE),
        ("Transformers and rectifiers", losses_kwh, RED),
        ("DC busbars", table["grid_kwh"], BLUE),
        ("From inverters", np.negative(table["returned_ac_kwh"]), GREEN),
    )
    traces = [
        {"type": "bar", "name": name, "x0": 450, "dx": 900, "y": values(4 * np.asarray(kwh), 0)}
        | {"marker": {"color": colour}, **hover(f"%{{text}}<br>{name}: %{{y:,.0f}} kW"), "textposition": "none"}
        for name, kwh, colour in parts
        if np.any(kwh)
    ]
    axes: Record = {"xaxis": axis("Time of day", range=[0, 86_400]), "yaxis": axis("15-minute mean (kW)")}
    view = figure(traces, 340, clock=True, barmode="relative", bargap=0, showlegend=True, **axes)
    return Chart("intake", "At the meter", "Service past 24:00 is counted at the same time of the clock.", {"": view})


def _substations(subject: Subject) -> Listing:
    table = subject.tables["substations"]
    states = zip(table["substation"], table["in_service"], strict=True)
    columns = {"Substation": [f"{name}{'' if live else ' (out of service)'}" for name, live in states]}
    if len(set(table["branch"])) > 1:
        columns["Branch"] = list(map(str, table["branch"]))
    names = len(columns)
    columns |= {"km": written(table["km"], 1), "Energy (kWh)": written(table["grid_kwh"])}
    if np.any(table["returned_kwh"]):
        columns["Returned (kWh)"] = written(table["returned_kwh"])
    columns |= {
        "Momentary peak (kW)": written(table["peak_kw"]),
        "15-minute peak (kW)": written(table["peak_15min_kw"]),
    }
    columns["Starting at"] = [
        clock(start_s)[:-3] if peak_kw else "–"
        for start_s, peak_kw in zip(table["peak_15min_start_s"], table["peak_15min_kw"], strict=True)
    ]
    if subject.baseline_tables:
        columns["15-minute peak, cruise (kW)"] = written(subject.baseline_tables["substations"]["peak_15min_kw"])
    columns["Worst hour (% of rated current)"] = written(table["rating_share"], 0, 100)
    return Listing("Substations", columns, names=names)


def _voltage(subject: Subject) -> Chart | None:
    table, stations = subject.tables["voltages"], subject.tables["substations"]
    if not len(table["km"]):
        return None
    feeds = list(zip(stations["branch"], stations["km"], strict=True))
    scenario = subject.days[subject.strategy].diagram.scenario if subject.days else None
    stops = [(stop.branch, stop.km) for stop in scenario.line.layout.stops] if scenario else []
    chainage = Chainage([*stops, *zip(table["branch"], table["km"], strict=True), *feeds])
    traces = list(_envelope(table, "", chainage))
    if subject.baseline_tables:
        traces += _envelope(subject.baseline_tables["voltages"], BASELINE, chainage)
    dotted = {"type": "line", "layer": "below", "line": {"color": GREY, "width": 1, "dash": "dot"}}
    places = [chainage.place(*feed) for feed in feeds]
    shapes = [dotted | {"x0": place, "x1": place, "yref": "paper", "y0": 0, "y1": 1} for place in places]
    low_v, high_v = subject.own["supply"]["lowest_v"], subject.own["supply"]["highest_v"]
    caption = "The range that trains met at each place. Dotted lines mark the substations."
    notes, spread_v = chainage.captions(), high_v - low_v
    for name, volts in _limits(scenario.supply).items() if scenario else ():
        # A limit far from anything that happened would flatten the curves.
        if low_v - spread_v <= volts <= high_v + spread_v:
            shapes.append(_DASHED | {"y0": volts, "y1": volts})
            notes.append(_AT_RIGHT | {"y": volts, "text": f"{name.capitalize()}<br>{number(volts, 0, 'V')}"})
        else:
            caption += f" The {name} voltage, {number(volts, 0, 'V')}, is off the scale."
    axes: Record = {"xaxis": chainage.axis(), "yaxis": axis("Pantograph voltage (V)")}
    view = figure(traces, 400, shapes=shapes, annotations=notes, margin={"r": 100 if scenario else 16}, **axes)
    return Chart("voltage", "Voltage along the line", caption, {"": view})


def _limits(supply: Supply) -> dict[str, float]:
    return {
        "highest brief": supply.highest_brief_v,
        "highest lasting": supply.highest_lasting_v,
        "lowest permitted": supply.lowest_v,
    }


def _envelope(table: Table, beside: str, chainage: Chainage) -> Iterator[Record]:
    lines: list[tuple[str, str, Record]] = [
        ("Highest", "highest_v", {"line": {"color": SKY, "width": 1.5}}),
        ("Lowest", "lowest_v", {"line": {"color": BLUE, "width": 2}, "fill": "tonexty", "fillcolor": faded(SKY, 0.2)}),
        ("Mean under traction", "mean_useful_v", {"line": {"color": INK, "width": 1}, "connectgaps": True}),
    ]
    if beside:
        lines = [(f"Lowest, {beside}", "lowest_v", {"line": {"color": RED, "width": 1.2}})]
    branches, kms = np.array(table["branch"], dtype=object), np.asarray(table["km"])
    for i, branch in enumerate(dict.fromkeys(table["branch"])):
        on = branches == branch
        along = {"x": [chainage.place(branch, km) for km in kms[on]], "customdata": values(kms[on], 2), "mode": "lines"}
        for name, column, style in lines:
            trace = {"y": values(np.asarray(table[column])[on], 0), "name": name, "legendgroup": name}
            yield along | trace | style | {"showlegend": not i} | hover(f"km %{{customdata}}<br>{name}: %{{y:,}} V")


def _storage(table: Table) -> Listing | None:
    if not len(table["store"]):
        return None
    titles = {"capacity": "Capacity", "highest": "Fullest", "charged": "Charged", "discharged": "Discharged"}
    titles |= {"loss": "Lost", "initial": "At the start", "final": "At the end"}
    columns = {"Store": list(map(str, table["store"])), "Place": list(map(str, table["place"]))}
    columns |= {title: written(table[f"{key}_kwh"], 1) for key, title in titles.items()}
    caption = "On board, capacity and the fullest state are those of one train; the rest are sums over all trips."
    return Listing("Storage (kWh)", columns, caption * ("on board" in columns["Place"]), names=2)
