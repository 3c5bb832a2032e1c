"""`ectplus check`, and what is said about faulty scenarios."""

import random
import re
import shutil
import subprocess
import sys
from itertools import pairwise

import openpyxl
import pytest

from ectplus import InputError, load_scenario
from ectplus.inputs.scenario.loading import parse_overrides
from ectplus.inputs.scenario.schema import ROOT as SCENARIO
from ectplus.inputs.scenario.schema import shapes
from support import ROOT, ectplus

EXAMPLE = ROOT / "tests" / "formats" / "1" / "scenario"


def problems(*sets, scenario="line250", **feed):
    with pytest.raises(InputError) as caught:
        load_scenario(scenario, parse_overrides(sets), **feed)
    return caught.value.problems


def test_a_sound_scenario_is_summarised():
    done = ectplus("check", EXAMPLE, "--set", "control.strategy=cruise")
    assert done.returncode == 0
    # 3 x 6.25 + 2 x 3.125 + 3 x 5.525 km
    for text in ("5 stops, 8.7 km", "8 trips, 19 runs, 42 train-km", "cruise", "3 fitted", "note: Nothing here"):
        assert text in done.stdout


def test_problems_in_several_files_are_reported_at_once(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "mine")
    for name, old, new in (
        ("train.toml", "mass_t = 100", "mass_t = -100"),
        ("scenario.toml", "late_s", "lates"),
        ("scenario.toml", '"Żabia Góra"', '"Żabia Dziura"'),
        ("substations.csv", "4.75", "47.5"),
        ("timetable.toml", '{ stop = "Port" }', '{ stop = "Prot" }'),
    ):
        path = tmp_path / "mine" / name
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    done = ectplus("check", "mine", "--set", "fleet=none", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.replace("\\", "/").splitlines() == [
        "error: mine/train.toml: train.mass_t: -100 is too small. The least is 1.",
        "error: mine/scenario.toml: reserve.lates: there is no such key. Did you mean 'late_s', with values in s?",
        "error: mine/substations.csv: supply.substations: Wschód at km 47.5 is off the line. "
        "Place it between km 0 and 6.25.",
        "error: mine/timetable.toml: timetable.services.back.calls: the line has no stop 'Prot'. Did you mean 'Port'?",
        "error: mine/scenario.toml: delays.incidents.door.stop: the line has no stop 'Żabia Dziura'. "
        "Did you mean 'Żabia Góra'?",
    ]


@pytest.mark.parametrize(
    ("sets", "message"),
    [
        ("train.mass=1", "no such key. Did you mean 'mass_t'"),
        ("headway_min=5", "Did you mean 'timetable.headway_min'"),
        ("train=en57", "write train.use = 'en57'"),
        ("train.mass_t=159000", "If it is in kg, write 159, in tonnes"),
        ("train.mass_t=nan", "not a number"),
        ("train.mass_t=true", "not a number"),
        ("train.units=1.5", "Give a whole number"),
        ("train.traction_efficiency=87", "percentage, write 0.87"),
        ("supply.no_load_v=3.3", "If it is in kV"),
        ("supply.no_load_v=4000", "must be below regeneration_none_v"),
        ("control.strategy=costs", "Did you mean 'coast'"),
        ("supply.substations.S33.km=1", "no row is called 'S33'. Did you mean 'S3'"),
        ("supply.substations.S1.km=-2", "off the line. Place it between km -1.045 and 31.634"),
        ("supply.out_of_service=S3 supply.cabins_closed=false", "no substation in service feeds section S3"),
        ("supply.storage.flywheel.km=3 supply.storage.flywheel.charge_above_v=3000", "do both at once"),
        ("line.gradients=[{from_km=12000,to_km=13000,permille=5}]", "Give places in km, not m"),
        ("line.heights=nowhere.csv", "line.heights: there is no file nowhere.csv"),
        ("fleet.en75.share=0.3", "Did you mean 'en57'"),
        ("fleet.en57.share=0.6 fleet.tram.share=0.6", "shares add up to 1.2"),
        ("timetable.services.north.train=en57", r"Add \[fleet.en57\]"),
        ("timetable.services.north.bands.3.start=02:00", "02:00:00 follows 04:03:00"),
        ("timetable.services.south.calls.Rumia.run_s=90", "the first, Rumia, has a run_s"),
        ("timetable.services.north.starts=Rumia timetable.services.north.ends=Sopot", "cannot end at Sopot"),
        ("timetable.headway_min=0.0000167", "too small. The least is 0.5"),
        ("timetable.last=72:00", "outside the day"),
        ("timetable.headway_min=60 timetable.first=47:30 timetable.last=48:00", "must end by 48:00:00"),
        ("timetable.first=6", "not a clock time"),
        ("timetable.first=01:10 timetable.last=01:20", "no trip starts between"),
        ("timetable.offset_share=0.5", "share of headway_min"),
        ("timetable.offset_s=-7200", "would start at -01:"),
        ("delays.incidents.a={stop='Sopot',at_s='30:00',duration_s=60}", "the last train leaves Sopot at 24:"),
        ("seed", "is not KEY=VALUE"),
    ],
)
def test_a_faulty_override_gets_one_clear_message(sets, message):
    (problem,) = problems(*sets.split())
    assert problem.startswith("--set: ")
    assert re.search(message, problem)


def test_a_feed_and_a_date_go_together():
    assert "--gtfs: timetable: a GTFS feed holds many days" in problems(gtfs="feed.zip")[0]
    assert "--date: timetable: a date and routes choose from a GTFS feed" in problems(date="2026-07-21")[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nnew_key = 1", "it has format 2, and this ectplus reads format 1"),
        ('extends = "s.toml"', "extends or uses itself"),
        ('extends = "line25"', "Did you mean 'line250'"),
        ("[train]\nload = 0,5", "line 2.*decimal point"),
        ("[timetable]\nfirst = 5:29", "line 2.*clock times in quotes"),
        ('extends = "line250"\n[sources]\n"train.mas_t" = "assumed: x"', "Did you mean 'mass_t'"),
        ('extends = "line250"\n[sources]\ntrain = "guessed"', 'begin it with "sourced:"'),
        ('extends = "line250"\n[supply]\nuse = "750v"', "supply.substations: it is missing. Give a list of rows"),
        ("#" * 5_000_001, "over the limit of 5 MB"),
    ],
    ids=range(9),
)
def test_a_faulty_file_is_named(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    (problem,) = problems(scenario=tmp_path / "s.toml")
    assert problem.startswith(str(tmp_path / "s.toml"))
    assert re.search(message, problem)


def test_a_stall_names_the_trip_the_place_and_both_forces():
    def hill(permille):
        return [f"line.gradients=[{{from_km=12, to_km=12.5, permille={permille}}}]", "timetable.last=00:10"]

    # 202 t x 9.80665 x 0.12 + 3.05 kN. The 220 kN suffice up to 109.5 per mille.
    (problem,) = problems(*hill(120))
    for text in ("trip north-0003", "km 12.000, from Sopot to Sopot Kamienny Potok", "240.8 kN", "220.0 kN"):
        assert text in problem
    load_scenario(overrides=parse_overrides(hill(109)))
    load_scenario(overrides=parse_overrides(hill(-120)))  # no trip climbs it in these hours
    assert "could not stop. That needs over 234.7 kN" in problems(*hill(-120), "train.friction_brake_kn=200")[0]


def test_stops_in_metres_are_refused(tmp_path):
    (tmp_path / "stops.csv").write_text("name,km\nŁąka,0\nŻabia Góra,1500\nWęzeł,3125\nŚwięta Woda,6250\n", "utf-8")
    sets = f"line.stops={tmp_path / 'stops.csv'}", "timetable.services.back=none"
    assert "in km, not metres" in problems(*sets, scenario=EXAMPLE)[0]


def test_too_many_trips_are_refused_before_they_are_made():
    service = {
        "calls": [{"stop": "Sopot"}, {"stop": "Rumia", "run_s": 1500}],
        "bands": [{"start": "0:00", "every_min": 0.5}],
        "last": "47:00",
    }
    with pytest.raises(InputError, match="the limits are 50,000 and 1,000,000"):
        load_scenario(overrides={f"timetable.services.s{number}": service for number in range(20)})


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ("train.max_power_kw=20", "kW for each tonne"),
        ("train.resistance_c_ns2_m2=127", "N/kN at 70 km/h"),
        ("supply.catenary_ohm_km=6.13", "Milliohms"),
        ("supply.internal_ohm=10", "cannot give even beside it"),
        ("line.speed_limit_kmh=19", "faster than it can go"),
        ("line.stops.Sopot.km=1.339", "the km turn back at Sopot Wyścigi"),
        ("line.gradients=[{from_km=1,to_km=2,permille=0.012}]", "If they are ratios"),
        ("line.speed_limits=[{from_km=40,to_km=41,limit_kmh=30}]", "every row lies off the line"),
        ("fleet.en57.units=2", "works no trip"),
    ],
)
def test_an_implausible_value_is_questioned(change, note):
    assert note in " ".join(load_scenario(overrides=parse_overrides([change])).notes)


