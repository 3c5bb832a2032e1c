"""The drivers' cards."""

import re
import shutil
from dataclasses import replace

import pytest

import ectplus
from ectplus.railway.control import Control
from ectplus.results.cards import cards_of
from support.railways import day_of, layout_of, railway, trip
from support.reports import END, awkward_railway

UNLINKED = Control(strategy="cruise", link="none")


def test_a_line_has_the_speed_and_braking_point_for_each_lateness():
    # The ideal train takes 1000/v + 1.5 v for a kilometre, and brakes for v² metres. Flat out it takes 80 s.
    scenario = railway(layout_of([0, 1, 2]), [trip("T", "CBA", 0, run_s=[115, 95])], control=UNLINKED)
    (card,) = cards_of(day_of(scenario))
    first, second = card["lines"]
    assert (first.stop, first.departure, first.arrival) == ("C", "00:00:00", "00:01:55")
    assert [told.pulls[0][1] for told in first.advice] == [36, 41, 48]
    assert [told.brake_km for told in first.advice] == pytest.approx([1.1, 1.129, 1.178], abs=0.001)
    assert second.advice[2] is None


def test_they_are_written_only_without_a_link_and_names_stay_text(tmp_path):
    scenario = awkward_railway()
    ectplus.simulate(replace(scenario, control=UNLINKED)).write(tmp_path, report=False)
    html = (tmp_path / "cards.html").read_text(encoding="utf-8")
    assert html.count("<section") == 3 and "<script" not in html and END not in html and "onerror=alert(1)&gt;" in html
    ectplus.simulate(scenario).write(tmp_path, report=False)
    assert not (tmp_path / "cards.html").exists()


@pytest.mark.skipif(not shutil.which("chromium"), reason="it needs Chromium")
def test_each_trip_prints_on_one_page_however_long(tmp_path):
    names = [f"Stop {i}, which has a name that is far too long for one line" for i in range(81)]
    layout = layout_of([], stops=[{"name": name, "km": i} for i, name in enumerate(names)])
    trips = [trip(f"T{count}", names[: count + 1], 9000 * i, run_s=115) for i, count in enumerate([1, 26, 27, 52, 80])]
    ectplus.simulate(railway(layout, trips, control=UNLINKED)).write(tmp_path, report=False)
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((tmp_path / "cards.html").as_uri())
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == len(trips)
