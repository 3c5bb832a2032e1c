"""The report's charts as plotly figures, by name."""

import subprocess
import sys

import numpy as np
import pytest

import ectplus
from ectplus.errors import InputError
from ectplus.results.report import calibrate_charts, time_distance
from ectplus.results.report.figures import chart_names, figure_named, view_names
from ectplus.results.report.page import page_of
from ectplus.results.report.parts import Page, Section
from ectplus.results.report.style import TEMPLATE
from ectplus.results.result import _Tables
from support import ROOT
from support.railways import layout_of, railway, supply_of, trip
from support.reports import END, LINK, SCRIPT, awkward_railway

STORED = ROOT / "tests" / "formats" / "1"


def page(result):
    return page_of(result.summary, _Tables(result._tables), result._days)


def drawn_names(page):
    """The names of the charts, after plotly has validated every view of each."""
    for name in chart_names(page):
        for view in view_names(page, name) or [None]:
            figure = figure_named(page, name, view)
            assert figure.data and figure.layout.title.text
            assert figure.layout.template.to_plotly_json() == TEMPLATE
            assert figure.to_json()
    return " ".join(chart_names(page))


@pytest.fixture(scope="module")
def compared():
    return page(ectplus.compare(awkward_railway()))


def test_a_comparison_has_its_promised_charts(compared):
    assert drawn_names(compared) == "saving energy_flow sections hours map line time_distance load voltage"
    assert view_names(compared, "saving") == ("network", "ect")
    assert view_names(compared, "line") == ()


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("run", "saving energy_flow sections hours load voltage"),
        ("compare", "saving energy_flow sections"),
    ],
)
def test_a_day_read_from_files_has_the_charts_that_need_no_trains(kind, names):
    assert drawn_names(page(ectplus.load_result(STORED / kind))) == names


def test_the_charts_of_a_sweep_are_named_after_its_columns():
    result = ectplus.load_result(STORED / "sweep")
    assert drawn_names(page(result)).split() == [chart["column"] for chart in result.summary["charts"]]


def test_retiming_has_its_promised_charts():
    short = {"timetable.first": "07:00", "timetable.last": "07:01", "control.strategy": "coast", "retime.passes": 1}
    assert drawn_names(page(ectplus.retime(ectplus.load_scenario("line250", short)))) == "saving shifts reserve"


def test_a_calibration_has_its_promised_charts_and_one_without_a_title_takes_its_sections():
    day = {"date": ["2026-03-02"], "kept_aside": [True], "meter": ["Intake"], "start_s": [0], "end_s": [900]}
    day |= {f"{name}_kwh": np.array([10.0]) for name in calibrate_charts.SERIES}
    bill = {"part": ["traction"], "kwh": [10.0], "share": [1.0]}
    charts = [
        calibrate_charts.days_chart(day),
        calibrate_charts.readings_chart(day, day),
        calibrate_charts.bill_chart(bill),
    ]
    calibration = Page([], "", "", [], [], [Section("bill", "The bill", "", charts)])
    assert drawn_names(calibration) == "days readings bill"
    assert figure_named(calibration, "bill").layout.title.text == "The bill"


def test_a_view_is_chosen_by_name_and_named_in_the_title(compared):
    assert figure_named(compared, "hours").layout.title.text == "The balance by hour: Whole line"
    title = figure_named(compared, "hours", f"Section {END}").layout.title.text
    assert title.startswith("The balance by hour: Section &lt;/script&gt;&lt;img")
    assert figure_named(compared, "saving", "ect").layout.title.text == "What ect saves, step by step"


@pytest.mark.parametrize(
    ("name", "view", "message"),
    [
        ("voltages", None, "no chart 'voltages'. Did you mean 'voltage'"),
        (0, None, "no chart 0. Choose from: saving, energy_flow"),
        ("saving", "x", "no view 'x'. Choose from: network, ect."),
        ("line", "x", "no views to choose from"),
    ],
)
def test_an_unknown_name_is_refused_with_the_choices(compared, name, view, message):
    with pytest.raises(InputError, match=message):
        figure_named(compared, name, view)


