"""Scenario and model files, overrides, and where values are said to come from."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from ectplus import InputError, load_scenario
from ectplus.inputs.scenario.given import bundled
from ectplus.inputs.scenario.loading import load_line, load_train, parse_overrides
from ectplus.inputs.scenario.schema import MODEL_FOLDERS
from support import ROOT

EXAMPLE = ROOT / "tests" / "formats" / "1" / "scenario"
READY = ["onboard-storage", "wayside-storage", "reversible-substations", "substation-outage", "mixed-fleet", "delays"]


def changed(*sets, scenario="line250"):
    return load_scenario(scenario, parse_overrides(sets))


def labels(scenario):
    return {each.key: each.label for each in scenario.assumptions}


def test_the_stored_example_of_format_1_opens():
    scenario = load_scenario(EXAMPLE)
    assert (scenario.seed, scenario.notes) == (7, ("Nothing here is a real railway.",))
    assert scenario.line.route("Port", "Łąka") == ["Port", "Węzeł", "Żabia Góra", "Łąka"]
    assert scenario.line.layout.stops[1].aliases == ("ZG", "007")
    assert scenario.trains["train"].gross_t == pytest.approx(100 + 0.5 * 20 + 2 * 0.9)
    assert scenario.trains["old"].tractive_effort[1].force_kn == 125.5
    assert [(each.name, each.no_load_v) for each in scenario.supply.substations] == [("Zachód", 1650), ("Wschód", 1680)]
    assert (scenario.supply.storage["hill"].capacity_kwh, scenario.supply.inverters["town"].power_kw) == (10, 500)
    assert scenario.delays.incidents["door"].at_s == 6 * 3600 + 600
    assert (scenario.control.strategy, scenario.tariff.currency, scenario.simulation.step_s) == ("coast", "PLN", 0.5)
    assert (len(scenario.trips), len(load_scenario(EXAMPLE / "listed.toml").trips)) == (8, 3)


def test_line_250_is_as_published():
    scenario = load_scenario()
    assert len(scenario.line.graph) == 23
    assert scenario.line.graph.size("length_m") / 2 == pytest.approx(32_652, abs=30)
    assert scenario.trains["train"].gross_t == 202
    assert scenario.line.feeding.sections == ("S1", "S2", "S3", "S4", "S5")
    assert scenario.notes == ()


@pytest.mark.parametrize("name", ["line250", *READY])
def test_a_ready_scenario_labels_every_number(name):
    scenario = load_scenario(name)
    unlabelled = {key for key, label in labels(scenario).items() if label == "set"}
    assert unlabelled <= {"supply.model", "supply.out_of_service", "control.strategy"}
    assert name == "line250" or scenario.assumptions != load_scenario().assumptions


@pytest.mark.parametrize(
    ("folder", "key", "further"),
    [
        ("trains", "train", {}),
        ("supplies", "supply", {"supply.substations": [{"name": "S", "km": 9}]}),
        ("onboard-storage", "train.storage", {}),
        ("wayside-storage", "supply.storage.a", {"supply.storage.a.km": 3}),
        ("inverters", "supply.inverters.a", {"supply.inverters.a.substation": "S2"}),
    ],
)
def test_every_bundled_model_loads_and_labels_its_values(folder, key, further):
    assert bundled(folder)
    for name in bundled(folder):
        found = labels(load_scenario("line250", {f"{key}.use": name, "timetable.last": "01:00"} | further))
        own = [
            label for each, label in found.items() if each.startswith(key) and each not in {*further, "supply.model"}
        ]
        assert own
        assert "set" not in own


def test_a_value_that_the_user_changes_loses_its_label():
    before, after = labels(load_scenario()), labels(changed("train.mass_t=160", "supply.substations.S3.km=15"))
    assert (before["train.mass_t"], before["train.max_force_kn"], before["reserve.late_s"]) == (
        "sourced",
        *["assumed"] * 2,
    )
    assert after == before | {"train.mass_t": "set", "supply.substations.S3.km": "set"}
    assert labels(load_scenario(EXAMPLE))["train.load"] == "fitted"


@pytest.mark.parametrize(
    ("key", "idle", "bearing"),
    [
        ("control.w1", [], ["control.strategy=ect"]),
        ("supply.phi", [], ["supply.model=matching"]),
        ("supply.internal_ohm", ["supply.model=matching"], []),
        ("train.regeneration_efficiency", ["train.use=en57"], []),
        ("fleet.en57.mass_t", ["fleet.en57.share=0"], ["fleet.en57.share=0.1"]),
        ("timetable.dwell_s", [], ["timetable.services.north.calls.Sopot.dwell_s=none"]),
    ],
)
def test_values_without_bearing_are_not_listed(key, idle, bearing):
    assert key not in labels(changed(*idle))
    assert key in labels(changed(*bearing))


def test_the_text_of_set():
    texts = ["a=1", "b = 0.5", "c=007", "d=1.10", "e=true", 'f=["x"]', "g=[S1, S2]", "h=05:29:00", "i=x=y", "j="]
    values = [1, 0.5, "007", "1.10", True, ["x"], ["S1", "S2"], "05:29:00", "x=y", ""]
    assert parse_overrides(texts) == dict(zip("abcdefghij", values, strict=True))


def test_overrides_reach_rows_by_name_or_number():
    scenario = changed(
        "supply.substations.S3.km=15+250",
        "supply.substations.S5=none",
        "line.stops.Gdynia Wzgórze Św. Maksymiliana.platforms=2",
        "line.speed_limits.1.limit_kmh=42,5",
    )
    assert [each.km for each in scenario.supply.substations] == [-0.5, 7, 15.25, 22]
    assert scenario.line.graph.nodes["Gdynia Wzgórze Św. Maksymiliana"]["platforms"] == 2
    assert scenario.line.layout.speed_limits[0].limit_kmh == 42.5


@pytest.mark.parametrize(("text", "names"), [("S2", ("S2",)), ("S2,S4", ("S2", "S4")), ("", ()), ("none", ())])
def test_one_text_stands_for_a_list(text, names):
    assert changed(f"supply.out_of_service={text}", scenario="substation-outage").supply.out_of_service == names


def test_none_clears_what_is_optional():
    assert changed("train.storage=none", scenario="onboard-storage").trains["train"].storage is None
    assert changed("train.storage.use=none", scenario="onboard-storage").trains["train"].storage is None
    assert list(changed("supply.storage.S1=none", scenario="wayside-storage").supply.storage) == [
        "S2",
        "S3",
        "S4",
        "S5",
    ]
    assert load_scenario(EXAMPLE, {"tariff.energy_per_kwh": None}).tariff.energy_per_kwh is None


def test_python_values_serve_as_overrides():
    overrides = {"seed": np.int64(3), "train": {"load": np.float32(0.5)}, "train.use": EXAMPLE / "train.toml"}
    scenario = load_scenario(overrides=overrides)
    assert (scenario.seed, scenario.trains["train"].gross_t) == (3, 110)


def test_a_new_model_replaces_the_old_but_keeps_what_was_written_beside_it():
    train = changed("train.use=en57", scenario=EXAMPLE).trains["train"]
    assert train.tractive_effort == ()
    assert (train.mass_t, train.load, train.storage.units) == (123, 0.5, 2)


def test_paths_are_relative_to_the_file_that_names_them(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path / "base")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "more.toml").write_text(
        "extends = '..\\base\\scenario.toml'\nnotes = ['More.']\n[line]\ngradients = 'g.csv'\n"
    )
    (tmp_path / "mine" / "g.csv").write_text("from_km,to_km,permille\n1,2,5\n")
    (tmp_path / "g.csv").write_text("from_km,to_km,permille\n1,2,6\n")
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario(Path("mine/more.toml"))
    assert (scenario.name, scenario.notes) == ("more", ("Nothing here is a real railway.", "More."))
    assert scenario.line.layout.gradients[0].permille == 5
    assert changed("line.gradients=g.csv", scenario="mine/more.toml").line.layout.gradients[0].permille == 6


def test_a_train_or_a_line_loads_alone():
    assert load_train("en57").electric_brake_kw == 0
    assert load_line(EXAMPLE / "line.toml").track(["Węzeł", "Port"]).stops_m == pytest.approx((0, 2400))
    with pytest.raises(InputError, match=r"^'en75' is neither .* Did you mean 'en57'"):
        load_train("en75")


def test_the_reference_names_every_bundled_file():
    page = (ROOT / "docs" / "scenario.md").read_text(encoding="utf-8")
    for name in [*READY, *(name for folder in MODEL_FOLDERS.values() for name in bundled(folder))]:
        assert f"`{name}`" in page


def test_equipment_that_matching_ignores_is_noted():
    def notes(model):
        return " ".join(load_scenario("onboard-storage", {"supply.model": model}).notes)

    assert "stores and inverters do nothing" in notes("matching")
    assert "do nothing" not in notes("load-flow")


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"control.strategy": "driver"}, "driver.in_hand_share"),
        ({"control.optimiser": "firefly"}, "control.fireflies"),
        ({"train.adhesion": 0.3}, "train.driven_share"),
        ({"retime": {}}, "retime.headway_s"),
    ],
)
def test_an_assumed_default_is_listed_once_it_bears_on_the_day(change, key):
    hour = {"timetable.first": "08:00", "timetable.last": "08:10"}
    without, labels = (
        {each.key: each.label for each in load_scenario("line250", hour | more).assumptions} for more in ({}, change)
    )
    assert key not in without and labels[key] == "assumed"
