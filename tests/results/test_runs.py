"""The table of runs."""

import pytest

from ectplus.results.runs import runs_table
from support import ideal_train
from support.railways import day_of, layout_of, railway, trip


def test_a_run_has_the_drives_loss_at_part_load():
    values = {"max_power_kw": 4000, "electric_brake_kw": 4000, "fixed_loss_share": 0.04}
    train = ideal_train(**values, traction_efficiency=0.8, regeneration_efficiency=0.8)
    runs = runs_table(day_of(railway(layout_of([0, 1]), [trip("T", "AB", 0)], train=train)))
    # Of the 1,000 kW lost at full power, 40 kW stay: through 20 s of pulling to 20 MJ, and 40 s of braking.
    assert runs["traction_kwh"][0] == pytest.approx((1.24 * 20_000 + 40 * 20) / 3600, rel=1e-3)
    assert runs["regenerated_kwh"][0] == pytest.approx((0.81 * 20_000 - 40 * 40) / 3600, rel=5e-3)
