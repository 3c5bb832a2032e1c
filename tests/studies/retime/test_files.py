"""What `ectplus retime` writes reads back as the new timetable."""

import csv
import io
import zipfile
from dataclasses import replace

import pytest

from ectplus import load_result, load_scenario, retime
from ectplus.inputs.timetable.listed import read_listed
from ectplus.inputs.timetable.listing import call_rows
from ectplus.inputs.timetable.sources import sources_of
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.results.files import table_of, write_csv
from ectplus.results.summary import figures
from ectplus.studies.retime.feed import feed_copy
from ectplus.studies.retime.tables import write_matrix
from support import ectplus, feeds
from support.feeds import read_trips
from support.railways import day_of, trip
from support.reports import words
from support.timetable_rules import broken_rules

SCENARIO = """
format = 1
name = "<b>Small</b>"
line = { speed_limit_kmh = 72, stops = [
  { name = "Ash", km = 0 }, { name = "Birch", km = 0.8 }, { name = "Cedar", km = 2 } ] }
train.use = "impuls-45we"
fleet.impuls-31we.share = 0.3
supply = { use = "3kv", substations = [{ name = "S", km = 1 }] }
control.strategy = "smooth"
delays = { dwell_mean_s = 5, departure_mean_s = 5 }
retime = { passes = 3, judged_days = 2, alike = true }
"""


def read(path, name):
    with zipfile.ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(name).decode())))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("retime")
    trips = {
        f"{stops}{i}": feeds.calls(stops, 8 * 3600 + 7 + 400 * i + 50 * (stops < "B"), 104, 31)
        for i in range(3)
        for stops in ("ABCD", "CBA")
    }
    (folder / "scenario.toml").write_text(SCENARIO)
    scenario = load_scenario(folder, gtfs=feeds.write(folder / "feed", feeds.files(trips)), date=feeds.TUESDAY)
    retime(scenario).write(folder / "out")
    return scenario, folder / "out"


def test_the_scenario_runs_the_day_that_was_judged(written):
    published, out = written
    again, result = load_scenario(out), load_result(out)
    assert {each.name: each.train for each in again.trips} == {each.name: each.train for each in published.trips}
    assert len({each.train for each in again.trips}) == 2
    assert broken_rules(published.trips, again.trips, published.retime, lambda *_: 0) == {}
    assert figures(day_of(again))["energy"] == result.summary["energy"]
    assert figures(day_of(published, "cruise"))["energy"] == result.summary["baseline"]


def test_the_parts_are_differences_of_mean_days(written):
    result = load_result(written[1])
    saving, days = result.summary["saving"], result.days.groupby(["timetable", "strategy"]).grid_kwh
    assert set(result.days.seed) == {1, 2} and days.nunique().min() == 2
    means = days.mean()
    assert saving["grid_kwh"] == pytest.approx(means["published", "cruise"] - means["retimed", "smooth"], abs=1e-4)
    assert saving["retiming_kwh"] == pytest.approx(means["published", "smooth"] - means["retimed", "smooth"], abs=1e-4)
    assert saving["cost_of_alike_kwh"] == pytest.approx(means["retimed", "smooth"] - means["free", "smooth"], abs=1e-4)
    parts = ("driving", "cooperation", "retiming")
    assert sum(saving[f"{part}_kwh"] for part in parts) == pytest.approx(saving["grid_kwh"], abs=1e-4)
    assert saving["retiming_kwh"] > 0


def test_the_report_says_what_it_saves_and_what_it_costs(written):
    text = words((written[1] / "report.html").read_text("utf-8"))
    share = load_result(written[1]).summary["saving"]["share"]
    for phrase in (f"saves {100 * share:.1f} %", "What moved", "cost to passengers", "alike costs", "&lt;b&gt;Small"):
        assert phrase in text


def test_the_feed_has_the_new_times(written):
    published, out = written
    from_feed = read_trips(out / "gtfs.zip", feeds.TUESDAY, published.line, ())[0]
    assert from_feed == [replace(each, train="train") for each in load_scenario(out).trips]


