"""Gradients, limits, curves and tunnels along the line."""

import random
import re

import numpy as np
import pytest
from pytest import approx

from ectplus import InputError, load_scenario, simulate
from ectplus.inputs.scenario.loading import load_line
from ectplus.railway.layout import Stretch
from support import DATA, needs_data
from support.small_line import FILES, HILLY, noted, small_line, write

STOPS = ["Harbour", "Market", "Hill Park", "Central"]
FLAT_OUT = "control.strategy = 'flat-out'\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def met(scenario, field, km, way="up"):
    """What a train finds at a place on the small line."""
    left_m = 1000 * (km if way == "up" else 6.25 - km)
    for piece in scenario.line.track(STOPS if way == "up" else STOPS[::-1]).pieces:
        if (left_m := left_m - piece.length_m) < 0:
            return getattr(piece, field) * {"limit_ms": 3.6, "slope": 1000, "curve_drag": 1000}.get(field, 1)
    raise AssertionError(km)


def run_times(scenario):
    runs = simulate(scenario).runs
    return dict(zip(zip(runs.trip, runs.from_stop, strict=True), runs.arrival_s - runs.departure_s, strict=True))


@pytest.mark.parametrize(
    ("table", "up", "down"),
    [
        ("km,limit_kmh / 0,60 / 3,70", [60, 60, 70], [60, 60, 70]),
        ("From (miles),Limit (mph) / 1,25", [80, 40.2336, 40.2336], [80, 40.2336, 40.2336]),
        ("km,limit_kmh / 0,60 / 3,70 / 5,", [60, 60, 80], [60, 60, 80]),
        ("km,limit_kmh,direction / 0,60, / 2,40,up / 3,70,both", [60, 40, 70], [60, 60, 70]),
        ("km,limit_kmh,direction / 0,50,Up / 6.25,70,Dn / 3,30,Dn", [50, 50, 50], [30, 30, 70]),
        ("km,Up (km/h),Down (km/h) / 0,40,60 / 3,75,70", [40, 40, 75], [60, 60, 70]),
        ("Start (m),Length (m),Permissible speed (km/h) / 2000,400,40", [80, 40, 80], [80, 40, 80]),
    ],
)
def test_limits_at_three_places(table, up, down):
    scenario = small_line(line_speed_limits=table)
    for way, limits in (("up", up), ("down", down)):
        assert [met(scenario, "limit_ms", km, way) for km in (1, 2.2, 6)] == approx(limits)


def test_each_direction_may_have_its_own_file_with_its_own_headers():
    write("one.csv", "from_m,permille / 0,12.5 / 3000,-5")
    write("two.csv", "Beginn,Neigung / 0,1 / 2000,-0.4")
    scenario = small_line(
        'line.gradients = [{ file = "one.csv", direction = "up" }, '
        '{ file = "two.csv", direction = "down", columns = { from_m = "Beginn", percent = "Neigung" } }]'
    )
    assert [met(scenario, "slope", km) for km in (1, 2.5, 6)] == approx([12.5, 12.5, -5])
    assert [met(scenario, "slope", km, "down") for km in (1, 2.5, 6)] == approx([-10, 4, 4])


def test_a_limit_for_one_direction_slows_only_that_one():
    rows = "2,2.4,40{} / 2.4,2,80{}"
    both = small_line(FLAT_OUT, line_stops=HILLY, line_speed_limits="from_km,to_km,limit_kmh / " + rows.format("", ""))
    assert noted(both, "row 2 and", "row 3", "add the column direction")
    table = "from_km,to_km,limit_kmh,direction / " + rows.format(",up", ",down")
    slow, each = run_times(both), run_times(small_line(FLAT_OUT, line_stops=HILLY, line_speed_limits=table))
    assert (slow["102", "Hill Park"], each["102", "Hill Park"]) == approx((159.2, 132.0), abs=0.1)
    assert each["101", "Market"] == approx(slow["101", "Market"])


def test_curves_resist_as_roeckl_says():
    scenario = small_line(line_curves="from_km,to_km,radius_m / 0,1,200 / 1,2,500 L / 2,3,straight / 3,4,25")
    assert [met(scenario, "curve_drag", km, "down") for km in (0.5, 1.5, 2.5)] == approx([2.94, 1.46, 0], abs=0.005)
    assert met(scenario, "curve_drag", 3.5) == approx(500 / 45 * 3)
    in_gradients = small_line(line_stops=HILLY, line_gradients="from_km,to_km,permille,radius_m / 0,6.25,0,300")
    assert simulate(in_gradients).summary["energy"]["grid_kwh"] == approx(87, abs=0.5)


