"""Every new timetable keeps the rules, also where the search wanders at random and where breaking one would pay."""

from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.errors import InputError
from ectplus.optimise.retiming.search import Pass
from ectplus.railway.control import Control, Delays
from ectplus.railway.retime import Retime
from ectplus.railway.units import Units
from ectplus.results.summary import figures
from ectplus.studies.retime import rules
from ectplus.studies.retime.requests import check_requests
from ectplus.studies.retime.timetables import Timetables
from support.railways import bundled_train, day_of, layout_of, railway, trip
from support.timetable_rules import broken_rules

KMS = [0, 0.7, 1.4, 2.1]
WILD_S = 300.0
"""A heat at which energy counts for nothing."""


def scenario_of(trips, tracks=(), delays=None, units=None, **limits):
    trips = sorted(trips, key=lambda each: (each.departures_s[0], each.name))
    layout = layout_of(KMS, platforms=2, tracks=tracks, block_m=150, platform_m=100)
    settings = {"control": Control(strategy="coast"), "retime": Retime(**limits), "delays": delays or Delays()}
    return railway(layout, trips, train=bundled_train("impuls-45we"), units=units, **settings)


def both_ways(every_s, offset_s, count=4):
    runs_s = [[90, 64, 85], [75, 90, 80]]
    return [
        trip(f"{stops}{i}", stops, 10 + start_s + every_s * i, runs_s[i % 2], dwell_s=25)
        for stops, start_s in (("ABCD", 0), ("DCBA", offset_s))
        for i in range(count)
    ]


@cache
def prepared(scenario):
    return Timetables(diagram_of(scenario))


def wandered(scenario, unruled=False):
    timetables = copy(prepared(scenario))
    if unruled:
        timetables._limits = timetables._limits._replace(gaps=np.zeros((0, 3), np.int64))
    search = timetables._search(timetables._day, scenario.retime.alike)
    for turn in range(4):
        search.run([Pass(WILD_S)] * 2, turn, "")
        yield rules.moved_trips(timetables._diagram, search.shifts)


@cache
def fastest_s():
    """All runs are 700 m long and level."""
    return day_of(scenario_of([trip("one", "AB", 0)]), "flat-out").records[0].driving.duration_s


def faults(scenario, **options):
    single = [("B", "C")] if scenario.line.layout.tracks else []
    found, moved = {}, 0
    for trips in wandered(scenario, **options):
        found |= broken_rules(scenario.trips, trips, scenario.retime, lambda *_: fastest_s(), single)
        moved += sum(old != new for old, new in zip(scenario.trips, trips, strict=True))
    assert moved > len(scenario.trips)
    return found


def blocked(trips):
    return [replace(each, block="x") if each.name in ("ABCD0", "ABCD3") else each for each in trips]


SINGLE = [{"from_km": 0.7, "to_km": 1.4, "count": 1}]
CASES = {
    "headway": scenario_of(both_ways(150, 40)),
    "single track": scenario_of(both_ways(400, 110), SINGLE, headway_s=60),
    "turning": scenario_of(blocked(both_ways(150, 300)), earlier_s=20, headway_s=0),
    "connection": scenario_of(
        both_ways(400, 100), connections=[{"stop": "C"}, {"stop": "B", "from_trip": "ABCD0", "to_trip": "DCBA3"}]
    ),
}


@pytest.mark.parametrize("rule", CASES)
def test_a_rule_between_trips_holds_and_would_not_by_itself(rule):
    assert faults(CASES[rule]) == {}
    assert rule in faults(CASES[rule], unruled=True)


@pytest.mark.parametrize(
    "limits",
    [
        {"pinned": ["B"], "margin_pct": 20},
        {"alike": True, "earlier_s": 15, "later_s": 7.9},
        {"later_s": 90, "earlier_s": 45, "margin_pct": 0},
        {"delays": Delays(dwell_mean_s=10, departure_mean_s=30, driver_error_pct=3)},
    ],
)
def test_each_trips_own_rules_hold(limits):
    assert faults(scenario_of(both_ways(160, 70), **limits)) == {}