def test_times_are_clock_times_past_midnight_on_the_axis_and_in_hover_text(compared):
    figure = figure_named(compared, "load")
    ticks = dict(zip(figure.layout.xaxis.tickvals, figure.layout.xaxis.ticktext, strict=True))
    assert ticks[86_400] == "24:00"
    minutes = figure.data[0]
    assert minutes.text[round((86_460 - minutes.x0) / minutes.dx)] == "24:01"


def test_the_diagram_shows_a_flat_out_trip_where_the_closed_form_puts_it():
    # The ideal train takes 20 s and 200 m to reach 20 m/s, and 40 s and 400 m to stop. It leaves B after 100 s.
    result = ectplus.simulate(railway(layout_of([5, 6, 7]), [trip("T", "CBA", 3600)], supply_of([6])))
    traces = {trace.name: trace for trace in figure_named(page(result), "time_distance").data}
    for name, ends in {"Braking": [3640, 3680, 3740, 3780], "Standing": [3680, 3700]}.items():
        gaps = np.flatnonzero(np.isnan(traces[name].x))
        assert sorted(traces[name].x[[0, *gaps[:-1] + 1, *gaps - 1]]) == pytest.approx(ends, abs=0.1)
    starting = traces["Traction"].x <= 3620
    seconds = np.arange(21)
    drawn_km = np.interp(3600 + seconds, traces["Traction"].x[starting], traces["Traction"].y[starting])
    assert drawn_km == pytest.approx(7 - seconds**2 / 2000, abs=0.002)
    assert traces["Traction"].text[0] == "T, 01:00:00"
    assert view_names(page(result), "time_distance") == ("flat-out", "cruise")


# The two trips of the main line cover 2.4 km each. The third shares 1.2 km of it, and covers 2.7 km in all.
@pytest.mark.parametrize(("view", "on_route_km"), [(None, 2.4 + 2.4 + 1.2), (f"cruise, {SCRIPT} – {LINK}", 5.1)])
def test_the_diagram_has_trains_only_while_they_are_on_the_route(compared, view, on_route_km):
    figure = figure_named(compared, "time_distance", view)
    steps_km = np.concatenate([np.abs(np.diff(trace.y)) for trace in figure.data])
    steps_s = np.concatenate([np.diff(trace.x) for trace in figure.data])
    assert np.nansum(steps_km) == pytest.approx(on_route_km, abs=0.01)
    assert not np.any(steps_km > 82 / 3600 * steps_s + 1e-3)
    assert "<script>" not in "".join(figure.data[0].text)


def test_the_diagram_of_a_large_day_keeps_its_busiest_trips_and_says_so(monkeypatch):
    trips = [trip("Early", "AB", 0), trip("Up", "AB", 3600), trip("Down", "BA", 3610), trip("Late", "BA", 7200)]
    day = page(ectplus.simulate(railway(layout_of([0, 1]), trips)))
    whole = figure_named(day, "time_distance")
    assert whole.layout.xaxis.range == (3610 - 450, 3610 + 450)
    assert "To keep it small" not in whole.layout.title.subtitle.text
    monkeypatch.setattr(time_distance, "MOST_RUNS", 2)
    part = figure_named(day, "time_distance")
    assert {text.partition(",")[0] for text in part.data[0].text} == {"Up", "Down", ""}
    assert "holds the 2 of" in part.layout.title.subtitle.text


def test_plotly_is_imported_only_for_a_figure_and_stored_results_need_no_kernels():
    code = f"""
import sys, ectplus
from ectplus.results.report import figures, notebook, page
result = ectplus.load_result({str(STORED / "run")!r})
parts = result.summary, {{name: make() for name, make in result._tables.items()}}, {{}}
notebook.result_html(*parts)
print("plotly" in sys.modules)
figures.figure_named(page.page_of(*parts), "load")
print("plotly" in sys.modules, "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["False", "True", "False"]
