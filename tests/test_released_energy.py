"""A scenario stored with a release keeps its grid energy, to 0.1 %, unless that result was wrong.

The figures were taken from release 78bf850 itself. Change one only with the fault that made it wrong.
"""

import pytest

import ectplus
from support import DATA, ROOT, needs_data

STORED = ROOT / "tests" / "formats" / "1" / "scenario"
PEAK = {"timetable.first": "07:00", "timetable.last": "07:45"}
PROMISE = 0.001


def energies_kwh(scenario):
    summary = ectplus.simulate(scenario).summary
    return summary["baseline"]["grid_kwh"], summary["energy"]["grid_kwh"]


@pytest.mark.parametrize(
    ("name", "changes", "cruise_kwh", "own_kwh"),
    [
        # In the release a store on board lost its charge at each trip's end: 207.579 and 187.325; 79.888 and 70.776.
        (STORED / "scenario.toml", {}, 200.406, 180.212),
        (STORED / "listed.toml", {}, 77.052, 67.927),
        ("line250", {}, 46_769.867, 36_673.174),
        ("line250", PEAK | {"control.strategy": "ect"}, 2705.992, 2749.147),
        ("everyday", PEAK, 5874.945, 5502.040),
        ("delays", PEAK, 2791.484, 2409.014),
        ("mixed-fleet", PEAK, 3776.542, 3064.675),
        ("onboard-storage", PEAK, 2332.989, 2004.252),
        ("wayside-storage", PEAK, 2287.481, 1973.556),
        ("reversible-substations", PEAK, 2743.310, 2323.205),
        ("substation-outage", PEAK, 2716.768, 2081.777),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_a_stored_or_bundled_day_takes_what_it_took(name, changes, cruise_kwh, own_kwh):
    found = energies_kwh(ectplus.load_scenario(name, changes))
    assert found == pytest.approx((cruise_kwh, own_kwh), rel=PROMISE)


@needs_data
def test_the_real_weekday_takes_what_it_took():
    scenario = ectplus.load_scenario(gtfs=DATA / "gtfs" / "skm", date="2026-07-21")
    assert energies_kwh(scenario)[1] == pytest.approx(36_573.783, rel=PROMISE)
