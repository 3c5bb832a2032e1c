"""The charts of `calibrate`: meter against model, and the bill."""

from collections import defaultdict
from itertools import islice

import numpy as np

from ectplus.results.files import Table
from ectplus.results.report.parts import Chart, Record
from ectplus.results.report.plots import BLUE, GREY, INK, ORANGE, axis, figure, hover, named_rows, values
from ectplus.results.wording.numbers import percent

SERIES = {"meter": ("Meter", INK), "model": ("Model", BLUE), "regression": ("Unit-km", ORANGE)}
MOST_VIEWS = 400
DAY_S = 86_400


def days_chart(days: Table) -> Chart:
    dates, aside = list(days["date"]), np.asarray(days["kept_aside"], bool)
    symbols = {"symbol": ["circle" if each else "circle-open" for each in aside], "size": 8, "line": {"width": 1.5}}
    meter_kwh = np.asarray(days["meter_kwh"], float)

    def marks(name: str, y: np.ndarray, unit: str) -> Record:
        title, colour = SERIES[name]
        trace = {"type": "scatter", "mode": "markers", "name": title, "x": dates, "y": values(y, 2)}
        return (
            trace | {"marker": symbols | {"color": colour}} | hover(f"{title}, %{{x|%a %Y-%m-%d}}: %{{y:,.1f}} {unit}")
        )

    bars = {"type": "bar", "name": "Meter", "x": dates, "y": values(meter_kwh), "marker": {"color": "#C3CAD2"}}
    bars |= hover("Meter, %{x|%a %Y-%m-%d}: %{y:,.0f} kWh")
    energy = [bars, marks("model", np.asarray(days["model_kwh"]), "kWh")]
    errors = [marks(name, 100 * (days[f"{name}_kwh"] / meter_kwh - 1), "%") for name in ("regression", "model")]
    xaxis = {"type": "date", "tickformat": "%Y-%m-%d", "nticks": min(len(dates) + 1, 10)}
    views = {
        "Energy": figure(energy, 320, xaxis=xaxis, yaxis=axis("Energy (kWh)", rangemode="tozero")),
        "Error": figure(errors, 320, xaxis=xaxis, yaxis=axis("Error (%)", rangemode="tozero")),
    }
    return Chart("days", "Day by day", "Filled marks are days kept aside; open ones were fitted.", views, "Show")


def readings_chart(readings: Table, days: Table) -> Chart | None:
    """The mean of the days kept aside, and then each day. Readings of a day or more have no shape to show."""
    start_s, end_s = (np.asarray(readings[name], float) for name in ("start_s", "end_s"))
    if np.median(end_s - start_s) >= DAY_S:
        return None
    aside = {date for date, kept in zip(days["date"], days["kept_aside"], strict=True) if kept}
    several, groups = len(set(readings["meter"])) > 1, defaultdict(list)
    rows = [(date, f", {meter}" * several) for date, meter in zip(readings["date"], readings["meter"], strict=True)]
    for at, (date, meter) in enumerate(rows):
        if date in aside or not aside:
            groups[f"Mean of the days{' kept aside' * bool(aside)}{meter}"].append(at)
    for at, (date, meter) in enumerate(rows):
        groups[f"{date}{' (kept aside)' * (date in aside)}{meter}"].append(at)
    powers = {name: np.asarray(readings[f"{name}_kwh"], float) * 3600 / (end_s - start_s) for name in SERIES}
    views = {
        name: _steps(start_s[own], end_s[own], {key: kw[own] for key, kw in powers.items()})
        for name, own in islice(groups.items(), MOST_VIEWS)
    }
    return Chart("readings", "Through the day", "Mean power over each reading; a gap is a missing one.", views, "Day")


def _steps(start_s: np.ndarray, end_s: np.ndarray, powers: dict[str, np.ndarray]) -> Record:
    edges_s = np.unique(np.concatenate((start_s, end_s)))
    covers = (start_s[:, None] <= edges_s[:-1]) & (edges_s[1:] <= end_s[:, None])
    counts = np.where(covers.any(axis=0), covers.sum(axis=0), np.nan)
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": title,
            "x": values(np.repeat(edges_s, 2)[1:-1], 0),
            "y": values(np.repeat(powers[name] @ covers / counts, 2), 0),
            "line": {"color": colour, "width": 1 if name == "regression" else 1.8},
            **hover(f"{title}: %{{y:,.0f}} kW"),
        }
        for name, (title, colour) in reversed(SERIES.items())
    ]
    xaxis = axis("Time of day", range=[float(edges_s[0]), float(edges_s[-1])])
    return figure(traces, 340, clock=True, xaxis=xaxis, yaxis=axis("Power (kW)", rangemode="tozero"))


def bill_chart(bill: Table) -> Chart:
    kwh = np.asarray(bill["kwh"], float)
    bars: Record = {"type": "bar", "orientation": "h", "x": values(kwh), "y": list(range(len(kwh)))}
    bars |= {"text": [percent(each) for each in bill["share"]], "textposition": "outside", "cliponaxis": False}
    bars |= {"marker": {"color": [BLUE] * 3 + [GREY] * (len(kwh) - 3)}, "hoverinfo": "skip"}
    xaxis = axis("Energy (kWh a day)", range=[min(float(kwh.min()), 0), 1.15 * float(kwh.max())], fixedrange=True)
    yaxis = named_rows(str(part).capitalize() for part in bill["part"])
    return Chart("bill", "", "", {"": figure([bars], 260, xaxis=xaxis, yaxis=yaxis, bargap=0.3, showlegend=False)})