def test_reading_a_scenario_imports_no_heavy_library():
    script = "import sys, ectplus; ectplus.load_scenario(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "pandas", "scipy", "openpyxl", "yaml"} & set(loaded)


ODD_VALUES = [
    *(None, True, 0, -1, 1, 2, 0.5, 1e-9, 1e300, 10**400, float("nan"), "", "none", "x", "1,5", "25:61", "47:59", "\0"),
    *(
        "\ud800",
        "x" * 5000,
        ".",
        "Port",
        "en57",
        "Zachód",
        [],
        [[]],
        [1],
        [{}],
        ["Port"],
        {},
        {"use": 1},
        {"1": 2},
        b"x",
    ),
    *(str(EXAMPLE / name) for name in ("stops.csv", "trips.csv", "line.toml", "scenario.toml")),
]
ODD_BYTES = [b"", b"\0", b'"', b",", b";", b"\n", b"-", b"9" * 30, b".", b"\xff", b"[", b"=", b":", b"0", b"e9", b"#"]


def keys_of(shape, key):
    yield key
    if shape.kind == "table":
        yield (*key, "use")
        for part, child in shapes(shape.item).items():
            yield from keys_of(child, (*key, part))
    elif shape.kind in ("named", "rows"):
        names = {"services": "out", "storage": "hill", "inverters": "town", "fleet": "old", "incidents": "door"}
        name = (names | {"stops": "Węzeł", "calls": "Węzeł", "substations": "Zachód"}).get(key[-1], "1")
        yield from keys_of(shape.child(name), (*key, name))


