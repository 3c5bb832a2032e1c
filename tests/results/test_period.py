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


def test_a_short_timetable_is_named_by_its_hours_and_its_payback_says_what_it_assumes():
    headline = ectplus.sweep(shuttle(every_min=30, last="08:00", **STUDY)).summary["headline"]
    assert "starts from 07:00 to 08:00" in headline and "take that service for all of a day's traffic" in headline