@pytest.mark.parametrize(
    ("rule", "arrivals", "departures", "limits"),
    [
        ("early", (0, -1, 0), (0, 0, 0), {}),
        ("late", (0, 31, 0), (0, 31, 0), {}),
        ("end", (0, 0, 1), (0, 0, 1), {}),
        ("dwell", (0, 2, 0), (0, 1, 0), {}),
        ("margin", (18, 0, 0), (18, 0, 0), {}),
        ("pinned", (0, 1, 0), (0, 1, 0), {"pinned": ["B"]}),
        ("alike", (0, 1, 0), (0, 1, 0), {"alike": True}),
    ],
)
def test_the_check_finds_each_fault(rule, arrivals, departures, limits):
    one, other = trip("1", "ABC", 100), trip("2", "ABC", 900)
    times = {"arrivals_s": np.add(one.arrivals_s, arrivals), "departures_s": np.add(one.departures_s, departures)}
    moved = replace(one, **{key: tuple(each) for key, each in times.items()})
    assert rule in broken_rules([one, other], [moved, other], Retime(**limits), lambda *_: 60)


def test_no_train_meets_a_signal_that_it_did_not_meet_before():
    """With no headway asked for, only the blocks keep these trains apart."""
    line = railway(layout_of(KMS, block_m=700, platform_m=100), []).line
    scenario = replace(scenario_of([trip(f"{i}", "ABCD", 90 * i, 75) for i in range(6)], headway_s=0), line=line)

    def checks(timetables):
        days = [day_of(replace(scenario, trips=trips), "cruise") for trips in timetables]
        return sum(figures(day)["punctuality"]["signal_checks"] for day in days)

    assert checks([scenario.trips, *wandered(scenario)]) == 0 < checks(wandered(scenario, unruled=True))


def test_an_express_overtakes_where_it_did():
    local = trip("local", "ABCD", 0, 90, dwell_s=70)
    express = trip("express", "AD", 60, 170)
    scenario = scenario_of([local, express], headway_s=10)
    for slow, fast in wandered(scenario):
        # Flat out it passes B about a third of the way along, whatever its reserve.
        passes_s = fast.departures_s[0] + (fast.arrivals_s[1] - fast.departures_s[0]) * 0.35
        assert slow.arrivals_s[1] < passes_s < slow.departures_s[1]


def test_portions_move_together_and_keep_their_time_to_divide():
    front = trip("front", "ABCD", 100, 90, dwell_s=40)
    rear = replace(trip("rear", "ABC", 100, 90, dwell_s=40), coupled_to="front")
    scenario = scenario_of([front, rear], units=Units())
    assert len(diagram_of(scenario).trips) == 2
    assert faults(scenario) == {}
    for one, other in wandered(scenario):
        assert (one.departures_s[:2], one.arrivals_s[:3]) == (other.departures_s[:2], other.arrivals_s)


def test_a_unit_keeps_the_time_for_its_empty_run():
    """Its second trip starts where its first did, so no stop has both ends of the turn."""
    trips = [replace(trip(name, "ABCD", at_s, 90), units=("7",)) for name, at_s in (("1", 100), ("2", 700))]
    for first, second in wandered(scenario_of(trips, units=Units(), earlier_s=30, turning_s=0)):
        assert second.departures_s[0] - first.arrivals_s[-1] >= 700 - trips[0].arrivals_s[-1]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"pinned": ["Z"]}, "retime.pinned: the line has no stop 'Z'"),
        ({"connections": [{"stop": "B", "to_trip": "ABCD9"}]}, "row 1: the day has no trip 'ABCD9'"),
        (
            {"connections": [{"stop": "B", "from_trip": "ABCD3", "to_trip": "ABCD0"}]},
            "ABCD0 never leaves B after ABCD3",
        ),
    ],
)
def test_a_request_that_cannot_be_meant_is_refused(limits, message):
    with pytest.raises(InputError, match=message):
        check_requests(scenario_of(both_ways(400, 100), **limits))
