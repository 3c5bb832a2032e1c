"""From a feed to an energy balance, without editing anything."""

import csv
import json
import math
import os
import subprocess
import sys
from itertools import pairwise

import pytest

from ectplus.inputs.scenario.loading import load_scenario
from ectplus.results.summary import checks, figures
from ectplus.starter import write_scenario
from ectplus.starter.basis import from_feed
from ectplus.starter.drafting import draft_scenario
from ectplus.units import clock
from support import DATA, ectplus, needs_data
from support.audit import faults
from support.feeds import TUESDAY, calls, files, write, write_example
from support.railways import day_of

TOWN = {
    **{"A": (0, 0), "B": (0.4, 0), "C": (0.8, 0.2), "D": (1.2, 0.2), "J": (0.8, -0.2), "K": (1.2, -0.2)},
    **{"E": (1.6, 0), "F": (2, 0), "G": (2.2, 0.15), "H": (2.2, -0.15), "X": (0.4, 0)},
}
RING = {name: (1.5 * math.cos(k * math.pi / 3), 1.5 * math.sin(k * math.pi / 3)) for k, name in enumerate("ABCDEF")}
COUNTRY = {"A": (0, 0), "B": (3, 0), "C": (6, 0), "D": (9, 0), "E": (4, 2.5)}


def timed(places, way, start_s, speed_kmh, wait_s=0):
    """Departures in whole minutes, as most feeds give them. The wait is at the second stop."""
    times_s = [start_s]
    for run, (one, other) in enumerate(pairwise(way)):
        times_s.append(times_s[-1] + 3600 * math.dist(places[one], places[other]) / speed_kmh + 45 + wait_s * (not run))
    return [(stop, *[clock(60 * round(time_s / 60))] * 2) for stop, time_s in zip(way, times_s, strict=True)]


def feed_of(places, kind, ways, speed_kmh, start_s=25_200, **more):
    trips = {
        f"{way}{number}": timed(places, way, start_s + 600 * number + 240 * index, speed_kmh)
        for index, way in enumerate(ways)
        for number in range(3)
    }
    return files(trips | more, {name: (name, *where) for name, where in places.items()}, {"R": kind})


FEEDS = {
    "one-way streets and a turning loop": feed_of(TOWN, 0, ["ABCDEFGHFEKJBA"], 30),
    "stops repeated, and two at one spot": feed_of(TOWN, 0, ["ABXCCD", "DCXBA"], 30),
    "a circle both ways, past midnight": feed_of(RING, 1, ["ABCDEFA", "AFEDCBA"], 55, 85_500),
    "an express, and a train that reverses": feed_of(COUNTRY, 2, ["AD", "ABCBE"], 65),
    "a long wait hidden in one time": feed_of(COUNTRY, 2, ["ABCD"], 65, waits=timed(COUNTRY, "ABCD", 24_900, 65, 3000)),
}


@pytest.mark.parametrize("name", FEEDS)
def test_what_real_feeds_contain_runs_safely_and_on_time(tmp_path, name):
    basis = from_feed(write(tmp_path / "feed.zip", FEEDS[name]), TUESDAY, [])
    day = day_of(write_scenario(tmp_path / "line", draft_scenario(basis, None)), "network")
    assert not faults(day)
    assert checks(day)["worst_section_imbalance"] < 1e-4
    assert figures(day)["punctuality"]["in_window_share"] > 0.95


def test_a_sweep_over_seeds_varies_the_reconstructed_times(tmp_path):
    write_example(tmp_path / "feed.zip")
    assert ectplus("new", "line", "--gtfs", "feed.zip", "--date", "21.07.2026", cwd=tmp_path).returncode == 0
    options = "--vary seed=1..3 --set control.strategy=cruise --jobs 1 --no-report --out seeds"
    result = ectplus("sweep", "line", *options.split(), cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    rows = list(csv.DictReader((tmp_path / "seeds/sweep.csv").read_text("utf-8-sig").splitlines()))
    assert len({row["grid_kwh"] for row in rows}) == 3
    assert len({load_scenario(tmp_path / "line", {"seed": seed}).trips for seed in (1, 2, 3, 3)}) == 3


def test_polish_letters_reach_a_console_with_a_western_code_page(tmp_path):
    stops = {"A": ("Łódź", 0, 0), "B": ("Świnoujście", 2, 0), "C": ("Żory", 9, 0), "D": ("Kęty", 11, 0)}
    write(tmp_path / "feed", files({"1:a": calls("AB"), "2:b": calls("CD")}, stops))
    command = [sys.executable, "-m", "ectplus", "new", "line", "--gtfs", "feed", "--date", str(TUESDAY)]
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    result = subprocess.run(command, cwd=tmp_path, env=western, capture_output=True, check=False)
    assert result.returncode == 2
    assert "Łódź to Świnoujście" in result.stderr.decode()


@needs_data
@pytest.mark.parametrize(
    ("feed", "options", "trips"),
    [("wkd", "--date 2023-06-13", 170), ("hyderabad", "--date 2026-03-10 --route GREEN", 175)],
)
def test_a_real_feed_goes_from_new_to_a_report(tmp_path, feed, options, trips):
    assert ectplus("new", "line", "--gtfs", DATA / "gtfs" / feed, *options.split(), cwd=tmp_path).returncode == 0
    result = ectplus("run", "line", "--out", "day", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    summary = json.loads((tmp_path / "day/summary.json").read_text("utf-8"))
    assert (summary["strategy"], summary["trips"]) == ("network", trips)
    assert summary["checks"]["worst_section_imbalance"] < 1e-4
    assert summary["punctuality"]["in_window_share"] > 0.95
    assert summary["energy"]["grid_kwh"] < summary["baseline"]["grid_kwh"]
    assert "Reconstructed times are one plausible guess" in (tmp_path / "day/report.html").read_text("utf-8")
