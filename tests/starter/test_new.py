"""`ectplus new`: from a feed to a scenario."""

import csv
import math
import random
import re
from datetime import date
from itertools import pairwise

import networkx as nx
import pytest

from ectplus.errors import InputError
from ectplus.inputs.scenario.loading import load_scenario
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.starter import write_scenario
from ectplus.starter.basis import from_feed
from ectplus.starter.drafting import draft_scenario
from ectplus.starter.equipment import parse_voltage
from support import DATA, ectplus, needs_data
from support.feeds import NAMES, TUESDAY, assert_sound, calls, files, place, read_trips, table, write

SHAPE = "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon"


def start(feed, folder, day=TUESDAY, routes=(), voltage_v=None):
    return write_scenario(folder, draft_scenario(from_feed(feed, day, routes), voltage_v))


@pytest.fixture
def new(tmp_path_factory):
    def new(*arguments, routes=(), voltage_v=None, **changes):
        folder = tmp_path_factory.mktemp("new")
        feed = write(folder / "feed", files(*arguments, **changes))
        scenario = start(feed, folder / "line", TUESDAY, routes, voltage_v)
        # The line must recognise its own feed, for `run --gtfs` on other days.
        again, _ = read_trips(feed, TUESDAY, scenario.line, routes)
        assert {trip.name: trip.stops for trip in again} == {trip.name: trip.stops for trip in scenario.trips}
        return scenario

    return new


def at(**places):
    """Stops named after their ids."""
    return {name: (name, *where) for name, where in places.items()}


def services(**stops):
    """A trip for each string of stops, ten minutes apart, on a route of its own."""
    return {f"{route}:1": calls(each, 28_800 + 600 * index) for index, (route, each) in enumerate(stops.items())}


def tracks_km(scenario):
    edges = scenario.line.graph.edges(data="length_m")
    return {"-".join(sorted(ends)): round(length_m / 1000, 2) for *ends, length_m in edges}


def source(scenario, key):
    return next(f"{each.label}: {each.note}" for each in scenario.assumptions if each.key == key)


def with_distances(*along):
    return {"t": [(*row, each) for row, each in zip(calls("ABC"), along, strict=True)]}


@pytest.mark.parametrize(
    ("unit", "size_m"), [("metres", 1), ("kilometres", 1e3), ("feet", 0.3048), ("miles", 1609.344)]
)
def test_the_unit_of_distances_is_inferred(new, unit, size_m):
    scenario = new(with_distances(*(round(metres / size_m, 3) for metres in (500, 2600, 5000))))
    assert tracks_km(scenario) == {"Ash-Birch": 2.1, "Birch-Cedar": 2.4}
    assert source(scenario, "line.stops.km").endswith(f"shape_dist_traveled, taken to be in {unit}")


@pytest.mark.parametrize("backwards", [False, True])
def test_distances_that_drop_to_zero_give_way_to_shapes_and_then_to_straight_lines(new, backwards):
    bend = [(-1, 0), (0, 0), (1, 0.75), (2, 0), (9, 0)][:: -1 if backwards else 1]
    shapes = table(SHAPE, [("s", 10 * index, *place(*point)) for index, point in enumerate(bend)][::-1])
    shaped, straight = new(with_distances(0, 2100, 0), shapes=shapes), new(with_distances(0, 2100, 0))
    assert tracks_km(shaped) == {"Ash-Birch": 2.5, "Birch-Cedar": 2.0}
    assert source(shaped, "line.stops.km") == "sourced: distances from shapes.txt"
    assert tracks_km(straight) == {"Ash-Birch": 2.0, "Birch-Cedar": 2.0}
    assert source(straight, "line.stops.km").startswith("assumed: distances from straight lines")


