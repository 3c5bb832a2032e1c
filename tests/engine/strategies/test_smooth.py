"""The lone driver: it saves more than coasting, and uses no other train's times."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import ectplus
from ectplus.optimise.network.zones import WHOLE
from ectplus.optimise.usual_traffic import POWERS, UsualTraffic
from ectplus.railway.control import Delays
from ectplus.results.ledger import totals_kwh
from ectplus.results.runs import times_of
from support.railways import SYSTEMS, bundled_train, day_of, layout_of, railway, supply_of, trip


def grid_kwh(day):
    return totals_kwh(day)["grid_kwh"]


def shuttle(system="3kv", count=12, shift_s=0, **settings):
    """Trips both ways over four runs, at times that follow no pattern. All but the first leave `shift_s` later."""
    train, km = SYSTEMS[system]
    starts_s = 250 * np.arange(count) + np.random.default_rng(1).integers(100, size=count)
    trips = [
        trip(f"T{i}", "ABCDE"[:: 1 - 2 * (i % 2)], start_s / 2 + shift_s * (i > 0), run_s=35 + 60 * km)
        for i, start_s in enumerate(starts_s)
    ]
    supply = supply_of([0, 2 * km, 4 * km], system)
    return railway(layout_of([i * km for i in range(5)]), trips, supply, bundled_train(train), **settings)


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize("system", SYSTEMS)
def test_it_takes_less_than_coasting_on_any_supply_busy_or_not_and_arrives_as_the_window_closes(system, count):
    smooth = day_of(shuttle(system, count), "smooth")
    assert grid_kwh(smooth) < grid_kwh(day_of(shuttle(system, count), "coast"))
    assert times_of(smooth).arrival_s == pytest.approx(times_of(smooth).window_closes_s, abs=0.1)


def test_it_does_not_know_when_the_other_trains_run():
    def first_trip(strategy, shift_s):
        day = day_of(shuttle(shift_s=shift_s), strategy)
        return np.concatenate([record.advice.profile for record in day.records[:4]])

    assert np.array_equal(first_trip("smooth", 0), first_trip("smooth", 37))
    assert not np.array_equal(first_trip("network", 0), first_trip("network", 37))


def test_it_allows_for_delays_when_asked():
    late = shuttle(delays=Delays(driver_error_pct=3))
    careful = replace(late, control=late.control.model_copy(update={"punctuality": 0.9}))
    assert (
        times_of(day_of(careful, "smooth")).missed_window.mean()
        < 0.2
        < times_of(day_of(late, "smooth")).missed_window.mean()
    )


def test_the_cost_of_power_is_the_mean_demand_among_a_random_number_of_trains():
    zones = SimpleNamespace(shares=np.full((2, 1), WHOLE), loss_per_w=np.zeros(2))
    trains, mean, deviation = 4.0, 300.0, 1000.0
    moments = trains * np.array([[1, mean, mean**2 + deviation**2]])
    costs = UsualTraffic(zones, moments, 1.0).costs(0, kept=0.0)
    random = np.random.default_rng(1)
    others = random.poisson(trains - 1, 100_000)
    demands = random.normal(others * mean, np.sqrt(others) * deviation)
    for power in (-3000, -1000, 0, 1000, 3000):
        assert np.interp(power, POWERS, costs) == pytest.approx(np.maximum(demands + power, 0).mean(), abs=30)


def test_cooperation_is_what_network_saves_beyond_it():
    summary = ectplus.compare(shuttle(count=6)).summary
    kwh = {name: each["energy"]["grid_kwh"] for name, each in summary["strategies"].items()}
    assert list(kwh)[-2:] == ["smooth", "network"]
    split, beyond_kwh = summary["split"]["network"], pytest.approx(kwh["smooth"] - kwh["network"], abs=1e-5)
    assert split["cooperation_kwh"] == summary["strategies"]["network"]["saving"]["cooperation_kwh"] == beyond_kwh
    assert sum(split.values()) == pytest.approx(kwh["cruise"] - kwh["network"], abs=1e-5)
