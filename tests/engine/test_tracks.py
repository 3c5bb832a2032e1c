"""One to four tracks, on a level line where the ideal train runs a kilometre from stop to stop in 80 s."""

import numpy as np
import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import _simulate
from ectplus.engine.single_track import SingleTrack
from ectplus.engine.strategies import strategy_named
from ectplus.errors import InputError
from ectplus.railway.control import Delays
from ectplus.railway.line import build_line
from ectplus.results.runs import times_of
from support import ideal_train
from support.audit import faults, head_on
from support.railways import day_of, layout_of, railway, supply_of, trip

KMS = [0, 1, 2, 3, 4]


def rows(*each):
    return [dict(zip(("from_km", "to_km", "count", "direction", "branch"), row, strict=False)) for row in each]


def on(tracks, trips, kms=KMS, length_m=100, layout=(), **settings):
    line = layout_of(kms, tracks=rows(*tracks), **dict(layout))
    return railway(line, trips, train=ideal_train(length_m=length_m), **settings)


def late_s(scenario, strategy=None):
    """How late each trip ends, on a day that passes the audit."""
    day = day_of(scenario, strategy)
    times = times_of(day)
    assert not faults(day)
    return [(times.arrival_s - times.scheduled_arrival_s)[runs[-1].index] for runs in day.diagram.trips]


def held(stop, duration_s):
    return Delays(incidents={"fault": {"stop": stop, "at_s": 0, "duration_s": duration_s}})


CROSSING = [trip("up", "ABCDE", 0), trip("down", "EDCBA", 0)]


def test_trains_cross_at_a_loop_without_losing_time():
    assert late_s(on([(0, 2, 1), (2, 4, 1)], CROSSING)) == pytest.approx([0, 0], abs=1e-6)


def test_without_the_loop_one_waits_until_the_other_has_arrived():
    # The first takes 380 s. The second then saves 4 s at each of three dwells.
    assert late_s(on([(0, 4, 1)], CROSSING)) == pytest.approx([0, 380 - 12], abs=1e-6)


def test_a_late_train_holds_up_the_one_that_it_crosses():
    # Up is at C at 180 + 100 s, where down has been due to leave since 200 s.
    assert late_s(on([(0, 2, 1), (2, 4, 1)], CROSSING, delays=held("B", 100)))[1] == pytest.approx(80 - 4, abs=1e-6)


def test_a_crossing_moves_when_a_train_is_very_late():
    assert late_s(on([(0, 2, 1), (2, 4, 1)], CROSSING, delays=held("A", 1000)))[1] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("strategy", ["cruise", "coast", "smooth", "ect", "network"])
def test_no_strategy_spends_the_time_that_a_crossing_needs(strategy):
    # Up could use 12 s of its long dwell at C, but down leaves 2 s after it is due there.
    trips = [trip("up", "ACE", 0, 160, dwell_s=60), trip("down", "ECA", 0, 150, dwell_s=12)]
    day = day_of(on([(0, 2, 1), (2, 4, 1)], trips), strategy)
    times = times_of(day)
    assert times.departure_s == pytest.approx(times.scheduled_departure_s, abs=1e-3) and not faults(day)
    assert strategy != "coast" or times.arrival_s[0] > 161


def test_trains_follow_each_other_through_single_track():
    trips = [trip(f"T{i}", "ABCDE", 150 * i) for i in range(3)]
    assert late_s(on([(0, 4, 1)], trips)) == pytest.approx([0, 0, 0], abs=1e-6)


def test_the_audit_finds_trains_that_meet_on_single_track(monkeypatch):
    monkeypatch.setattr(SingleTrack, "_opposed", lambda self, permit: False)
    assert list(head_on(day_of(on([(0, 1.5, 2), (1.5, 1.9, 1)], [trip("up", "BC", 0), trip("down", "CB", 20)]))))


@pytest.mark.parametrize(("seed", "strategy"), list(enumerate(["flat-out", "cruise", "network"])))
def test_more_trains_than_the_loops_hold_all_arrive_whatever_the_delays(seed, strategy):
    random = np.random.default_rng(seed)
    ends = [sorted(random.choice(7, 2, replace=False)) for _ in range(24)]
    trips = [trip(f"T{i}", "ABCDEFG"[a : b + 1][:: (-1) ** i], 40 * i, 95) for i, (a, b) in enumerate(ends)]
    delays = Delays(departure_mean_s=300, dwell_mean_s=120)
    tracks = [(0, 1, 1), (1, 2.8, 1), (3.2, 5, 1), (5, 6, 1)]
    assert max(late_s(on(tracks, trips, range(7), delays=delays, seed=seed), strategy)) > 600


