"""The look that all charts share, both on the report's page and as figures in Python.

The page's script is handed `TEMPLATE`, `PHASES` and `CLOCK_STEPS_S`, so each is set here and nowhere else.
"""

from math import ceil, floor

from ectplus.results.report.parts import Record
from ectplus.results.report.plots import BLUE, GREY, INK, RED
from ectplus.units import clock

FONT = '"Segoe UI", "Helvetica Neue", "Liberation Sans", Arial, sans-serif'
"""The same as that of the page's text, in report.css."""
_AXIS = {
    "automargin": True,
    "gridcolor": "#E9EDF0",
    "zerolinecolor": GREY,
    "title": {"standoff": 10, "font": {"size": 12}},
    "exponentformat": "none",
    "separatethousands": True,
}
TEMPLATE: Record = {
    "layout": {
        "font": {"family": FONT, "size": 12, "color": INK},
        "margin": {"l": 10, "r": 16, "t": 26, "b": 10},
        "xaxis": _AXIS | {"showline": True, "linecolor": "#B8C2CC"},
        "yaxis": _AXIS | {"ticklabelstandoff": 4},
        # Tied to the plot instead, a legend that unwraps as the page widens is left lying over the data.
        "legend": {
            "orientation": "h",
            "x": 0,
            "yref": "container",
            "y": 0.995,
            "yanchor": "top",
            "traceorder": "normal",
        },
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
    }
}
PHASES: list[Record] = [
    {"name": "Traction", "color": RED, "width": 2.6},
    {"name": "Coasting", "color": "#A3ADB8", "width": 2.6},
    {"name": "Braking", "color": BLUE, "width": 2.6},
    {"name": "Standing", "color": INK, "width": 1.2},
]
"""The lines of the time-distance diagram, in the order in which outline.py numbers the phases."""
CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
"""The round intervals at which a time axis may be labelled."""
MOST_CLOCK_TICKS = 10


def clock_ticks(from_s: float, to_s: float, visible_s: float) -> Record:
    """Clock labels for an axis in seconds of the service day, of which `visible_s` are in view at a time.

    A date axis would label itself, but it would start again at midnight and follow the reader's time zone.
    """
    step_s = next((each for each in CLOCK_STEPS_S if each * MOST_CLOCK_TICKS >= visible_s), CLOCK_STEPS_S[-1])
    times_s = [step_s * count for count in range(ceil(from_s / step_s), floor(to_s / step_s) + 1)]
    texts = [clock(time_s) if step_s < 60 else clock(time_s)[:-3] for time_s in times_s]
    return {"tickvals": times_s, "ticktext": texts}
