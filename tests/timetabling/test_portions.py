"""A feed lists each portion of a train that divides as a trip of its own."""

import pandas as pd
import pytest

import ectplus
from ectplus.inputs.scenario.outline import outline
from support import feeds
from support.documents import TRIPS, small
from support.railways import day_of

STOPS = [{"name": name, "km": 2 * at} for at, name in enumerate(feeds.NAMES)]


def dividing(tmp_path, route_type=2):
    """One portion runs 8 km, and the other is part of its train for the first 4."""
    trips = {
        "R:whole": feeds.calls("ABCDE", run_s=180, dwell_s=0),
        "R:portion": feeds.calls("ABC", run_s=180, dwell_s=0),
    }
    feed = feeds.write(tmp_path / "feed", feeds.files(trips, kinds={"R": route_type}))
    document = small(STOPS, supply={"use": "3kv", "substations": [{"name": "S", "km": 4}]})
    return ectplus.load_scenario(document, {"timetable.leeway_s": 60}, gtfs=feed, date=feeds.TUESDAY)


@pytest.mark.parametrize(("route_type", "train_km"), [(2, 8), (0, 12)], ids=["railway", "tram"])
def test_portions_are_one_train_when_a_feed_is_read_directly(tmp_path, route_type, train_km):
    scenario = dividing(tmp_path, route_type)
    assert sum(run.interstation.length_m for run in day_of(scenario).diagram.runs) == pytest.approx(1000 * train_km)
    assert f" {train_km} train-km" in dict(outline(scenario))["Timetable"]


def test_portions_keep_the_same_times_when_seconds_are_reconstructed(tmp_path):
    trips = {trip.name: trip for trip in dividing(tmp_path).trips}
    assert trips["R:portion"].departures_s[:2] == trips["R:whole"].departures_s[:2]
    assert trips["R:portion"].arrivals_s == trips["R:whole"].arrivals_s[:3]


def test_coupled_trips_that_have_the_same_unit_are_refused_when_they_are_read():
    together = TRIPS[TRIPS.trip == "007"].assign(units="1")
    trips = pd.concat([together, together.assign(trip="rear", coupled_to="007")])
    with pytest.raises(ectplus.InputError, match="coupled trips rear and 007 both have unit 1"):
        ectplus.load_scenario(small(trips=trips))
