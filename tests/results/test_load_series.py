"""Service days are laid on their dates. The days here have 24 parts, so that a part is an hour."""

import datetime as dt

import numpy as np
import pytest

from ectplus.results.load_series import ServiceDay, delayed, laid_on_dates

FRIDAY, SATURDAY, SUNDAY, MONDAY = (dt.date(2026, 3, day) for day in range(6, 10))


def service(first_hour, *amounts):
    return ServiceDay(first_hour, np.array(amounts, float)[:, None])


def by_hour(laid):
    return [{int(hour): day[hour, 0] for hour in np.flatnonzero(day)} for day in laid]


def test_service_after_midnight_lands_on_the_next_date_and_before_it_on_the_last():
    days = {FRIDAY: service(23, 1, 2, 3), SATURDAY: service(23, 10, 20), SUNDAY: service(-1, 100, 200)}
    assert by_hour(laid_on_dates(days, [SATURDAY], 24)) == [{0: 2, 1: 3, 23: 110}]
    assert by_hour(laid_on_dates(days, [FRIDAY], 24, start_s=7200)) == [{21: 1, 22: 2, 23: 3}]


def test_a_day_that_is_not_known_is_taken_to_be_like_its_neighbour():
    days = {FRIDAY: service(23, 1, 2), SATURDAY: service(23, 10, 20), MONDAY: service(23, 100, 200)}
    assert by_hour(laid_on_dates(days, list(days), 24)) == [{0: 2, 23: 1}, {0: 2, 23: 10}, {0: 200, 23: 100}]


@pytest.mark.parametrize("date", [FRIDAY, None])
@pytest.mark.parametrize("start_s", [0, 3 * 3600])
def test_a_day_on_its_own_keeps_all_its_energy_however_long_it_is(date, start_s):
    assert laid_on_dates({date: service(-5, *range(80))}, [date], 24, start_s).sum() == 79 * 40


def test_a_clock_that_is_off_moves_energy_over_midnight_to_the_neighbouring_date():
    amounts = np.zeros((2, 24, 1))
    amounts[0, 23] = 8
    assert by_hour(delayed(amounts, [FRIDAY, SATURDAY], 900))[1] == {0: 2}
    amounts = np.zeros((2, 24, 1))
    amounts[1, 0] = 8
    assert by_hour(delayed(amounts, [FRIDAY, SATURDAY], -900))[0] == {23: 2}
