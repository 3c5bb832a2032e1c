"""The report's charts as plotly figures, by name.

On the page, a chart's title and caption are HTML, and a script adds the common style and the clock labels. A figure
stands alone, so here they all become part of it.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from textwrap import wrap
from typing import TYPE_CHECKING

from ectplus.errors import InputError, suggest
from ectplus.results.report.parts import Chart, Page, Record, Section, Trains
from ectplus.results.report.plots import plain
from ectplus.results.report.style import TEMPLATE, clock_ticks
from ectplus.units import clock

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

TIME_DISTANCE = "time_distance"
CAPTION_LETTERS = 115
"""So many fit on a line of a figure that is 700 pixels wide, as plotly's are unless they are given more room."""
TITLE_PX = 42
CAPTION_LINE_PX = 16
SLANTED_LETTER_PX = 4.6


def chart_names(page: Page) -> tuple[str, ...]:
    """The names of the page's charts, in the order in which the report shows them."""
    return tuple(dict.fromkeys(name for name, _, _ in _named_blocks(page)))


def view_names(page: Page, name: str) -> tuple[str, ...]:
    """The views of a chart, with its default first. There are none if it can be shown in only one way."""
    return tuple(view for view in _views(page, name) if view)


def figure_named(page: Page, name: str, view: str | None = None) -> "Figure":
    """A new figure of the chart with this name, in the given view or else in its first."""
    views = _views(page, name)
    if view is None:
        view = next(iter(views))
    if view not in views:
        choices = suggest(str(view), views) if any(views) else "It has no views to choose from, so leave that out."
        raise InputError(f"the chart {name!r} has no view {view!r}. {choices}")
    # Imported here, because it is slow to load and nothing else needs it.
    from plotly.graph_objects import Figure

    return Figure(views[view]())


def _named_blocks(page: Page) -> Iterator[tuple[str, Chart | Trains, Section]]:
    for section in page.sections:
        for block in section.blocks:
            if isinstance(block, Chart):
                yield block.name or block.key, block, section
            elif isinstance(block, Trains):
                yield TIME_DISTANCE, block, section


def _views(page: Page, name: str) -> dict[str, Callable[[], Record]]:
    """For each view of a chart, the function that makes its figure."""
    names = chart_names(page)
    if name not in names:
        raise InputError(f"this result has no chart {name!r}. {suggest(str(name), names)}".strip())
    views: dict[str, Callable[[], Record]] = {}
    for block_name, block, section in _named_blocks(page):
        if block_name != name:
            continue
        if isinstance(block, Trains):
            views |= _time_distance_views(block)
        else:
            views |= {view: partial(_figure_of, block, view, section.title) for view in block.views}
    return views


def _time_distance_views(trains: Trains) -> dict[str, Callable[[], Record]]:
    # Imported here, so that a result read from files needs no kernels.
    from ectplus.results.report.time_distance import time_distance_chart, time_distance_views

    def make(strategy: str, route: Record) -> Record:
        return _figure_of(time_distance_chart(trains.days[strategy], strategy, route), "")

    return {name: partial(make, strategy, route) for name, (strategy, route) in time_distance_views(trains).items()}


def _figure_of(chart: Chart, view: str, section_title: str = "") -> Record:
    """One view, complete in itself. A chart without a title of its own takes that of its section."""
    drawn = deepcopy(chart.views[view])
    if drawn.pop("clock"):
        _add_clock_labels(drawn)
    title = chart.title or section_title
    if view and chart.choice:
        title += f": {view}"
    _add_heading(drawn["layout"], title, chart.caption)
    drawn["layout"]["template"] = TEMPLATE
    return drawn


def _add_clock_labels(drawn: Record) -> None:
    """Label the time axis, unless it has labels, and give evenly spaced points their times for the hover text."""
    axis = drawn["layout"]["xaxis"]
    if "tickvals" not in axis:
        from_s, to_s = axis["range"]
        axis |= clock_ticks(from_s, to_s, to_s - from_s)
    for trace in drawn["data"]:
        if "dx" in trace:
            trace["text"] = [clock(trace["x0"] + i * trace["dx"])[:-3] for i in range(len(trace["y"]))]


def _add_heading(layout: Record, title: str, caption: str) -> None:
    """Make the figure taller by its title and caption, and move what was at its top down below them."""
    lines = wrap(caption, CAPTION_LETTERS)
    heading_px = TITLE_PX + CAPTION_LINE_PX * len(lines)
    height_px = layout["height"] + heading_px
    layout["height"] = height_px
    layout["title"] = {
        "text": plain(title),
        "font": {"size": 16, "weight": 600},
        "subtitle": {"text": "<br>".join(map(plain, lines)), "font": {"size": 12, "color": "#52606D"}},
        "x": 0,
        "xanchor": "left",
        "y": 1,
        "yanchor": "top",
        "pad": {"l": 10, "t": 12},
    }
    margin = layout.setdefault("margin", {})
    top_px = margin.get("t", TEMPLATE["layout"]["margin"]["t"])
    margin["t"] = heading_px + max(top_px, _top_labels_px(layout))
    layout.setdefault("legend", {}).setdefault("y", 1 - heading_px / height_px)


def _top_labels_px(layout: Record) -> int:
    """The height of any slanted labels along the top. Plotly makes room for them, but not between them and a title."""
    axis = layout.get("xaxis2", {})
    if axis.get("side") != "top":
        return 0
    return round(SLANTED_LETTER_PX * max(map(len, axis["ticktext"])))
