"""Tables as people save them."""

import datetime as dt
import io
import tracemalloc
import zipfile

import openpyxl
import pytest

from ectplus import InputError
from ectplus.inputs.scenario.loading import load_line
from ectplus.inputs.tables import decoding, workbook
from ectplus.inputs.tables import grids as tables
from ectplus.inputs.tables.cells import parse_clock, parse_date, parse_km, parse_number
from ectplus.inputs.tables.decoding import text_lines
from ectplus.inputs.tables.reading import read_table, rows

STOPS = [("Gdańsk Śródmieście", -1.045, 10.0), ("Łąka", 0.5, 4.5), ("Żabianka", 12.345, None)]
CLEAN = "name,km,height_m\nGdańsk Śródmieście,-1.045,10\nŁąka,0.5,4.5\nŻabianka,12.345,\n"
POLISH = CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
HEADER, *LINES = CLEAN.splitlines(keepends=True)


def stops_in(path):
    (path.parent / "line.toml").write_text(f'speed_limit_kmh = 70\nstops = "{path.name}"\n')
    stops = load_line(path.parent / "line.toml").layout.branches()["main"]
    return [(stop.name, stop.km, stop.height_m) for stop in stops]


def saved(tmp_path, content):
    (tmp_path / "stops.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "stops.csv"


def saved_workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(tmp_path / "table.xlsx")
    return tmp_path / "table.xlsx"


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Polish Excel": POLISH.encode("cp1250"),
    "separator line": "sep=;\n" + POLISH,
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "accents stored apart": CLEAN.replace("ń", "n\u0301"),
    "other headers": " Station , KM ,Height (m)\n" + "".join(LINES),
    "title and empty rows": "Stops, by km;;\n;;\n\n" + POLISH.replace("\r\n", "\r\n;;\r\n"),
    "descending": HEADER + "".join(reversed(LINES)),
    "chainage": CLEAN.replace("-1.045", "-1+045").replace("0.5", "0+500").replace("12.345", "12+345"),
    "quoted decimal commas": 'name,km,height_m\nGdańsk Śródmieście,"-1,045",10\nŁąka,"0,5","4,5"\nŻabianka,"12,345"',
    "units": HEADER + ",[km],m\n" + "".join(LINES).replace("4.5", "4.5 m").replace("345,", "345 km,-"),
    "a sum below": CLEAN + "Total,11.8,14.5\n",
    "a further column": CLEAN.replace("height_m", "height_m,remark").replace("4.5", "4.5,rebuilt"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, form):
    assert stops_in(saved(tmp_path, FORMS[form])) == STOPS


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    lines = [["Stops"], [], [None, "Name", "km", "Height m"], *([None, *stop] for stop in STOPS)]
    assert stops_in(saved_workbook(tmp_path, cover=[["Line 1"]], stops=lines)) == STOPS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,km\nA,0\nB,1,5\n", "row 3: it has more cells than the header"),
        ("name;km\nA;0,5\nB;1.234\n", "row 3: km: '1.234' is ambiguous"),
        ("name,km,km\nA,0,1\n", "two columns give km"),
        ("nme,km\nA,0\n", "no column name. Rename 'nme'"),
        ("name,km,hight_m\nA,0,1\n", "Did you mean 'height_m'"),
        ("name,km\nA,0\nB,1500 kg\n", "row 3: km: '1500 kg' is not a number"),
        ("name,km\nA,0\nB,\n", "row 3: line.stops.km: it is missing"),
        ("", "no header row"),
        ("name,km\nМосква,0\nТверь,9\n".encode("cp1251"), "not UTF-8, UTF-16, Windows-1250 or Windows-1252"),
        (CLEAN.encode() + b"Orl\xe9ans,20,\n", "it is UTF-8, but for a letter in .*Orl"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx workbook"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        stops_in(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("cell", "message"), [("=B2+1", "'=B2\\+1' is not a number"), (dt.date(2026, 5, 1), "has made a date")]
)
def test_a_spreadsheet_cell_that_lost_its_number_is_refused(tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        stops_in(saved_workbook(tmp_path, stops=[["name", "km", "height_m"], ["A", 0, 1], ["B", 1, cell]]))


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", ["Gdańsk", "Poznań", "Dęblin", "Łódź Żabieniec", "Plzeň", "Černý Most", "Győr", "Křižíkova"]),
        ("cp1252", ["España", "Genève", "Créteil", "København", "São Bento", "Città Studi", "Forêt", "Næstved"]),
    ],
)
def test_the_code_page_is_told_from_a_single_name(page, names):
    assert [next(text_lines(lambda name=name: io.BytesIO(name.encode(page)), "")) for name in names] == names


