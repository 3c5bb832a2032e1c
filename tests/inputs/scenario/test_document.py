"""A scenario is built from dicts and DataFrames, read by key, and changed."""

import datetime as dt
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

import ectplus
from ectplus import InputError, load_scenario
from ectplus.inputs.scenario import assembly, timetables
from support import ROOT, feeds
from support.documents import STOPS, SUBSTATIONS, TRIPS, every_key, simulated, small

STORED = ROOT / "tests" / "formats" / "1" / "scenario"
BROKEN_CHAINAGE = {
    "line.stops": [{"name": "Ash", "km": 0}, {"name": "Birch", "km": 0.8}, {"name": "Cedar", "km": 11}],
    "line.breaks": [{"km": 1, "becomes_km": 10}],
    "line.gradients": [{"km": 0, "permille": 4}, {"km": 10.5, "permille": -2}],
    "supply.substations": [{"name": "S1", "km": 0.2}, {"name": "S2", "km": 10.8}],
    "train.resistance_a_n_per_kn": 2,
}


def rounded(scenario="line250", **overrides):
    """Line 250's morning as a public timetable has it, in whole minutes."""
    trips = load_scenario(overrides={"timetable.last": "06:00"}).timetable
    trips[["arrival", "departure"]] = trips[["arrival", "departure"]].map(lambda time: time[:5])
    return load_scenario(scenario, {"timetable.trips": trips, **overrides})


def test_dataframes_give_what_their_files_give(tmp_path):
    paths = {name: tmp_path / f"{name}.csv" for name in ("stops", "substations", "trips")}
    for frame, path in zip((STOPS, SUBSTATIONS, TRIPS), paths.values(), strict=True):
        frame.to_csv(path, index=False)
    scenario = load_scenario(small())
    assert simulated(scenario) == simulated(load_scenario(small(**paths)))
    assert [(stop.name, stop.km) for stop in scenario.line.layout.stops] == [("Ash", 0), ("Birch", 0.8), ("Cedar", 2)]
    assert scenario.trips[0].name == "007" and scenario.trips[0].arrivals_s == (25_205, 25_285, 25_411)


@pytest.mark.parametrize(
    "tables",
    [
        {"stops": STOPS.set_index("Station")},
        {"stops": STOPS.set_index("Station", drop=False)},
        {"stops": STOPS.convert_dtypes().assign(height_m=pd.NA)},
        {"stops": STOPS.astype({"Station": "category", "Chainage (m)": np.float32}).set_axis([7, 3, 5])},
        {"stops": {"file": STOPS.set_axis(["a", "b"], axis=1), "columns": {"name": "a", "m": "b"}}},
        {"substations": [SUBSTATIONS[:1], SUBSTATIONS[1:]]},
        {"trips": [TRIPS[:3], TRIPS[3:]]},
        {"trips": TRIPS.set_index(["trip", "stop"])},
        {"trips": TRIPS.assign(arrival=pd.to_timedelta(TRIPS.arrival), departure=pd.to_timedelta(TRIPS.departure))},
        {"trips": TRIPS.assign(arrival=pd.to_datetime(TRIPS.arrival, format="%H:%M:%S").dt.time)},
    ],
)
def test_a_dataframe_may_have_any_index_and_any_types(tables):
    assert simulated(load_scenario(small(**tables))) == simulated(load_scenario(small()))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stops": STOPS.assign(**{"Chainage (m)": [0, "far", 2000]})}, "DataFrame for line.stops, row 3: km: 'far'"),
        ({"stops": STOPS[["Station"]]}, "DataFrame for line.stops, row 1: the header has no column km"),
        ({"trips": TRIPS.replace("Birch", "Brich")}, "DataFrame for timetable.trips, row 3: the line has no stop"),
        ({"train": {"use": "metro", "mass_t": STOPS}}, "train.mass_t: it takes no table"),
    ],
)
def test_a_fault_in_a_dataframe_is_named_by_its_key_and_row(tables, message):
    with pytest.raises(InputError, match=message):
        load_scenario(small(**tables))


