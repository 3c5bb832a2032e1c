"""Units between their trips. The ideal train takes 80 s for 1 km flat out: 20 s up to 20 m/s, 20 s at it, 40 s down."""

import pickle
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest

from ectplus.engine.duties import Turn
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.roster import roster_of
from ectplus.railway.control import Delays
from ectplus.railway.timetable import Trip
from ectplus.railway.train import FleetTrain
from ectplus.railway.units import Units
from ectplus.results.ledger import imbalance, totals_kwh
from ectplus.results.runs import exchanges_table
from ectplus.results.units import fleet_figures, units_table
from support import ideal_train
from support.audit import head_on, shared_blocks
from support.railways import day_of, layout_of, railway, random_railway, supply_of, trip

HOUR = 3600
TRAIN = ideal_train(auxiliary_kw=36)
"""Its auxiliaries take 0.01 kWh a second."""
START_KWH = 0.5 * 100e3 * 20**2 / 3.6e6


def line(trips, units=None, model="load-flow", train=TRAIN, **settings):
    return railway(layout_of([0, 1, 2]), trips, supply_of(model=model), train, units=units, **settings)


def rosters(scenario):
    return sorted([scenario.trips[i].name for i in unit.trips] for unit in roster_of(scenario))


@pytest.mark.parametrize("model", ["load-flow", "matching"])
def test_a_unit_draws_by_its_state_from_midnight_to_midnight(model):
    trips = [trip("out", "AB", 6 * HOUR + 0.25), trip("back", "BA", 6 * HOUR + 680.5), trip("late", "AB", 20 * HOUR)]
    units = Units(layover_share=0.5, preparation_share=1.5, stabled_share=0.1, preparation_s=1000, shutdown_s=200)
    day = day_of(line(trips, units, model))
    layover_s, preparation_s = 600.25 + 2 * 200, 2 * 1000
    stabled_s = 24 * HOUR - 3 * 80 - layover_s - preparation_s
    standing_kwh = 0.01 * (0.5 * layover_s + 1.5 * preparation_s + 0.1 * stabled_s)
    energy, fleet = totals_kwh(day), fleet_figures(day)
    assert energy["standing_kwh"] == pytest.approx(standing_kwh, abs=1e-5)
    assert energy["auxiliary_kwh"] == pytest.approx(standing_kwh + 0.01 * 240, abs=1e-5)
    assert (fleet["preparation_kwh"], fleet["stabled_kwh"]) == pytest.approx((30, 0.001 * stabled_s))
    assert day.quarters_j[[0, 95], 0] / 900 == pytest.approx(3600, rel=1e-3)
    assert not day.quarters_j[96:].any()
    assert imbalance(day).max() < 1e-6
    assert pickle.loads(pickle.dumps(day.units)) == day.units


def test_a_standing_unit_takes_braking_energy_where_it_stands():
    trips = [trip("waits", "CB", 1000), trip("brakes", "AB", 1100), trip("goes", "BC", 1500)]
    exchanges = exchanges_table(day_of(line(trips, Units(stabled_share=0, preparation_s=0))))
    row = list(zip(exchanges["from_trip"], exchanges["to_trip"], strict=True)).index(("brakes", "standing at B"))
    # Braking power falls from 1,000 kW to nothing in 40 s. The train's own 36 kW come first, then the standing unit's.
    assert exchanges["exchanged_kwh"][row] == pytest.approx(0.01 * 40 * (1 - 1.5 * 0.036), rel=0.01)
    assert exchanges["to_km"][row] == 1


@pytest.mark.parametrize("first_s", [600, 6 * HOUR])
def test_a_day_that_runs_past_midnight_still_has_24_hours_for_each_unit(first_s):
    units = Units(stabled_share=1, owned=3)
    day = day_of(line([trip("first", "AB", first_s), trip("last", "BA", 24 * HOUR + 100)], units, "matching"))
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(3 * 24 * 36)
    assert (fleet_figures(day)["working_units"], fleet_figures(day)["spare_units"]) == (1, 2)


@pytest.mark.parametrize(
    ("main_kw", "working", "units_kw"),
    [
        (50, ["few", "many", "many"], 10 + 2 * 20 + 2 * 20),
        (10, ["few", "many", "many"], 10 + 2 * 20 + 2 * 20),
        (20, ["many", "few"], 10 + 20 + 3 * 10),
        (50, ["train", "many", "many"], 50 + 2 * 20 + 2 * 50),
    ],
    ids=["idle main train", "idle but built like another", "a tie", "working main train"],
)
def test_spare_units_are_of_a_type_that_works(main_kw, working, units_kw):
    """Each of the five units draws its full auxiliaries for 24 hours."""
    fleet = {"few": ideal_train(auxiliary_kw=10), "many": ideal_train(auxiliary_kw=20)}
    trips = [trip(f"T{i}", "AB", 600 + 100 * i, train=train) for i, train in enumerate(working)]
    units = Units(stabled_share=1, owned=5, empty_runs=False)
    day = day_of(line(trips, units, "matching", ideal_train(auxiliary_kw=main_kw), fleet=fleet))
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(24 * units_kw)


