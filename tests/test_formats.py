"""Files stored with a release must open, whole, in every later one. The examples are never made anew."""

import csv
import json
import shutil

import pytest

import ectplus
from support import ROOT

STORED = ROOT / "tests" / "formats" / "1"


@pytest.mark.parametrize("name", ["scenario.toml", "listed.toml"])
def test_a_stored_scenario_and_its_models_still_run(name):
    summary = ectplus.simulate(ectplus.load_scenario(STORED / "scenario" / name)).summary
    assert summary["energy"]["grid_kwh"] > 0 and summary["checks"]["worst_section_imbalance"] < 1e-4


@pytest.mark.parametrize("kind", ["run", "compare", "sweep"])
def test_a_stored_result_opens_whole(kind, tmp_path):
    result, stored = ectplus.load_result(STORED / kind), json.loads((STORED / kind / "summary.json").read_bytes())
    assert {path.stem for path in (STORED / kind).glob("*.csv")} == set(stored.pop("tables")) == set(result.tables)
    assert result.summary == stored and stored["kind"] == kind
    for name in result.tables:
        header, *rows = csv.reader((STORED / kind / f"{name}.csv").read_text(encoding="utf-8-sig").splitlines())
        table = getattr(result, name)
        assert list(table) == header and len(table) == len(rows)
        for column, cells in zip(header, zip(*rows, strict=True), strict=bool(rows)):
            values = table[column].tolist()
            if table[column].dtype.kind in "fi":
                assert values == pytest.approx([float(cell or "nan") for cell in cells], rel=1e-14, nan_ok=True)
            else:
                assert [str(value) if value == value else "" for value in values] == list(cells)
    result.write(tmp_path, xlsx=True)
    assert ectplus.load_result(tmp_path).summary == stored and (tmp_path / "report.html").is_file()


def test_a_newer_format_and_a_missing_table_are_named(tmp_path):
    shutil.copytree(STORED / "run", tmp_path, dirs_exist_ok=True)
    (tmp_path / "runs.csv").unlink()
    with pytest.raises(ectplus.InputError, match=r"runs\.csv: cannot be read"):
        ectplus.load_result(tmp_path)
    (tmp_path / "summary.json").write_text('{"format": 2, "tables": []}')
    with pytest.raises(ectplus.InputError, match="Upgrade ectplus"):
        ectplus.load_result(tmp_path)
