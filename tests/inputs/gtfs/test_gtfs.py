"""Reading a day of a GTFS feed onto a line."""

import datetime
import random
import zipfile
from itertools import pairwise

import pytest

from ectplus.errors import InputError
from ectplus.inputs.gtfs import feed as feed_files
from ectplus.inputs.gtfs import stop_times
from ectplus.inputs.names import Likeness, likeness
from ectplus.railway.layout import Stop
from ectplus.railway.timetable import Trip
from support.feeds import NAMES, TUESDAY, calls, files, line_of, read_trips, table, write

LINE = line_of()
EIGHT = 8 * 3600
PLAIN = Trip(
    "t1",
    NAMES,
    tuple(EIGHT + s for s in (0, 150, 330, 510, 690)),
    tuple(EIGHT + s for s in (0, 180, 360, 540, 690)),
)
DATES = "service_id date exception_type"
BANDS = "trip_id start_time end_time headway_secs"


@pytest.fixture
def read(tmp_path):
    def read(*arguments, line=LINE, date=TUESDAY, routes=(), **changes):
        trips, notes = read_trips(write(tmp_path / "feed.zip", files(*arguments, **changes)), date, line, routes)
        return trips, " ".join(notes)

    return read


@pytest.mark.parametrize("name", ["feed", "feed.zip"])
@pytest.mark.parametrize("inside", ["", "google_transit/"])
def test_zip_or_folder_with_or_without_a_subfolder(tmp_path, name, inside):
    write(tmp_path / name, {inside + key: text for key, text in files().items()} | {"__MACOSX/stops.txt": b"\0\5"})
    assert read_trips(tmp_path / name, TUESDAY, LINE, [])[0] == [PLAIN]


