"""A step that is redone with less traction, for the ideal train: 100 t, 1 m/s² up and 0.5 m/s² down, no resistance."""

from math import sqrt

import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.physics.train.motion import Leg, Plan, drive
from ectplus.physics.train.revision import joined, until, with_traction_cut
from support.railways import layout_of, railway, trip


@pytest.fixture(scope="module")
def level():
    return diagram_of(railway(layout_of([0, 1]), [trip("T", "AB", 0)])).runs[0].interstation


def test_a_train_that_starts_late_in_the_step_still_waits_until_then(level):
    # It stands for 3 s. A quarter of the work of the next 2 s gives half their speed of 2 m/s.
    flat_out = drive(level.vehicle, level.course)
    waiting = until(flat_out[:1], 3)
    redone = with_traction_cut(level.vehicle, level.course, joined(waiting, flat_out), 0, 5, 0.25)
    assert until(redone, 3)[-1]["v"] == 0
    assert redone[-1]["v"] == pytest.approx(1)
    assert redone[-1]["x"] == pytest.approx(1)
    assert redone[-1]["traction_j"] == pytest.approx(50_000)


def test_a_train_that_goes_on_to_brake_in_the_step_does_so_at_its_service_rate():
    # On a gradient of 10 per mille it was to go from 3 m/s to 5 m/s in about 2 s, and then to brake.
    layout = layout_of([0, 1], gradients=[{"from_km": 0, "to_km": 1, "permille": 10}])
    uphill = diagram_of(railway(layout, [trip("T", "AB", 0)])).runs[0].interstation
    planned = drive(uphill.vehicle, uphill.course, Plan(), Leg(0.0, 3.0, 34.0, 0.0))
    redone = with_traction_cut(uphill.vehicle, uphill.course, planned, 0, 5, 0.0)
    # Without traction gravity alone slows it, until it brakes. The brakes get what gravity leaves of its energy.
    brakes_s = planned["t"][planned["v"].argmax()]
    end = redone[-1]
    assert brakes_s == pytest.approx(2.2, abs=0.1)
    assert end["v"] == pytest.approx(3 - 0.0981 * brakes_s - 0.5 * (5 - brakes_s), abs=1e-3)
    assert end["electric_j"] == pytest.approx(50_000 * (3**2 - end["v"] ** 2) - 9810 * end["x"], rel=1e-3)


def test_the_work_that_was_served_becomes_speed(level):
    # From 10 m/s to 15 m/s takes 6.25 MJ. Half of that is added to the 5 MJ that it has.
    redone = with_traction_cut(level.vehicle, level.course, drive(level.vehicle, level.course), 10, 15, 0.5)
    assert redone[-1]["v"] == pytest.approx(sqrt(2 * (5e6 + 3.125e6) / 100_000))
