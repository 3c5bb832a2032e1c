"""A part of a day is never called a day, nor multiplied into a year."""

import numpy as np
import pytest

import ectplus
from support.documents import shuttle
from support.reports import words, written

INVERTER = {"capital_cost": 1000, "set": {"supply.inverters.a": {"use": "1000kw", "substation": "W"}}}
STUDY = {"tariff": {"energy_per_kwh": 0.2, "returned_per_kwh": 0.2}, "sweep": {"cases": {"base": {}, "inv": INVERTER}}}
HALF_AN_HOUR = {"timetable.first": "07:00", "timetable.last": "07:30"}


@pytest.mark.parametrize(
    ("overrides", "is_a_day"),
    [({}, True), ({"timetable.last": "23:00"}, True), (HALF_AN_HOUR, False), ({"timetable.last": "20:00"}, False)],
)
def test_only_a_whole_day_is_called_one_and_has_a_payback(overrides, is_a_day, tmp_path):
    scenario = ectplus.load_scenario(shuttle(every_min=30, last="21:00", **STUDY), overrides)
    run = words(written(ectplus.simulate(scenario.replace({"control.strategy": "coast"})), tmp_path))
    swept = ectplus.sweep(scenario)
    assert ("One day under" in run) == ("kWh a day" in run) == ("saves a day" in swept.summary["headline"]) == is_a_day
    [step] = swept.steps.to_dict("records")
    gain = 320 * 0.2 * step["saving_kwh"] - 10
    assert step["payback_years"] == pytest.approx(1000 / gain if is_a_day else np.nan, abs=0.01, nan_ok=True)
    assert ("payback" in swept.charts) == is_a_day == (step["yearly_gain"] > 0)


def test_hours_that_are_named_give_no_payback_though_they_hold_every_trip():
    scenario = ectplus.load_scenario(shuttle(every_min=30, last="07:30", **STUDY), HALF_AN_HOUR)
    assert ectplus.sweep(scenario).steps["payback_years"].isna().all()


def test_what_is_counted_for_24_hours_beside_a_part_of_a_day_is_named():
    scenario = ectplus.load_scenario(shuttle(last="07:05", units={}, tariff=STUDY["tariff"] | {"demand_per_kw_day": 1}))
    assert "24 hours: the energy of standing units, the charge on the peak." in " ".join(
        ectplus.simulate(scenario).summary["notes"]
    )


def test_standing_units_do_not_dilute_the_rating_of_a_short_service():
    plain, standing = (
        ectplus.simulate(ectplus.load_scenario(shuttle(last="07:10", **more))).summary["supply"]["rating_share"]
        for more in ({}, {"units": {}})
    )
    assert plain < standing < 1.3 * plain


def test_a_short_timetable_is_named_by_its_hours_and_its_payback_says_what_it_assumes():
    headline = ectplus.sweep(shuttle(every_min=30, last="08:00", **STUDY)).summary["headline"]
    assert "starts from 07:00 to 08:00" in headline and "take that service for all of a day's traffic" in headline