def outcome(scenario, overrides=None):
    """A day that keeps the promises of `Trip`, or problems. Anything else fails the test."""
    try:
        trips = load_scenario(scenario, overrides).trips
    except InputError as error:
        assert all(problem.rstrip().endswith((".", "?")) for problem in error.problems), error.problems
        return "refused"
    assert len({trip.name for trip in trips}) == len(trips) > 0
    for trip in trips:
        assert all(a <= d for a, d in zip(trip.arrivals_s, trip.departures_s, strict=True))
        assert all(0 <= d < a for d, a in zip(trip.departures_s, trip.arrivals_s[1:], strict=False))
        assert all(start != end for start, end in pairwise(trip.stops))
    return "read"


def test_any_overrides_give_a_result_or_problems(rounds=200):
    chance, keys = random.Random(1), [".".join(key) for key in keys_of(SCENARIO, ())]
    drawn = (
        {chance.choice(keys): chance.choice(ODD_VALUES) for _ in range(chance.randint(1, 2))} for _ in range(rounds)
    )
    assert {outcome(EXAMPLE, overrides) for overrides in drawn} == {"read", "refused"}


def test_damaged_files_give_a_result_or_problems(tmp_path, rounds=200):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    book = openpyxl.Workbook()
    for line in (["km", "height_m"], [1, 15], [2.5, "=B2"]):
        book.active.append(line)
    book.save(tmp_path / "heights.xlsx")
    chance, paths, outcomes = random.Random(2), sorted(tmp_path.iterdir()), set()
    for _ in range(rounds):
        path = chance.choice(paths)
        content = sound = path.read_bytes()
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content) + 1)
            content = content[:at] + chance.choice(ODD_BYTES) + content[at + chance.choice([0, 1, 1, 5, 40]) :]
        path.write_bytes(content)
        scenario = "listed.toml" if path.stem in ("listed", "trips") else "scenario.toml"
        outcomes.add(outcome(tmp_path / scenario, {"line.heights": path} if path.suffix == ".xlsx" else None))
        path.write_bytes(sound)
    assert outcomes == {"read", "refused"}
