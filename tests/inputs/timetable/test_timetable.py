"""Trips from service patterns and tables."""

import datetime as dt
from collections import Counter
from itertools import pairwise

import openpyxl
import pytest

from ectplus import InputError, load_scenario
from ectplus.units import clock
from support import DATA, ROOT, needs_data

EXAMPLE = ROOT / "tests" / "formats" / "1" / "scenario"
SKM = {"gtfs": DATA / "gtfs" / "skm", "date": "21.07.2026"}


def day(scenario="line250", feed=None, **timetable):
    return load_scenario(scenario, {f"timetable.{key}": value for key, value in timetable.items()}, **feed or {})


def train_km(scenario):
    line = scenario.line
    runs = (run for trip in scenario.trips for run in pairwise(trip.stops))
    return sum(link.length_m for run in runs for link in line.links(line.route(*run))) / 1000


def leaving(scenario, start, end):
    return sorted(
        trip.departures_s[call]
        for trip in scenario.trips
        for call, run in enumerate(pairwise(trip.stops))
        if run == (start, end)
    )


def gaps(times):
    return {round(later - earlier, 3) for earlier, later in pairwise(times)}


def times(trip):
    return [
        (stop, clock(a), clock(d)) for stop, a, d in zip(trip.stops, trip.arrivals_s, trip.departures_s, strict=True)
    ]


def test_a_pattern_gives_the_trips_worked_out_by_hand():
    trips = {trip.name: trip for trip in day(EXAMPLE).trips}
    assert set(trips) == {f"out-{at}" for at in ("0600", "0610", "0620", "0700", "0720")} | {
        f"back-{at}" for at in ("0605", "0635", "0705")
    }
    assert times(trips["out-0610"]) == [
        ("Łąka", "06:10:00", "06:10:00"),
        ("Żabia Góra", "06:12:10", "06:12:40"),
        ("Węzeł", "06:14:45", "06:14:45"),
    ]
    assert times(trips["out-0620"])[2:] == [("Węzeł", "06:24:45", "06:25:05"), ("Święta Woda", "06:28:25", "06:28:25")]
    # Timed at Węzeł, and shifted by the example's offset of 30 s.
    assert times(trips["back-0635"]) == [
        ("Port", "06:32:00", "06:32:00"),
        ("Węzeł", "06:34:50", "06:35:30"),
        ("Łąka", "06:39:05", "06:39:05"),
    ]


@needs_data
def test_the_bundled_weekday_is_within_3_percent_of_the_real_one():
    pattern, real = day(), day(feed=SKM)
    assert len(real.trips) == 231
    assert len(pattern.trips) == pytest.approx(231, rel=0.03)
    assert train_km(pattern) == pytest.approx(train_km(real), rel=0.03)


@pytest.mark.parametrize("headway_min", [None, 3])
def test_no_two_bundled_trips_want_a_platform_within_a_minute(headway_min):
    visits = {}
    for trip in day(headway_min=headway_min).trips:
        for stop, arrival_s, departure_s in zip(trip.stops, trip.arrivals_s, trip.departures_s, strict=True):
            visits.setdefault((trip.name[:5], stop), []).append((arrival_s, departure_s))
    assert min(later[0] - earlier[1] for each in visits.values() for earlier, later in pairwise(sorted(each))) > 60


def test_one_headway_lasts_from_the_first_to_the_last_departure():
    scenario = day(headway_min=7.5)
    north = leaving(scenario, "Gdańsk Główny", "Gdańsk Stocznia")
    assert (clock(north[0]), clock(north[-1]), gaps(north)) == ("00:03:00", "23:33:00", {450})
    assert gaps(leaving(scenario, "Sopot", "Sopot Wyścigi")) == {450}
    assert len({trip.name for trip in scenario.trips}) == len(scenario.trips)
    ends = Counter(trip.stops[-1] for trip in scenario.trips if trip.name.startswith("north"))
    assert ends["Rumia"] / ends.total() == pytest.approx(0.6, abs=0.01)


def test_first_and_last_bound_a_headway():
    scenario = day(headway_min=10, first="6:00", last="07:00")
    assert leaving(scenario, "Gdańsk Śródmieście", "Gdańsk Główny") == list(range(21_600, 25_201, 600))
    assert leaving(scenario, "Rumia", "Rumia Janowo")[0] == 21_600
    assert len(scenario.trips) == 14


def test_a_part_of_the_day_has_the_same_trips_and_trains_as_the_whole():
    whole = day("mixed-fleet").trips
    expected = tuple(trip for trip in whole if 6 * 3600 <= trip.departures_s[0] <= 8 * 3600)
    assert day("mixed-fleet", first="06:00", last="08:00").trips == expected


