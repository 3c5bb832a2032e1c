"""The meter at the grid connection, against closed forms."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from ectplus.railway.intake import Intake
from ectplus.railway.scenario import Tariff
from ectplus.results.intake import intake_figures, intake_table
from ectplus.results.summary import figures
from support import ideal_train
from support.railways import day_of, layout_of, railway, supply_of, trip

LOSSLESS = {"no_load_loss_share": 0, "load_loss_share": 0, "rectifier_loss_share": 0}
STIFF = {"no_load_v": 3000, "rating_a": 1000, "internal_ohm": 1e-4, "catenary_ohm_km": 1e-4, "rail_ohm_km": 0}


def day_with(intake, departure_s=8 * 3600, supply=None, **changes):
    scenario = railway(layout_of([0, 1]), [trip("1", "AB", departure_s)], supply or supply_of(**STIFF), ideal_train())
    return day_of(replace(scenario, intake=Intake(**intake), **changes))


def test_each_loss_is_its_closed_form():
    """100 kN for 20 s draw 100 t kW at time t, which is 20 MJ, and (100 t / 3)² A² sum to 1e4 x 20³ / 27 A²s."""
    supply = supply_of([0, 1], out_of_service=["S2"], **STIFF)
    meter = intake_figures(day_with({"other_kw": 50}, supply=supply))
    assert meter["no_load_loss_kwh"] == pytest.approx(0.002 * 3000 * 24)
    assert meter["rectifier_loss_kwh"] == pytest.approx(0.003 * 20 / 3.6, rel=1e-3)
    assert meter["load_loss_kwh"] == pytest.approx(0.01 * 3000 / 1000 * 1e4 * 20**3 / 27 / 3.6e6, rel=2e-3)
    assert meter["total_kwh"] == pytest.approx(20 / 3.6 * 1.003 + 0.02469 + 144 + 1200, abs=2e-3)
    assert (meter["peak_15min_kw"], meter["peak_15min_start_s"]) == (pytest.approx(56 + 4 * 5.597, abs=0.02), 8 * 3600)
    assert meter["imbalance"] < 1e-6


def test_service_past_midnight_counts_at_the_same_clock_time():
    table = intake_table(day_with(LOSSLESS, departure_s=25 * 3600 + 600))
    assert len(table["start_s"]) == 96 and table["start_s"][np.flatnonzero(table["total_kwh"])].tolist() == [3600]
    assert table["total_kwh"].sum() == pytest.approx(20 / 3.6, rel=1e-3)


@pytest.mark.parametrize(("ahead_s", "moved"), [(0, 0), (60, 0), (75, 0.25), (120, 1), (-600, 0)])
def test_a_meter_whose_clock_is_ahead_reads_a_start_later(ahead_s, moved):
    """The train pulls in the minute from 08:13, which is taken as even."""
    kwh = intake_table(day_with(LOSSLESS | {"clock_ahead_s": ahead_s}, departure_s=8 * 3600 + 780))["total_kwh"]
    assert kwh[32:34] == pytest.approx(np.array([1 - moved, moved]) * 20 / 3.6, rel=1e-3)


@pytest.mark.parametrize(("date", "other_kw", "kwh"), [(1, 5, 2400), (2, 5, 120), (2, None, 3600), (9, None, 3600)])
def test_other_loads_follow_their_shape_and_their_date(date, other_kw, kwh):
    dated = [{"date": dt.date(2026, 1, day), "kwh": each} for day, each in ((1, 2400), (2, None), (3, 4800))]
    shape = [{"start": 6 * 3600, "level": 3}, {"start": 18 * 3600, "level": 1}]
    intake = {"other_kw": other_kw, "other_by_date": dated, "other_shape": shape}
    other = intake_table(day_with(intake, date=dt.date(2026, 1, date)))["other_kwh"]
    assert other == pytest.approx(np.repeat([1, 3, 1], [24, 48, 24]) * kwh / 192)


@pytest.mark.parametrize(("day", "hours"), [(2, (0, 1)), (3, (2, 1)), (4, (2, 0)), (5, (0, 0)), (None, (4 / 7, 2 / 7))])
def test_a_timed_load_keeps_its_days_and_lasts_over_midnight(day, hours):
    """The second of March is a Monday. `hours` are those before and after noon."""
    work = {"kw": 100, "start": 23 * 3600, "duration_s": 3 * 3600, "days": ["Monday", "tue"]}
    other = intake_table(day_with({"timed": {"work": work}}, date=day and dt.date(2026, 3, day)))["other_kwh"]
    assert (other[:8].sum(), other[-4:].sum()) == pytest.approx(100 * np.array(hours)) and not other[8:-4].any()


def test_returned_energy_goes_first_to_the_other_loads_and_the_tariff_applies_at_the_meter():
    """The train starts in one minute, and in the next returns 20 MJ at 90 %, of which the stations take 1 kWh."""
    supply = supply_of(inverters={"i": {"substation": "S1", "power_kw": 5000, "efficiency": 0.9}}, **STIFF)
    tariff = Tariff(energy_per_kwh=2, returned_per_kwh=1, demand_per_kw_day=10)
    day = day_with(LOSSLESS | {"other_kw": 60}, 8 * 3600 + 30, supply, tariff=tariff)
    meter, bought = intake_figures(day), 1439 + 20 / 3.6
    assert (meter["exported_kwh"], meter["total_kwh"]) == pytest.approx((4, bought), abs=0.01)
    assert meter["imbalance"] < 1e-6
    assert figures(day)["cost"]["total"] == pytest.approx(2 * bought - 4 + 10 * 4 * (14 + 20 / 3.6), abs=0.1)
