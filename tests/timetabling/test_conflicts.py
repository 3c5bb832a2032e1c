"""The table of holds and its conflicts, against closed forms and against the engine's signals."""

from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from ectplus.cli import app
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.timetabling.conflicts import clashes_of, conflicts_in
from ectplus.timetabling.occupation import Occupation
from ectplus.timetabling.portions import workings_of
from ectplus.timetabling.running import RunningTimes
from support import ideal_train
from support.railways import bundled_train, day_of, layout_of, railway, supply_of, trip
from support.small_line import FILES, write

DOUBT_S = 1.5
"""The engine gives a block up at the end of a step of 1 s, and the table interpolates."""


def clashes(scenario):
    return clashes_of(scenario.trips, scenario.line, scenario.trains)


def test_a_hold_lasts_from_the_last_moment_to_brake_until_the_tail_has_left():
    """The train takes 149 s at 16 m/s: 16 s and 128 m to start, and 32 s and 256 m to stop. It is 100 m long."""
    layout = layout_of([0, 2], block_m=900, platform_m=200)
    scenario = railway(layout, [trip("t", "AB", 1000, 149)], train=ideal_train(length_m=100))
    running = RunningTimes(scenario.line, scenario.trains)
    table = Occupation(workings_of(scenario.trips, scenario.trains), running).as_timetabled()

    def reaches_s(place_m):
        return 16 + (place_m - 128) / 16

    begins_s = [0, 0, reaches_s(900 - 256), reaches_s(1800 - 256)]
    ends_s = [200**0.5, reaches_s(1000), 149 - (2 * 100 / 0.5) ** 0.5, 149]
    assert table.begins.times_s - 1000 == pytest.approx(begins_s, abs=0.1)
    assert table.ends.times_s - 1000 == pytest.approx(ends_s, abs=0.1)


def test_every_train_behind_a_standing_one_is_named():
    standing = trip("standing", "ABC", 0, 140, dwell_s=2000)
    behind = [trip(name, "AB", start_s, 140) for name, start_s in (("first", 500), ("second", 1000))]
    found = clashes(railway(layout_of([0, 2, 4]), [standing, *behind]))
    assert [(each.trip, each.in_the_way) for each in found] == [("first", "standing"), ("second", "standing")]
    assert not clashes(railway(layout_of([0, 2, 4], platforms=2), [standing, *behind]))


def test_at_full_platforms_the_train_that_leaves_first_is_in_the_way():
    trips = [trip("long", "ABC", 0, 140, 3000), trip("short", "ABC", 300, 140, 1000), trip("third", "AB", 600, 140)]
    found = clashes(railway(layout_of([0, 2, 4], platforms=2), trips))
    assert [(each.trip, each.in_the_way) for each in found] == [("third", "short")]


def test_coupled_trips_are_one_train():
    whole = trip("whole", "ABC", 0, 140, dwell_s=5)
    portion = trip("portion", "AB", 0, 140)
    assert clashes(railway(layout_of([0, 2, 4]), [whole, portion]))
    assert not clashes(railway(layout_of([0, 2, 4]), [whole, replace(portion, coupled_to="whole")]))


def random_pair(seed):
    """Two unlike trains on a hilly line with a restriction. On odd seeds they meet at a stretch of single track."""
    random = np.random.default_rng(seed)
    kms = np.cumsum([0, *random.uniform(0.8, 2.5, 3)]).round(3).tolist()
    from_stops_km = 0.3 if seed % 4 == 3 else 0.0
    single = [{"from_km": kms[1] + from_stops_km, "to_km": kms[2] - from_stops_km, "count": 1}] if seed % 2 else []
    layout = layout_of(
        kms,
        block_m=random.choice([300, 700, 2000]),
        gradients=[{"from_km": 0, "to_km": kms[2], "permille": random.uniform(-25, 25)}],
        speed_limits=[{"from_km": kms[1] + 0.3, "to_km": kms[1] + 0.5, "limit_kmh": 40}],
        tracks=single,
    )
    trains = {MAIN_TRAIN: bundled_train("impuls-45we"), "other": bundled_train("en57", units=3)}
    ways = ["ABCD", "DCBA" if single else "ABCD"]
    trips = []
    for name, stops in zip(random.permutation(list(trains)).tolist(), ways, strict=True):
        lengths_km = np.abs(np.diff([kms["ABCD".index(stop)] for stop in stops]))
        trips.append(trip(name, stops, 1000, (90 + 60 * lengths_km) * random.uniform(1, 1.5, 3), 30, name))
    return railway(layout, trips, supply_of(kms), trains[MAIN_TRAIN], {"other": trains["other"]})


@pytest.mark.parametrize("seed", range(12))
def test_the_shortest_headway_of_the_table_is_that_of_the_engines_signals(seed):
    scenario = random_pair(seed)
    first, second = scenario.trips
    workings = workings_of(scenario.trips, scenario.trains)
    occupation = Occupation(workings, RunningTimes(scenario.line, scenario.trains))
    table = occupation.as_timetabled()
    times_s = np.array(
        [run for each in scenario.trips for run in zip(each.departures_s, each.arrivals_s[1:], strict=False)]
    )
    is_second = np.repeat([0, 1], 6)

    def conflict(later_s):
        timed = occupation.timed(table.holds, times_s.ravel() + later_s * is_second)
        return len(conflicts_in(timed, workings).leaders) > 0

    def signal_checks(later_s):
        moved = second.moved_to(np.add(second.arrivals_s, later_s), np.add(second.departures_s, later_s))
        day = day_of(replace(scenario, trips=(first, moved)), "cruise")
        return sum(record.signal_checks for record in day.records)

    least_s = next(later_s for later_s in np.arange(1000, -1000, -10.0) if conflict(later_s)) + 10
    while not conflict(least_s):
        least_s -= 0.25
    assert signal_checks(least_s + DOUBT_S) == 0 < signal_checks(least_s - DOUBT_S)


def test_check_names_a_trip_that_is_too_close_behind_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        write(name, text)
    assert "clash" not in CliRunner().invoke(app, ["check", "."]).output
    write("trips.csv", FILES["trips.csv"] + "extra,Harbour,,05:29:20\nextra,Market,05:31:20,\n")
    done = CliRunner().invoke(app, ["check", "."])
    assert done.exit_code == 0
    assert "trip extra meets a red signal at 05:29:20, on its run from Harbour to Market. Trip 101 is in" in done.output