def test_tunnels_tracks_and_conductors_are_tables_too():
    scenario = small_line(
        line_tunnels="From (m),To (m),Factor / 1000,2000,2",
        line_tracks="Chainage (m),Tracks / 0,2 / 3900,1",
        supply_resistances="From (miles),Resistance (ohm/mile) / 0,0.08 / 2,0.16",
    )
    assert [met(scenario, "air_factor", km) for km in (0.5, 1.5)] == [1, 2]
    assert [(row.to_km, row.count) for row in scenario.line.layout.tracks] == [(3.9, 2), (6.25, 1)]
    spans = scenario.line.feeding.spans
    assert [spans[0].ohm_km, spans[-1].ohm_km] == approx([0.08 / 1.609344, 0.16 / 1.609344])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"line_gradients": "from_km,to_km,permille / 0,3,12.5 / 0.3,6.25,-5"}, "row 2 and|row 3, from km 0.3 to 3"),
        ({"line_gradients": "from_km,to_km,permille / 0,3,12.5 / 30,62.5,-5"}, "off the line|row 3"),
        ({"line_gradients": "km,permille / 0,12.5 / 30,-5"}, "off the line|row 3"),
        ({"line_speed_limits": "from_km,to_km,limit_kmh / 2,2,20"}, "no length|row 2"),
        ({"line_speed_limits": "from_km,to_km,limit_kmh / -1,0,0 / 0,7,60"}, "limits of 0|row 2"),
        ({"line_gradients": "km,permille,direction / 0,2,up / 0,-2,down"}, "rise 12.5 m|back 12.5 m|costs"),
        ({"line_curves": "from_km,to_km,radius_m / 1,3,300 / 2,4,500"}, "row 2 and|tighter"),
        ({"line_stops": HILLY, "line_heights": "km,height_m / 1.45,40"}, "Market in line_stops.csv, row 3|40 m"),
        ({"line_stops": HILLY, "line_gradients": "km,permille / 0,-5"}, "contradict the stops' heights"),
    ],
)
def test_rows_that_disagree_are_named(tables, words):
    assert noted(small_line(**tables), *words.split("|"))


