"""The xlsx workbook."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.utils.escape import unescape

import ectplus
from ectplus.results import workbook
from support.reports import awkward_railway

NAMES = [
    "=1+1",
    "+48",
    "-x",
    "@SUM(A1)",
    "'quoted",
    "#N/A",
    "007",
    "Łódź",
    " a ",
    "bell\x07",
    "\uffff",
    "a\r\nb",
    "_x0041_",
]


def sheets(tables, tmp_path):
    workbook.write_workbook({"scenario": "=cmd|x", "assumptions": []}, tables, tmp_path / "results.xlsx")
    return openpyxl.load_workbook(tmp_path / "results.xlsx")


def test_it_holds_the_summary_and_what_the_csv_files_hold(tmp_path):
    result = ectplus.simulate(awkward_railway())
    result.write(tmp_path, report=False, xlsx=True)
    book = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    assert list(book) == ["summary", *result.tables]
    for name in result.tables:
        pd.testing.assert_frame_equal(book[name], pd.read_csv(tmp_path / f"{name}.csv"), check_dtype=False)
    summary = dict(book["summary"].to_numpy())
    assert summary["energy.grid_kwh"] == result.summary["energy"]["grid_kwh"]
    assert summary["notes.1"] == result.summary["notes"][0]


def test_names_never_become_formulas(tmp_path):
    book = sheets({"stops": {"=key": NAMES}}, tmp_path)
    cells = [row[0] for row in book["stops"].iter_rows()]
    assert [unescape(cell.value) for cell in cells] == ["=key", *NAMES]
    assert {cell.data_type for cell in [*cells, book["summary"]["B2"]]} == {"s"}
    assert cells[1].quotePrefix
    with zipfile.ZipFile(tmp_path / "results.xlsx") as archive:
        assert not [name for name in archive.namelist() if b"<f>" in archive.read(name)]


def test_numbers_stay_numbers_and_missing_ones_are_empty(tmp_path):
    table = {"v": np.array([-1.5, np.nan, np.inf]), "n": [np.int64(3), None, 4], "late": [np.True_, False, True]}
    rows = list(sheets({"runs": table}, tmp_path)["runs"].iter_rows(min_row=2))
    assert [[cell.value for cell in row] for row in rows] == [[-1.5, 3, True], [None, None, False], [None, 4, True]]
    assert [cell.data_type for cell in rows[0]] == ["n", "n", "b"]


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    book = sheets({"runs": {"n": np.arange(5)}, "storage": {"store": []}}, tmp_path)
    held = {sheet.title: [value for (value,) in sheet.values] for sheet in book.worksheets[1:]}
    assert held == {"runs": ["n", 0, 1], "runs 2": ["n", 2, 3], "runs 3": ["n", 4], "storage": ["store"]}
