"""Signals and disturbances, on a level line where the ideal train runs from stop to stop in 80 s."""

from math import sqrt

import numpy as np
import pytest

import ectplus
from ectplus.engine.signals import Signals
from ectplus.physics.train.profile import sample
from ectplus.railway.control import Delays
from ectplus.results.runs import times_of
from support import ectplus as command
from support import ideal_train
from support.audit import faults, shared_blocks
from support.railways import day_of, layout_of, railway, supply_of, trip

KMS = [0, 1, 2, 3]


def queue(held_s=200, **layout):
    """Three trains of 100 m, 150 s apart. The first is held at B, which it should leave at 100 s."""
    trips = [trip(f"T{i}", "ABCD", 150 * i) for i in range(3)]
    delays = Delays(incidents={"fault": {"stop": "B", "at_s": 0, "duration_s": held_s}})
    return railway(layout_of(KMS, **layout), trips, train=ideal_train(length_m=100), delays=delays)


def test_trains_far_enough_apart_never_meet_a_signal():
    day = day_of(queue(held_s=0))
    times = times_of(day)
    assert times.arrival_s == pytest.approx(times.scheduled_arrival_s)
    assert not any(record.signal_checks for record in day.records)


def test_a_train_brakes_for_an_occupied_platform_and_waits_for_the_tail_to_leave():
    day = day_of(queue())
    first, second = day.records[1], day.records[3]
    assert first.departure_s == 300 and second.signal_checks == 1
    # The signal is at 800 m. The first train's tail is out after 14.1 s, in the step that ends at 315 s.
    standing = second.driving.profile[1:-1][second.driving.profile["v"][1:-1] == 0]
    assert standing["x"] == pytest.approx(800) and second.departure_s + standing["t"] == pytest.approx([220, 315])
    assert second.departure_s + second.driving.duration_s == pytest.approx(315 + 3 * sqrt(400 / 3), abs=1e-3)
    assert not faults(day)


def test_a_sag_does_not_start_a_train_before_its_platform_is_free():
    # The first train leaves the line at 502 s, within a step. By 505 s the second would take 450 kJ, to reach 3 m/s.
    # In the whole step the supply gives at most 2,000 V * (3,570 - 2,000) V / 60 ohm * 5 s = 262 kJ.
    trips = [trip("first", "AB", 0, run_s=502), trip("second", "AB", 200)]
    day = day_of(railway(layout_of(KMS), trips, supply_of(internal_ohm=60), step_s=5))
    second = day.records[1]
    released, later = sample(second.driving.profile, np.array([502, 505]) - second.departure_s)
    assert released["x"] == pytest.approx(800)
    assert released["v"] == 0
    assert 0 < later["v"] < sqrt(2 * 262_000 / 100_000)
    assert not shared_blocks(day)


def test_delay_spreads_to_those_behind_and_fades():
    times = times_of(day_of(queue(held_s=400)))
    first, second, third = (times.arrival_s - times.scheduled_arrival_s)[2::3]
    assert first == pytest.approx(400 - 4)  # the dwell at C shrinks from 20 s to 16 s
    assert first > second > third > 100


def test_with_a_second_platform_the_next_train_overtakes():
    times = times_of(day_of(queue(held_s=400, platforms=2)))
    assert times.arrival_s[3:] == pytest.approx(times.scheduled_arrival_s[3:])


def test_the_other_track_is_not_held_up():
    scenario = queue()
    both = railway(scenario.line.layout, [*scenario.trips, trip("S", "DCBA", 0)], delays=scenario.delays)
    assert times_of(day_of(both)).arrival_s[-3:] == pytest.approx([80, 180, 280])


def test_without_signals_the_audit_finds_shared_blocks(monkeypatch):
    berth = Signals.berth
    monkeypatch.setattr(Signals, "berth", lambda self, block: berth(self, block._replace(tracks=9)))
    assert ("B", True) in shared_blocks(day_of(queue()))


def disturbed(seed=1, count=200, **delays):
    trips = [trip(f"T{i}", "ABC", 1000 * i, run_s=120, dwell_s=16) for i in range(count)]
    return railway(layout_of(KMS), trips, delays=Delays(**delays), seed=seed)


def test_delays_are_exponential_with_the_given_means():
    times = times_of(day_of(disturbed(departure_mean_s=30)))
    starts_s = (times.departure_s - times.scheduled_departure_s)[::2]
    assert (starts_s.mean(), starts_s.std()) == pytest.approx((30, 30), rel=0.2)
    times = times_of(day_of(disturbed(dwell_mean_s=10), "cruise"))
    extra_s = times.departure_s[1::2] - times.arrival_s[::2] - 16
    assert extra_s.min() >= 0 and (extra_s.mean(), extra_s.std()) == pytest.approx((10, 10), rel=0.2)


def test_drivers_scatter_about_the_advised_speed():
    day = day_of(disturbed(driver_error_pct=5), "cruise")
    ratios = np.array([each.driving.profile["v"].max() / each.advice.profile["v"].max() for each in day.records])
    assert (ratios.mean(), ratios.std()) == pytest.approx((1, 0.05), abs=0.01)


def test_only_the_seed_decides_the_delays():
    def starts_s(strategy, seed, count):
        return times_of(day_of(disturbed(seed, count, departure_mean_s=30), strategy)).departure_s[:10:2].tolist()

    assert starts_s("flat-out", 1, 5) == starts_s("cruise", 1, 8) != starts_s("cruise", 2, 8)


def test_an_incident_that_hits_no_train_is_refused():
    with pytest.raises(ectplus.InputError, match=r"incidents\.late: no such train leaves B"):
        day_of(disturbed(count=1, incidents={"late": {"stop": "B", "at_s": 5000, "duration_s": 60}}))


def test_a_train_that_cannot_restart_from_a_signal_on_a_slope_is_named():
    # At speed it gets over the 20 m hump, but not from the signal on it.
    hump = [{"from_km": 0.79, "to_km": 0.81, "permille": 120}]
    day_of(queue(held_s=0, gradients=hump))
    with pytest.raises(ectplus.InputError, match=r"trip T1 at km 0\.800, .* needs 117\.7 kN .* has 100\.0 kN"):
        day_of(queue(gradients=hump))


def test_a_stall_ends_the_command_with_exit_code_2(tmp_path):
    steep = "line.gradients=[{from_km=8, to_km=9.1, permille=140}]"
    done = command("run", "--set", steep, "--set", "control.strategy=cruise", cwd=tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr and not any(tmp_path.iterdir())
    assert all(words in " ".join(done.stderr.split()) for words in ("trip ", "at km 8.", "140.0 per mille", "220.0 kN"))
