"""Pieces of plotly figures, as plain JSON."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ectplus.results.report.parts import Record

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#1F2933", "#7B8794", "#C3CAD2"
LONGEST_LABEL = 44

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "{": "&#123;"})


def plain(text: object) -> str:
    """Text that plotly shows as it is. It would otherwise act on some HTML tags, and on %{...}."""
    return str(text).translate(_ENTITIES)


def label(text: object, longest: int = LONGEST_LABEL) -> str:
    """`plain`, and short enough to leave room for the chart."""
    whole, half = str(text), longest // 2
    return plain(whole if len(whole) <= longest else f"{whole[: half - 1]}…{whole[-half:]}")


def values(column: Any, digits: int = 1) -> list[float | None]:
    """JSON has no NaN; null leaves a gap."""
    return [value if value == value else None for value in np.round(np.asarray(column, float), digits).tolist()]


def faded(colour: str, opacity: float) -> str:
    return f"rgba({','.join(str(part) for part in bytes.fromhex(colour[1:]))},{opacity})"


def axis(title: str, **more: Any) -> Record:
    return {"title": {"text": plain(title)}, **more}


def named_rows(names: Iterable[object]) -> Record:
    """A vertical axis with a name at 0, 1, 2 ... from the top. A category axis would read `007` as a number."""
    labels = [label(name) for name in names]
    ticks = {"tickvals": list(range(len(labels))), "ticktext": labels}
    return ticks | {"range": [len(labels) - 0.5, -0.5], "showgrid": False, "zeroline": False, "fixedrange": True}


def hover(text: str) -> Record:
    return {"hovertemplate": f"{text}<extra></extra>"}


def figure(traces: Iterable[Record], height: int, *, clock: bool = False, **layout: Any) -> Record:
    """With `clock`, x is in seconds of the service day, and the page's script labels it with clock times."""
    return {"data": list(traces), "layout": {"height": height, **layout}, "clock": clock}