def test_two_feeds_in_one_zip_are_named(tmp_path):
    both = {f"{folder}/{key}": text for folder in ("bus", "rail") for key, text in files().items()}
    with pytest.raises(InputError, match="several feeds, in bus, rail"):
        read_trips(write(tmp_path / "feed.zip", both), TUESDAY, LINE, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1250"])
def test_encodings_and_ids_that_look_like_something_else(tmp_path, encoding):
    stops = {"NA": ("Łódź Żabieniec", 0, 0), "007": ("Główna", 2, 0), "7": ("Świnoujście", 9, 0)}
    texts = {key: text.encode(encoding) for key, text in files({"001": calls(["NA", "007"])}, stops).items()}
    (trip,), _ = read_trips(write(tmp_path / "feed", texts), TUESDAY, line_of("Łódź Żabieniec", "Główna"), [])
    assert (trip.name, trip.stops) == ("001", ("Łódź Żabieniec", "Główna"))


def test_either_calendar_or_both(read):
    added, saturday = table(DATES, [("week", 20260314, 1)]), datetime.date(2026, 3, 14)
    zeros = files()["calendar.txt"].replace(",1", ",0")
    for calendar in (None, "", zeros, files()["calendar.txt"]):
        assert read(date=saturday, calendar=calendar, calendar_dates=added)[0] == [PLAIN]
    assert read(date=datetime.date(2026, 12, 31))[0] == [PLAIN]
    with pytest.raises(InputError, match=r"neither calendar\.txt nor"):
        read(calendar=None)


def test_a_date_without_service_suggests_some(read):
    with pytest.raises(InputError, match=r"no service on 2026-03-10.*2026-03-09 \(Mon\), 2026-03-11 \(Wed\)"):
        read(calendar_dates=table(DATES, [("week", 20260310, 2)]))
    with pytest.raises(InputError, match=r"2026-12-31 \(Thu\)\.$"):
        read(date=datetime.date.max)


def test_times_past_midnight_stay_with_their_service_day(read):
    late = {"late": calls("ABC", 24 * 3600 - 60), "wrapped": [("C", "23:58:00", "23:58:00"), ("B", "0:01:00", "")]}
    trips, notes = read(late)
    assert {trip.name: trip.arrivals_s[-1] for trip in trips} == {"late": 86_400 + 270, "wrapped": 86_460}
    assert "restart at midnight" in notes
    with pytest.raises(InputError, match="no service"):  # Friday's last train runs into this Saturday.
        read(late, date=datetime.date(2026, 3, 14))


def test_frequencies_replace_their_template(read):
    bands = table(BANDS, [("t1", "6:00:00", "6:30:00", 900), ("t1", "6:30:00", "6:41:00", 600)])
    trips, _ = read(frequencies=bands)
    assert [trip.departures_s[0] - 6 * 3600 for trip in trips] == [0, 900, 1800, 2400]
    assert {trip.arrivals_s[-1] - trip.departures_s[0] for trip in trips} == {690}
    assert trips[1].name == "t1@06:15:00"


def test_frequencies_of_an_unknown_trip_are_named(read):
    trips, notes = read(frequencies=table(BANDS, [("T1", "6:00:00", "7:00:00", 900)]))
    assert trips == [PLAIN]
    assert "frequencies.txt for 1 trip that trips.txt lacks: 'T1'" in notes


def test_a_band_of_frequencies_may_end_after_midnight(read):
    trips, _ = read(frequencies=table(BANDS, [("t1", "23:30:00", "00:30:00", 1200)]))
    assert [trip.departures_s[0] / 60 for trip in trips] == [1410, 1430, 1450]


def test_times_are_not_moved_on_the_day_that_clocks_change(read):
    """In Warsaw, 02:00 to 03:00 is skipped on this Sunday."""
    agency, dates = table("agency_timezone", [("Europe/Warsaw",)]), table(DATES, [("week", 20260329, 1)])
    night = {"t": calls("AB", 2 * 3600 - 60)}
    (trip,), _ = read(night, date=datetime.date(2026, 3, 29), agency=agency, calendar_dates=dates)
    assert trip.arrivals_s == (7140, 7290)


def test_trips_of_no_route_or_no_calendar_are_counted_and_a_repeated_row_is_harmless(read):
    rows = [("R", "week", "t1"), ("R", "week", "t1"), ("r", "week", "t2"), ("R", "Week", "t3"), ("R", "Week", "t4")]
    trips, notes = read(trips_txt=table("route_id service_id trip_id", rows))
    assert trips == [PLAIN]
    assert "1 trip whose route_id is not in routes.txt: 'r'" in notes
    assert "2 trips whose service_id is in no calendar: 'Week'" in notes


def test_a_damaged_letter_does_not_cost_the_feed(read):
    trips, notes = read(stops_txt=files()["stops.txt"].encode() + "Y,Łódź,1,1\nZ,Kraków Gł".encode()[:-1] + b",1,1\n")
    assert trips == [PLAIN]
    assert "stops.txt has damaged letters" in notes


@pytest.mark.parametrize(("word", "taken"), [("7", "7:1"), ("s1", "7:1"), ("coast line", "7:1"), ("9", "9:1")])
def test_a_route_is_chosen_by_its_id_or_else_its_names(read, word, taken):
    routes = table("route_id route_short_name route_long_name route_type", [(7, "S1", "Coast Line", 2), (9, 7, "", 2)])
    trips, _ = read({"7:1": calls("AB"), "9:1": calls("BC")}, routes=[word], routes_txt=routes)
    assert [trip.name for trip in trips] == [taken]


def test_platforms_belong_to_their_stations(read):
    stops = {"a": ("Ash", 0, 0), "a1": ("1", 0, 0, "a"), "b": ("Birch", 2, 0), "b2": ("", 2, 0, "b")}
    stops["b3"] = ("Birch low level", 2, 0, "b")
    (trip,), _ = read({"t": calls(["a1", "b2", "b3"])}, stops)
    assert (trip.stops, trip.arrivals_s) == (("Ash", "Birch"), (EIGHT, EIGHT + 150))


@pytest.mark.parametrize(("along", "expected_s"), [(("", "", "", ""), (100, 300)), ((0, 2, 3, 4), (200, 300))])
def test_blank_times_are_interpolated_by_distance(read, along, expected_s):
    rows = [("A", "8:00:00", "8:00:00"), ("B", "", ""), ("D", "", ""), ("E", "8:06:40", "8:06:40")]
    (trip,), notes = read({"t": [(*row, distance) for row, distance in zip(rows, along, strict=True)]})
    assert trip.departures_s[1:3] == tuple(EIGHT + s for s in expected_s)
    assert "interpolated by distance: 2" in notes


def test_rows_are_ordered_by_sequence_as_a_number(read):
    rows = [("t1", sequence, *row) for sequence, row in zip((2, 9, 10, 35, 100), calls("ABCDE"), strict=True)]
    header = "trip_id stop_sequence stop_id arrival_time departure_time"
    assert read(stop_times=table(header, [*rows[::-1], rows[2]]))[0] == [PLAIN]


def test_a_timing_point_is_no_call(read):
    rows = [
        calls("A")[0],
        ("B", "8:02:00", "8:02:00", "", 1, 1),
        ("C", "8:04:00", "8:05:00", "", 1, 1),
        *calls("ABCD")[3:],
    ]
    assert read({"t": rows})[0][0].stops == ("Ash", "Cedar", "Dogwood")


def test_route_types_and_the_choice_of_routes(read):
    kinds = {"tram": 900, "metro": 401, "s": 109, "bus": 3, "zka": 714, "replacement": 110, "ferry": 4}
    trips = {f"{route}:1": calls("AB", EIGHT + kind) for route, kind in kinds.items()}
    found, notes = read(trips, kinds=kinds)
    assert {trip.name for trip in found} == {"tram:1", "metro:1", "s:1"}
    assert "bus, zka, replacement, ferry" in notes
    assert [trip.name for trip in read(trips, kinds=kinds, routes=["S"])[0]] == ["s:1"]
    with pytest.raises(InputError, match=r"(?s)Did you mean 'metro'.*route_type 3"):
        read(trips, kinds=kinds, routes=["metor", "bus"])


def test_trips_with_the_same_stops_keep_their_own_times_and_twins_run_once(read):
    trips, notes = read(
        {"fast": calls("AB", run_s=100), "slow": calls("AB", run_s=200), "twin": calls("AB", run_s=200)}
    )
    assert {trip.name: trip.arrivals_s[1] - EIGHT for trip in trips} == {"fast": 100, "slow": 200}
    assert "the same train: 1" in notes


def test_trips_are_clipped_and_split(read):
    stops = {name[0]: (name, 2 * at, 0) for at, name in enumerate((*NAMES, "Yew", "Zelkova"))}
    trips, notes = read({"round": calls("ZABYDE"), "touch": calls("EYZ")}, stops)
    assert trips == [
        Trip("round", ("Ash", "Birch"), (EIGHT + 180, EIGHT + 330), (EIGHT + 180, EIGHT + 330)),
        Trip("round (2)", ("Dogwood", "Elm"), (EIGHT + 720, EIGHT + 870), (EIGHT + 720, EIGHT + 870)),
    ]
    for said in ("calls at Zelkova, Yew", "came back, to call at Yew", "Left out 1 trip", "No trip calls at Cedar"):
        assert said in notes


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Gdańsk Główny", "GDANSK GLOWNY"),
        ("Przymorze-Uniwersytet", "Przymorze - Uniwersytet"),
        ("Wzgórze Św. Maksymiliana", "Wzg.Świętego Maksymiliana"),
        ("München Hauptbahnhof", "Muenchen Hbf"),
        ("King's Cross St Pancras", "Kings Cross Saint Pancras Underground Station"),
        ("Stocznia", "Stocznia - Uniwersytet Morski"),
        ("Politechnika", "Politehnika"),
        ("Sopot", "Sopot peron 2"),
        ("Kenmore", "Kenmore - Inbound"),
    ],
)
def test_other_spellings_match(read, ours, theirs):
    stops = {"A": ("Ash", 0, 0), "B": (theirs, 2, 0), "C": ("Cedar", 4, 0)}
    assert read({"t": calls("ABC")}, stops, line=line_of("Ash", ours, "Cedar"))[0][0].stops == ("Ash", ours, "Cedar")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("Reda", "Reda Pieleszewo"), ("Park", "Parkway"), ("14 Street", "34 Street"), ("Kemp North", "Kemp South")],
)
def test_other_stops_do_not_match(read, ours, theirs):
    stops = {"A": ("Ash", 0, 0), "B": ("Birch", 2, 0), "C": (theirs, 4, 0)}
    assert read({"t": calls("ABC")}, stops, line=line_of("Ash", "Birch", ours))[0][0].stops == ("Ash", "Birch")


