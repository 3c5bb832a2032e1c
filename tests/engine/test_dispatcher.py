"""Days that the signals alone would let jam. The ideal train takes 80 s for 1 km flat out."""

from dataclasses import replace

import numpy as np
import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import _simulate
from ectplus.engine.strategies import strategy_named
from ectplus.errors import InputError
from ectplus.railway.layout import Layout
from ectplus.railway.units import Units
from ectplus.results.units import fleet_notes
from support import ideal_train
from support.audit import faults
from support.railways import day_of, layout_of, railway, random_railway, trip


def ring(gap_km):
    stops = [{"name": name, "km": gap_km * number} for number, name in enumerate("ABCA")]
    return Layout(stops=stops, speed_limit_kmh=72)


def dispatched(scenario):
    return _simulate(diagram_of(scenario), strategy_named("flat-out"), None, True, True, is_dispatched=True)


def test_a_ring_admits_one_train_fewer_than_would_fill_it():
    """Its three blocks and three platforms would be full with six trains, and then none could move."""
    trips = [trip(f"T{i}", "ABCABCABCA"[i % 3 :][:7], 10 * (i // 3)) for i in range(12)]
    day = day_of(railway(ring(1), trips, train=ideal_train(length_m=100)))
    assert not faults(day)
    starts_s = np.array([day.records[runs[0].index].departure_s for runs in day.diagram.trips])
    lasts = [day.records[runs[-1].index] for runs in day.diagram.trips]
    ends_s = np.array([last.departure_s + last.driving.duration_s for last in lasts])
    assert max(np.sum((starts_s <= now_s) & (now_s < ends_s)) for now_s in starts_s) == 5
    assert "blocked each other" in fleet_notes(day)[0]


def test_a_train_may_reverse_onto_the_halt_where_its_tail_is():
    layout = layout_of([0, 1, 1.1], tracks=[{"from_km": 0.5, "to_km": 1.1, "count": 1}])
    day = day_of(railway(layout, [trip("T", "ABCBA", 0, 100)], train=ideal_train(length_m=250)))
    assert [record.departure_s for record in day.records] == [0, 120, 240, 360]


def test_a_train_that_is_longer_than_its_ring_is_refused():
    with pytest.raises(InputError, match=r"trip T cannot be run in any order.*400 m is longer than the ring through A"):
        day_of(railway(ring(0.1), [trip("T", "ABCA", 0)], train=ideal_train(length_m=400)))


def test_trains_that_each_need_a_unit_of_the_other_are_refused():
    """Both units are on both coupled trains, and each unit has them in the other order."""
    trips = [
        replace(trip("a", "ABC", 0), units=("1",)),
        replace(trip("b", "DBC", 10), units=("2",), coupled_to="a"),
        replace(trip("c", "CBA", 0), units=("2",)),
        replace(trip("d", "DBA", 10), units=("1",), coupled_to="c"),
    ]
    with pytest.raises(InputError, match="wait for each other's units"):
        day_of(railway(layout_of([0, 1, 2, 3]), trips, units=Units()))


def test_the_dispatcher_holds_no_train_that_has_room():
    """Three trains go twice round a ring, so that each must pass where the others are."""
    trips = [trip(f"T{i}", "ABCABCABC"[i:][:7], 0) for i in range(3)]
    scenario = railway(ring(1), trips, train=ideal_train(length_m=100))
    day = dispatched(scenario)
    assert [record.departure_s for record in day.records] == pytest.approx([100 * call for call in range(6)] * 3)
    assert not any(record.signal_checks for record in day.records)
    assert not fleet_notes(day_of(scenario))


def test_the_dispatcher_keeps_a_crossing_that_is_booked():
    """The early train could be at the single track 100 s before the other, which is booked through it first."""
    layout = layout_of([0, 4, 5, 6], tracks=[{"from_km": 3, "to_km": 4, "count": 1}])
    day = dispatched(railway(layout, [trip("early", "AB", 0, 600), trip("first", "BA", 260, 230)]))
    assert day.records[1].departure_s == 260
    assert day.records[0].driving.duration_s > 260 + 60
    assert not faults(day)


@pytest.mark.parametrize("seed", range(8))
def test_the_dispatcher_is_safe_on_any_tracks(seed):
    assert not faults(dispatched(random_railway(seed, tracks=True)))
