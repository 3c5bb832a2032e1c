"""A month that loads.months lacks lies on the straight line between its neighbours, round the year."""

import datetime as dt

import pytest

from ectplus.railway.loads import Loads

MONTHS = [
    {"month": 2, "temperature_c": -4, "daily_range_c": 4, "auxiliary_factor": 2},
    {"month": 6, "temperature_c": 20, "daily_range_c": 12},
    {"month": 11, "temperature_c": 5, "auxiliary_factor": 0.5},
]


@pytest.mark.parametrize(
    ("month", "values"), [(3, (2, 6, 1.75)), (7, (17, 11.2, 0.9)), (12, (2, 20 / 3, 1)), (1, (-1, 16 / 3, 1.5))]
)
def test_every_column_is_interpolated_with_a_note(month, values):
    """November's daily range is the default, 8 degrees."""
    for loads, date in ((Loads(months=MONTHS), dt.date(2026, month, 9)), (Loads(months=MONTHS, month=month), None)):
        row = loads.month_of(date)
        assert (row.temperature_c, row.daily_range_c, row.auxiliary_factor) == pytest.approx(values)
        (note,) = loads.notes(date)
        assert f"no row for month {month}, so it was interpolated" in note


def test_a_month_with_a_row_is_taken_as_it_is():
    loads = Loads(months=MONTHS, month=2)
    assert loads.month_of(None) == loads.months[0] and loads.notes(None) == [] == Loads(month=2).notes(None)


def test_one_row_holds_all_year():
    assert Loads(months=MONTHS[:1], month=8, daily_range_c=0).outside_c(None, 9 * 3600) == pytest.approx(-4)


def test_a_row_with_an_empty_temperature_is_interpolated_unless_its_factor_stands_for_the_weather():
    empty = Loads(months=[*MONTHS, {"month": 4}], month=4)
    assert empty.month_of(None).temperature_c == 8 and "no temperature for month 4" in empty.notes(None)[0]
    measured = Loads(months=[*MONTHS, {"month": 4, "auxiliary_factor": 1.4}], month=4)
    assert measured.outside_c(None, 0) is None and "stands for its heating" in measured.notes(None)[0]
