"""The real weekday of line 250 under the load flow. benchmarks/supply.py prints these figures, and more."""

from dataclasses import replace

import pytest

import ectplus
from ectplus.railway.scenario import Simulation
from ectplus.results.summary import checks, figures
from support import DATA, needs_data
from support.audit import faults
from support.railways import day_of


@pytest.fixture(scope="module")
def weekday():
    return ectplus.load_scenario("line250", gtfs=DATA / "gtfs" / "skm", date="2026-07-21")


@pytest.fixture(scope="module")
def days(weekday):
    return {strategy: day_of(weekday, strategy) for strategy in ("cruise", "flat-out")}


@needs_data
@pytest.mark.parametrize(("strategy", "rough_mwh"), [("cruise", 46.2), ("flat-out", 66.8)])
def test_the_day_closes_and_is_near_a_rough_separate_calculation(days, strategy, rough_mwh):
    summary, closed = figures(days[strategy]), checks(days[strategy])
    assert summary["trips"] == 231
    assert summary["supply"]["failed_steps"] == 0 and summary["supply"]["solved_steps"] > 60_000
    assert closed["worst_section_imbalance"] < 1e-4 and closed["wheel_imbalance"] < 1e-4
    assert summary["energy"]["grid_kwh"] == pytest.approx(1000 * rough_mwh, rel=0.05)
    assert summary["braking"]["offered_used_share"] == pytest.approx(0.67, rel=0.05)


@needs_data
@pytest.mark.parametrize("strategy", ["cruise", "ect"])
def test_totals_hold_when_the_step_is_halved(weekday, strategy):
    days = (day_of(replace(weekday, simulation=Simulation(step_s=step_s)), strategy) for step_s in (1, 0.5))
    whole, half = (figures(day)["energy"] for day in days)
    assert half == pytest.approx(whole, rel=0.005)


@pytest.mark.parametrize("substation", ["S1", "S2", "S3", "S4", "S5"])
def test_half_an_hour_of_departures_at_a_3_minute_headway_with_a_substation_out(substation):
    scenario = ectplus.load_scenario("line250", {"timetable.headway_min": 3, "supply.out_of_service": [substation]})
    trips = tuple(trip for trip in scenario.trips if 7 * 3600 <= trip.departures_s[0] < 7.5 * 3600)
    day = day_of(replace(scenario, trips=trips), "flat-out")
    assert len(trips) >= 20 and figures(day)["supply"]["failed_steps"] == 0
    assert checks(day)["worst_section_imbalance"] < 1e-4 and not faults(day)