def test_vowel_signs_of_other_scripts_are_not_accents():
    assert likeness("काला", "किला") < Likeness.SHORTENED


def test_an_abbreviation_that_fits_two_stops_matches_neither(read):
    stops = {"A": ("Ash", 0, 0), "B": ("Birch", 2, 0), "C": ("Gdynia G.", 4, 0)}
    line = line_of("Ash", "Birch", "Gdynia Główna", "Gdynia Grabówek")
    assert read({"t": calls("ABC")}, stops, line=line)[0][0].stops == ("Ash", "Birch")


def test_namesakes_in_another_town_do_not_match(read):
    stops = {name[0]: (name, 2 * at, 0) for at, name in enumerate(NAMES)} | {"a": ("Ash", 0, 90), "b": ("Birch", 1, 90)}
    assert read({"t1": calls("ABCDE"), "far": calls("ab")}, stops)[0] == [PLAIN]


def test_aliases_are_names_or_ids(read):
    line = line_of(Stop(name="One", km=0, aliases=("ASH",)), Stop(name="Two", km=2, aliases=("B",)))
    assert read(line=line)[0][0].stops == ("One", "Two")


def test_a_feed_of_another_line_is_refused(read):
    with pytest.raises(InputError, match=r"no trip of 2026-03-10 runs between.*Ash.*Oak.*aliases"):
        read(line=line_of("Oak", "Pine"))