def test_a_shape_that_passes_a_stop_twice_is_followed_in_order(new):
    ring = [(0, 0), (2, 0), (2, 2), (0.5, 1), (0, 0)]
    shapes = table(SHAPE, [("s", index, *place(*point)) for index, point in enumerate(ring)])
    scenario = new({"t": calls("ABCA", run_s=300)}, at(A=(0, 0), B=(2, 0), C=(2, 2)), shapes=shapes)
    assert tracks_km(scenario) == {"A-B": 2.0, "B-C": 2.0, "A-C": round(math.hypot(1.5, 1) + math.hypot(0.5, 1), 2)}


def test_a_branch_and_an_express(new):
    stops = at(A=(0, 0), B=(2, 0), C=(4, 0), D=(6, 0), E=(4, 2), F=(4, 4))
    scenario = new(services(slow="ABCD", fast="DA", branch="FECA"), stops)
    assert tracks_km(scenario) == dict.fromkeys(["A-B", "B-C", "C-D", "C-E", "E-F"], 2.0)
    assert scenario.line.graph.nodes["C"]["platforms"] == 2


def test_a_stop_where_trains_reverse_gets_a_second_platform(new):
    graph = new({"t": calls("ABCBA")}).line.graph
    assert dict(graph.nodes(data="platforms")) == {"Ash": 2, "Birch": 1, "Cedar": 2}


def test_through_trains_keep_their_direction_of_kilometres(new):
    stops = at(A=(0, 0), B=(2, 0), C=(4, 0), D=(6, 0), E=(0, 2))
    for branch in ("EBCD", "DCBE"):
        line = new(services(main="ABCD", branch=branch), stops).line
        assert len({link.rising for link in line.links(branch)}) == 1


def test_trains_that_call_at_alternate_stops_share_their_track(new):
    stops = at(**{name: (index, 0) for index, name in enumerate("ABCDEFG")})
    scenario = new(services(odd="ACEG", even="GFDBA"), stops)
    assert tracks_km(scenario) == {"-".join(pair): 1.0 for pair in pairwise("ABCDEFG")}


def test_a_circle_stays_a_circle(new):
    stops = at(**{name: (math.cos(k * math.pi / 3), math.sin(k * math.pi / 3)) for k, name in enumerate("ABCDEF")})
    scenario = new(services(circle="ABCDEFA"), stops)
    assert list(tracks_km(scenario).values()) == [1.0] * 6
    assert "Taken as one-way" in " ".join(scenario.notes)


def test_the_stops_of_both_directions_become_one(new):
    stops = {
        "a": ("Ash 01", 0, 0),
        "b": ("Birch Northbound", 1.05, 0),
        "c": ("Market St", 2.02, 0),
        "d": ("Dogwood 01", 3, 0),
        "D": ("Dogwood 02", 3, 0.01),
        "C": ("Town Hall", 1.98, 0.01),
        "B": ("Birch Southbound", 0.95, 0.01),
        "A": ("Ash 02", 0, 0.01),
    }
    line = new({"out": calls("abcd"), "back": calls("DCBA")}, stops, kinds={"R": 0}).line
    assert [stop.name for stop in line.layout.stops] in (
        ["Ash", "Birch", "Town Hall / Market St", "Dogwood"][::way] for way in (1, -1)
    )


def test_a_one_way_pair_of_streets_is_a_loop(new):
    stops = at(A=(0, 0), B=(1, 0.4), C=(2, 0), D=(1, -0.4))
    assert set(tracks_km(new({"out": calls("ABC"), "back": calls("CDA")}, stops))) == {"A-B", "B-C", "C-D", "A-D"}


def test_lines_that_cross_share_neither_track_nor_power(new):
    stops = at(W=(-2, 0), X=(0, 0), E=(2, 0), N=(0, 2), S=(0, -2))
    scenario = new(services(red="WXE", blue="NXS"), stops)
    assert set(tracks_km(scenario)) == {"W-X (red)", "E-X (red)", "N-X (blue)", "S-X (blue)"}


