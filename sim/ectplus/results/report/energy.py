"""Where the day's energy goes: in all, by section and by hour."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ectplus.results.files import Table
from ectplus.results.report.parts import MOST_ROWS, Chart, Listing, PageBlock, Record, Section
from ectplus.results.report.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    axis,
    faded,
    figure,
    hover,
    named_rows,
    plain,
    values,
)
from ectplus.results.report.subject import Subject
from ectplus.results.wording.numbers import kwh, percent, written
from ectplus.units import HOUR_S

SOURCES = {
    "grid": ("From the grid", BLUE),
    "regenerated": ("Regenerated", GREEN),
    "discharged": ("From storage", PURPLE),
    "imported": ("From other sections", PALE),
}
SINKS = {
    "traction": ("Traction", ORANGE),
    "auxiliary": ("Auxiliaries", SKY),
    "loss": ("Line losses", INK),
    "resistor": ("Burnt in resistors", RED),
    "returned": ("Returned to the grid", BLUE),
    "charged": ("Into storage", PURPLE),
    "exported": ("To other sections", PALE),
}
TERMS = SOURCES | SINKS
BETWEEN_SECTIONS = ("imported", "exported")
MOST_SECTIONS = 60
Flow = tuple[str, str, float, str]


def energy_section(subject: Subject) -> Section:
    order = dict.fromkeys([subject.strategy, *subject.figures])
    flows = {name: _sankey(subject.figures[name]) for name in order}
    caption = "Widths are in proportion to the energy. What the motors regenerate enters again on the left."
    blocks: list[PageBlock] = [
        Chart("sankey", "The flow of energy", caption, flows, "Strategy", name="energy_flow"),
        _by_section(subject.tables["sections"], subject.strategy),
        _ledger(subject),
        _by_hour(subject.tables["hours"], subject.strategy) if "hours" in subject.tables else None,
    ]
    return Section("energy", "Where the energy goes", "", blocks)


def _flows(figures: Record) -> Iterator[Flow]:
    energy, in_use = {term: figures["energy"][f"{term}_kwh"] for term in TERMS}, "In use"
    yield TERMS["grid"][0], in_use, energy["grid"], BLUE
    yield TERMS["discharged"][0], in_use, energy["discharged"], PURPLE
    yield TERMS["regenerated"][0], in_use, energy["regenerated"] - energy["resistor"], GREEN
    yield TERMS["regenerated"][0], TERMS["resistor"][0], energy["resistor"], RED
    standing_kwh = figures["energy"].get("standing_kwh", 0.0)
    energy["auxiliary"] -= standing_kwh
    yield in_use, "Standing units", standing_kwh, SKY
    for term in ("traction", "auxiliary", "loss", "charged", "returned"):
        yield in_use, TERMS[term][0], energy[term], TERMS[term][1]
    if "checks" not in figures:
        return
    wheel, traction = figures["checks"]["wheel"], TERMS["traction"][0]
    drives_kwh = energy["traction"] - wheel["traction_kwh"] + wheel["electric_braking_kwh"] - energy["regenerated"]
    yield "Net descent", traction, -wheel["gravity_kwh"], GREY
    yield traction, "Regenerated in braking", energy["regenerated"], GREEN
    yield traction, "Running resistance", wheel["resistance_kwh"], GREY
    yield traction, "Losses in the drives", drives_kwh, GREY
    yield traction, "Friction brakes", wheel["friction_braking_kwh"], GREY
    yield traction, "Net climb", wheel["gravity_kwh"], GREY


def _sankey(figures: Record) -> Record:
    flows = list(_flows(figures))
    # A flow too thin to see would only crowd the labels; the ledger has it.
    thinnest_kwh = 1e-3 * max(size for _, _, size, _ in flows)
    flows = [flow for flow in flows if flow[2] > thinnest_kwh]
    colours = {source: colour for source, _, _, colour in flows[::-1]} | {target: c for _, target, _, c in flows}
    colours |= {"In use": INK, TERMS["regenerated"][0]: GREEN}
    names = list(dict.fromkeys(name for flow in flows for name in flow[:2]))
    sizes = [max(sum(flow[2] for flow in flows if flow[end] == name) for end in (0, 1)) for name in names]
    node = {
        "label": [f"{name}<br><b>{kwh(size)}</b>" for name, size in zip(names, sizes, strict=True)],
        "color": [colours[name] for name in names],
        **{"pad": 30, "thickness": 14, "line": {"width": 0}, "align": "left", "hoverinfo": "skip"},
    }
    link = {
        "source": [names.index(flow[0]) for flow in flows],
        "target": [names.index(flow[1]) for flow in flows],
        "value": values([flow[2] for flow in flows], 3),
        "color": [faded(flow[3], 0.28) for flow in flows],
        "label": [f"{flow[0]} → {flow[1]}: {kwh(flow[2])}" for flow in flows],
        **hover("%{label}"),
    }
    trace = {"type": "sankey", "arrangement": "fixed", "node": node, "link": link}
    return figure([trace | {"textfont": {"color": INK, "size": 12, "shadow": "none"}}], 440, margin={"t": 16, "b": 24})


def _bars(columns: dict[str, Any], along: str, where: str, **placing: Any) -> Iterator[Record]:
    """What enters as positive bars, and what leaves as negative ones. Storage and the grid appear on both sides."""
    for term, column in columns.items():
        if np.any(column):
            name, colour = TERMS[term]
            striped = term in ("returned", "charged", "exported")
            pattern = {"shape": "/", "bgcolor": colour, "fgcolor": "white", "size": 6, "solidity": 0.25}
            yield {
                "type": "bar",
                "name": name,
                along: values(np.asarray(column) * (1 if term in SOURCES else -1), 2),
                "customdata": values(column, 2),
                "marker": {"color": colour} | ({"pattern": pattern} if striped else {}),
                **hover(f"%{{{where}}}<br>{name}: %{{customdata:,.0f}} kWh"),
                **placing,
            }


def _by_section(sections: Table, strategy: str) -> Chart:
    names = list(sections["section"][:MOST_SECTIONS])
    columns = {term: sections[f"{term}_kwh"][:MOST_SECTIONS] for term in TERMS}
    placing = {"y": list(range(len(names))), "orientation": "h", "hovertext": [plain(name) for name in names]}
    view = figure(
        _bars(columns, "x", "hovertext", **placing),
        120 + max(30 * len(names), 100),
        xaxis=axis("← leaves the section  ·  Energy (kWh)  ·  enters it →"),
        yaxis=named_rows(names),
        barmode="relative",
        bargap=0.3,
    )
    caption = f"Under the {strategy} strategy. What enters a feeder section equals what leaves it."
    caption += f" These are the first {MOST_SECTIONS}." * (len(sections["section"]) > MOST_SECTIONS)
    return Chart("sections", "The balance of each section", caption, {"": view})


def _ledger(subject: Subject) -> Listing:
    sections, energy, checks = subject.tables["sections"], subject.own["energy"], subject.own["checks"]
    digits = 0 if energy["traction_kwh"] > 1000 else 1
    columns = {"Section": [*map(str, sections["section"][: MOST_ROWS - 1]), "Whole line"]}
    for term, (name, _) in TERMS.items():
        if energy[f"{term}_kwh"]:
            columns[name] = written([*sections[f"{term}_kwh"][: MOST_ROWS - 1], energy[f"{term}_kwh"]], digits)
    caption = (
        "Each term is computed on its own. The two sides differ by "
        f"{percent(checks['worst_section_imbalance'], 4)} in the worst section, and the work at the wheel "
        f"balances to {percent(checks['wheel_imbalance'], 4)}."
    )
    return Listing("The ledger (kWh)", columns, caption, folded=len(sections["section"]) > 15)


def _by_hour(hours: Table, strategy: str) -> Chart:
    names = list(dict.fromkeys(hours["section"]))
    by_section = {term: np.reshape(hours[f"{term}_kwh"], (-1, len(names))) for term in TERMS}
    starts = np.asarray(hours["hour"][:: len(names)], int)
    placing = {
        "x": values((starts + 0.5) * HOUR_S),
        "width": 0.85 * HOUR_S,
        "hovertext": [f"{hour:02d}:00 to {hour + 1:02d}:00" for hour in starts],
    }

    def view(columns: dict[str, Any]) -> Record:
        return figure(
            _bars(columns, "y", "hovertext", **placing),
            380,
            clock=True,
            xaxis=axis("Time of day", range=values([starts[0] * HOUR_S, (starts[-1] + 1) * HOUR_S]), showgrid=False),
            yaxis=axis("← leaves  ·  Energy (kWh)  ·  enters →"),
            barmode="relative",
        )

    whole = {term: column.sum(axis=1) for term, column in by_section.items() if term not in BETWEEN_SECTIONS}
    views = {"Whole line": view(whole)}
    for i, name in enumerate(names[:MOST_SECTIONS] if len(names) > 1 else ()):
        views[f"Section {name}"] = view({term: column[:, i] for term, column in by_section.items()})
    return Chart("hours", "The balance by hour", f"Under the {strategy} strategy.", views, "Show")
