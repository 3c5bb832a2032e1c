"""Where units stand between trips. The ideal train takes 80 s for 1 km flat out."""

from dataclasses import replace

import pytest

from ectplus.railway.units import Units
from ectplus.results.units import fleet_figures, fleet_notes
from support import ideal_train
from support.audit import faults
from support.railways import day_of, layout_of, railway, trip

SINGLE = [{"from_km": 1, "to_km": 3, "count": 1}]
"""From B to D, so that C is a halt."""


def block(name, *trips):
    return [replace(each, block=name) for each in trips]


def turning(back_s=1000, name="unit", start_s=0):
    """A unit that stands at C from 180 s after its start."""
    return block(name, trip(f"{name} in", "ABC", start_s), trip(f"{name} out", "CBA", back_s))


def day_with(trips, tracks=(), kms=range(5), platforms=1, **rules):
    layout = layout_of(kms, platforms, tracks=tracks)
    units = Units(empty_runs=False, **rules)
    day = day_of(railway(layout, trips, train=ideal_train(length_m=100), units=units))
    assert not faults(day)
    return day


def delays_s(day):
    """Of each trip, at its last stop."""
    lasts = [(runs[-1], day.records[runs[-1].index]) for runs in day.diagram.trips]
    return {run.trip.name: round(last.departure_s + last.driving.duration_s - run.arrival_s) for run, last in lasts}


@pytest.mark.parametrize(
    ("tracks", "stops"),
    [(SINGLE, "EDCBA"), (SINGLE, "ABCDE"), ((), "ABCDE")],
    ids=["from beyond a halt", "following to a halt", "following on double track"],
)
def test_a_train_waits_for_a_unit_that_stands_on_the_running_line(tracks, stops):
    """It is due at C at 480 s, and cannot be there until the unit leaves at 1,000 s. It makes up 4 s in each dwell."""
    day = day_with([*turning(), trip("through", stops, 300)], tracks)
    late_s = delays_s(day)
    assert 520 < late_s["through"] < 520 + 2 * 80
    assert late_s["unit out"] == 0
    assert (fleet_figures(day)["platform_layovers"], fleet_figures(day)["assumed_sidings"]) == (1, 0)
    assert "running line: 1 at C" in fleet_notes(day)[0]


@pytest.mark.parametrize(("stops", "platforms"), [("EDCBA", 1), ("ABCDE", 2)], ids=["opposing", "following"])
def test_the_note_asks_for_a_loop_where_platforms_alone_do_nothing(stops, platforms):
    trips = [*turning(), trip("through", stops, 300)]
    at_halt = day_with(trips, SINGLE, platforms=2)
    assert delays_s(at_halt)["through"] > 520
    assert "make it a loop" in fleet_notes(at_halt)[0]
    loop = [{"from_km": 1, "to_km": 2, "count": 1}, {"from_km": 2, "to_km": 3, "count": 1}]
    at_loop = day_with(trips, loop, platforms=platforms)
    assert not any(delays_s(at_loop).values())
    assert "give the stop more platforms" in fleet_notes(at_loop)[0]


@pytest.mark.parametrize(
    ("stops", "given", "sidings"),
    [
        ("EDCBA", {}, 0),
        ("ABCDE", {"platforms": 2}, 0),
        ("ABCDE", {"depots": ["C"]}, 1),
        ("ABCDE", {"longest_layover_s": 600}, 1),
        ("ABCDE", {"longest_layover_s": 600, "tracks": SINGLE}, 1),
    ],
    ids=["other track", "second platform", "depot", "stabled", "stabled at a halt"],
)
def test_no_train_waits_for_a_unit_that_stands_aside(stops, given, sidings):
    day = day_with([*turning(), trip("through", stops, 300)], **given)
    assert not any(delays_s(day).values())
    assert fleet_figures(day)["assumed_sidings"] == sidings


@pytest.mark.parametrize(
    ("given", "sidings"),
    [
        ({"kms": range(3), "tracks": [{"from_km": 1, "to_km": 2, "count": 1}]}, 3 - 1),
        ({"kms": range(3)}, 3 - 2),
        ({"kms": range(3), "platforms": 2}, 0),
    ],
    ids=["one track", "two tracks", "four tracks"],
)
def test_a_terminus_gets_the_sidings_that_three_standing_trains_need(given, sidings):
    day = day_with([each for i in range(3) for each in turning(1500 + 300 * i, f"U{i}", 300 * i)], **given)
    assert not any(delays_s(day).values())
    assert fleet_figures(day)["assumed_sidings"] == sidings
    assert [f"assumed: {sidings} at C" in note for note in fleet_notes(day)] == ([True] if sidings else [])


def test_two_trains_that_stand_at_one_platform_show_that_there_are_sidings():
    day = day_with([*turning(1500), *turning(1800, "second", 300), trip("through", "ABCDE", 600)])
    assert not any(delays_s(day).values())
    assert day.layovers.sidings == {"C": 2}


def test_units_that_are_joined_on_the_running_line_do_not_shut_each_other_out():
    named = [("ABC", 0, ("1",)), ("EDC", 300, ("2",)), ("CBA", 1000, ("1", "2")), ("ABCDE", 2000, ("3",))]
    day = day_with([replace(trip(stops, stops, start_s), units=units) for stops, start_s, units in named], SINGLE)
    assert not any(delays_s(day).values())
    assert day.layovers.sidings == {"C": 2}
