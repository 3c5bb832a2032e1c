"""The map, and the routes of the time-distance diagram."""

import pytest

import ectplus
from ectplus.engine.laying_out import diagram_of
from ectplus.railway.layout import Layout
from ectplus.results.report.network_map import map_chart
from ectplus.results.report.routes import routes_of
from support.railways import day_of, layout_of, railway, trip
from support.reports import END, awkward_railway, unpacked, written


def traces(view):
    return {trace.get("name"): trace for trace in view["data"]}


def test_stops_lie_where_their_coordinates_say_and_junctions_stand_out(tmp_path):
    tracks, _, energy, *_ = unpacked(written(ectplus.simulate(awkward_railway("cruise")), tmp_path), "figures")["map"]
    junction, stops = traces(tracks)["Junction"], traces(tracks)["Stop"]
    # At 60° north a degree of longitude is half as long as one of latitude.
    assert (*junction["x"], *junction["y"]) == pytest.approx((1.2, 0), abs=0.01)
    assert stops["x"] + stops["y"] == pytest.approx([0, 2.4, 1.2, 0, 0, 1.5], abs=0.01)
    assert END not in junction["hovertext"][0] and "&lt;/script&gt;" in junction["hovertext"][0]
    substations = traces(energy)["Substation"]
    assert substations["x"] + substations["y"] == pytest.approx([0.3, 1.2, 0, 1], abs=0.01)


def test_the_map_shows_where_the_track_is_single_and_where_trains_are_late():
    stops = [{"name": name, "km": km} for name, km in zip("ABC", (0, 1, 2), strict=True)]
    stops[0] |= {"latitude": 0, "longitude": 0}
    stops[2] |= {"latitude": 0, "longitude": 2 / 111.195}
    layout = Layout(stops=stops, speed_limit_kmh=72, tracks=[{"from_km": 1, "to_km": 2, "count": 1}])
    # Each run takes 80 s, so the second is 42 s late.
    views = map_chart(day_of(railway(layout, [trip("T", "ABC", 0, run_s=[80, 38])])), "flat-out").views
    assert traces(views["Tracks"])["Single track"]["x"] == [1, 2]
    delays = traces(views["Mean arrival delay"])
    assert delays["40 to 50\u00a0s"]["x"] == [1, 2] and delays["0 to 10\u00a0s"]["x"] == [0, 1]


def test_a_line_without_coordinates_has_no_map():
    assert map_chart(day_of(railway(layout_of([0, 1]), [trip("T", "AB", 0)])), "flat-out") is None


def test_routes_between_the_same_ends_are_told_apart_and_short_turns_join_theirs():
    stops = [{"name": name, "km": km} for name, km in zip("ABCD", range(4), strict=True)]
    stops += [{"name": name, "km": km, "branch": "loop"} for name, km in (("B", 0), ("X", 1), ("C", 2))]
    trips = [trip("1", "ABCD", 0), trip("2", "DCBA", 0), trip("3", "ABXCD", 900), trip("4", "ABX", 1800)]
    routes = routes_of(diagram_of(railway(Layout(stops=stops, speed_limit_kmh=72), trips)))
    assert {route["name"]: [stop["place"] for stop in route["stops"]] for route in routes} == {
        "A – D": [0, 1, 2, 3],
        "A – D via X": [0, 1, 2, 3, 4],
    }