@pytest.mark.parametrize("write", [write_matrix, lambda trips, path: write_csv(table_of(call_rows(trips)), path)])
def test_tables_read_back(write, tmp_path):
    line, names = feeds.line_of(), feeds.NAMES
    trips = [
        replace(trip("=1+1", names, 86_100.25), units=("7", "008"), block="b"),
        replace(trip("007", names[1:4], 3600), coupled_to="a;b", train="old"),
        trip("a;b", names[::2], 3500),
        trip("back", names[::-1], 100),
        trip("there and back", (*names[:3], *names[1::-1]), 9000),
    ]
    write(trips, tmp_path / "t.csv")
    found = read_listed(sources_of([tmp_path / "t.csv"]), None, line, stop_finder(line)).trips
    assert sorted(found, key=lambda each: each.name) == sorted(trips, key=lambda each: each.name)


def copied(tmp_path, texts, stops=("Birch", "Cedar", "Dogwood")):
    """With each call on the line, but the last, 10 s later."""
    line, path = feeds.line_of(*stops), feeds.write(tmp_path / "feed.zip", texts)

    def later(times_s):
        return (*(time_s + 10 for time_s in times_s[:-1]), times_s[-1])

    trips = read_trips(path, feeds.TUESDAY, line, ())[0]
    trips = [replace(each, arrivals_s=later(each.arrivals_s), departures_s=later(each.departures_s)) for each in trips]
    feed_copy(path, feeds.TUESDAY, (), line, trips).write(tmp_path / "new.zip")
    assert read_trips(tmp_path / "new.zip", feeds.TUESDAY, line, ())[0] == trips
    return tmp_path / "new.zip"


def times(path, name):
    return [
        f"{row['arrival_time']} {row['departure_time']}"
        for row in read(path, "stop_times.txt")
        if row["trip_id"] == name
    ]


def test_only_the_days_calls_on_the_line_move_in_a_feed(tmp_path):
    rows = feeds.calls("ABCDE")
    passing = [*rows[:2], ("C", "08:05:00", "08:05:00", "", 1, 1), *rows[3:]]
    texts = feeds.files({"t": rows, "twin": rows, "express": passing, "bus:1": rows, "sunday": rows}, kinds={"bus": 3})
    texts["trips.txt"] = texts["trips.txt"].replace("week,sunday", "never,sunday")
    stops = texts["stops.txt"].replace("Elm", "Łódź Żabieniec")
    path = copied(tmp_path, texts | {"stops.txt": stops.encode("cp1250")})
    old = [f"{arrival} {departure}" for _, arrival, departure in rows]
    assert times(path, "t") == times(path, "twin") == [old[0], "08:02:30 08:03:10", "08:05:40 08:06:10", *old[3:]]
    assert times(path, "express")[2] == "08:05:06 08:05:06"
    assert times(path, "bus:1") == times(path, "sunday") == old
    assert zipfile.ZipFile(path).read("stops.txt") == stops.encode()


def test_a_template_gives_way_to_its_trips(tmp_path):
    frequencies = feeds.table("trip_id start_time end_time headway_secs", [("t", "09:00:00", "09:20:00", 600)])
    transfers = feeds.table("from_stop_id to_stop_id from_trip_id transfer_type", [("C", "C", "t", 1)])
    path = copied(tmp_path, feeds.files({"t": feeds.calls("ABCDE")}, frequencies=frequencies, transfers=transfers))
    names = ["t@09:00:00", "t@09:10:00"]
    assert [row["trip_id"] for row in read(path, "trips.txt")] == names
    assert [row["from_trip_id"] for row in read(path, "transfers.txt")] == names
    assert times(path, names[1])[:2] == ["09:10:00 09:10:00", "09:12:30 09:13:10"]
    assert "frequencies.txt" not in zipfile.ZipFile(path).namelist()


def test_the_command_refuses_an_unknown_stop_before_it_works(tmp_path):
    done = ectplus("retime", "--set", "retime.pinned=[Sopto]", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "retime.pinned" in done.stderr and "Sopot" in done.stderr
