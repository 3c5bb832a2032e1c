"""`ectplus new` builds the tracks, the train and the supply that a feed's timetable shows."""

import numpy as np
import pytest

from ectplus.errors import InputError
from ectplus.inputs.scenario.loading import load_scenario
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.results.runs import runs_table
from ectplus.results.summary import figures
from ectplus.starter import write_scenario
from ectplus.starter.basis import from_feed
from ectplus.starter.drafting import draft_scenario
from ectplus.starter.equipment import starting_train
from ectplus.units import clock
from support import ROOT
from support.audit import faults
from support.feeds import TUESDAY, calls, files, place, table, write
from support.railways import day_of

TRAM, METRO, RAIL = range(3)
SEVEN = 7 * 3600


@pytest.fixture
def new(tmp_path):
    def new(trips, stops, kind, voltage_v=None, train=None, name="line", **changes):
        kinds = dict.fromkeys([name.split(":")[0] for name in trips] + ["R"], kind)
        basis = from_feed(write(tmp_path / "feed", files(trips, stops, kinds, **changes)), TUESDAY, [])
        return write_scenario(tmp_path / name, draft_scenario(basis, voltage_v, train and starting_train(train)))

    return new


def in_a_row(names, apart_km):
    return {name: (name, apart_km * index, 0) for index, name in enumerate(names)}


def both_ways(route, stops, start_s=SEVEN, *pace):
    return {f"{route}:{way}{start_s}": calls(each, start_s, *pace) for way, each in enumerate((stops, stops[::-1]))}


def line_km(scenario):
    return sum(stops[-1].km - stops[0].km for stops in scenario.line.layout.branches().values())


def tracks_km(scenario, count):
    return sum(row.to_km - row.from_km for row in scenario.line.layout.tracks if row.count == count)


def assert_punctual(scenario):
    day = day_of(scenario, "cruise")
    assert not faults(day)
    assert figures(day)["punctuality"]["in_window_share"] == 1
    assert not any(record.signal_checks for record in day.records)
    return day


def side_by_side(count, across_km):
    """Two routes with platforms of their own at `count` stations in a row."""
    stops, trips = {}, {}
    for route, side in (("red", 1), ("blue", -1)):
        way = [f"{route}{index}" for index in range(count + 2)]
        stops |= {stop: (f"Stop {100 + index}", index, side * across_km) for index, stop in enumerate(way)}
        stops |= {way[0]: (f"{route} west", 0.2, side * 0.6), way[-1]: (f"{route} east", count + 0.8, side * 0.6)}
        trips |= both_ways(route, way, SEVEN + 200 * (side > 0), 101, 22)
    return trips, stops


@pytest.mark.parametrize(("count", "across_km", "km"), [(2, 0.01, 6), (4, 0.002, 10), (2, 0, 6), (4, 0, 7)])
def test_lines_with_their_own_platforms_stay_apart_unless_a_trunk_was_only_copied(new, count, across_km, km):
    assert line_km(new(*side_by_side(count, across_km), METRO)) == pytest.approx(km, abs=0.05)


def test_a_route_for_each_direction_is_one_line(new):
    stops = {f"{name}{side}": (name, index, side / 100) for index, name in enumerate("ABC") for side in (0, 1)}
    scenario = new({"out:1": calls(["A0", "B0", "C0"]), "back:1": calls(["C1", "B1", "A1"])}, stops, METRO)
    assert (len(scenario.line.graph), scenario.line.layout.tracks) == (3, ())


def test_an_express_overtakes_on_tracks_of_its_own(new):
    trips = {"local:1": calls("ABCDEFGH", SEVEN, 240, 0), "fast:1": calls("AH", SEVEN + 240, 840, 0)}
    scenario = new(trips, in_a_row("ABCDEFGH", 3), RAIL)
    assert 3 <= tracks_km(scenario, 4) < 21
    assert_punctual(scenario)


