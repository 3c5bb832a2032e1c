"""A written scenario needs no other file, and is the one that it was made from."""

import datetime as dt
import shutil

import openpyxl
import pandas as pd
import pytest

import ectplus
from ectplus import InputError, load_scenario
from ectplus.studies.sweep.plan import SweepPlan
from support import ROOT, feeds
from support import ectplus as command
from support.documents import STOPS, SUBSTATIONS, TRIPS, simulated, small

STORED = ROOT / "tests" / "formats" / "1" / "scenario"
FORMS = pytest.mark.parametrize("form", ["folder", "book.xlsx"])
AWKWARD = {"Ash": "=1+1", "Birch": "Total", "Cedar": '# "St. Mary", a;b'}
THERE_AND_BACK = pd.DataFrame(
    {"trip": "T", "stop": ["Ash", "Birch", "Ash", "Birch"], "departure": ["7:00:01", "7:02:01", "7:44:01", "7:46:01"]}
)


def again(scenario, path):
    scenario.write(path)
    return load_scenario(path)


def edited(path, values):
    """As a colleague would, in the sheet of keys."""
    book = openpyxl.load_workbook(path)
    for key, value, *_ in book["scenario"].iter_rows():
        if key.value in values:
            value.value = values[key.value]
    return book


@FORMS
@pytest.mark.parametrize("name", [STORED / "scenario.toml", STORED / "listed.toml", "everyday"])
def test_settings_and_labels_survive(name, form, tmp_path):
    before = load_scenario(name, {"timetable.last": "07:00", "train.mass_t": 150 + 1 / 3})
    after = again(before, tmp_path / form)
    assert simulated(after) == simulated(before) and after.name == before.name
    labelled = [{each for each in one.assumptions if each.key != "timetable.trips"} for one in (before, after)]
    assert labelled[0] == labelled[1] and {each.label for each in labelled[0]} >= {"set", "assumed"}


@FORMS
@pytest.mark.parametrize(
    "changes",
    [
        {"units": {}, "supply.cabins": [], "notes": ["[one], two", "# three"], "name": "-", "seed": 2**63 - 1},
        {"line.breaks": [{"km": 1, "becomes_km": 10}], "line.stops.Cedar.km": 11, "supply.substations.S2.km": 10.8},
        {"line.gradients": [{"km": 0, "permille": 3}, {"from_km": 1, "to_km": 1.5, "permille": "1 in 300"}]},
        {
            "line.stops.Ash.aliases": ["A", "007"],
            "units.depots": {"Ash", "Cedar"},
            "supply.cabins": [{"km": 1, "closed": False}],
        },
        {"fleet": {'a."b"': {"use": "metro", "share": 0.5, "numbers": ["1,2", "3-5"]}}},
        {"intake.other_by_date": [{"date": "2026-03-10", "kwh": 5}], "timetable.date": "2026-03-10"},
        {"timetable.trips": THERE_AND_BACK.assign(stop_sequence=[1, 2, 3, 4])},
        {"timetable.trips": TRIPS.assign(date="2026-03-10", units="1+2", passengers=40)},
        {
            "control.strategy": "advice",
            "control.advice": pd.DataFrame({"from_stop": ["Ash"], "to_stop": "Birch", "speed_mph": 31}),
        },
    ],
)
def test_every_kind_of_value_survives(changes, form, tmp_path):
    before = load_scenario(small(), changes)
    after = again(before, tmp_path / form)
    assert simulated(after) == simulated(before) and (after.name, after["notes"]) == (before.name, before["notes"])


