"""A written scenario loads as the one that it was made from."""

import pytest

from ectplus import load_scenario
from ectplus.studies.scenario_file import ScenarioSource


def written(source, folder, changes, labels=None):
    folder.mkdir(exist_ok=True)
    (folder / "scenario.toml").write_text(source.text(folder, changes, labels, "Made\nfor a test"), encoding="utf-8")
    return load_scenario(folder)


@pytest.mark.parametrize("name", ["delays", "mixed-fleet", "wayside-storage"])
def test_settings_and_labels_survive(name, tmp_path):
    source = ScenarioSource(name, {"timetable.first": "07:00", "timetable.last": "07:30", "train.mass_t": 150.25})
    before, after = source.load(), written(source, tmp_path, {})
    for part in ("name", "supply", "trains", "trips", "control", "reserve", "delays"):
        assert getattr(after, part) == getattr(before, part)
    assert after.line.layout == before.line.layout
    assert {each.label for each in before.assumptions} >= {"set", "assumed", "sourced"}
    assert set(after.assumptions) == set(before.assumptions)


def test_paths_lead_from_the_new_folder_and_changes_are_labelled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("trip,stop,departure\n7,Sopot,07:00:01\n7,Sopot Wyścigi,07:02:01\n", "utf-8")
    source, name = ScenarioSource("line250", {"timetable.trips": "t.csv"}), 'a "b" \\ \x7f'
    after = written(source, tmp_path / "out", {"train.load": 0.4, "name": name}, {"train.load": "fitted: to a meter"})
    assert 'trips = "../t.csv"' in (tmp_path / "out" / "scenario.toml").read_text("utf-8")
    assert (after.name, after.trips[0].name, after.trains["train"].load) == (name, "7", 0.4)
    assert [each.label for each in after.assumptions if each.key == "train.load"] == ["fitted"]
