"""A sweep's figures against what was varied, with their intervals."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ectplus.results.report.parts import Record
from ectplus.results.report.plots import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    axis,
    faded,
    figure,
    hover,
    label,
    named_rows,
    plain,
    values,
)
from ectplus.results.wording.numbers import number, written

STYLES = list(
    zip(
        (BLUE, RED, GREEN, ORANGE, PURPLE, SKY),
        ("circle", "square", "diamond", "triangle-up", "triangle-down", "star"),
        strict=True,
    )
)
UNITS = {"min": "min", "s": "s", "km": "km", "m": "m", "kmh": "km/h", "kw": "kW", "kwh": "kWh", "kn": "kN", "v": "V"}
UNITS |= {"t": "t", "n": "N", "a": "A", "ohm": "Ω", "ms2": "m/s²", "pct": "%"}
COMPOUND_UNITS = ("_ohm_km", "_ns_m", "_per_km", "_per_kwh")
DIGITS = {"kW": 0, "kWh": 0, "V": 0, "units": 0, "kWh/train-km": 2}
MOST_VIEWS = 30
Series = dict[str, list[Record]]


class Measure(NamedTuple):
    """One of the summary's `charts`."""

    title: str
    column: str
    unit: str
    scale: float

    @property
    def digits(self) -> int:
        return 0 if self.column == "cost" else DIGITS.get(self.unit, 1)