def test_sound_rows_get_no_note():
    scenario = small_line(
        line_stops=HILLY,
        line_gradients="km,permille / 0,5.2 / 1.45,8 / 3.9,-4.9 / 6.25,0",
        line_speed_limits="from_km,to_km,limit_kmh / -0.1,0,30 / 0,3,75 / 2,4,75",
    )
    assert scenario.notes == ()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"line_gradients": "km,permille / 0,5 / 3,1 / 2,4"}, "row 4: line.gradients: km 2 follows km 3"),
        ({"line_speed_limits": "km,limit_kmh / 0,60 / 2,0 / 3,60"}, "row 3: line.speed_limits.limit_kmh: 0 is too"),
        ({"line_speed_limits": "km,limit_kmh,direction / 0,60,north"}, "'north' is not one of the choices"),
        ({"line_curves": "from_km,to_km,radius_m / 1,2,0.3"}, "no train takes a curve of 0.3 m"),
        ({"line_gradients": "From (m),permille / 0,1.5 / 3.000,2"}, "row 3: from_km: '3.000' is ambiguous"),
        ({"line_gradients": "km,Up (‰),Down (‰) / 0,5,"}, "no column permille"),
    ],
)
def test_rows_that_cannot_be_meant_are_refused(tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        small_line(**tables)


RESTARTING = {
    "line_stops": "name,km / Harbour,10 / Market,11.45 / Hill Park,0.4 / Central,2.75",
    "supply_substations": "name,km / A,10.5 / B,2",
}


def test_a_break_of_chainage_moves_every_table():
    assert noted(small_line(**RESTARTING), "turn back", "line.breaks")
    limits = "km,limit_kmh / 10,60 / 13,40 / 0.5,70"
    scenario = small_line("line.breaks = [{ km = 13.5, becomes_km = 0 }]", line_speed_limits=limits, **RESTARTING)
    assert scenario.line.track(STOPS).stops_m == approx([0, 1450, 3900, 6250])
    assert [each.km for each in scenario.supply.substations] == approx([10.5, 15.5])
    assert [met(scenario, "limit_ms", km) for km in (2.9, 3.1, 3.9, 4.1)] == approx([60, 40, 40, 70])


def test_a_km_that_occurs_twice_must_be_told_apart():
    toml = "line.breaks = [{ km = 3, becomes_km = 1 }]"
    stops = "name,km / Harbour,0 / Market,0.9 / Hill Park,3.1 / Central,4.25"
    with pytest.raises(InputError, match=r"row 2: supply\.substations: km 2 occurs on both sides"):
        small_line(toml, line_stops=stops, supply_substations="name,km / A,2")
    scenario = small_line(toml, line_stops=stops, supply_substations="name,km,after_break / A,2,1")
    assert scenario.supply.substations[0].km == 4


def test_a_table_that_is_replaced_is_not_read():
    small_line()
    write("scenario.toml", FILES["scenario.toml"].replace("= 80", '= 80, gradients = "gone.csv"'))
    write("new.csv", "from_km,to_km,permille / 0,3,12.5")
    assert met(load_scenario(".", {"line.gradients": "new.csv"}), "slope", 1) == approx(12.5)
    with pytest.raises(InputError, match="no file gone"):
        load_scenario(".")


@pytest.mark.parametrize(
    ("start", "end", "limit"),
    [("Market", "Hill Park", "0,1.4"), ("Harbour", "Market", "-0.3,-0.05"), ("Central", "Hill Park", "6.3,6.5")],
)
def test_a_limit_under_the_tail_holds_at_the_first_stop(start, end, limit):
    """The tail of 200 m leaves the limit of 5 m/s after 150 m. At 1 m/s², 137.5 m of those are run at 5 m/s, which
    takes 27.5 s in place of the 137.5 / 20 s at the line's speed."""
    toml = FLAT_OUT + "line.speed_limit_kmh = 72\n"
    toml += "train = { length_m = 200, max_acceleration_ms2 = 1, max_force_kn = 400, max_power_kw = 9000 }"
    trips = f"trip,stop,departure / 1,{start},05:00:00 / 1,{end},05:04:10"
    free, held = (
        run_times(small_line(toml, timetable_trips=trips, **tables))["1", start]
        for tables in ({}, {"line_speed_limits": f"from_km,to_km,limit_kmh / {limit},18"})
    )
    assert held - free == approx(27.5 - 137.5 / 20, abs=0.05)


def test_the_work_on_a_profile_grows_only_with_its_rows(monkeypatch):
    """Counts how often any row is asked where it lies."""
    asked, span_km, draw = [], Stretch.span_km.fget, random.Random(1)
    monkeypatch.setattr(Stretch, "span_km", property(lambda row: asked.append(1) or span_km(row)))
    counts = []
    for rows in (300, 1200):
        points = (f"{at * 6.25 / rows:.5f},{draw.uniform(-9, 9):.1f}" for at in range(rows))
        small_line(line_gradients=" / ".join(["km,permille", *points]))
        counts.append(len(asked) - sum(counts))
    assert 300 < counts[0] < counts[1] < 4.1 * counts[0]


@needs_data
def test_a_real_line_loads_as_its_engineer_wrote_it():
    folder = (DATA / "valparaiso" / "line").as_posix()
    files = "".join(f'{key} = "{folder}/{key}.csv"\n' for key in ("stops", "speed_limits", "curves"))
    ways = ", ".join(
        f'{{ file = "{folder}/gradients_track{n}.csv", direction = "{way}" }}' for n, way in ((1, "up"), (2, "down"))
    )
    write("line.toml", f"speed_limit_kmh = 120\n{files}gradients = [{ways}]")
    line = load_line("line.toml")
    up, down = (line.track(line.route(*ends)).pieces for ends in (("Puerto", "Limache"), ("Limache", "Puerto")))
    for track, pieces, sign in ((1, up, 1), (2, down, -1)):
        places_m, permille = np.loadtxt(f"{folder}/gradients_track{track}.csv", delimiter=",", skiprows=1).T
        climb_m = np.diff(places_m.clip(0, 1000 * line.layout.stops[-1].km)) @ permille[:-1] / 1000
        assert sum(piece.slope * piece.length_m for piece in pieces) == approx(sign * climb_m)