def test_a_dict_may_extend_have_dotted_keys_and_label_its_values():
    scenario = load_scenario({"extends": "line250", "train.load": 0.5, "sources": {"train.load": "fitted: to counts"}})
    assert len(scenario.trips) == 231
    assert [(each.value, each.label) for each in scenario.assumptions if each.key == "train.load"] == [
        ("0.5", "fitted")
    ]


def test_keys_read_as_values_defaults_tables_or_none():
    scenario = load_scenario(small(), {"train.mass_kg": 150_000, "timetable.first": dt.time(7), "units": {}})
    assert (scenario["train.mass_t"], scenario["train.use"], scenario["timetable.first"]) == (150, "metro", "07:00:00")
    assert (scenario["reserve.late_s"], scenario["units.turnaround_s"], scenario["seed"]) == (8, 180, 1)
    assert scenario["supply.substations.S2.km"] == 1.8 and scenario["train"]["mass_t"] == 150
    unset = "timetable.headway_min intake intake.load_loss_share fleet.x.share line.curves timetable.gtfs delays.seed"
    assert [scenario[key] for key in unset.split()] == [None] * 7
    assert scenario["line.stops"].to_dict("list") == {"name": ["Ash", "Birch", "Cedar"], "km": [0, 0.8, 2]}
    assert scenario["timetable.trips"].departure.tolist()[:3] == ["07:00:05", "07:01:47", "07:03:31"]


@pytest.mark.parametrize(
    ("key", "cure"), [("train.mas_t", "mass_t"), ("supply.substations.S3.km", "S1"), ("seed.x", "no keys in it")]
)
def test_a_key_that_does_not_exist_is_an_error_of_both_kinds(key, cure):
    with pytest.raises(KeyError, match=cure) as raised:
        load_scenario(small())[key]
    assert isinstance(raised.value, InputError)


@pytest.mark.parametrize(
    "load",
    [
        lambda: load_scenario(STORED / "scenario.toml"),
        lambda: load_scenario(STORED / "listed.toml"),
        lambda: load_scenario(
            small(), BROKEN_CHAINAGE | {"units": {}, "intake.other_shape": [{"start": "06:00", "level": 1}]}
        ),
    ],
)
def test_giving_any_key_its_own_value_changes_nothing(load):
    scenario = load()
    values = {key: scenario[key] for key in every_key(scenario)}
    assert len(values) > 250
    again = scenario.replace(values)
    assert (simulated(again), again.assumptions, again.notes) == (
        simulated(scenario),
        scenario.assumptions,
        scenario.notes,
    )
    # `replace` passes over such changes. Loading does not, and so shows that the values themselves are right.
    tables = {key: value for key, value in values.items() if "." not in key and value is not None}
    assert simulated(load_scenario(tables)) == simulated(scenario)


@pytest.mark.parametrize(
    "changes",
    [
        {"supply.substations.S2.km": 10.2},
        {"train.mass_t": 200},
        {"line.stops.Cedar.km": 11.3},
        {"train.use": "light-rail", "train.load": 1.0},
        {"supply.substations.S1": None, "timetable.offset_s": 30},
        {"timetable.trips": TRIPS[:3]},
    ],
)
def test_replacing_gives_what_loading_with_the_same_changes_gives(changes):
    """A place is still in the line's own kilometres, and a resistance for each tonne still follows the mass."""
    base = small()
    for key, value in BROKEN_CHAINAGE.items():
        base[key.split(".")[0]][key.split(".")[1]] = value
    scenario = load_scenario(base)
    before = simulated(scenario)
    assert simulated(scenario.replace(changes)) == simulated(load_scenario(base, changes)) != before
    assert simulated(scenario) == before


