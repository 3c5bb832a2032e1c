"""Filling the template."""

from collections.abc import Mapping
from importlib import import_module
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, StrictUndefined

from ectplus.results.files import Table
from ectplus.results.report.inputs import assumed_topics, inputs_section
from ectplus.results.report.parts import MOST_ROWS, Chart, Page, Record, Trains, packed
from ectplus.results.report.run_page import page_of_day
from ectplus.results.report.style import CLOCK_STEPS_S, PHASES, TEMPLATE
from ectplus.results.report.subject import subject_of

if TYPE_CHECKING:
    from ectplus.engine.simulation import Day
    from ectplus.results.report.movement import PackedTrains

STUDIES = ("sweep", "retime", "calibrate")
"""Each has a module here with its own page, which is imported on use."""


def write_report(summary: Record, tables: Mapping[str, Table], days: "Mapping[str, Day]", path: Path) -> None:
    """The same result always gives the same bytes."""
    page = page_of(summary, tables, days)
    sections = [*page.sections, inputs_section(summary["assumptions"])]
    sections = [each for each in sections if each.intro or any(each.blocks)]
    charts = [block for section in sections for block in section.blocks if isinstance(block, Chart)]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    html = environment.from_string(_asset("report.html.j2")).render(
        summary=summary,
        page=page,
        sections=sections,
        assumed=assumed_topics(summary["assumptions"]),
        figures=packed({chart.key: list(chart.views.values()) for chart in charts}),
        pack_trains=_pack_trains,
        most_rows=MOST_ROWS,
        style=_asset("report.css"),
        chart_style={"template": TEMPLATE, "phases": PHASES, "clock_steps_s": CLOCK_STEPS_S},
        scripts=[_plotly(), "".join(map(_asset, ("charts.js", "movement.js", "diagram.js", "trip.js", "start.js")))],
    )
    path.write_bytes(html.encode("utf-8", "replace"))


def page_of(summary: Record, tables: Mapping[str, Table], days: "Mapping[str, Day]") -> Page:
    """What there is to say and show of a result. The report, the named figures and the notebook summary all read it."""
    kind = summary["kind"]
    if kind in STUDIES:
        return getattr(import_module(f"{__package__}.{kind}_page"), f"page_of_{kind}")(summary, tables)
    return page_of_day(subject_of(summary, tables, days))


def _pack_trains(trains: Trains) -> "PackedTrains":
    # Imported here, so that a result read from files needs no kernels.
    from ectplus.results.report.movement import trains_of

    return trains_of(trains.days, trains.strategy)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _plotly() -> str:
    """plotly.js, found without importing its Python package, of which nothing else is needed."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the report needs the plotly package. Install it, or pass --no-report.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