def cell(value: object) -> str:
    """A varied value, as it would be typed."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def is_numeric(rows: Sequence[Record], key: str) -> bool:
    return not any(isinstance(row[key], str | bool | np.bool_) or row[key] != row[key] for row in rows)


def key_title(key: str) -> str:
    """`timetable.headway_min` as "Timetable headway (min)". A key whose unit is not plain is left as it is."""
    stem, _, ending = key.rpartition("_")
    if key.endswith(COMPOUND_UNITS):
        return key
    words = (stem if ending in UNITS else key).replace(".", " ").replace("_", " ")
    return words[:1].upper() + words[1:] + (f" ({UNITS[ending]})" if ending in UNITS else "")


def views_of(rows: Sequence[Record], keys: Sequence[str]) -> dict[str, Series]:
    """A curve for each combination of `keys`, in sets that are few enough to tell apart."""

    def named(row: Record, keys: Sequence[str]) -> str:
        return ", ".join(
            cell(row[key]) if key in ("case", "control.strategy") else f"{key} = {cell(row[key])}" for key in keys
        )

    drawn = len(keys) if len({named(row, keys) for row in rows}) <= len(STYLES) else 1
    groups: dict[str, Series] = {}
    for row in rows:
        groups.setdefault(named(row, keys[drawn:]), {}).setdefault(named(row, keys[:drawn]), []).append(row)
    views = {}
    for group, series in groups.items():
        names = list(series)
        for first in range(0, len(names), len(STYLES)):
            some = names[first : first + len(STYLES)]
            span = f"{some[0]} … {some[-1]}" * (len(names) > len(STYLES))
            views["; ".join(filter(None, (group, span)))] = {name: series[name] for name in some}
    return views


def curves(series: Series, x: str, measure: Measure) -> Record:
    """Lines over a numeric key; otherwise a row of dots for each value."""
    rows = [row for each in series.values() for row in each]
    along = axis(measure.unit, autorangeoptions={"include": _least_span(rows, measure)})
    legend = {"showlegend": len(series) > 1}
    if is_numeric(rows, x):
        traces = [
            trace
            for style, (name, each) in zip(STYLES, series.items(), strict=False)
            for trace in _line(name, sorted(each, key=lambda row: row[x]), x, measure, style)
        ]
        return figure(
            traces, 290 + 30 * (len(series) > 1), xaxis=axis(key_title(x), zeroline=False), yaxis=along, **legend
        )
    places = {name: place for place, name in enumerate(dict.fromkeys(cell(row[x]) for row in rows))}
    traces = []
    for i, (style, (name, each)) in enumerate(zip(STYLES, series.items(), strict=False)):
        shift = 0.7 * ((i + 0.5) / len(series) - 0.5)
        traces += _dots(name, each, [places[cell(row[x])] + shift for row in each], x, measure, style)
    if len(series) == 1:
        written_above = {"mode": "markers+text", "textposition": "top center", "textfont": {"size": 11}}
        traces[-1] |= written_above | {"text": written(traces[-1]["x"], measure.digits), "cliponaxis": False}
    height = 85 + 18 * len(series) + len(places) * (24 + 8 * len(series))
    yaxis = named_rows(places) | {"showgrid": True}
    return figure(traces, height, xaxis=along, yaxis=yaxis, **legend)


def _least_span(rows: Sequence[Record], measure: Measure) -> list[float]:
    """What the axis must include, so that differences too small to print do not fill the chart."""
    low, span = float(np.nan_to_num(np.fmin.reduce(_column(rows, measure)))), 10.0 ** (1 - measure.digits)
    low = min(low, 100 - span) if measure.unit == "%" else low
    return [low, low + span]


def _column(rows: Sequence[Record], measure: Measure, ending: str = "") -> np.ndarray:
    return np.array([row.get(measure.column + ending, np.nan) for row in rows], float) * measure.scale


def _means(name: str, rows: list[Record], x: str, measure: Measure, style: tuple[str, str], along: str) -> Record:
    mean, low, high, least, most = (_column(rows, measure, end) for end in ("", "_low", "_high", "_min", "_max"))
    texts = []
    for i, row in enumerate(rows):
        lines = [name, f"{x} = {cell(row[x])}", number(mean[i], measure.digits, measure.unit)]
        for title, start, end in (("95 % interval", low[i], high[i]), ("range", least[i], most[i])):
            if start < end:
                lines.append(f"{title} {number(start, measure.digits)} to {number(end, measure.digits)}")
        texts.append("<br>".join(plain(line) for line in lines if line))
    whiskers = {"array": values(high - mean, 4), "color": style[0], "thickness": 1.2, "width": 3}
    trace: dict[str, Any] = {
        along: values(mean, 4),
        "name": label(name),
        "legendgroup": label(name),
        "hovertext": texts,
    }
    trace |= {"marker": {"color": style[0], "symbol": style[1], "size": 7}, "line": {"color": style[0]}}
    return trace | hover("%{hovertext}") | ({f"error_{along}": whiskers} if np.any(high > low) else {})


def _line(name: str, rows: list[Record], x: str, measure: Measure, style: tuple[str, str]) -> Iterator[Record]:
    places, least, most = values([row[x] for row in rows], 9), *(_column(rows, measure, e) for e in ("_min", "_max"))
    if np.any(most > least):
        known = np.array(places)[np.isfinite(least)].tolist()
        edge = values([*most[np.isfinite(least)], *least[np.isfinite(least)][::-1]], 4)
        band = {"x": known + known[::-1], "y": edge, "fill": "toself", "fillcolor": faded(style[0], 0.15)}
        yield band | {"mode": "none", "hoverinfo": "skip", "showlegend": False, "legendgroup": label(name)}
    # Seeds have no order, so nothing lies between two of them.
    yield _means(name, rows, x, measure, style, "y") | {
        "x": places,
        "mode": "markers" if x.endswith("seed") else "markers+lines",
    }


def _dots(
    name: str, rows: list[Record], places: list[float], x: str, measure: Measure, style: tuple[str, str]
) -> Iterator[Record]:
    least, most = (_column(rows, measure, ending) for ending in ("_min", "_max"))
    if np.any(most > least):
        gaps = np.full(len(rows), np.nan)
        ranges = {"x": values(np.ravel([least, most, gaps], "F"), 4), "y": values(np.repeat(places, 3), 3)}
        style_of_range = {"line": {"color": faded(style[0], 0.2), "width": 9}, "legendgroup": label(name)}
        yield ranges | style_of_range | {"mode": "lines", "hoverinfo": "skip", "showlegend": False}
    yield _means(name, rows, x, measure, style, "x") | {"y": values(places, 3), "mode": "markers"}