def test_an_inferred_code_page_and_unused_columns_are_noted(tmp_path):
    encoding, unused = read_table(saved(tmp_path, POLISH.encode("cp1250")), ["name", "km"]).notes
    assert "Windows-1250" in encoding
    assert "'height_m'" in unused


def test_a_table_without_rows_is_noted(tmp_path):
    (note,) = read_table(saved(tmp_path, b"speed_kmh,force_kn\n"), ["speed_kmh", "force_kn"]).notes
    assert "no rows under the header" in note


def test_lines_survive_being_cut_between_blocks(monkeypatch):
    lines = [f"{'ż' * (length % 9)}\r\n" for length in range(60)]
    for block in range(16, 24):
        monkeypatch.setattr(decoding, "BLOCK", block)
        for encoding in ("utf-8", "utf-16"):
            assert list(text_lines(lambda e=encoding: io.BytesIO("".join(lines).encode(e)), "")) == lines


def test_rows_of_a_zip_member_are_streamed_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK", 1 << 14)
    with zipfile.ZipFile(io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.txt", "Trip_ID,stop,x\n" + f"1,A,{'x' * 200}\n" * 20_000 + '007, "B, C"\nNA,D,\n')
        tracemalloc.start()
        kept = list(
            rows(lambda: archive.open("big.txt"), "", ["trip_id", "stop"], ["y"], only=("trip_id", {"007", "NA"}))
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert kept == [(20_002, ["007", "B, C", ""]), (20_003, ["NA", "D", ""])]
    assert peak < 1_000_000  # the member has 4 MB


def test_size_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="a line is over"):
        list(text_lines(lambda: io.BytesIO(b"x" * 3 * decoding.BLOCK), "big.csv"))
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(tables.MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 100 MB"):
        read_table(tmp_path / "huge.csv", ["km"])
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(workbook.MAX_UNPACKED_BYTES + 1))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(tmp_path / "packed.xlsx", ["km"])
    monkeypatch.setattr(tables, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        read_table(saved(tmp_path, CLEAN), ["km"])


@pytest.mark.parametrize(
    ("parse", "cells", "value"),
    [
        (parse_clock, ["5:29", "05:29:00", " 5:29 AM", "5h29", dt.time(5, 29), "0,228472222", 329 / 1440], 19_740),
        (parse_clock, ["12:10 am", "0:10", dt.datetime(1899, 12, 30, 0, 10)], 600),
        (parse_clock, ["25:10", dt.timedelta(minutes=1510), dt.datetime(1900, 1, 1, 1, 10), "1 day, 1:10:00"], 90_600),
        (parse_clock, ["5:29:30 PM", "17:29:30,0"], 62_970),
        (
            parse_date,
            ["2026-07-21", "20260721", "21.07.2026", "21/7/2026", "7/21/2026"],
            dt.date(2026, 7, 21),
        ),
        (parse_date, ["1.2.2026", "20260201.0", dt.datetime(2026, 2, 1), "2026-02-01 00:00:00"], dt.date(2026, 2, 1)),
        (parse_number, ["-1234.5", "−1234,5", "-1\u00a0234,5", "-1,234.5", "-1.234,5", "-1.2345E3"], -1234.5),
        (parse_km, ["12+345", "km 12 + 345", "12+345,0", "12.345", 12.345, "１２．３４５"], 12.345),
        (parse_km, ["-0+500"], -0.5),
    ],
)
def test_spellings(parse, cells, value):
    assert [parse(cell) for cell in cells] == [value] * len(cells)


@pytest.mark.parametrize(
    ("parse", "cells", "message"),
    [
        (parse_clock, ["5.29", "529", 529, "5:60", "13:00 PM", "-1:00", ""], "not a clock time"),
        (parse_date, ["01/02/2026"], "ambiguous.*2026-02-01 or 2026-01-02"),
        (parse_date, ["2026-02-30", "21.07.26", "today"], "not a date"),
        (parse_number, ["nan", "inf", "1e999", "1_0", "1,2,3", True, 10**400], "not a number"),
        (parse_number, ["1,234"], "may mean 1234 or 1.234"),
        (parse_km, ["12+34"], "not a number"),
    ],
)
def test_unclear_cells_are_refused(parse, cells, message):
    for cell in cells:
        with pytest.raises(InputError, match=message):
            parse(cell)