def test_a_train_whose_tail_is_still_at_a_halt_is_not_in_the_loop():
    # If "long" waited at B, its tail would shut "short" out of C, and "short" would shut the rest out of B.
    trips = [trip("long", "DCBA", 0, train="long"), trip("short", "BC", 100), trip("next", "ABCD", 60)]
    trips.append(trip("third", "ABC", 61))
    scenario = on([(0, 1, 1), (1, 2, 1)], trips, [0, 1, 1.15, 2], 50, fleet={"long": ideal_train(length_m=250)})
    assert len(late_s(scenario)) == 4


LOCAL_AND_EXPRESS = [trip("local", "ABCDE", 0, dwell_s=60), trip("express", "AE", 90, run_s=230)]


@pytest.mark.parametrize("tracks", [(0, 4, 4), (0, 4, 3), (0, 4, 2, "up")])
def test_an_express_overtakes_on_a_track_of_its_own(tracks):
    assert late_s(on([tracks], LOCAL_AND_EXPRESS)) == pytest.approx([0, 0], abs=1e-6)


def test_on_two_tracks_it_queues():
    assert late_s(on([], LOCAL_AND_EXPRESS))[1] > 180


def test_the_middle_track_serves_one_direction_at_a_time():
    # Both fast trains are booked to overtake in the same 3 km.
    trips = [trip(f"slow {way}", way, 0, run_s=500) for way in ("AB", "BA")]
    trips += [trip(f"fast {way}", way, 100, run_s=200) for way in ("AB", "BA")]
    assert sum(each > 10 for each in late_s(on([(0, 3, 3)], trips, [0, 3]), "cruise")) == 1
    assert max(late_s(on([(0, 3, 4)], trips, [0, 3]), "cruise")) < 1


def test_each_direction_keeps_to_its_own_street():
    stops = [("A", 0, "main"), ("B", 1, "main"), ("C", 2, "main"), ("C", 0, "back"), ("X", 1, "back"), ("B", 2, "back")]
    layout = {"stops": [{"name": name, "km": km, "branch": branch} for name, km, branch in stops]}
    trips = [trip("out", "ABC", 0), trip("in", "CA", 0, run_s=180)]
    scenario = on([(1, 2, 1, "up"), (0, 2, 1, "up", "back")], trips, layout=layout)
    assert scenario.line.route("C", "A") == ["C", "X", "B", "A"]
    assert late_s(scenario) == pytest.approx([0, 0], abs=1e-6)


def test_no_train_runs_against_one_way_track():
    with pytest.raises(InputError, match="every way from C to A runs against one-way track"):
        on([(0, 1, 1, "up")], []).line.route("C", "A")


@pytest.mark.parametrize(
    ("tracks", "words"),
    [
        ([(0, 2, 1), (1, 3, 4)], "both cover km 1 to 2"),
        ([(5, 6, 1)], "off the line"),
        ([(0, 0.4, 1, "up"), (0.6, 1, 1, "down")], "between A and B one row is one-way up and another down"),
        ([(0, 1, 1, None, "mian")], "no stop is on branch 'mian'"),
    ],
)
def test_faulty_rows_are_named(tracks, words):
    with pytest.raises(InputError, match=f"line.tracks: .*{words}"):
        build_line(layout_of(KMS, tracks=rows(*tracks)), supply_of())


@pytest.mark.parametrize("is_dispatched", [False, True])
def test_a_stretch_that_begins_beside_a_platform_is_kept_for_one_direction(is_dispatched):
    """The second stretch begins 120 m before the halt B. Up is on it until it ends there at 80 s, so down cannot leave
    C at 60 s."""
    scenario = on([(0, 0.82, 1), (0.88, 2, 1)], [trip("up", "AB", 0), trip("down", "CB", 60)], [0, 1, 2])
    day = _simulate(diagram_of(scenario), strategy_named("flat-out"), None, True, True, is_dispatched)
    assert not faults(day)
    assert day.records[1].departure_s == pytest.approx(80)


@pytest.mark.parametrize("departure_s", [54, 60, 66])
def test_a_second_single_stretch_beside_the_platform_is_guarded_too(departure_s):
    # The platform block of B begins at km 0.8. Without a signal both trains would be on the last 100 m at about 68 s.
    trips = [trip("up", "AB", 0), trip("down", "BA", departure_s)]
    assert not faults(day_of(on([(0.3, 0.85, 1), (0.9, 1, 1)], trips, kms=[0, 1], length_m=0)))
