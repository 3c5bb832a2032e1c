"""Where a saving comes from, how much more there could be, and the strategies side by side."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ectplus.railway.strategies import BASELINE, TRAITS
from ectplus.results.net import net_kwh
from ectplus.results.report.parts import Chart, Listing, Record, Section
from ectplus.results.report.plots import BLUE, GREEN, GREY, INK, PALE, axis, figure, named_rows
from ectplus.results.report.subject import Subject
from ectplus.results.wording.numbers import kwh, number, percent

MEASURES = {
    "coasting_kwh": "Coasting, arriving on time",
    "window_kwh": "Arriving later within the window",
    "smoothing_kwh": "Keeping each train's power even",
    "cooperation_kwh": "Cooperation between trains",
}
BOUNDS = {"advised_driving": "advised driving", "any_driving": "any driving"}
TOTAL, CEILING = INK, PALE


class Bar(NamedTuple):
    name: str
    base_kwh: float
    size_kwh: float
    colour: str


def savings_section(subject: Subject) -> Section:
    if len(subject.figures) == 1:
        return Section("saving", "The figures", "", [_side_by_side(subject)])
    summary = subject.summary
    splits = {}
    if summary["kind"] == "compare":
        splits = summary["split"]
    elif subject.traits.cooperates:
        splits = {subject.strategy: {key: summary["saving"][key] for key in ("driving_kwh", "cooperation_kwh")}}
    bounds = {BOUNDS[key]: bound for key in BOUNDS if (bound := (summary.get("bounds") or {}).get(key))}
    baseline_kwh = subject.baseline["energy"]["grid_kwh"]
    baseline_net_kwh = net_kwh(subject.baseline["energy"], subject.baseline["supply"])
    # The bounds are on net energy, so they fit into a chart of grid energy only where the two are the same.
    ceilings = bounds if abs(baseline_net_kwh - baseline_kwh) <= 1e-3 * baseline_kwh else {}
    bars = {name: _bars(name, parts, baseline_kwh, ceilings) for name, parts in splits.items()}
    # One scale for all, so that a small saving does not look as large as a great one.
    ends = [0.0, *(bar.base_kwh + bar.size_kwh for each in bars.values() for bar in each)]
    margin = 0.02 * (max(ends) - min(ends)) or 1
    scale = [min(ends) - margin * (min(ends) < 0), max(ends) + margin]
    waterfalls = [_waterfall(name, each, baseline_kwh, scale) for name, each in bars.items()]
    intro = f"Every saving is measured against {BASELINE}, on the same timetable and with the same delays."
    parts = [*waterfalls, _bounds(bounds, baseline_net_kwh), _side_by_side(subject)]
    return Section("saving", "The saving", intro, parts)


def _bars(strategy: str, parts: dict[str, float], baseline_kwh: float, bounds: dict[str, Record]) -> list[Bar]:
    bars, total_kwh = [], 0.0
    for key, part_kwh in parts.items():
        name = TRAITS[strategy].driving.capitalize() if key == "driving_kwh" else MEASURES[key]
        bars.append(Bar(name, total_kwh, part_kwh, GREEN if key == "cooperation_kwh" else BLUE))
        total_kwh += part_kwh
    bars.append(Bar(f"Saving of {strategy}", 0.0, total_kwh, TOTAL))
    if TRAITS[strategy].has_bounds:
        bars += [
            Bar(f"Ceiling for {name}", 0.0, baseline_kwh - each["grid_kwh"], CEILING) for name, each in bounds.items()
        ]
    return bars


def _waterfall(strategy: str, bars: list[Bar], baseline_kwh: float, scale: list[float]) -> Chart:
    names, bases, sizes, colours = zip(*bars, strict=True)
    ends = [bar.base_kwh + bar.size_kwh for bar in bars]
    rows = {"y": list(range(len(bars))), "hoverinfo": "skip"}
    steps = rows | {"type": "bar", "orientation": "h", "base": bases, "x": sizes, "marker": {"color": colours}}
    texts = [f"  {kwh(size)}, {percent(size / baseline_kwh if baseline_kwh else 0)}" for size in sizes]
    labels = rows | {"mode": "text", "x": list(map(max, bases, ends)), "text": texts, "textposition": "middle right"}
    join = {"type": "line", "layer": "below", "line": {"color": GREY, "width": 1}}
    view = figure(
        [steps, labels | {"cliponaxis": False}],
        70 + 42 * len(bars),
        xaxis=axis("Grid energy saved against cruise (kWh)", range=scale, fixedrange=True),
        yaxis=named_rows(names),
        shapes=[join | {"x0": ends[i], "x1": ends[i], "y0": i, "y1": i + 1} for i in range(colours.index(TOTAL))],
        showlegend=False,
        bargap=0.35,
        margin={"l": 205, "r": 130, "t": 14},
    )
    caption = "Each step is the difference between two simulated days, and builds on those above it."
    caption += " A ceiling is a limit, and may be out of reach." * (CEILING in colours)
    title = f"What {strategy} saves, step by step"
    return Chart(f"waterfall-{strategy}", title, caption, {strategy: view}, name="saving")


def _bounds(bounds: dict[str, Record], baseline_kwh: float) -> Listing | None:
    if not bounds:
        return None
    columns = {
        "Bound for": [name.capitalize() for name in bounds],
        "What it assumes": [bound["assumes"] for bound in bounds.values()],
        "Least grid energy": [kwh(bound["grid_kwh"]) for bound in bounds.values()],
        "Ceiling on the saving": [
            percent(1 - bound["grid_kwh"] / baseline_kwh if baseline_kwh else 0) for bound in bounds.values()
        ],
        "Below network by": [percent(bound["gap_share"]) for bound in bounds.values()],
    }
    caption = "Lower bounds on grid energy, net of returns and storage. No plan takes less, and none need come so low."
    return Listing("How much more could be saved", columns, caption, names=2)


def _side_by_side(subject: Subject) -> Listing:
    rows = [(title, [show(figures) for figures in subject.figures.values()]) for title, show in _measures(subject)]
    rows = [(title, cells) for title, cells in rows if set(cells) != {"–"}]
    columns = {name: [cells[i] for _, cells in rows] for i, name in enumerate(subject.figures)}
    heading = "The strategies side by side" * (len(columns) > 1)
    return Listing(
        heading,
        {"": [title for title, _ in rows]} | columns,
        subtitles={name: TRAITS[name].meaning for name in columns},
    )


def _measures(subject: Subject) -> Iterator[tuple[str, Callable[[Record], str]]]:
    def of(group: str, key: str, digits: int = 0, scale: float = 1) -> Callable[[Record], str]:
        def show(figures: Record) -> str:
            if group == "saving" and (not subject.has_baseline or figures is subject.baseline):
                return number(None)
            value = figures[group][key]
            return number(None if value is None else value * scale, digits)

        return show

    yield "Energy from the grid (kWh)", of("energy", "grid_kwh")
    yield f"Saving against {BASELINE} (%)", of("saving", "share", 1, 100)
    yield "Saved by driving (kWh)", of("saving", "driving_kwh")
    yield "Saved by cooperation (kWh)", of("saving", "cooperation_kwh")
    if "intake" in subject.own:
        yield "At the meter (kWh)", of("intake", "total_kwh")
        yield "15-minute peak at the meter (kW)", of("intake", "peak_15min_kw")
    if subject.own["energy"]["regenerated_kwh"]:
        yield "Braking energy used (%)", of("braking", "used_share", 1, 100)
        if "work_used_share" in subject.own["braking"]:
            yield "Braking work reused, friction included (%)", of("braking", "work_used_share", 1, 100)
        yield "Passed from train to train (kWh)", of("energy", "exchanged_kwh")
        yield "Burnt in resistors (kWh)", of("energy", "resistor_kwh")
    if subject.own["energy"]["returned_kwh"]:
        yield "Returned to the grid, after inverters (kWh)", of("supply", "returned_ac_kwh")
    if subject.own["energy"]["returned_kwh"] or subject.own["energy"]["discharged_kwh"]:
        yield "Net of returns and storage (kWh)", lambda day: number(net_kwh(day["energy"], day["supply"]), 0)
    if "standing_kwh" in subject.own["energy"]:
        yield "Taken by standing units (kWh)", of("energy", "standing_kwh")
    yield "Arrivals in their window (%)", of("punctuality", "in_window_share", 1, 100)
    yield "Arrivals that miss their window", of("punctuality", "missed_windows")
    yield "Mean arrival delay (s)", of("punctuality", "mean_arrival_delay_s", 1)
    yield "Mean departure delay (s)", of("punctuality", "mean_departure_delay_s", 1)
    yield "Highest 15-minute peak of a substation (kW)", of("supply", "peak_15min_kw")
    yield "Lowest pantograph voltage (V)", of("supply", "lowest_v")
    yield f"Cost ({subject.own['cost']['currency']})", of("cost", "total")
    yield "CO₂ (kg)", of("cost", "co2_kg")