def test_a_change_is_checked_and_only_it_loses_its_label():
    scenario = load_scenario()
    with pytest.raises(InputError, match=r"replace: train.mass_t: -1 is too small"):
        scenario.replace({"train.mass_t": -1})
    changed = scenario.replace({"train": scenario["train"] | {"auxiliary_kw": 99}})
    assert [(each.key, each.label) for each in set(changed.assumptions) - set(scenario.assumptions)] == [
        ("train.auxiliary_kw", "set")
    ]


def test_neither_a_dataframe_nor_a_file_changes_a_scenario_afterwards(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path / "mine")
    scenario = load_scenario(tmp_path / "mine" / "listed.toml")
    expected = simulated(load_scenario(tmp_path / "mine" / "listed.toml", {"line.speed_limit_kmh": 55}))
    shutil.rmtree(tmp_path / "mine")
    stops = scenario["line.stops"]
    stops["km"] += 1
    assert simulated(pickle.loads(pickle.dumps(scenario)).replace({"line.speed_limit_kmh": 55})) == expected


def test_a_thousand_changes_in_a_row_do_not_pile_up():
    scenario = load_scenario(small())
    for turn in range(1100):
        scenario = scenario.replace({"supply.substations.S2.rating_a": 1000 + turn})
    assert scenario["supply.substations.S2.rating_a"] == 2099


def test_only_the_stages_that_use_a_key_are_built_again(tmp_path, monkeypatch):
    trips = {f"T{i}": feeds.calls("ABC", 8 * 3600 + 600 * i, 120, 0) for i in range(3)}
    feed = feeds.write(tmp_path / "feed", feeds.files(trips))
    scenario, built = load_scenario(small(), gtfs=feed, date=feeds.TUESDAY), []
    shutil.rmtree(feed)
    for module, name in ((timetables, "reconstruct"), (timetables, "day_of"), (assembly, "build_line")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, name=name, real=real: built.append(name) or real(*a))

    def stages(key, value):
        built.clear()
        scenario.replace({key: value})
        return built

    assert stages("tariff.energy_per_kwh", 0.3) == stages("delays.seed", 5) == stages("train.auxiliary_kw", 9) == []
    assert stages("supply.substations.S2.km", 1.5) == ["build_line"]
    assert stages("timetable.offset_s", 10) == ["day_of"]
    assert stages("train.mass_t", 200) == stages("timetable.seed", 5) == ["reconstruct", "day_of"]


def test_both_timetables_are_kept():
    scenario = rounded(**{"timetable.first": "05:00"})
    published, run = scenario.published_timetable, scenario.timetable
    assert published.equals(scenario["timetable.trips"]) and published.departure.str.endswith(":00").all()
    assert set(run.trip) < set(published.trip) and not run.departure.str.endswith(":00").all()


def test_each_seed_moves_its_own_part_and_defaults_to_the_scenarios():
    scenario = rounded(**{"timetable.last": "05:00", "delays.dwell_mean_s": 30})

    def day(changes):
        changed = scenario.replace(changes)
        cruise = ectplus.simulate(changed.replace({"control.strategy": "cruise"})).summary["energy"]
        return changed.trips, cruise, ectplus.simulate(changed, baseline=False).summary["energy"]

    def moved(key):
        return [new != old for new, old in zip(day({key: 2}), usual, strict=True)]

    usual = day({})
    assert moved("timetable.seed") == [True, True, True]
    assert moved("delays.seed") == [False, True, True]
    assert moved("control.seed") == [False, False, True]
    assert day({"seed": 2}) == day(dict.fromkeys(("timetable.seed", "delays.seed", "control.seed"), 2))


def test_a_notebook_shows_the_scenario_with_its_names_as_text():
    html = load_scenario(small(name="<b>Mine</b>", notes=["<script>"]))._repr_html_()
    assert "3 stops, 2.0 km" in html and "2 trips" in html
    assert "&lt;b&gt;Mine" in html and "<script>" not in html