@pytest.mark.parametrize(("offsets", "shift_s"), [({"offset_s": -45}, -45), ({"offset_share": 0.25}, 150)])
def test_an_offset_shifts_only_the_trips_towards_lower_km(offsets, shift_s):
    before = {trip.name: trip.arrivals_s[3] for trip in day(headway_min=10).trips}
    shifts = {(t.name[:5], t.arrivals_s[3] - before[t.name]) for t in day(headway_min=10, **offsets).trips}
    assert shifts == {("north", 0), ("south", shift_s)}


@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_a_share_is_spread_evenly_over_each_direction(share):
    trips = load_scenario(overrides={"fleet.en57.share": share}).trips
    assert sum(trip.train == "en57" for trip in trips) == pytest.approx(share * len(trips), abs=0.5)
    for direction in ("north", "south"):
        worked = [trip.train == "en57" for trip in trips if trip.name.startswith(direction)]
        assert {sum(worked[at : at + 10]) for at in range(len(worked) - 9)} == {share * 10}


def test_a_service_may_have_its_own_train():
    overrides = {"fleet.en57.units": 2, "timetable.services.south.train": "en57"}
    assert {(t.name[:5], t.train) for t in load_scenario(overrides=overrides).trips} == {
        ("north", "train"),
        ("south", "en57"),
    }


@needs_data
def test_a_headway_repeats_the_commonest_real_trips():
    scenario, real = day(feed=SKM, headway_min=5), day(feed=SKM)
    assert gaps(leaving(scenario, "Gdańsk Główny", "Gdańsk Stocznia")) == {300}
    assert max(abs(gap - 300) for gap in gaps(leaving(scenario, "Sopot", "Sopot Wyścigi"))) <= 60
    assert {trip.stops for trip in scenario.trips} <= {trip.stops for trip in real.trips}
    assert train_km(scenario) / len(scenario.trips) == pytest.approx(train_km(real) / 231, rel=0.03)


def test_a_table_with_seconds_and_dwells_is_left_as_it_is():
    first, second, night = day(EXAMPLE / "listed.toml", offset_s=0).trips
    assert (first.name, second.name, second.train) == ("007", "NA", "old")
    assert times(night) == [
        ("Łąka", "23:57:00", "23:57:00"),
        ("Żabia Góra", "23:59:10", "23:59:40"),
        ("Węzeł", "24:01:45", "24:01:45"),
    ]


def test_a_workbook_with_time_cells_merged_trips_and_other_spellings(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Trip", "Stop", "Arrival", "Departure"])
    book.active.append([95601, "LAKA", None, dt.time(23, 57)])
    book.active.append([None, "ZG", dt.time(23, 59, 10), "23:59:40"])
    book.active.append([None, "węzeł", dt.time(0, 1, 45), None])
    book.save(tmp_path / "trips.xlsx")
    (trip,) = load_scenario(EXAMPLE, {"timetable.trips": tmp_path / "trips.xlsx", "delays.incidents": None}).trips
    assert (trip.name, times(trip)) == ("95601", times(day(EXAMPLE / "listed.toml").trips[-1]))


def test_a_table_in_whole_minutes_gets_dwells_and_says_so(tmp_path):
    (tmp_path / "t.csv").write_text("trip,stop,departure\n1,Laka,6:10\n1,ZG,6:13\n1,Wezel,6:16\n")
    scenario = day(EXAMPLE, trips=tmp_path / "t.csv")
    assert scenario.trips[0].departures_s[1] - scenario.trips[0].arrivals_s[1] >= 10
    assert any("dwell" in note for note in scenario.notes)
    assert "timetable.dwell_s" in {each.key for each in scenario.assumptions}


def test_every_faulty_row_of_a_table_is_reported(tmp_path):
    lines = [
        "trip,stop,arrival,departure",
        "1,Laka,,6:10",
        "1,Prot,6:20,",
        "2,Laka,,6.10",
        "3,Laka,,7:10",
        "3,Port,7:05,",
    ]
    (tmp_path / "t.csv").write_text("\n".join([*lines, "4,Port,8:00,7:59"]))
    with pytest.raises(InputError) as caught:
        day(EXAMPLE, trips=tmp_path / "t.csv")
    assert [problem.partition("t.csv, ")[2].split(". ")[0] for problem in caught.value.problems] == [
        "row 3: the line has no stop 'Prot'",
        "row 4: '6.10' is not a clock time",
        "row 6: trip 3 reaches Port at 07:05:00, before it leaves Łąka at 07:10:00",
        "row 7: trip 4 has only this call",
        "row 7: trip 4 leaves Port before it arrives",
    ]