@pytest.mark.parametrize(("back_s", "count"), [(600, 4), (9 * 3600, 3)])
def test_a_third_track_is_enough_if_the_directions_overtake_at_different_times(new, back_s, count):
    trips = {}
    for way, start_s in (("ABCDEFGH", SEVEN), ("HGFEDCBA", SEVEN + back_s)):
        trips |= {f"local:{way}": calls(way, start_s, 240, 0), f"fast:{way}": calls(way[::7], start_s + 420, 840, 0)}
    scenario = new(trips, in_a_row("ABCDEFGH", 3), RAIL)
    assert [row.count for row in scenario.line.layout.tracks] == [count]
    assert_punctual(scenario)


def test_a_metro_that_skips_stops_in_one_direction_stays_on_its_curved_line(new):
    stops = in_a_row("ABCDE", 1) | {"C": ("C", 2, 0.2)}
    scenario = new({"out": calls("ABCDE"), "back": calls("EDBA")}, stops, METRO)
    assert (scenario.line.layout.tracks, scenario.line.route("D", "B")) == ((), [*"DCB"])


def test_an_express_that_passes_a_waiting_train_needs_only_a_platform(new):
    local = [*calls("AB", SEVEN, 203), ("C", "7:07:11", "7:15:03"), ("D", "7:18:30", "7:18:30")]
    scenario = new({"local:1": local, "fast:1": calls("AD", SEVEN + 400, 431)}, in_a_row("ABCD", 3), RAIL)
    assert (scenario.line.layout.tracks, scenario.line.graph.nodes["C"]["platforms"]) == ((), 2)
    assert_punctual(scenario)


@pytest.mark.parametrize("across_km", [0.05, 0.2])
def test_a_terminus_reached_and_left_by_different_streets(new, across_km):
    stops = {"A": ("A", 0, 0), "B": ("B", 0.6, 0), "C": ("C", 1.2, across_km), "D": ("D", 1.3, -across_km)}
    stops |= {"in": ("End", 2.6, 0.003), "out": ("End", 2.6, -0.003)}
    scenario = new({"1": calls([*"ABC", "in"], SEVEN, 180, 0), "2": calls(["out", *"DBA"], SEVEN, 180, 0)}, stops, TRAM)
    assert sorted(scenario.line.graph) == [*"ABCD", "End"]
    assert scenario.line.route("End", "A") == ["End", *"DBA"]
    assert tracks_km(scenario, 1) == pytest.approx(line_km(scenario) - 0.6)
    assert_punctual(scenario)


def test_staggered_platforms_are_one_stop_and_names_stay_whole(new):
    stops = {"A": ("Ash (line 7)", 0, 0), "a": ("Ash (line 8)", 0, 0.01), "C": ("Cedar", 2.2, 0)}
    stops |= {"B": ("Birch Sq - Bay A", 1, 0.005), "b": ("Birch Square Tunnel - Bay C", 1.125, -0.005)}
    names = sorted(new({"out": calls("ABC"), "back": calls("Cba")}, stops, TRAM).line.graph)
    assert (len(names), names[0]) == (3, "Ash")


@pytest.mark.parametrize(("later_s", "suggested"), [(0, True), (70, False)])
def test_single_track_is_suggested_where_trains_only_cross_at_stops(new, tmp_path, later_s, suggested):
    trips = {}
    for start_s in range(SEVEN, SEVEN + 7200, 720):
        trips |= {f"up{start_s}": calls("ABCDE", start_s), f"down{start_s}": calls("EDCBA", start_s + later_s)}
    scenario = new(trips, in_a_row("ABCDE", 2), RAIL)
    assert not scenario.line.layout.tracks
    assert ("may be single track: E to C, C to A." in " ".join(scenario.notes)) == suggested
    if suggested:
        single = load_scenario(tmp_path / "line", {"line.tracks": str(tmp_path / "line/single_tracks.csv")})
        assert tracks_km(single, 1) == 8
        assert_punctual(single)


def test_single_track_is_suggested_beyond_a_stop_where_many_trains_turn(new):
    trips = {}
    for start_s in range(SEVEN, SEVEN + 36_000, 900):
        way = "ABCDE" if start_s % 1800 else "ABC"
        trips |= {
            f"up{start_s}": calls(way, start_s),
            f"down{start_s}": calls(way[::-1], start_s + 1700 - 180 * len(way)),
        }
    trips |= {"met": calls("ABC", 3600), "by": calls("CBA", 3690), "too": calls("CBA", 3510)}
    assert "may be single track: C to E." in " ".join(new(trips, in_a_row("ABCDE", 2), RAIL).notes)


