"""Meter files in the forms that they come in. Each form holds the same made-up two days."""

import datetime as dt

import numpy as np
import pytest
from openpyxl import Workbook

from ectplus.errors import InputError
from ectplus.inputs.meter.columns import WHOLE
from ectplus.inputs.meter.reading import MeterFile, read_meter

FIRST, QUARTER = dt.datetime(2026, 3, 2), dt.timedelta(minutes=15)
FIRST_S = (FIRST - dt.datetime(1970, 1, 1)).total_seconds()
KWH = [100.25 + (37 * i) % 90 for i in range(192)]
ROWS = [(FIRST + i * QUARTER, kwh) for i, kwh in enumerate(KWH)]
SUBSTATIONS = ["North", "Power Lane"]


def read(tmp_path, text, **options):
    (tmp_path / "meter.csv").write_text(text, encoding="utf-8")
    return read_meter(MeterFile(tmp_path / "meter.csv", **options), SUBSTATIONS, FIRST.date())


def table(header, line, rows=ROWS):
    return "\n".join([header, *(line(*row) for row in rows)])


def at_24(start):
    return f"{start:%d/%m/%Y},{f'{start + QUARTER:%H:%M}'.replace('00:00', '24:00')}"


FORMS = {
    "start": (table("start,kwh", lambda t, e: f"{t},{e}"), {}),
    "end, power": (table("Interval ending,Demand (kW)", lambda t, e: f"{t + QUARTER:%Y-%m-%dT%H:%M},{4 * e}"), {}),
    "end by its last row": (table("time,MWh", lambda t, e: f"{t + QUARTER},{e / 1000:.5f}"), {}),
    "24:00, day first": (table("Date,Time,Energy [kWh]", lambda t, e: f"{at_24(t)},{e}"), {}),
    "month first": (table("from,kWh", lambda t, e: f"{t:%m/%d/%y %I:%M %p},{e}"), {}),
    "decimal commas, preamble, units, sum": (
        table(
            "Zähler 7\n\nDatum;von;bis;Wirk;Blind\n;;;kWh;kvarh",
            lambda t, e: f"{t:%d.%m.%Y;%H:%M};{t + QUARTER:%H:%M};{e};3",
        ).replace(".25", ",25")
        + "\nSumme;;;1;1",
        {},
    ),
    "last minute": (table("start,end,kwh", lambda t, e: f"{t},{t + dt.timedelta(minutes=14)},{e}"), {}),
    "options": (table("t,value", lambda t, e: f"{t + QUARTER},{4000 * e}"), {"unit": "W", "stamped": "end"}),
    "newest first": (table("start,import_kwh,export_kwh", lambda t, e: f"{t},{e},1", ROWS[::-1]), {}),
    "offsets": (table("start,kwh", lambda t, e: f"{t.isoformat()}+01:00,{e}"), {}),
    "utc": (table("start,kwh", lambda t, e: f"{(t - 4 * QUARTER).isoformat()}Z,{e}"), {"zone": "Europe/Warsaw"}),
    "a few seconds off": (table("start,kwh", lambda t, e: f"{t + dt.timedelta(seconds=e % 7 - 3.25)},{e}"), {}),
    "counter": (
        table("time,kWh", lambda i: f"{FIRST + i * QUARTER},{5e6 + sum(KWH[:i])}", [(i,) for i in range(193)]),
        {},
    ),
    "minutes": (
        table("start,kW", lambda t, e: "\n".join(f"{t + i * QUARTER / 5},{4 * e + i - 2}" for i in range(5))),
        {},
    ),
    "month's name": (table("Start,Power (K W)\n,-", lambda t, e: f'"{t:%a, %d-%b-%y %H:%M}",{4 * e}'), {}),
    "month's name first": (table("Date;Time;kW h", lambda t, e: f"{t:%B %d, %Y;%H:%M};{e}"), {}),
    "spans": (table("date,from - to,kwh", lambda t, e: f"{t:%Y%m%d,%H:%M}-{t + QUARTER:%H:%M},{e}"), {}),
    "dated spans": (table("MTU,MJ", lambda t, e: f"{t:%d.%m.%Y %H:%M} - {t + QUARTER:%d.%m.%Y %H:%M},{3.6 * e}"), {}),
    "spreadsheet's days": (table("start,kwh", lambda t, e: f"{46083 + (t - FIRST) / QUARTER / 96:.5f},{e}"), {}),
    "unix time": (table("timestamp,kwh", lambda t, e: f"{FIRST_S + (t - FIRST).total_seconds():.0f},{e}"), {}),
    "numbered periods": (table("Day,Period,kWh", lambda t, e: f"{t.date()},{(t - FIRST) // QUARTER % 96 + 1},{e}"), {}),
    "one date a day, under a dated title": (
        table(
            "Printed,2026-04-01,1\ndate,start,kwh",
            lambda t, e: f"{'' if t.hour or t.minute else t.date()},{t:%H:%M},{e}",
        ),
        {},
    ),
    "two feeders": (table("start,A kWh,B kWh,C kWh", lambda t, e: f"{t},{e - 9},5,9"), {"columns": ("a kwh", "C kWh")}),
    "a row a day": (
        table(
            ",".join(["Date", *(at_24(t)[11:] for t, _ in ROWS[:96])]),
            lambda day: ",".join([f"2026-03-0{2 + day}", *map(str, KWH[96 * day : 96 * day + 96])]),
            [(0,), (1,)],
        ),
        {"unit": "kWh"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_readings(tmp_path, form):
    readings = read(tmp_path, FORMS[form][0], **FORMS[form][1]).readings
    assert readings["start_s"].tolist() == (FIRST_S + 900 * np.arange(192)).tolist()
    assert (readings["end_s"] - readings["start_s"] == 900).all() and (readings["meter"] == WHOLE).all()
    assert readings["kwh"] == pytest.approx(KWH)


def test_a_workbook(tmp_path):
    book = Workbook()
    for row in [("Start", "kWh"), *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "meter.xlsx")
    readings = read_meter(MeterFile(tmp_path / "meter.xlsx"), SUBSTATIONS, FIRST.date()).readings
    assert readings["kwh"].tolist() == KWH and readings["start_s"][-1] == FIRST_S + 191 * 900


@pytest.mark.parametrize(
    "text",
    [
        table("start,Power Lane (kW),north_kwh,total_kwh", lambda t, e: f"{t},{8 * e},{e},{3 * e}"),
        table("substation,start,kwh", lambda t, e: f"power lane,{t},{2 * e}\nNorth,{t},{e}"),
    ],
)
def test_substations_side_by_side_or_row_by_row(tmp_path, text):
    readings = read(tmp_path, text).readings
    assert readings["meter"].tolist() == [0] * 192 + [1] * 192
    assert readings["kwh"] == pytest.approx([*KWH, *(2 * each for each in KWH)])


def test_gaps_zeros_and_clock_changes_are_left_out_and_told(tmp_path):
    rows = dict(ROWS[:104] + ROWS[108:]) | {ROWS[20][0]: 0, ROWS[21][0]: "n/a"}
    again = [(start, 55) for start, _ in ROWS[8:12]] + ROWS[50:53]
    readings, notes = read(tmp_path, table("start,kW", lambda t, e: f"{t},{e}", [*rows.items(), *again]))
    kept = [i for i in range(192) if i not in (8, 9, 10, 11, 20, 21, 104, 105, 106, 107)]
    assert (readings["start_s"] - FIRST_S).tolist() == [900 * i for i in kept]
    assert readings["kwh"] == pytest.approx([KWH[i] / 4 for i in kept])
    for told in ("3 rows repeat", "8 rows share their time", "1 row holds no number", "1 row is zero"):
        assert told in " ".join(notes)


@pytest.mark.parametrize("gap", ["", "NaN", "#DIV/0!"])
def test_the_first_reading_may_be_a_gap(tmp_path, gap):
    readings, notes = read(tmp_path, table("start,kwh", lambda t, e: f"{t},{gap if t == FIRST else e}"))
    assert readings["kwh"].tolist() == KWH[1:] and "1 row holds no number" in notes[0]


def test_numbered_hours_cannot_be_placed_on_a_day_of_25(tmp_path):
    rows = [(day, hour) for day, count in ((2, 24), (3, 25), (4, 24)) for hour in range(1, count + 1)]
    readings, notes = read(tmp_path, table("date,HE,kwh", lambda day, hour: f"2026-03-0{day},{hour},{99 - hour}", rows))
    assert ((readings["start_s"] - FIRST_S) / 3600).tolist() == [*range(24), *range(48, 72)]
    assert "25 rows" in notes[0]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("date,kwh\n2026-03-02,5\n2026-03-03,4\n2026-03-09,6", [24, 24, 24]),
        ("month,MWh\n2026-01,5\n2026-02,4\n2026-04,6", [744, 672, 720]),
        ("from,to,kwh\n2026-01-01,2026-01-31,5\n2026-02-01,2026-02-28,4", [744, 672]),
        (
            table("start,kwh", lambda t, e: f"{t},{e}", ROWS[:48:4] + ROWS[48:96]),
            [1] * 12 + [0.25] * 48,
        ),
    ],
)
def test_other_intervals(tmp_path, text, hours):
    readings = read(tmp_path, text).readings
    assert ((readings["end_s"] - readings["start_s"]) / 3600).tolist() == hours


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no readings were found"),
        ("start,value\n2026-03-02 00:00,5", "names no unit"),
        ("start,a_kwh,b_kwh\n2026-03-02 00:00,5,6", "several columns may hold the readings: 'a_kwh', 'b_kwh'"),
        ("start,kwh\n2026-03-02 00:00,5\n2026-02-30 00:15,6", "row 3: '2026-02-30' is not a date"),
        ("start,kwh\n2026-03-02 00:00,5\n2026-03-02 00:15,6\n2026-03-02 00:30,1O", "row 4: '1O' is not a number"),
        ("start,kwh\n02/03/2026 00:00,5\n02/03/2026 00:15,6", "the day or the month may come first"),
        ("meter,start,kwh\nNorth,2026-03-02,5\nNorht,2026-03-03,5", "row 3: .* no substation 'Norht'. Did you mean"),
        ("start,kwh\n2026-03-02 00:00,0", "no reading is left"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