@pytest.mark.parametrize(("turnaround_s", "needed"), [(120, 4), (121, 6)])
def test_a_shuttle_needs_its_cycle_time_over_its_headway(turnaround_s, needed):
    trips = [trip(f"{stops}{i}", stops, 150 * i) for i, stops in product(range(12), ("ABC", "CBA"))]
    scenario = line(trips, Units(turnaround_s=turnaround_s))
    assert len(roster_of(scenario)) == needed


def test_the_fleet_is_reported_without_the_table_and_nothing_stands():
    day = day_of(line([trip("out", "AB", 0), trip("back", "BA", 300)], train=ideal_train(auxiliary_kw=36, units=2)))
    assert fleet_figures(day) == {"needed_units": 2, "needed_by_type": {"train": 2}, "most_in_service": 2}
    assert "standing_kwh" not in totals_kwh(day)
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(2 * 1.6)


@pytest.mark.parametrize("seed", range(5))
def test_the_rule_needs_no_more_units_than_a_maximum_matching(seed):
    random = np.random.default_rng(seed)
    trips = [trip(f"T{i}", random.permutation(list("ABC"))[:2], random.integers(3000)) for i in range(40)]
    follows = nx.Graph(
        (("end", one.name), ("start", other.name))
        for one, other in product(trips, trips)
        if one.stops[-1] == other.stops[0] and one.arrivals_s[-1] + 180 <= other.departures_s[0]
    )
    fewest = len(trips) - len(nx.max_weight_matching(follows, maxcardinality=True))
    assert 1 < len(roster_of(line(trips, Units(empty_runs=False)))) == fewest < 40


def test_named_units_and_blocks_come_before_the_rule():
    trips = [trip("a", "AB", 0), trip("b", "AB", 100), trip("c", "BA", 1000), trip("d", "BA", 1100)]
    assert rosters(line(trips)) == [["a", "d"], ["b", "c"]]
    blocks = [replace(each, block=block) for each, block in zip(trips, "xyxy", strict=True)]
    assert rosters(line(blocks)) == [["a", "c"], ["b", "d"]]
    named = [replace(each, units=tuple(units)) for each, units in zip(trips, ["1", "2", "12", "3"], strict=True)]
    assert rosters(line(named)) == [["a", "c"], ["b", "c"], ["d"]]


def test_a_late_unit_holds_its_next_trip():
    trips = [trip("out", "AB", 1000), trip("back", "BA", 1300)]
    delays = Delays(incidents={"held": {"stop": "A", "at_s": 0, "duration_s": 500}})
    day = day_of(line(trips, Units(stabled_share=1), "matching", delays=delays))
    assert day.records[1].departure_s == pytest.approx(1000 + 500 + 80 + 180)
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(24 * 36)


def test_no_window_lets_an_arrival_delay_the_units_next_trip():
    diagram = diagram_of(line([trip("out", "AB", 1000), trip("back", "BA", 1263)], Units()))
    assert diagram.connections == [(0, 1, 180)]
    assert diagram.runs[0].closes_s == 1083


def test_a_unit_runs_empty_to_where_it_next_starts():
    trips, train = [trip("first", "AB", 1000), trip("second", "AB", 2000)], ideal_train(mass_t=50, payload_t=50)
    day = day_of(line(trips, Units(empty_speed_kmh=36), train=train))
    assert totals_kwh(day)["traction_kwh"] == pytest.approx((2 + 1 / 8) * START_KWH)
    assert [fleet_figures(day)[key] for key in ("needed_units", "empty_runs", "empty_unit_km")] == [1, 1, 1]
    assert len(roster_of(line(trips, Units(empty_runs=False)))) == 2


def test_units_spend_the_night_at_their_depot():
    day = day_of(line([trip("only", "AB", 5000)], Units(depots=["C"], stabled_share=1), "matching"))
    assert {spell.stop for spell in day.diagram.spells if spell.state in ("stabled", "preparation")} == {"C"}
    assert units_table(day)["empty_km"].tolist() == [2 + 1]
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(24 * 36)


def test_shunting_makes_up_the_share_of_empty_distance():
    trips = [trip("first", "ABC", 5000), trip("second", "BA", 6000), trip("third", "ABC", 7000)]
    fleet = fleet_figures(day_of(line(trips, Units(empty_share=0.4, empty_speed_kmh=36), "matching")))
    assert (fleet["service_unit_km"], fleet["empty_runs"], fleet["empty_unit_km"]) == (5, 1, 2)
    # Two moves of 500 m at 10 m/s.
    assert fleet["shunting_kwh"] == pytest.approx(2 * (START_KWH / 4 + 0.01 * 50))


