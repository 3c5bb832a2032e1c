"""`driver` keeps the given times, and each habit does what its name says."""

from math import sqrt

import numpy as np
import pytest

from ectplus.railway.driver import Driver
from support.railways import bundled_train, day_of, layout_of, railway, trip


def profile(run_s, **habits):
    """2 km with the ideal train, which takes 130 s at 20 m/s and 0.5 m/s²."""
    scenario = railway(layout_of([0, 2]), [trip("1", "AB", 0, run_s)], driver=Driver(**{"coasting_share": 0} | habits))
    return day_of(scenario, "driver").records[0].driving.profile


def steady_ms(time_s, braking_ms2):
    ramps = (1 + 1 / braking_ms2) / 2
    return (time_s - sqrt(time_s**2 - 4 * ramps * 2000)) / (2 * ramps)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_the_speed_is_that_which_keeps_the_share_in_hand(share):
    """At 0.25 m/s² line speed takes 150 s, so 40 s are spare."""
    run = profile(190, in_hand_share=share, braking_ms2=0.25)
    assert run["v"].max() == pytest.approx(steady_ms(190 - 40 * share, 0.25), rel=1e-3)
    assert run["t"][-1] == pytest.approx(190, abs=0.02)
    assert (-np.diff(run["v"]) / np.diff(run["t"])).max() == pytest.approx(0.25)


def test_short_of_time_a_driver_brakes_just_hard_enough():
    run = profile(135, braking_ms2=0.25)
    assert (-np.diff(run["v"]) / np.diff(run["t"])).max() == pytest.approx(0.4, rel=2e-3)
    assert profile(120, braking_ms2=0.25)["t"][-1] == pytest.approx(130)


def test_on_hills_every_time_is_kept_and_habits_cost_or_save():
    random = np.random.default_rng(4)
    hills = [{"from_km": km / 2, "to_km": km / 2 + 0.5, "permille": random.uniform(-15, 15)} for km in range(12)]
    layout = layout_of([0, 0.6, 2, 6], gradients=hills, speed_limits=[{"from_km": 3, "to_km": 3.4, "limit_kmh": 40}])
    trips = [trip(str(i), "ABCD", 3600 * i, np.array([62, 102, 275]) * random.uniform(1, 1.8, 3)) for i in range(12)]
    work_j = []
    for in_hand, coasting in ((0.5, 1), (0.5, 0.3), (0.5, 0), (1, 0)):
        habits = Driver(in_hand_share=in_hand, coasting_share=coasting)
        day = day_of(railway(layout, trips, train=bundled_train("impuls-45we"), driver=habits), "driver")
        ends_s = [record.departure_s + record.driving.duration_s for record in day.records]
        assert ends_s == pytest.approx([run.arrival_s - 0.01 for run in day.diagram.runs], abs=0.0101)
        work_j.append(sum(record.driving.profile["traction_j"][-1] for record in day.records))
    assert (np.diff(work_j) > 0.02 * work_j[0]).all()