@FORMS
@pytest.mark.parametrize("name", ["investment", "density"])
def test_the_cases_of_a_sweep_survive(name, form, tmp_path):
    before = load_scenario(name)
    plans = [SweepPlan(each.document, {}, {}) for each in (before, again(before, tmp_path / form))]
    assert [axis.cells for axis in plans[0].axes] == [axis.cells for axis in plans[1].axes]
    for case in range(0, plans[0].size, plans[0].size // 7):
        one, other = (plan.load(plan.levels(case)) for plan in plans)
        assert simulated(one) == simulated(other) and one.assumptions == other.assumptions


def test_numbered_calls_keep_a_trip_whole_that_would_be_taken_for_two():
    assert len(load_scenario(small(trips=THERE_AND_BACK)).trips) == 2
    assert len(load_scenario(small(trips=THERE_AND_BACK.assign(stop_sequence=[1, 2, 3, 4]))).trips) == 1


@FORMS
def test_names_stay_text(form, tmp_path):
    guarded = {old: "'" * (new != "=1+1") + new for old, new in AWKWARD.items()}
    before = load_scenario(small(STOPS.replace(guarded), trips=TRIPS.replace(guarded)))
    assert list(before.line.graph) == list(AWKWARD.values())
    assert simulated(again(before, tmp_path / form)) == simulated(before)
    if form == "folder":
        assert "\n'=1+1," in (tmp_path / form / "stops.csv").read_text("utf-8")
    else:
        cells = [cell for sheet in openpyxl.load_workbook(tmp_path / form) for row in sheet for cell in row]
        assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


@FORMS
def test_a_feed_is_not_needed_afterwards_and_its_seconds_are_the_same(form, tmp_path):
    trips = {f"T{i}": feeds.calls("ABC", 8 * 3600 + 600 * i, 120, 0) for i in range(3)}
    feed = feeds.write(tmp_path / "feed", feeds.files(trips))
    before = load_scenario(small(), {"seed": 4}, gtfs=feed, date=feeds.TUESDAY)
    shutil.rmtree(feed)
    after = again(before, tmp_path / form)
    assert simulated(after) == simulated(before) and after.published == before.published != before.trips
    [trips] = [each for each in after.assumptions if each.key == "timetable.trips"]
    assert trips.label == "sourced" and "GTFS feed feed" in trips.note


def test_a_changed_cell_is_not_passed_off_under_its_columns_label(tmp_path):
    after = again(load_scenario().replace({"supply.substations.S3.km": 15}), tmp_path / "folder")
    [km] = [each for each in after.assumptions if each.key == "supply.substations.km"]
    assert km.note.endswith("but for S3 it was set later")


def test_a_colleague_edits_the_workbook_and_runs_it(tmp_path):
    path = tmp_path / "study.xlsx"
    scenario = load_scenario(small())
    scenario.write(path)
    book = edited(
        path, {"train.mass_t": "180,5", "timetable.last": dt.time(7, 1), "reserve.late_s": 3, "supply.feeder_ohm": None}
    )
    book["substations"].append(["S3", 1])
    book.create_sheet("My sums").append([1, 2])
    book.save(path)
    changes = {"train.mass_t": 180.5, "timetable.last": "07:01", "reserve.late_s": 3, "supply.feeder_ohm": 0}
    changes["supply.substations"] = [SUBSTATIONS, {"name": "S3", "km": 1}]
    done = command("run", path, "--no-report", cwd=tmp_path)
    assert done.returncode == 0 and "not read: My sums" in done.stdout
    found = ectplus.load_result(tmp_path / "outputs" / "study-run").summary
    assert found["energy"] == ectplus.simulate(scenario.replace(changes)).summary["energy"] and found["trips"] == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"train.mass_t": "heavy"}, r"study.xlsx#scenario, row \d+: train.mass_t: 'heavy' is not a number"),
        ({"line.stops": "stopps"}, r"row \d+: line.stops: the workbook has no visible sheet 'stopps'. Did you mean"),
        ({"format": 2}, "Upgrade ectplus"),
    ],
)
def test_a_fault_in_the_workbook_is_named_by_its_row(values, message, tmp_path):
    load_scenario(small()).write(tmp_path / "study.xlsx")
    edited(tmp_path / "study.xlsx", values).save(tmp_path / "study.xlsx")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "study.xlsx")


@FORMS
def test_a_resistance_for_each_tonne_still_follows_the_mass(form, tmp_path):
    after = again(load_scenario(small(), {"train.resistance_a_n_per_kn": 2, "train.load": 0}), tmp_path / form)
    assert after.replace({"train.mass_t": 100})["train.resistance_a_n"] == pytest.approx(2 * 100 * 9.80665)


def test_per_cent_as_typed_is_read_as_shown_and_a_model_that_is_overruled_gets_a_note(tmp_path):
    load_scenario(small()).write(tmp_path / "study.xlsx")
    book = edited(tmp_path / "study.xlsx", {"delays.driver_error_pct": 0.05, "train.load": 0.05})
    for _, value, *_ in book["scenario"].iter_rows():
        value.number_format = "0%" if value.value == 0.05 else "General"
    book["scenario"].append(["train.use", "tram"])
    book.save(tmp_path / "study.xlsx")
    scenario = load_scenario(tmp_path / "study.xlsx")
    assert (scenario["delays.driver_error_pct"], scenario["train.load"]) == (5, 0.05)
    assert any("train.use: the rows for name, " in note for note in scenario.notes)


@FORMS
def test_what_we_wrote_is_replaced_and_what_someone_edited_is_not(form, tmp_path):
    scenario, path = load_scenario(small()), tmp_path / form
    scenario.write(path)
    assert again(scenario.replace({"train.load": 0.25}), path)["train.load"] == 0.25
    if form == "folder":
        (path / "stops.csv").write_text("name,km\nAsh,0\nBirch,0.9\nCedar,2\n")
    else:
        edited(path, {"train.load": 0.75}).save(path)
    before = simulated(load_scenario(path))
    with pytest.raises(InputError, match="would be overwritten"):
        scenario.write(path)
    assert simulated(load_scenario(path)) == before