@pytest.mark.parametrize(
    "times_s", [[(0, 0), (90, 90), (120, 120), (240, 240)], [(0, 0), (95, 120), (95 + 60, 180), (335, 335)]]
)
def test_a_run_that_coarse_times_make_impossible_borrows_from_its_neighbours(new, times_s):
    rows = [(stop, *(clock(SEVEN + each) for each in pair)) for stop, pair in zip("ABCD", times_s, strict=True)]
    scenario = new({"t": rows}, in_a_row("ABCD", 0.7), METRO)
    assert runs_table(assert_punctual(scenario))["top_speed_kmh"].max() <= 80


def test_a_rounded_timetable_takes_about_the_energy_of_the_exact_one(new):
    gaps_km = np.array([0.9, 1.4, 0.7, 1.1, 1.6, 0.8])
    stops = {name: (name, km, 0) for name, km in zip("ABCDEFG", np.r_[0, gaps_km.cumsum()].tolist(), strict=True)}

    def grid_kwh(step_s):
        trips = {}
        for number in range(16):
            way = (-1) ** number
            leaves_s = SEVEN + 173 * number + np.r_[0, (26 + 55 * gaps_km[::way] + 27).cumsum()]
            times_s = np.c_[np.r_[leaves_s[0], leaves_s[1:] - 27], leaves_s]
            published = (map(clock, pair) for pair in (step_s * np.round(times_s / step_s)).tolist())
            trips[f"t{number}"] = [(stop, *pair) for stop, pair in zip("ABCDEFG"[::way], published, strict=True)]
        return figures(assert_punctual(new(trips, stops, METRO, name=str(step_s))))["energy"]["grid_kwh"]

    assert [grid_kwh(step_s) for step_s in (15, 30, 60)] == pytest.approx([grid_kwh(1)] * 3, rel=0.1)


def test_trams_of_two_routes_in_one_minute_keep_a_headway(new):
    stops = in_a_row("ABCDE", 0.4) | {"F": ("F", 1.9, 0.3), "G": ("G", 1.9, -0.3)}
    trips = both_ways("1", "ABCDEF", SEVEN, 60, 0) | both_ways("2", "ABCDEG", SEVEN, 60, 0)
    scenario = new(trips, stops, TRAM)
    assert not any(trip.coupled_to for trip in scenario.trips)
    assert_punctual(scenario)


def test_railway_trips_with_the_same_times_on_a_trunk_are_coupled(new):
    stops = in_a_row("ABCD", 2) | {"E": ("E", 5.2, 1.6)}
    scenario = new({"front": calls("ABCD", SEVEN, 180, 0), "rear": calls("ABCE", SEVEN, 180, 0)}, stops, RAIL)
    front, rear = sorted(scenario.trips, key=lambda trip: trip.name)
    assert (front.coupled_to, rear.coupled_to) == ("", "front")
    assert (front.departures_s[:2], front.arrivals_s[:3]) == (rear.departures_s[:2], rear.arrivals_s[:3])


def test_a_street_tram_waits_at_lights_instead_of_crawling(new):
    scenario = new({"t": calls("ABCD", SEVEN, 131, 20)}, in_a_row("ABCD", 0.4), TRAM)
    runs = runs_table(assert_punctual(scenario))
    assert np.allclose(runs["top_speed_kmh"], 35, atol=2)
    assert min(runs["regenerated_kwh"]) > 0.3  # 54 t at 35 km/h hold 0.7 kWh
    assert scenario.trips[0].departures_s[:3] == (SEVEN, SEVEN + 151, SEVEN + 302)
    assert "assumed to be driven at 35 km/h with a wait at traffic lights" in " ".join(scenario.notes)


