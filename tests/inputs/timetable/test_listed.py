"""Timetables as planners write them, and days as they were recorded."""

import datetime as dt
import gzip
import re

import openpyxl
import pytest
from pytest import approx

from ectplus import InputError, simulate
from ectplus.inputs.timetable.listed import read_listed
from ectplus.inputs.timetable.sources import sources_of
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.units import clock
from support import DATA, needs_data
from support.small_line import HILLY, noted, small_line, write

LIST = "trip,stop,arrival,departure"
STOPPER, EXPRESS = "101: Har 05:29 Mar 05:31-05:31:30 Hil 05:35", "103: Har 05:49 Hil 05:53"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("line"))
        return small_line().line


@pytest.fixture
def read(line, tmp_path):
    def read(*tables, date=None):
        """Texts or paths, as they are read before any time is reconstructed."""
        for at, table in enumerate(tables):
            if isinstance(table, str):
                write(f"{at}.csv", table)
        paths = [tmp_path / f"{at}.csv" if isinstance(each, str) else each for at, each in enumerate(tables)]
        return read_listed(sources_of(paths), date, line, stop_finder(line))

    return read


def written(listed):
    def call(stop, *times_s):
        return f"{stop[:3]} " + "-".join(dict.fromkeys(clock(each).removesuffix(":00") for each in times_s))

    return [
        f"{trip.name}: " + " ".join(map(call, trip.stops, trip.arrivals_s, trip.departures_s)) for trip in listed.trips
    ]


MATRICES = {
    "plain": "Station,,101,103 / Harbour,dep,5:29,5:49 / Market,arr,5:31,| / ,dep,5:31½,| / Hill Park,arr,5:35,5:53",
    "working": "Weekdays / Train No.,,101,103 / Days,,MF,MF / Harbour,d,0529,0549 / Market,a,0531, / Platform,,1,2 / "
    "Market,d,0531h,05/51 / Hill Park,a,0535,0553 / Central,a,…,… / Forms,,6:02,6:22",
    "km first": "km;Station;101;103 / 0;Harbour;5.29;5.49 / 1,45;Market;5.31;| / 1,45;Market;5:31,5;| / "
    "3,9;Hill Park;535;553",
    "events in the names": ",101,103 / Harbour d,5:29,5:49 / Market arr,5:31, / Market dep,5:31:30, / "
    "Hill Park a,5:35,5:53",
    "a row of passing times": ",,101,103 / Harbour,dep,5:29,5:49 / Market,arr,5:31, / ,pass,,5:51 / ,dep,5:31½, / "
    "North Jn,,(5:33),(5:52) / Hill Park,arr,5:35,5:53",
    "upwards": ",,101,103 / Hill Park,arr,5:35,5:53 / Market,dep,5:31½,| / ,arr,5:31,| / Harbour,dep,5:29,5:49",
    "side by side": "Station,101,,103, / ,arr,dep,arr,dep / Harbour,,5:29,,5:49 / Market,5:31,5:31½,|,| / "
    "Hill Park,5:35,,5:53,",
    "stations across": "Train,Harbour,Market arr,Market dep,Hill Park / 101,5:29,5:31,5:31½,5:35 / 103,5:49,|,|,5:53",
    "one below the other": "Station,101 / Harbour,5:29 / Market,5:31 / Market,5:31½ / Hill Park,5:35 /  / "
    "Station,103 / Harbour,5:49 / Hill Park,5:53",
    "a list": "Train,Station,Arr (hh:mm),Dep / -,-,hh:mm,hh:mm / 101,Harbour,,0529 / ,Market,5:31,05:31.5 / "
    ",Hill Park,5:35, / 103,Harbour,,5:49 / ,Hill Park,5:53,",
}


@pytest.mark.parametrize("form", MATRICES)
def test_every_form_gives_the_same_trips(read, form):
    assert written(read(MATRICES[form])) == [STOPPER, EXPRESS]