def test_a_shuttle_joins_the_line_whose_platform_it_uses(new):
    stops = at(W=(-2, 0), X=(0, 0), E=(2, 0), N=(0, 2)) | {"x": ("X", 0, 0, "X"), "y": ("X", 0, 0, "X")}
    for shuttle, parts in (("Nx", 1), ("Ny", 2)):
        graph = new(services(main="WxE", shuttle=shuttle), stops).line.graph
        assert nx.number_weakly_connected_components(graph) == parts


def test_unconnected_lines_are_named(new):
    trips = services(north="AB", south="DE")
    with pytest.raises(InputError, match=r"(?s)2 unconnected.*--route.*Ash to Birch.*north.*Dogwood to Elm.*south"):
        new(trips)
    assert set(tracks_km(new(trips, routes=["south"]))) == {"Dogwood-Elm"}
    both = new(trips, routes=["south", "north"])
    assert len(tracks_km(both)) == 2
    assert "2 unconnected lines, which are run side by side: Ash to Birch" in " ".join(both.notes)
    with pytest.raises(InputError, match="2 unconnected"):
        new(services(tram="ABC", metro="AC"), kinds={"tram": 0, "metro": 1})


def test_limits_rise_where_the_timetable_needs_it(new):
    """2 km in 99 s, at 1 m/s² or so each way, takes about 100 km/h."""
    rows = [*calls("ABCD", run_s=200), ("E", "8:13:09", "8:13:09")]
    scenario = new({"t": rows}, kinds={"R": 1})
    limits_kmh = [round(link.pieces[0].limit_ms * 3.6) for link in scenario.line.links(NAMES)]
    assert limits_kmh[:3] == [70] * 3
    assert 100 <= limits_kmh[3] <= scenario.trains[MAIN_TRAIN].max_speed_kmh


def test_an_impossible_trip_is_left_out(tmp_path):
    feed = write(tmp_path / "feed", files({"t": calls("ABCDE"), "flash": calls("AE", run_s=5)}))
    scenario = start(feed, tmp_path / "line")
    assert [trip.name for trip in scenario.trips] == ["t"]
    assert "over 400 km/h or end after 48:00:00: flash" in " ".join(scenario.notes)


def test_denser_traffic_gets_more_power_and_shorter_blocks(new):
    def with_headway(headway_s):
        bands = table("trip_id start_time end_time headway_secs", [("t1", "7:00:00", "8:00:00", headway_s)])
        stops = at(**{name: (0.7 * index, 0) for index, name in enumerate("ABCDE")})
        return new({"t1": calls("ABCDE", run_s=61, dwell_s=20)}, stops, {"R": 1}, frequencies=bands, voltage_v=600)

    quiet, busy = with_headway(1800), with_headway(90)
    assert len(busy.supply.substations) * busy.supply.rating_a > len(quiet.supply.substations) * quiet.supply.rating_a
    assert busy.line.layout.block_m < quiet.line.layout.block_m


@pytest.mark.parametrize(
    ("kind", "asked", "nominal_v"), [(0, "", 600), (1, "", 750), (2, "", 3000), (2, "1,2 kV", 1200)]
)
def test_the_voltage(new, kind, asked, nominal_v):
    supply = new(kinds={"R": kind}, voltage_v=asked and parse_voltage(asked)).supply
    assert nominal_v < supply.no_load_v < 1.2 * nominal_v
    assert supply.lowest_v == pytest.approx(nominal_v * 2 / 3)


