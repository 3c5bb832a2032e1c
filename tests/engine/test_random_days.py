"""What must hold on any railway. For a longer hunt: ECTPLUS_SEEDS=500 pytest tests/engine/test_random_days.py"""

import os
from collections import Counter
from dataclasses import replace

import pytest

from ectplus.errors import InputError
from ectplus.railway.line import build_line
from ectplus.results.summary import checks, figures
from ectplus.studies.day import TABLES
from support.audit import faults, two_way_uses, unbooked
from support.railways import day_of, long_railway, random_railway, turning_railway

QUICK = 12
STRATEGIES = ["flat-out", "cruise", "coast", "ect", "network"]
SEEDS = range(int(os.environ.get("ECTPLUS_SEEDS", QUICK)))
JAMMING = [29, 35, 59, 64]
"""On mixed tracks these jam under the signals alone: at a junction, on a ring, and twice where trips reverse."""


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_day_is_safe_and_its_books_close(seed, strategy):
    check(seed, random_railway(seed), strategy)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", sorted({*SEEDS, *JAMMING}))
def test_so_is_one_on_any_tracks(seed):
    check(seed, random_railway(seed, tracks=True), [*STRATEGIES, "smooth", "driver"][seed % 7])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_so_is_one_whose_units_lay_over_anywhere(seed):
    check(seed, turning_railway(seed), ["flat-out", "cruise"][seed % 2])


@pytest.mark.parametrize("seed", [261, 275])
def test_the_books_close_where_trains_crawl_for_want_of_voltage(seed):
    """The line refuses several times the traction that it gives, also in steps in which trains brake or stop."""
    day = day_of(random_railway(seed, tracks=True), "coast")
    assert day.accounts.ledger["unserved"].sum() > 2 * day.accounts.ledger["traction"].sum()
    assert checks(day)["wheel_imbalance"] < 5e-4
    assert unbooked(day) < 1e-4


def test_the_random_tracks_are_really_used():
    met = Counter()
    for seed in range(2 * QUICK):
        day = day_of(random_railway(seed, tracks=True))
        assert not faults(day)
        for name, uses in two_way_uses(day).items():
            met["middle" if "middle" in name else "single"] += len({rising for _, rising, *_ in uses}) == 2
        for run, record in zip(day.diagram.runs, day.records, strict=True):
            for link, lane in zip(run.interstation.links, record.lanes, strict=True):
                met["fast"] += lane and not link.has_middle
                met["one-way"] += link.tracks[0].one_way
    assert min(met[kind] for kind in ("single", "middle", "fast", "one-way")) >= 2, met


@pytest.mark.parametrize("seed", range(len(SEEDS) // 3))
def test_no_step_fails_on_a_long_line(seed):
    day = day_of(long_railway(seed))
    assert day.accounts.progress[0]["failed"] == 0 and checks(day)["worst_section_imbalance"] < 1e-5


def without_voltages(scenario):
    supply = scenario.supply.model_copy(update={"model": "matching", "cabins": None, "out_of_service": ()})
    return replace(scenario, supply=supply, line=build_line(scenario.line.layout, supply))


def check(seed, scenario, strategy):
    try:
        day = day_of(scenario, strategy)
    except InputError as error:
        if seed < QUICK or seed in JAMMING or "the voltage is too low to move" not in str(error):
            raise
        # The refusal must not hide a jam: where the voltage slows no train, the same day runs to its end.
        assert not faults(day_of(without_voltages(scenario), strategy))
        pytest.skip("the supply is too weak for this day, and ectplus says so")
    summary, closed = figures(day), checks(day)
    assert not faults(day)
    assert summary["supply"]["failed_steps"] == 0
    assert closed["worst_section_imbalance"] < 1e-4
    # A step in which the voltage sags is redone after it has been booked, so its error grows with the step.
    assert closed["wheel_imbalance"] < (5e-3 if summary["energy"]["unserved_kwh"] else 1e-3) * max(
        day.accounts.step_s, 1
    )
    assert min(summary["energy"].values()) >= 0
    assert summary["energy"]["exchanged_kwh"] <= summary["energy"]["offered_kwh"] + 1e-6
    for name, make in TABLES.items():
        assert len({len(column) for column in make(day).values()}) == 1, name
