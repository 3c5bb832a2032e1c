"""Each trip is timed with the train that works it, and remembers what was published."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ectplus import InputError, load_scenario
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.results.summary import figures
from ectplus.timetabling.reconstruct import Rules, reconstruct
from ectplus.timetabling.rounding import runs_s
from ectplus.units import clock
from support import ideal_train
from support.documents import small
from support.feeds import NAMES, line_of
from support.railways import day_of, layout_of, railway, trip

QUICK = {"use": "metro", "share": 1}
SLUGGISH = {"use": "metro", "max_acceleration_ms2": 0.3}


def in_minutes(count=4):
    """Trips each way in whole minutes and without dwells, which a sluggish train can only just keep."""
    rows = [
        (f"{stops[0]}{number}", stop, *[clock(7 * 3600 + 600 * number + 60 * minute)] * 2)
        for stops, minutes in ((NAMES[:3], (0, 2, 4)), (NAMES[2::-1], (0, 2, 4)))
        for number in range(count)
        for stop, minute in zip(stops, minutes, strict=True)
    ]
    return pd.DataFrame(rows, columns=["trip", "stop", "arrival", "departure"])


def loaded(timetable=(), **more):
    return load_scenario(small(timetable={"trips": in_minutes(), "leeway_s": 60, **dict(timetable)}, **more))


@pytest.mark.parametrize("timetable", [{}, {"leeway_s": None}, {"headway_min": 5}, {"street_kmh": 30}])
def test_a_train_that_works_no_trip_moves_no_time(timetable):
    usual = loaded(timetable, fleet={"x": QUICK})
    assert usual.trips == loaded(timetable, fleet={"x": QUICK}, train=SLUGGISH).trips
    assert usual.trips == loaded(timetable, fleet={"x": QUICK, "idle": SLUGGISH}).trips
    assert usual.trips != loaded(timetable, fleet={"x": QUICK | SLUGGISH}).trips


def test_the_store_of_a_train_that_works_no_trip_keeps_no_surplus():
    storing = {"use": "metro", "storage": {"use": "li-ion"}}
    assert loaded(fleet={"x": storing | {"share": 0.5}}).keeps_surplus
    assert not loaded(fleet={"x": storing}).keeps_surplus


@pytest.mark.parametrize("timetable", [{}, {"headway_min": 5}])
def test_a_slow_train_among_quick_ones_keeps_its_times(timetable):
    slow = SLUGGISH | {"max_acceleration_ms2": 0.2, "share": 0.25}
    day = day_of(loaded(timetable, fleet={"slow": slow}), "cruise")
    assert {run.interstation.train for run in day.diagram.runs} == {MAIN_TRAIN, "slow"}
    assert all(run.arrival_s - run.departure_s >= run.interstation.fastest_s for run in day.diagram.runs)


def test_a_run_gets_the_time_that_its_own_formation_needs():
    """2 km at 20 m/s take 100 s, and 10 / a + 20 s more to start and stop. The weakest unit sets a. Add 1 %."""
    trains = {MAIN_TRAIN: ideal_train(), "slow": ideal_train(max_acceleration_ms2=0.25, numbers=["9"])}
    formations = {"alone": ("1",), "mixed": ("2", "9")}
    too_fast = [
        Trip(name, NAMES[:2], *[(start_s, start_s + 121)] * 2, units=units)
        for (name, units), start_s in zip(formations.items(), (1001.0, 5001.0), strict=True)
    ]
    trips = reconstruct(too_fast, line_of(), trains, Rules(1, 20, leeway_s=60)).trips
    assert [runs_s(each) for each in trips] == [[132], [162]]


def test_a_short_restriction_is_timed_and_not_averaged():
    """The train slows from 20 to 5 m/s in 30 s and 375 m, passes 100 m and its own 100 m in 40 s, and regains its
    speed in 15 s and 187.5 m. That is 46.9 s more than the 130 s without the restriction."""
    layout = layout_of([0, 2], speed_limits=[{"from_km": 0.9, "to_km": 1.0, "limit_kmh": 18}])
    scenario = railway(layout, [trip("t", "AB", 1001, 151)], train=ideal_train(length_m=100))
    (timed,) = reconstruct(scenario.trips, scenario.line, scenario.trains, Rules(1, 20, leeway_s=60)).trips
    assert runs_s(timed) == [np.ceil(1.01 * 176.875)]


def test_a_train_that_stalls_is_refused_by_its_trip():
    with pytest.raises(InputError, match=r"trip Ash0 stalls .* after Ash.*per mille"):
        loaded(
            line=small()["line"] | {"gradients": [{"from_km": 0, "to_km": 2, "permille": 60}]},
            train={"use": "metro", "max_force_kn": 30},
        )


def test_an_exact_timetable_loads_without_the_compiler():
    script = (
        "import sys, ectplus\n"
        "from support.documents import small\n"
        "fleet = {'x': {'use': 'metro', 'share': 0.5}}\n"
        "ectplus.load_scenario(small(fleet=fleet)).replace({'timetable.headway_min': 5})\n"
        "sys.exit('numba' in sys.modules)"
    )
    tests = str(__file__).rpartition("timetabling")[0]
    assert subprocess.run([sys.executable, "-c", script], cwd=tests).returncode == 0


@pytest.mark.parametrize(
    "changes", [{"fleet.x.share": 0.5}, {"fleet.x.max_acceleration_ms2": 0.25}, {"timetable.headway_min": 5}]
)
def test_a_changed_scenario_has_the_trips_of_a_fresh_one(changes):
    document = small(timetable={"trips": in_minutes(), "leeway_s": 60}, fleet={"x": SLUGGISH | {"share": 1}})
    before = load_scenario(document)
    assert before.trips != before.replace(changes).trips == load_scenario(document, changes).trips


@pytest.mark.parametrize("offset_s", [0, 500])
def test_a_train_on_time_by_moved_times_is_late_by_the_published_ones(offset_s):
    """The run needs 130 s and is given 132, where 110 s were published. Its two ends move by 11 s each."""
    too_fast = pd.DataFrame([("t", "B", "07:00:01"), ("t", "A", "07:01:51")], columns=["trip", "stop", "departure"])
    document = small(
        line={"stops": [{"name": "A", "km": 0}, {"name": "B", "km": 2}], "speed_limit_kmh": 72},
        train=ideal_train().model_dump(exclude_defaults=True),
        supply={"use": "3kv", "substations": [{"name": "S", "km": 1}]},
        timetable={"trips": too_fast, "leeway_s": 60, "offset_s": offset_s},
    )
    found = figures(day_of(load_scenario(document), "cruise"))["punctuality"]
    assert (found["mean_published_delay_s"], found["max_published_delay_s"]) == pytest.approx((11, 11), abs=0.01)


def test_times_that_were_not_moved_are_the_published_ones():
    """Of two runs that need 130 s, the second has 100."""
    day = day_of(railway(layout_of([0, 2, 4]), [trip("t", "ABC", 0, [140, 100])]), "cruise")
    found = figures(day)["punctuality"]
    assert (found["mean_published_delay_s"], found["max_published_delay_s"]) == pytest.approx((15, 30), abs=0.01)


def test_trips_at_one_headway_were_never_published():
    assert all(each.published_arrivals_s for each in loaded().trips)
    assert not any(each.published_arrivals_s for each in loaded({"headway_min": 5}).trips)
