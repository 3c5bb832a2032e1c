"""The parts of a saving, and the share of braking work that is used."""

import pytest

import ectplus
from ectplus.railway.strategies import TRAITS
from ectplus.results.saving import saving_of, split_kwh
from support import ideal_train
from support.railways import layout_of, railway, trip

KWH = {"cruise": 100, "coast-on-time": 96, "coast": 88, "smooth": 85, "network": 79}


def test_each_part_is_the_step_from_the_day_before():
    assert saving_of(KWH, "network") == {"grid_kwh": 21, "share": 0.21, "driving_kwh": 15, "cooperation_kwh": 6}
    assert saving_of(KWH, "coast") == {"grid_kwh": 12, "share": 0.12, "driving_kwh": 12, "cooperation_kwh": 0}
    assert list(split_kwh(KWH, "network", finely=True).values()) == [4, 8, 3, 6]


def test_the_finer_steps_of_a_strategy_end_at_its_day_without_cooperation():
    finer = [traits for traits in TRAITS.values() if traits.finer_steps]
    assert finer and all(traits.finer_steps[-1].strategy == traits.alone for traits in finer)


def test_friction_braking_counts_in_the_share_of_all_braking_work():
    """The train brakes with 50 kN, of which its motors give 20, and its own auxiliaries take all that they give."""
    train = ideal_train(electric_brake_kn=20, auxiliary_kw=500)
    braking = ectplus.simulate(railway(layout_of([0, 1]), [trip("T", "AB", 0, 90)], train=train)).summary["braking"]
    assert (braking["used_share"], braking["work_used_share"]) == pytest.approx((1, 0.4), abs=1e-3)