@pytest.mark.parametrize(
    ("kind", "voltage_v", "apart_km", "train", "conductor"),
    [
        (METRO, 600, 0.9, "metro", "conductor rail"),
        (METRO, 1500, 0.9, "metro", "overhead line"),
        (TRAM, 750, 0.9, "tram", "overhead line"),
        (RAIL, 750, 0.7, "light rail", "overhead line"),
        (RAIL, 750, 2, "suburban", "conductor rail"),
        (RAIL, None, 2, "Impuls", "overhead line"),
    ],
)
def test_the_train_and_the_conductor_suit_the_line(new, kind, voltage_v, apart_km, train, conductor):
    scenario = new({"t": calls("ABC")}, in_a_row("ABC", apart_km), kind, voltage_v)
    assert train in scenario.trains[MAIN_TRAIN].name
    assert conductor in scenario.supply.name
    assert (scenario.supply.catenary_ohm_km < 0.02) == (conductor == "conductor rail")


def test_a_train_of_ones_own_is_copied_whole_and_never_made_faster(new, tmp_path):
    text = (ROOT / "models/trains/tram.toml").read_text("utf-8")
    curve = "units = 2\ntractive_effort = [{ speed_kmh = 0, force_kn = 70 }, { speed_kmh = 70, force_kn = 20 }]\n"
    (tmp_path / "mine.toml").write_text(text.replace("mass_t = 42\n", f"mass_t = 42\n{curve}"), "utf-8")
    scenario = new({"t": calls("ABC", SEVEN, 111)}, in_a_row("ABC", 2), RAIL, train=str(tmp_path / "mine.toml"))
    train = scenario.trains[MAIN_TRAIN]
    assert (train.units, train.max_speed_kmh, train.tractive_effort[1].force_kn) == (2, 70, 20)
    with pytest.raises(InputError, match=r"--train: .*metro"):
        starting_train("metor")


def test_a_misplaced_stop_is_named_and_put_back_unless_it_ends_the_line(new):
    with pytest.raises(InputError, match=r"stops\.txt: the stop D \(stop_id 'D'\) is at .*, 40\.0 km from C"):
        new({"t": calls("ABCD")}, in_a_row("ABC", 2) | {"D": ("D", 4, 40)}, METRO)
    scenario = new(both_ways("R", "ABCD"), in_a_row("ABCD", 2) | {"B": ("B", 2, -21)}, METRO)
    assert line_km(scenario) == pytest.approx(6, abs=0.01)
    assert "the stop B (stop_id 'B')" in " ".join(scenario.notes)


def test_a_shape_tells_miles_on_a_winding_line_from_kilometres(new):
    bends = [(0, 0), (0.5, 0.625), (1, 0), (1.5, 0.625), (2, 0)]
    shapes = table(
        "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon", [("s", k, *place(*at)) for k, at in enumerate(bends)]
    )
    rows = [(*row, 0.995 * index) for index, row in enumerate(calls("ABC"))]
    assert line_km(new({"t": rows}, in_a_row("ABC", 1), METRO, shapes=shapes)) == pytest.approx(3.2, abs=0.01)


@pytest.mark.parametrize(
    "rows", ["s,0,0,20,000,0\ns,0,000901,20,018,1\n", "s,0,5,20,1,0\ns,0,6,20,2,1\n", "s,north,east,0\n", '"s\n']
)
def test_a_damaged_shape_is_dropped_with_a_note(new, rows):
    header = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" if "," in rows else "shape_id,x\n"
    scenario = new({"t": calls("ABC")}, in_a_row("ABC", 1), METRO, shapes=header + rows)
    assert line_km(scenario) == 2
    assert "Dropped 1 shape" in " ".join(scenario.notes)


def test_odd_names_and_ids_survive_the_tables(new):
    stops = {"A": ("Ash", 0, 0), "B": ("-", 2, 0), "C": ("Total", 4, 0)}
    trips = {name: calls("ABC", SEVEN + 900 * index) for index, name in enumerate(("a b", "a  b", "007", "7"))}
    scenario = new(trips, stops, METRO)
    assert [trip.stops for trip in scenario.trips] == [("Ash", "-", "Total")] * 4
    assert scenario.line.layout.stops[1].longitude == pytest.approx(place(2)[1])
