"""What the search finds where the answer is known, and the bound on what any search could find."""

from dataclasses import replace

import numpy as np
import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.railway.control import Control, Delays, Incident
from ectplus.railway.retime import Retime
from ectplus.railway.timetable import Reserve
from ectplus.results.summary import figures
from ectplus.studies.retime.bound import any_retiming_j
from ectplus.studies.retime.judging import with_trips
from ectplus.studies.retime.passengers import cost_to_passengers
from ectplus.studies.retime.rules import limits_of
from ectplus.studies.retime.timetables import Timetables
from support import ideal_train
from support.railways import bundled_train, day_of, layout_of, railway, trip


def scenario_of(trips, train=None, strategy="coast", **settings):
    settings = {"retime": Retime(passes=6), "control": Control(strategy=strategy)} | settings
    return railway(layout_of([0, 0.8, 1.6]), trips, train=train or bundled_train("impuls-45we"), **settings)


def retimed(scenario):
    return replace(scenario, trips=Timetables(diagram_of(scenario)).lined_up(False))


def grid_kwh(scenario):
    return figures(day_of(scenario))["energy"]["grid_kwh"]


def test_two_equal_runs_share_their_reserve_equally():
    """Energy is convex in running time."""
    scenario = scenario_of([trip("1", "ABC", 0, [76, 100], dwell_s=30)], bundled_train("en57", max_power_kw=2000))
    (new,) = Timetables(diagram_of(scenario)).shared(False)
    assert new.arrivals_s[1] == pytest.approx(88, abs=1)
    assert (new.departures_s[0], new.departures_s[1] - new.arrivals_s[1], new.arrivals_s[2]) == (0, 30, 206)


def test_a_start_moves_to_where_another_train_brakes():
    """Flat out, the first brakes from 30 s to 70 s, most strongly at first. The second pulls for 20 s, most at the end.

    Neither run's energy depends on its time, so nothing but the other train can make a start move.
    """
    trips = [trip("brakes", "AB", 0, 70), trip("starts", "CB", 0, 120)]
    scenario = scenario_of(
        trips, ideal_train(electric_brake_kw=1000), "flat-out", retime=Retime(passes=6, pinned=["A"], headway_s=0)
    )
    after = retimed(scenario)
    tried_kwh = [
        grid_kwh(replace(scenario, trips=(trips[0], trip("starts", "CB", start_s, 120 - start_s))))
        for start_s in (0, 25, 26, 27, 28, 29)
    ]
    assert min(tried_kwh) < 0.8 * tried_kwh[0]
    assert grid_kwh(after) < min(tried_kwh) * 1.002


def test_with_delays_the_run_after_a_short_dwell_gets_time():
    """The windows close 84 s and 92 s after each departure, so 88 s is best for both, unless the second starts late."""
    for mean_s, low_s, high_s in ((0, 87, 89), (12, 78, 85)):
        limits = Retime(passes=4, earlier_s=30, pinned=["A", "C"])
        scenario = scenario_of(
            [trip("1", "ABC", 90, 84, dwell_s=16)], delays=Delays(dwell_mean_s=mean_s), retime=limits
        )
        (new,) = retimed(scenario).trips
        assert low_s <= new.arrivals_s[1] - new.departures_s[0] <= high_s


def test_the_same_shifts_on_any_number_of_cores(monkeypatch):
    trips = [trip(f"{stops}{i}", stops, 700 * i + 40 * (stops < "B"), 85) for i in range(4) for stops in ("ABC", "CBA")]
    found = []
    for cores in ("1", "2"):
        monkeypatch.setenv("ECTPLUS_CORES", cores)
        found.append(retimed(scenario_of(trips, delays=Delays(dwell_mean_s=5), retime=Retime(passes=3))).trips)
    assert found[0] == found[1] != tuple(trips)


def test_the_bound_is_that_of_the_best_split_of_the_reserve():
    """A train with no losses and no electric brake speeds up at 1 m/s², coasts, and brakes at 0.5 m/s².

    Over 800 m in T its speed v has 800 = v T - 1.5 v², and it takes m v² / 2. Here each run is best given 90 s.
    """
    train = ideal_train(electric_brake_kw=0)
    scenario = scenario_of([trip("1", "ABC", 0, [76, 104], dwell_s=30)], train, reserve=Reserve(late_s=0))
    day, speed_ms = day_of(scenario), (90 - np.sqrt(90**2 - 6 * 800)) / 3
    least_j = 2 * 0.5 * 100e3 * speed_ms**2
    assert 0.97 * least_j < any_retiming_j(day, limits_of(day.diagram)) <= least_j * (1 + 1e-4)
    assert least_j / 3.6e6 <= grid_kwh(retimed(scenario)) < 0.95 * grid_kwh(scenario)


def test_an_incident_holds_the_same_train_after_a_move():
    first, second = trip("1", "ABC", 0), trip("2", "ABC", 300)
    scenario = scenario_of([first, second], delays=Delays(incidents={"x": Incident(stop="A", at_s=5, duration_s=60)}))
    moved = with_trips(diagram_of(scenario), [trip("1", "ABC", 20, 70), second])
    assert [record.departure_s for record in day_of(moved).records[::2]] == [20, 360]


def test_the_cost_to_passengers_counts_every_ride():
    """The rides are A-B, A-C and B-C; they end 10, 0 and 0 s later, and start 4, 4 and 12 s later."""
    old = trip("1", "ABC", 0)
    new = replace(old, arrivals_s=(4, 90, 180), departures_s=(4, 112, 180))
    cost = cost_to_passengers([old], [new])
    means_s = [cost[f"mean_{key}_s"] for key in ("later_arrival", "later_departure", "longer_ride")]
    assert means_s == pytest.approx([10 / 3, 20 / 3, -10 / 3], abs=1e-3)
    assert cost["max_longer_ride_s"] == 6
    full, empty = (replace(old, passengers=(count,) * 3) for count in (300, 100))
    assert cost_to_passengers([full, empty], [new, empty])["mean_later_arrival_s"] == pytest.approx(2.5)
