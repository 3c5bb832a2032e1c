"""What a notebook shows for a result: the top of its report, and the names of its tables and charts.

The fragment has no scripts and no style sheet, which notebooks strip or let leak into the page. It sets no colour
for its text and no solid background, so it follows the notebook's theme, whether that is light or dark.
"""

from collections.abc import Iterable, Mapping
from html import escape
from typing import TYPE_CHECKING

from ectplus.results.files import Table
from ectplus.results.report.figures import chart_names
from ectplus.results.report.page import page_of
from ectplus.results.report.parts import Alert, Record, Tile
from ectplus.results.report.plots import GREY, ORANGE, RED, faded

if TYPE_CHECKING:
    from ectplus.engine.simulation import Day

NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
"""Without these classes a notebook would typeset whatever stands between two dollar signs."""
SMALL_PRINT = "font-size: 0.9em; opacity: 0.8"


def result_html(summary: Record, tables: Mapping[str, Table], days: "Mapping[str, Day]") -> str:
    """A small HTML fragment. As in the report, grave warnings come before the answer and others after it."""
    page = page_of(summary, tables, days)
    facts = list(page.facts)
    if "supply.model" not in summary.get("varied", []):
        facts.append(f"{summary['supply_model']} model")
    parts = [
        _text(summary["scenario"], "font-size: 1.3em; font-weight: 600"),
        _text(" · ".join(facts), SMALL_PRINT),
        *(_alert(alert) for alert in page.alerts if alert.grave),
        _text(page.headline, "margin-top: 8px; font-size: 1.1em; font-weight: 600"),
        _text(page.detail, ""),
        _box("".join(map(_tile, page.tiles)), "display: flex; flex-wrap: wrap; gap: 8px; margin: 10px 0"),
        *(_alert(alert) for alert in page.alerts if not alert.grave),
        _names("Tables", tables),
        _names("Charts", chart_names(page)),
    ]
    style = "max-width: 960px; line-height: 1.4; overflow-wrap: break-word"
    return f'<div class="{NOT_MATHEMATICS}" style="{style}">{"".join(parts)}</div>'


def _box(html: str, style: str) -> str:
    return f'<div style="{style}">{html}</div>' if html else ""


def _text(text: str, style: str) -> str:
    return _box(escape(text), style)


def _tile(tile: Tile) -> str:
    label = _text(tile.label, SMALL_PRINT)
    value = _text(tile.value, "font-size: 1.4em; font-weight: 600; white-space: nowrap")
    detail = _text(tile.detail, SMALL_PRINT)
    return _box(label + value + detail, f"padding: 6px 12px; border: 1px solid {faded(GREY, 0.5)}; border-radius: 6px")


def _alert(alert: Alert) -> str:
    colour = RED if alert.grave else ORANGE
    style = f"margin: 8px 0; padding: 6px 12px; border-left: 4px solid {colour}; background: {faded(colour, 0.15)}"
    return _box(f"<strong>{escape(alert.lead)}</strong> {escape(alert.text)}", style)


def _names(title: str, names: Iterable[str]) -> str:
    listed = ", ".join(f"<code>{escape(name)}</code>" for name in names)
    return _box(f"<strong>{title}:</strong> {listed or 'none'}", "font-size: 0.9em")