def test_one_faulty_trip_does_not_stop_the_day(read):
    trips, notes = read({"t1": calls("ABCDE"), "bad": [("A", "9:00:00", "9:00:00"), ("B", "8:59:00", "8:59:00")]})
    assert trips == [PLAIN]
    assert "bad (time runs backwards in row 8)" in notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trips": {"t": [("A", "8:00:00", "8:00:00"), ("B", "8:61:00", "")]}}, r"stop_times.txt, row 3, arrival_time"),
        ({"trips": {"t": calls("AX")}}, r"stop_times.txt, row 3: stops.txt has no stop_id 'X'"),
        ({"stop_times": None}, "the feed has no stop_times.txt"),
        ({"kinds": {"R": 3}}, "no route is a tram, a metro or a railway"),
        ({"frequencies": table(BANDS, [("t1", "6:00:00", "9:00:00", 0.001)])}, "row 2, headway_secs: .* from 10"),
        ({"frequencies": table(BANDS, [("t1", "0:00:00", "90:00:00", 10)] * 9)}, "more than 1,000,000 calls"),
    ],
)
def test_faults_are_named(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_limits_on_size(read, tmp_path, monkeypatch):
    path = write(tmp_path / "padded.zip", files(stop_times=None))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stop_times.txt", b"\n" * 51_000_000)
    with pytest.raises(InputError, match="unpacks to 51 MB"):
        read_trips(path, TUESDAY, LINE, [])
    monkeypatch.setattr(stop_times, "MOST_CALLS", 4)
    with pytest.raises(InputError, match="Choose fewer"):
        read()
    monkeypatch.setattr(feed_files, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="Cut the feed down"):
        read()


def test_damaged_zips_give_a_result_or_a_message(tmp_path):
    whole, chance = write(tmp_path / "feed.zip", files()).read_bytes(), random.Random(3)
    refused = 0
    for _ in range(400):
        damaged = bytearray(whole[: chance.choice([len(whole)] * 5 + [chance.randrange(len(whole))])])
        for _ in range(chance.randint(1, 3) if damaged else 0):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        (tmp_path / "feed.zip").write_bytes(damaged)
        try:
            (trip,), _ = read_trips(tmp_path / "feed.zip", TUESDAY, LINE, [])
        except InputError:
            refused += 1
        else:
            assert trip == PLAIN
    assert 200 < refused < 400


@pytest.mark.parametrize(("routes", "exact", "gap_s"), [(2, "", 150), (3, 0, 100), (2, 1, 0)])
def test_routes_given_by_frequency_interleave_on_their_trunk_unless_their_times_are_exact(read, routes, exact, gap_s):
    trips = {f"{route}:t": calls("ABCDE"[: 3 + route]) for route in range(routes)}
    bands = table(f"{BANDS} exact_times", [(trip, "7:00:00", "8:00:00", 300, exact) for trip in trips])
    starts_s = [trip.departures_s[0] for trip in read(trips, frequencies=bands)[0]]
    assert len(starts_s) == 12 * routes
    assert min(b - a for a, b in pairwise(starts_s)) == pytest.approx(gap_s, abs=10 * (routes > 2))


def test_a_name_chooses_a_tram_before_an_id_chooses_a_bus(read):
    routes = table("route_id route_short_name route_type", [(1, 101, 3), (2, 1, 0)])
    trips, _ = read({"1:bus": calls("AB"), "2:tram": calls("BC")}, routes=["1"], routes_txt=routes)
    assert [trip.name for trip in trips] == ["2:tram"]


@pytest.mark.parametrize("column", ["arrival_time", "departure_time"])
def test_one_column_of_times_is_enough_and_a_trip_on_demand_is_left_out(read, column):
    rows = [("t", 1, "A", "8:00:00"), ("t", 2, "B", "8:03:00"), ("taxi", 1, "", ""), ("taxi", 2, "", "")]
    (trip,), notes = read({"t": [], "taxi": []}, stop_times=table(f"trip_id stop_sequence stop_id {column}", rows))
    assert trip.arrivals_s == (EIGHT, EIGHT + 180)
    assert "taxi (row 4 has no stop_id, as on a trip that runs on demand)" in notes


@pytest.mark.parametrize("last", [("Z", "97:00:00", ""), ("Z", "197:00:00", ""), ("Z", "noon", ""), ("?", "9:00", "")])
def test_a_fault_in_a_trip_far_from_the_line_does_not_matter(read, last):
    stops = {name[0]: (name, 2 * at, 0) for at, name in enumerate((*NAMES, "Yew", "Zelkova"))}
    assert read({"t1": calls("ABCDE"), "far": [*calls("Y"), last]}, stops)[0] == [PLAIN]


def test_a_cell_that_cannot_be_read_on_the_line_is_refused(read):
    with pytest.raises(InputError, match="row 8, arrival_time"):
        read({"t1": calls("ABCDE"), "typo": [*calls("A"), ("B", "noon", "")]})


@pytest.mark.parametrize(
    ("name", "old", "message"),
    [
        ("stop_times", "t1", r"trip_id is 't1' in trips.txt, but 't1\.0' in stop_times.txt"),
        ("calendar", "week", r"service_id is 'week' in trips.txt, but 'week\.0' in calendar.txt"),
        ("routes", "R", r"route_id is 'R\.0' in routes.txt, but 'R' in trips.txt"),
    ],
)
def test_ids_that_are_spelled_differently_in_two_files_are_shown(read, name, old, message):
    with pytest.raises(InputError, match=message):
        read(**{f"{name}_txt": files()[f"{name}.txt"].replace(f"\n{old},", f"\n{old}.0,")})


def test_a_trip_keeps_its_block(read):
    assert (
        read(trips_txt=table("route_id service_id trip_id block_id", [("R", "week", "t1", "007")]))[0][0].block == "007"
    )