def test_names_never_become_formulas_and_come_back_whole(tmp_path):
    names = ("=1+1", '@Łódź, "Kaliska"', "'-x", "# 4", "'s-Hertogenbosch")
    stops = {key: (name, 2 * index, 0) for index, (key, name) in enumerate(zip("ABCDE", names, strict=True))}
    rows = [*calls("AB"), ("C", "", ""), *calls("ABCDE")[3:]]
    scenario = start(write(tmp_path / "feed", files({'+a"\\:1': rows}, stops)), tmp_path / "line")
    assert [(trip.name, trip.stops) for trip in scenario.trips] == [('+a"\\:1', names)]
    for path in (tmp_path / "line").glob("*.csv"):
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        cells = [cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    assert (tmp_path / "line/trips.csv").read_text("utf-8").count("interpolated") == 1
    assert not [note for note in scenario.notes if "not used" in note]


def test_a_users_files_are_never_overwritten(tmp_path):
    (tmp_path / "stops.csv").write_text("mine")
    result = ectplus("new", tmp_path)
    assert (result.returncode, [path.read_text() for path in tmp_path.iterdir()]) == (2, ["mine"])
    assert "already has stops.csv" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [("--voltage 25kV", "only DC"), ("--route 1", "Give one with --gtfs"), ("--gtfs feed.zip", "--date YYYY-MM-DD")],
)
def test_bad_options(tmp_path, options, message):
    result = ectplus("new", "line", *options.split(), cwd=tmp_path)
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


def test_the_option_train_chooses_another(tmp_path):
    assert ectplus("new", tmp_path, "--train", "light-rail").returncode == 0
    assert load_scenario(tmp_path).trains[MAIN_TRAIN].mass_t == 78


def random_feed(chance):
    stops = {
        f"s{k}": (chance.choice([*NAMES, f"Stop {k}0{k}"]), chance.uniform(0, 3), chance.uniform(0, 3))
        for k in range(8)
    }
    trips = {}
    for number in range(chance.randint(1, 4)):
        pace = chance.choice([(30, 0), (60, 0), (180, 60), (171, 24)])
        way = chance.sample(list(stops), 2) + chance.choices(list(stops), k=chance.randint(0, 5))
        trips[f"{chance.choice('RS')}:{number}"] = calls(way, 60, *pace)
    shapes = table(SHAPE, [("s", k, *place(*each[1:])) for k, each in enumerate(stops.values())])
    bands = table("trip_id start_time end_time headway_secs", [(min(trips), "7:00:00", "7:10:00", 300)])
    dates = table("service_id date exception_type", [("week", 20260311, 2)])
    return files(trips, stops, shapes=chance.choice([shapes, None]), frequencies=bands, calendar_dates=dates)


def test_any_sound_feed_gives_a_scenario(tmp_path):
    for seed in range(60):
        feed = write(tmp_path / f"{seed}.zip", texts := random_feed(random.Random(seed)))
        routes = [row.split(",")[0] for row in texts["routes.txt"].split()[1:]]
        for trip in start(feed, tmp_path / str(seed), routes=routes).trips:
            assert_sound(trip)


def test_any_damaged_feed_gives_a_scenario_or_a_message(tmp_path):
    junk = [
        "",
        " ",
        "-1",
        "0",
        "1e999",
        "nan",
        "99:99:99",
        "95:00:00",
        "99991231",
        "s1",
        "R",
        '"',
        "²",
        "\0",
        "89.9",
        "9" * 400,
    ]
    outcomes = set()
    for seed in range(200):
        chance = random.Random(seed)
        texts = random_feed(chance)
        for name in chance.choices(list(texts), k=2):
            cells = re.split("([,\n])", texts[name])
            cells[chance.randrange(len(cells))] = chance.choice(junk)
            texts[name] = "".join(cells)
        try:
            trips = start(write(tmp_path / f"{seed}.zip", texts), tmp_path / str(seed)).trips
        except InputError as error:
            outcomes.add("refused")
            assert f"{seed}.zip" in str(error) or "would not load" in str(error)
            assert not (tmp_path / str(seed)).exists()
        else:
            outcomes.add("read")
            for trip in trips:
                assert_sound(trip)
    assert outcomes == {"refused", "read"}


@needs_data
def test_skm_on_line_250():
    trips, notes = read_trips(DATA / "gtfs/skm", date(2026, 7, 21), load_scenario().line, [])
    assert (len(trips), sum(len(trip.stops) - 1 for trip in trips)) == (231, 4870)
    assert set(load_scenario(gtfs=DATA / "gtfs/skm", date="2026-07-21").trips) == set(trips)
    assert "WEJHEROWO" in " ".join(notes)
