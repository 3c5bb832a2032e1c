"""Allowing for expected delays: against closed forms, and against days simulated with such delays."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from ectplus.engine.forecast import Forecast
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.strategies.network import Network
from ectplus.engine.strategies.planning import allowance_of
from ectplus.railway.control import Control, Delays
from ectplus.railway.timetable import Reserve
from ectplus.results.runs import times_of
from support import ideal_train
from support.railways import bundled_train, day_of, layout_of, railway, supply_of, trip

DELAYS = Delays(dwell_mean_s=12, departure_mean_s=10)


def line(punctuality, delays=DELAYS, count=60, **control):
    """Trains that are far enough apart not to hinder each other."""
    trips = [trip(f"{i}", "ABCDE" if i % 2 else "EDCBA", 600 + 170 * i, 102, 24) for i in range(count)]
    layout, control = layout_of([0, 1.1, 2.2, 3.3, 4.4]), Control(punctuality=punctuality, **control)
    return railway(layout, trips, supply_of((0, 4.4)), bundled_train("impuls-45we"), delays=delays, control=control)


def outcome(scenario):
    day = day_of(scenario, "network")
    return day.accounts.ledger["grid"].sum(), 1 - times_of(day).missed_window.mean()


def test_the_chance_of_making_the_window_is_that_of_an_exponential_delay():
    # Flat out takes 2000 / 20 + 1.5 * 20 = 130 s, so a train that leaves up to 28 s late is in its window.
    trips = [trip(f"{i}", "AB", 600 * i, 150) for i in range(200)]
    settings = {"delays": Delays(departure_mean_s=20), "control": Control(punctuality=0)}
    allowance = allowance_of(diagram_of(railway(layout_of([0, 2]), trips, train=ideal_train(), **settings)))
    assert allowance.expected == pytest.approx(1 - exp(-28 / 20), abs=0.015)


def test_a_run_keeps_time_for_the_next_unless_its_trip_ends_or_the_dwell_has_plenty():
    def early_s(dwell_s):
        scenario = replace(line(0), trips=(trip("only", "ABC", 0, (120, 85), dwell_s),), reserve=Reserve(early_s=30))
        diagram = diagram_of(scenario)
        return [run.closes_s - allowance_of(diagram).aim_s(run.index, run.departure_s) for run in diagram.runs]

    assert early_s(24)[0] > 5 and early_s(24)[1] == 0
    assert early_s(200) == [0, 0]


def test_planning_for_energy_alone_pays():
    assert outcome(line(0))[0] < 0.997 * outcome(line(None))[0]


def test_it_buys_the_punctuality_that_is_asked_for_even_from_inexact_drivers():
    delays = Delays(dwell_mean_s=5, driver_error_pct=3)
    (frugal_j, frugal), (punctual_j, punctual) = (outcome(line(each, delays)) for each in (0, 0.9))
    assert frugal < 0.8 and punctual == pytest.approx(0.9, abs=0.04) and punctual_j > frugal_j


def test_it_says_when_the_punctuality_cannot_be_had():
    diagram = diagram_of(line(0.999, Delays(departure_mean_s=60), count=4))
    (note,) = Network(diagram, Forecast(diagram)).notes()
    assert "99.9 %" in note and allowance_of(diagram).expected < 0.9


def test_it_is_off_until_a_scenario_asks_for_it_and_has_delays():
    def allows(*arguments, **control):
        return allowance_of(diagram_of(line(*arguments, count=2, **control))) is not None

    assert not allows(None) and not allows(0.9, Delays())
    assert allows(0) and allows(None, link="none") and allows(None, Delays(dwell_mean_s=5, driver_corrects=True))


def test_without_a_link_the_advice_depends_on_nothing_but_the_trains_own_lateness():
    diagram = diagram_of(line(0, count=6))
    network = Network(diagram, Forecast(diagram))
    before, questions = network.network.state.demand.copy(), [(run, s) for run in diagram.runs for s in (0, 7.5, 90)]

    def answers(order):
        return {(run, s): run.interstation.driving(network.unlinked(run, run.departure_s + s)) for run, s in order}

    first, again = answers(questions), answers(questions[::-1])
    assert all(np.array_equal(first[key].profile, again[key].profile) for key in first)
    assert np.array_equal(before, network.network.state.demand[:, :, : before.shape[2]])
    for (run, late_s), driving in first.items():
        assert driving.duration_s <= max(run.closes_s - run.departure_s - late_s, run.interstation.fastest_s) + 1e-6