def test_faulty_records_of_units_stop_no_day():
    trips = [trip("a", "ABC", 1000), trip("overlaps", "CB", 1050), trip("jumps", "AB", 1190), trip("c", "BC", 2000)]
    day = day_of(line([replace(each, units=("7",)) for each in trips], Units()))
    assert [record.departure_s for record in day.records] == [1000, 1100, 1050, 1190, 2000]
    assert fleet_figures(day)["unexplained_moves"] == 1


@pytest.mark.parametrize("seed", range(6))
def test_on_random_days_each_unit_is_in_one_place_and_the_ledger_closes(seed):
    scenario = random_railway(seed, tracks=seed % 3 > 0)
    later = [
        replace(
            each,
            name=f"{each.name} again",
            arrivals_s=tuple(time_s + 2500 for time_s in each.arrivals_s),
            departures_s=tuple(time_s + 2500 for time_s in each.departures_s),
        )
        for each in scenario.trips
    ]
    whole = max(scenario.trips, key=lambda each: len(each.stops))
    times_s = whole.arrivals_s[:2], (whole.departures_s[0], whole.arrivals_s[1])
    portion = Trip("portion", whole.stops[:2], *times_s, list(scenario.trains)[-1], coupled_to=whole.name)
    units = Units(turnaround_s=60, longest_layover_s=1500, empty_share=0.2, depots=["M1"] * (seed % 2), owned=20)
    day = day_of(replace(scenario, trips=(*scenario.trips, portion, *later), units=units), "cruise")
    assert day.diagram.connections and f"{whole.name}+portion" in [each.trip.name for each in day.diagram.workings]
    assert not [*shared_blocks(day), *head_on(day)]
    for before, after, least_s in day.diagram.connections:
        arrival = day.records[day.diagram.trips[before][-1].index]
        leaves_s = day.records[day.diagram.trips[after][0].index].departure_s
        assert leaves_s >= arrival.departure_s + arrival.driving.duration_s + least_s - 1e-3
    turns = [step.trip for duty in day.diagram.duties for step in duty.steps if isinstance(step, Turn)]
    assert np.bincount(turns).tolist() == [len(working.formation) for working in day.diagram.workings]
    dimmed_j = day.others[[stand.run_index - len(day.records) for stand in day.diagram.stands.values()]]["unserved"]
    asked_j = sum(sum(unit.joules.values()) for unit in day.units)
    assert day.accounts.ledger["standing"].sum() + dimmed_j.sum() == pytest.approx(asked_j, rel=1e-6)
    assert imbalance(day).max() < 1e-4


def portions(**settings):
    """Two trips share A to B. Then one goes on to C, and the other back to A."""
    trips = [trip("one", "ABC", 1000, dwell_s=60), replace(trip("two", "ABA", 1000, dwell_s=100), coupled_to="one")]
    return line(trips, **settings)


def test_coupled_trips_are_one_train_until_they_divide():
    day = day_of(portions())
    runs = day.diagram.runs
    assert [(run.trip.name, run.interstation.vehicle.inertia_kg) for run in runs] == [
        ("one+two", 200e3),
        ("one", 100e3),
        ("two", 100e3),
    ]
    assert [(record.departure_s, record.signal_checks) for record in day.records] == [(1000, 0), (1140, 0), (1180, 0)]
    assert totals_kwh(day)["traction_kwh"] == pytest.approx(4 * START_KWH)
    assert totals_kwh(day)["auxiliary_kwh"] == pytest.approx(0.01 * (220 + 260))
    assert not shared_blocks(day)


def test_a_joined_train_waits_for_its_late_portion():
    trips = [trip("one", "CBA", 1000, dwell_s=60), replace(trip("two", "ABA", 1010, dwell_s=55), coupled_to="one")]
    delays = Delays(incidents={"held": {"stop": "A", "at_s": 0, "duration_s": 300}})
    day = day_of(line(trips, Units(), delays=delays))
    assert (day.diagram.runs[-1].trip.name, day.diagram.runs[-1].departure_s) == ("one+two", 1140)
    assert day.records[-1].departure_s == pytest.approx(1010 + 300 + 80 + 16)
    assert units_table(day)["worked"] == ["one; one+two", "two; one+two"]


@pytest.mark.parametrize(("changes", "needed"), [({}, {"train": 2}), ({"mass_t": 90}, {"train": 2, "short": 2})])
def test_a_train_is_uncoupled_into_two_short_ones_if_their_units_are_alike(changes, needed):
    trips = [trip("peak", "AB", 0), trip("one", "BA", 400, train="short"), trip("two", "BC", 500, train="short")]
    short = FleetTrain(**ideal_train(**changes).model_dump() | {"name": "Evening", "share": 0.3, "load": 0.2})
    day = day_of(line(trips, train=ideal_train(units=2), fleet={"short": short}))
    assert fleet_figures(day)["needed_by_type"] == needed


def test_the_units_in_service_are_those_that_really_left():
    """Ten trips are timetabled at once. A line of one block and one platform has room for two."""
    day = day_of(line([trip(f"T{i}", "AB", i) for i in range(10)]))
    assert fleet_figures(day)["most_in_service"] == 2
