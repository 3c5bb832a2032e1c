"""The summary that a notebook shows."""

import re
from html import escape

import pytest

import ectplus
from ectplus.results.report import movement
from ectplus.results.report.notebook import result_html
from ectplus.results.result import _Tables
from support.railways import layout_of, railway, trip
from support.reports import END


@pytest.fixture(scope="module")
def late():
    """Flat out, 1 km takes 80 s, and this timetable allows 60."""
    return ectplus.simulate(railway(layout_of([0, 1]), [trip("T", "AB", 0, run_s=60)]))


def test_it_gives_the_answer_between_the_grave_warnings_and_the_others(late):
    text = " ".join(re.sub("<[^>]*>", " ", result_html(late.summary, _Tables(late._tables), late._days)).split())
    in_order = [
        "test Trips that start at 00:00 under flat-out · 1 trip",
        "The baseline cannot keep its timetable.",
        "The flat-out strategy takes",
        "Punctuality 0.0 % of arrivals are in their window; 1 is late",
        "Arrivals that miss their window under flat-out: 1 of 1.",
        "Tables: sections , hours",
        "Charts: energy_flow , sections",
    ]
    assert sorted(in_order, key=text.index) == in_order


def test_users_text_stays_text(late):
    summary = late.summary | {"scenario": END, "timetable_fault": {"text": END}}
    html = result_html(summary, _Tables(late._tables | {END: dict}), late._days)
    assert html.count(escape(END)) == 3
    assert set(re.findall(r"</?(\w+)", html)) == {"div", "strong", "code"}


def test_it_does_none_of_the_work_that_is_slow_for_a_large_day(late, monkeypatch):
    def refuse(*_):
        pytest.fail("it did slow work")

    monkeypatch.setattr(movement, "outline", refuse)
    tables = _Tables(late._tables | dict.fromkeys(("runs", "advice", "exchanges"), refuse))
    assert "time_distance" in result_html(late.summary, tables, late._days)
