"""Passengers, formations and weather, on the ideal train's 1 km at 20 m/s."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from ectplus.engine.laying_out import diagram_of
from ectplus.railway.loads import Loads
from ectplus.railway.units import Units
from ectplus.results.ledger import totals_kwh, wheel_imbalance, wheel_kwh
from support import ideal_train
from support.railways import day_of, layout_of, railway, supply_of, trip

HOUR = 3600
KWH_PER_T = 0.5 * 1000 * 20**2 / 3.6e6


def line(trips, train, **settings):
    return railway(layout_of([0, 1, 2]), trips, supply_of(model="matching"), train, **settings)


def masses_t(scenario):
    return [run.interstation.vehicle.inertia_kg / 1000 for run in diagram_of(scenario).runs]


def test_counted_passengers_come_before_the_hours_load_and_that_before_the_trains():
    train = ideal_train(payload_t=40, load=0.5)
    trips = [replace(trip("counted", "ABC", 0), passengers=(8, 400, 0)), trip("up", "AB", 8 * HOUR)]
    trips += [trip("down", "BA", 8 * HOUR), trip("night", "AB", 1 * HOUR)]
    hours = [{"start": 6 * HOUR, "load": 1, "direction": "up"}, {"start": 20 * HOUR, "load": 0.25, "direction": "up"}]
    assert masses_t(line(trips, train, loads=Loads(hours=hours))) == pytest.approx([100.6, 130, 140, 120, 110])


def test_banded_loads_share_interstations_and_keep_the_mass_carried():
    counts = np.random.default_rng(1).integers(400, size=100).tolist()
    trips = [replace(trip(f"T{i}", "AB", 200 * i, 100), passengers=(count, 0)) for i, count in enumerate(counts)]
    day = day_of(line(trips, ideal_train()))
    assert len(day.diagram.interstations) == 8
    assert totals_kwh(day)["traction_kwh"] == pytest.approx(KWH_PER_T * (100 * 100 + 0.075 * sum(counts)))


def test_units_are_of_the_type_that_claims_their_number():
    fleet = {"light": ideal_train(mass_t=60, numbers=["28-35", "X1", "7"], traction_efficiency=0.5, auxiliary_kw=36)}
    names = [("27",), ("28", "035"), ("36", "X1"), ("07",), ("X2",)]
    trips = [replace(trip(f"T{i}", "AB", 200 * i), units=units) for i, units in enumerate(names)]
    assert masses_t(line(trips, ideal_train(units=3), fleet=fleet)) == [100, 120, 160, 60, 100]
    mixed = day_of(line(trips[2:3], ideal_train(), fleet=fleet))
    # Both have the same power, so each does half of the work.
    assert totals_kwh(mixed)["traction_kwh"] == pytest.approx(KWH_PER_T * (80 + 80 / 0.5))
    assert totals_kwh(mixed)["auxiliary_kwh"] == pytest.approx(0.8)


@pytest.mark.parametrize(("month", "kw"), [(1, 10 + 40), (3, 10 + 10), (5, 10), (7, 10 + 20), (8, 20), (12, 12 + 40)])
def test_auxiliaries_follow_the_month_of_the_service_day(month, kw):
    months = [{"month": at, "temperature_c": c} for at, c in ((1, -20), (3, 10), (5, 17), (7, 30))]
    loads = Loads(months=[*months, {"month": 8, "auxiliary_factor": 2}], daily_range_c=0)
    train = ideal_train(auxiliary_kw=10, heating_kw=40, cooling_kw=30)
    day = day_of(line([trip("T", "AB", 0, 360)], train, loads=loads, date=dt.date(2026, month, 9)))
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(kw / 10)


def test_heating_follows_the_temperature_through_the_day():
    loads, train = Loads(temperature_c=15, daily_range_c=10), ideal_train(heating_kw=100)
    day = day_of(line([trip("T", "AB", 3 * HOUR - 40)], train, loads=loads, units=Units(stabled_share=1)))
    assert day.diagram.runs[0].auxiliary_w == pytest.approx(25e3)
    # Half a wave of 25 kW, from 21:00 to 09:00.
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(25 * 24 / np.pi, rel=0.005)
    assert not day.accounts.ledger["auxiliary"][9:21].any()


def test_the_ledger_has_the_drives_loss_at_part_load():
    values = {"max_power_kw": 4000, "electric_brake_kw": 4000, "traction_efficiency": 0.8, "fixed_loss_share": 0.04}
    day = day_of(line([trip("T", "AB", 0)], ideal_train(**values, regeneration_efficiency=0.8)))
    # Of the 1,000 kW lost at full power, 40 kW stay. They are drawn for 20 s, and lost from 40 s of braking.
    work_kwh, energy = 100 * KWH_PER_T, totals_kwh(day)
    assert energy["traction_kwh"] == pytest.approx(1.24 * work_kwh + 40 * 20 / HOUR, rel=1e-3)
    assert energy["regenerated_kwh"] == pytest.approx(0.81 * work_kwh - 40 * 40 / HOUR, rel=5e-3)
    assert wheel_imbalance(wheel_kwh(day)) < 1e-6


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"full_heating_c": 20}, "must be below heating_below_c"),
        ({"months": [{"month": 3}, {"month": 3}]}, "month 3 twice"),
        ({"hours": [{"start": 9, "load": 1}, {"start": 9, "load": 0, "direction": "up"}]}, "must start later"),
    ],
)
def test_contradictory_loads_are_refused(values, words):
    with pytest.raises(ValidationError, match=words):
        Loads(**values)