def test_a_sheet_or_file_for_each_direction(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Timetable 2026"])
    for title, rows in {
        "Up": [
            ["Station", *range(1, 301, 2)],
            *([stop, *[dt.time(5, minute)] * 150] for stop, minute in (("Harbour", 29), ("Market", 31))),
        ],
        "Down": [["Station", 2], ["Market", 6.3], ["Harbour", 632]],
        "Sundays": [["Station", 4], ["Market", "6:29"], ["Harbour", "6:31"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    listed = read(tmp_path / "book.xlsx")
    assert written(listed)[149:] == ["299: Har 05:29 Mar 05:31", "2: Mar 06:30 Har 06:32"]
    assert noted(listed, "Sundays", "left out")
    assert written(read(tmp_path / "book.xlsx#Sundays", ",3 / Harbour,7:00 / Market,7:02")) == [
        "4: Mar 06:29 Har 06:31",
        "3: Har 07:00 Mar 07:02",
    ]


def test_a_matrix_runs_on_past_midnight(read):
    assert written(read(",1,3,2 / Harbour,23:58,0:10,3:52 / Market,0:01,0:13,3:50")) == [
        "1: Har 23:58 Mar 24:01",
        "3: Har 24:10 Mar 24:13",
        "2: Mar 03:50 Har 03:52",
    ]


@pytest.mark.parametrize(
    ("more", "row"),
    [
        (",note", "-,5:02,pass"),
        (",Remarks", "5:02,5:02,Passes without stopping"),
        (",type", ",5:02,PASS"),
        (",pass", ",,5:02"),
        (",pass", ",5:02,yes"),
        (",stops", ",5:02,no"),
        ("", "|,5:02"),
        ("", ",(5:02)"),
    ],
)
def test_a_passing_time_is_not_a_stop(read, more, row):
    assert written(read(f"{LIST}{more} / 1,Harbour,,5:00 / 1,Market,{row} / 1,Central,5:08,")) == [
        "1: Har 05:00 Cen 05:08"
    ]


def test_a_call_that_may_be_a_passing_is_questioned(read):
    listed = read(f"{LIST} / 1,Harbour,-,5:00 / 1,Market,-,5:02 / 1,Central,5:08,-")
    assert len(listed.trips[0].stops) == 3 and noted(listed, "may mean passing", "row 3")


@pytest.mark.parametrize(
    ("table", "second"),
    [
        (f"{LIST} / 1,Harbour,,5:00 / 1,Market,5:02, / 1,Harbour,,5:20 / 1,Market,5:22,", "Har 05:20 Mar 05:22"),
        (f"{LIST} / 1,Harbour,,5:00 / 1,Market,5:02, / 1,Market,,5:09 / 1,Harbour,5:11,", "Mar 05:09 Har 05:11"),
        (f"{LIST} / 1,Harbour,,5:00 / 1,Market,5:02, / 1,Hill Park,,17:00 / 1,Central,17:03,", "Hil 17:00 Cen 17:03"),
        ("trip,stop,time / 1,Harbour,5:00 / 1,Market,5:02 / 1,Harbour,17:00 / 1,Market,17:02", "Har 17:00 Mar 17:02"),
        (",1,1 / Harbour,5:00, / Market,5:02, / Hill Park,,5:09 / Central,,5:12", "Hil 05:09 Cen 05:12"),
    ],
)
def test_a_number_that_is_used_again_is_another_trip(read, table, second):
    listed = read(table)
    assert written(listed) == ["1: Har 05:00 Mar 05:02", f"1 (2): {second}"] and noted(listed, "used again")


def test_a_trip_may_go_out_and_back(read):
    listed = read(f"{LIST} / 1,Harbour,,5:00 / 1,Market,5:02,5:08 / 1,Harbour,5:10,5:15 / 1,Market,5:17,")
    assert len(listed.trips) == 1 and listed.notes == []


def test_the_energy_is_that_of_the_trips_that_were_meant():
    calls = "1,Harbour,,{0}:00:00 / 1,Market,{0}:02:00,{0}:02:30 / 1,Hill Park,{0}:05:30,"
    again = f"{LIST} / {calls.format(5)} / 2,Central,,06:00:00 / 2,Harbour,06:08:10, / {calls.format(17)}"
    passing = (
        f"{LIST},note / 1,Harbour,,5:29:00 / 1,Market,-,5:31,pass / 1,Hill Park,-,5:33:50,pass / 1,Central,5:36:40"
    )
    days = [simulate(small_line(line_stops=HILLY, timetable_trips=each)) for each in (again, passing)]
    assert [day.summary["energy"]["grid_kwh"] for day in days] == approx([88.8, 31.5], abs=0.06)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (f"{LIST} / 1,Harbour,,5:00 / 1,Market,5:02,5:03 / 1,Hill Park,15:05,", "row 4: trip 1 takes 10:02:00"),
        (f"{LIST} / 1,Harbour,,5:00 / 1,Market,5:12,", "row 3: trip 1 takes 00:12:00"),
        (",,1 / Harbour,dep,5:29 / Market,arr,5:31 / ,dep,6:31 / Hill Park,arr,6:35", "row 3: trip 1 stands for 01:00"),
    ],
)
def test_what_takes_far_too_long_is_questioned_with_its_row(read, table, words):
    assert noted(read(table), words)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (",1 / Harbour,5:29 / Markt Sq,5:31 / Central,5:38", "row 3: the line has no stop 'Markt Sq'"),
        (",1 / Harbour,5:29 / Market,5:3l / Central,5:38", "row 3: '5:3l' is not a clock time"),
        (",1,,3 / Harbour,5:29,then every 20 min,7:49 / Market,5:31,,7:51", "stands for trains that are not listed"),
        (f"{LIST} / 1,Harbour,,5:00 / 1,Market,15:02,15:03 / 1,Hill Park,5:05,", "row 4: trip 1 reaches Hill Park"),
        (f"{LIST} / 1,Harbour,,2026-01-02 05:00 / 1,Market,2026-01-02 05:02,", "Add the column date"),
        ("a,b / 1,2", "no timetable was found"),
    ],
)
def test_a_faulty_timetable_is_refused_with_its_row(read, table, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(table)


def log(date, changes=()):
    """Twelve like trips, half an hour apart. Runs take 121, 171 and 171 s, and dwells 26 s."""
    rows = []
    for trip in range(12):
        for call, stop in enumerate(("Harbour", "Market", "Hill Park", "Central")):
            arrival_s = 18_000 + 1800 * trip + (7, 128, 325, 522)[call]
            times = clock(arrival_s) * (call > 0), clock(arrival_s + 26 * (call > 0)) * (call < 3)
            rows.append(f"{date},T{trip},{stop},{','.join(times)},17+3,{10 * call + 10}")
    text = "\n".join(["date,trip,stop,arrival,departure,units,passengers", *rows, ""])
    for old, new in changes:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return text


def test_a_day_is_picked_from_several_packed_files(tmp_path):
    (tmp_path / "logs").mkdir()
    for month in (1, 2):
        later = log(f"2026-0{month}-03", [("T0,Harbour,,05:00:07", f"T0,Harbour,,05:00:0{month}")])
        (tmp_path / "logs" / f"{month}.csv.gz").write_bytes(gzip.compress((log(f"2026-0{month}-02") + later).encode()))
    scenario = small_line("timetable.trips = 'logs'", date="2026-02-03")
    first = scenario.trips[0]
    assert (len(scenario.trips), scenario.date, first.units) == (12, dt.date(2026, 2, 3), ("17", "3"))
    assert (first.departures_s, first.passengers[:3]) == ((18_002, 18_154, 18_351, 18_522), (10, 20, 30))
    for date, message in (
        (None, "4 days, from 2026-01-02 to 2026-02-03"),
        ("2026-01-04", "Try 2026-01-02 or 2026-01-03"),
    ):
        with pytest.raises(InputError, match=message):
            small_line("timetable.trips = 'logs/*.gz'", date=date)


MARKET = "2026-01-02,T0,Market,05:02:08,05:02:34,17+3,20\n"
CENTRAL = "2026-01-02,T0,Central,05:08:42,,17+3,40\n"
HILL = "2026-01-02,T0,Hill Park,05:05:25,05:05:51,17+3,30\n"


@pytest.mark.parametrize(
    ("change", "counted"),
    [
        (("05:02:34", "05:01:34"), "impossible time, which was estimated: 1"),
        (("05:02:08", "15:02:08"), "impossible time, which was estimated: 1"),
        (("05:08:42", "15:08:42"), "impossible time, which was estimated: 1"),
        (("05:02:08", "#N/A"), "impossible time, which was estimated: 1"),
        ((CENTRAL, CENTRAL + "2026-01-02,T0,Harbour,,05:00:11,5,1\n" + MARKET), "second record of another: 1"),
        ((MARKET, ""), "missing calls that were filled in: 1"),
        ((MARKET, MARKET * 2), "repeat a call: 1"),
        ((MARKET + HILL, HILL + MARKET), "put in order of time: 1"),
        ((MARKET, MARKET + "2026-01-02,T0,Depot,05:03:00,05:03:10,17+3,0\n"), "no stop of the line: 1"),
        ((MARKET, MARKET + "2026-01-02,X,Market,05:03:00,05:03:10,17+3,0\n"), "too little is sound: 1"),
        (("05:02:34,17+3,20", "05:02:34,17+3,-4"), "counts of passengers that are impossible or missing"),
    ],
)
def test_a_faulty_record_is_mended_and_counted(read, change, counted):
    sound, mended = read(log("2026-01-02")), read(log("2026-01-02", [change]))
    assert sound.notes == [] and written(mended) == written(sound)
    assert noted(mended, counted, "row") and min(mended.trips[0].passengers) > 0


@pytest.mark.parametrize(("asked", "other"), [("02/01/2026", "13/01/2026"), ("1/2/2026", "1/13/2026")])
def test_one_date_shows_the_order_of_day_and_month_in_its_file(read, asked, other):
    listed = read(log(asked).replace("17+3", "17.0") + log(other), date=dt.date(2026, 1, 2))
    assert [trip.units for trip in listed.trips] == [("17",)] * 12
    with pytest.raises(InputError, match=r"row 2: .* is ambiguous"):
        read(log(asked))


@pytest.mark.parametrize(("sign", "seconds"), [("½", 30), ("¾", 45)])
def test_parts_of_a_minute_as_excel_saves_them(read, tmp_path, sign, seconds):
    (tmp_path / "excel.csv").write_text(f"Station;1\nHarbour;5:00\nMarket;5:02{sign}\n", encoding="cp1252")
    assert read(tmp_path / "excel.csv").trips[0].arrivals_s[1] == 18_120 + seconds


def test_a_fault_all_through_a_log_is_refused(read):
    with pytest.raises(InputError, match="row 3: the line has no stop 'Bazaar'"):
        read(log("2026-01-02").replace("Market", "Bazaar"))


@needs_data
def test_a_real_log_loads_as_it_is():
    folder = DATA / "valparaiso"
    path = folder / "logs" / "2026-03.csv.gz"
    tables = f"line.stops = '{folder}/line/stops.csv'\ntimetable.trips = '{path}'"
    scenario = small_line(tables, date="2026-03-04")
    with gzip.open(path, "rt", encoding="utf-8") as file:
        names = {row.split(",")[1] for row in file if row.startswith("2026-03-04")}
    assert {trip.name for trip in scenario.trips} == names
