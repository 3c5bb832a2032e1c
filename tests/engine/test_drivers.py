"""Drivers who err, correct and take time to react, and trains without a link."""

from dataclasses import replace

import numpy as np
import pytest

from ectplus.engine.drivers import Drivers
from ectplus.engine.laying_out import diagram_of
from ectplus.physics.train.motion import Plan
from ectplus.railway.control import Control, Delays
from ectplus.results.ledger import totals_kwh
from ectplus.results.runs import times_of
from support.railways import bundled_train, day_of, layout_of, railway, trip


def steady_run(factor, **delays):
    """6 km that are advised at 15 m/s, which takes 422.5 s and leaves the window ample room."""
    scenario = railway(layout_of([0, 6]), [trip("T", "AB", 0, run_s=450)], train=bundled_train("impuls-45we"))
    run, plan = diagram_of(scenario).runs[0], Plan(hold_ms=15.0)
    driving = Drivers(Delays(driver_error_pct=5, **delays), [factor]).follow(run, plan, 0.0)[1]
    return run.interstation.driving(plan).profile, driving.profile


@pytest.mark.parametrize("factor", [0.95, 1.05])
@pytest.mark.parametrize("reaction_s", [0, 4])
def test_a_driver_who_corrects_keeps_the_error_but_settles_at_a_steady_lag(factor, reaction_s):
    advised, uncorrected = steady_run(factor)
    assert uncorrected["t"][-1] == pytest.approx(advised["t"][-1] / factor, rel=0.005)
    _, on_plan = steady_run(1.0, driver_corrects=True, reaction_s=reaction_s)
    _, driven = steady_run(factor, driver_corrects=True, reaction_s=reaction_s)
    assert on_plan["t"][-1] + reaction_s == pytest.approx(advised["t"][-1], abs=0.05)
    # Told 1 + lag / 20 s times the speed, the driver runs at just that speed once factor (1 + lag / 20 s) is 1.
    lag_s = np.interp([4000, 5000], driven["x"], driven["t"]) - np.interp([4000, 5000], on_plan["x"], on_plan["t"])
    assert lag_s == pytest.approx([20 * (1 / factor - 1)] * 2, abs=0.1)


def test_a_driver_who_is_early_coasts_and_does_not_brake():
    _, driven = steady_run(1.05, driver_corrects=True)
    on_the_way = driven[driven["x"] < 5500][-1]
    assert on_the_way["electric_j"] + on_the_way["friction_j"] < 1e-3 * on_the_way["traction_j"]


def many(**delays):
    trips = [trip(f"T{i}", "AB", 500 * i, run_s=130) for i in range(100)]
    return railway(layout_of([0, 1.5]), trips, train=bundled_train("impuls-45we"), delays=Delays(**delays))


def test_corrections_bring_arrivals_into_a_window_that_half_would_miss():
    assert 35 < times_of(day_of(many(driver_error_pct=3), "coast")).missed_window.sum() < 65
    times = times_of(day_of(many(driver_error_pct=3, driver_corrects=True), "coast"))
    assert times.missed_window.sum() <= 5 and (times.window_closes_s - times.arrival_s).mean() < 3


def test_corrections_change_nothing_for_an_exact_driver():
    assert totals_kwh(day_of(many(driver_corrects=True), "coast")) == totals_kwh(day_of(many(), "coast"))


def test_a_slow_reaction_delays_the_start_and_only_a_driver_who_corrects_makes_it_up():
    for corrects, late_s in ((False, 3), (True, 0)):
        times = times_of(day_of(many(reaction_s=3, driver_corrects=corrects), "cruise"))
        assert times.departure_s - times.scheduled_departure_s == pytest.approx(3)
        assert times.arrival_s - times.scheduled_arrival_s == pytest.approx(late_s, abs=0.05)


def meeting(link, held_s=0):
    """Train `out` starts from B while `in` brakes for it, unless `in` is held at C."""
    trips = [trip("in", "CB", 0, run_s=120), trip("out", "BA", 100, run_s=120)]
    delays = Delays(incidents={"held": {"stop": "C", "at_s": 0, "duration_s": held_s}})
    return railway(
        layout_of([0, 1.5, 3], platforms=2),
        trips,
        train=bundled_train("impuls-45we"),
        delays=delays,
        control=Control(link=link),
    )


@pytest.mark.parametrize("strategy", ["network", "ect"])
def test_without_a_link_a_train_knows_its_own_lateness_and_not_anothers(strategy):
    def advice(link, held_s):
        return [record.advice.profile for record in day_of(meeting(link, held_s), strategy).records]

    planned = advice("live", 0)
    assert all(map(np.array_equal, advice("none", 0), planned))
    assert not np.array_equal(advice("live", 300)[1], planned[1])
    assert np.array_equal(advice("none", 300)[1], planned[1])
    assert not times_of(day_of(meeting("none", 20), strategy)).missed_window.any()


def test_a_link_is_nothing_to_a_strategy_that_ignores_other_trains():
    late = replace(meeting("live"), delays=Delays(departure_mean_s=10))
    assert totals_kwh(day_of(late, "coast")) == totals_kwh(day_of(replace(late, control=Control(link="none")), "coast"))
