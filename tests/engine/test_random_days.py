"""What must hold on any railway. For a longer hunt: ECTPLUS_SEEDS=500 pytest tests/engine/test_random_days.py"""

import os

import pytest

from ectplus.errors import InputError
from ectplus.results.summary import checks, figures
from ectplus.studies.day import TABLES
from support.audit import faults
from support.railways import day_of, random_railway

QUICK = 12
SEEDS = range(int(os.environ.get("ECTPLUS_SEEDS", QUICK)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("strategy", ["flat-out", "cruise", "coast", "ect", "network"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_day_is_safe_and_its_books_close(seed, strategy):
    try:
        day = day_of(random_railway(seed), strategy)
    except InputError as error:
        causes = [cause for cause in ("the voltage is too low to move", "wait for each other") if cause in str(error)]
        if seed < QUICK or not causes:
            raise
        pytest.skip(f"this day cannot be run, and ectplus says so: {causes[0]}")
    summary, closed = figures(day), checks(day)
    assert not faults(day)
    assert summary["supply"]["failed_steps"] == 0
    assert closed["worst_section_imbalance"] < 1e-4
    # A step in which the voltage sags is redone as one segment, so its error grows with the step.
    assert closed["wheel_imbalance"] < (5e-3 if summary["energy"]["unserved_kwh"] else 1e-3) * max(
        day.accounts.step_s, 1
    )
    assert min(summary["energy"].values()) >= 0
    assert summary["energy"]["exchanged_kwh"] <= summary["energy"]["offered_kwh"] + 1e-6
    for name, make in TABLES.items():
        assert len({len(column) for column in make(day).values()}) == 1, name
