"""The `ect` strategy over a day."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product

import numba
import numpy as np
import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies.ect import Ect
from ectplus.engine.strategies.steady import Cruise
from ectplus.inputs.scenario.loading import load_scenario
from ectplus.optimise.pair.problem import FLOW, _evaluate, _room
from ectplus.physics.train.motion import Plan, drive
from ectplus.railway.timetable import Trip
from ectplus.results.summary import figures
from ectplus.units import KWH
from support import DATA, needs_data

MORNING = {"timetable.first": "07:00", "timetable.last": "07:30", "timetable.headway_min": 4}


def ect_day(scenario, cooperate=True):
    made = []

    def make(diagram, forecast):
        made.append(Ect(diagram, forecast, cooperate))
        return made[0]

    return run_day(diagram_of(scenario), make), made[0]


def speed_ms(day, run):
    return day.records[run.index].driving.profile["v"].max()


@pytest.fixture(scope="module")
def morning():
    return ect_day(load_scenario("line250", MORNING))


@pytest.fixture(scope="module")
def weekday():
    return ect_day(load_scenario("line250", gtfs=DATA / "gtfs" / "skm", date="2026-07-21"))


def two_trains(a_stops):
    """B arrives at Żabianka from the north 38 s after A leaves."""
    b = Trip("B", ("Sopot Wyścigi", "Gdańsk Żabianka AWFiS"), (1000.0, 1096.0), (1000.0, 1096.0))
    a = Trip("A", a_stops, (1058.0, 1178.0), (1058.0, 1178.0))
    return replace(load_scenario("paper", {"supply.phi_fall_per_km": 0.1, "simulation.step_s": 0.05}), trips=(b, a))


@pytest.mark.parametrize(
    "a_stops",
    [
        ("Gdańsk Żabianka AWFiS", "Sopot Wyścigi"),
        ("Gdańsk Oliwa", "Gdańsk Żabianka AWFiS"),
        ("Gdańsk Oliwa", "Gdańsk Przymorze-Uniwersytet"),
        ("Sopot Wyścigi", "Sopot"),
    ],
)
def test_the_section_monitor_finds_the_exchange_that_was_planned(a_stops):
    day, _ = ect_day(two_trains(a_stops))
    pairs = day.strategy.tables()["pairs"]
    assert (pairs["trip_a"], pairs["trip_b"]) == (["A"], ["B"])
    assert pairs["exchanged_kwh"][0] > 2
    assert figures(day)["energy"]["exchanged_kwh"] == pytest.approx(pairs["exchanged_kwh"][0], abs=0.02)
    driven_kmh = [3.6 * speed_ms(day, run) for run in day.diagram.runs]
    assert driven_kmh == pytest.approx([*pairs["speed_b_kmh"], *pairs["speed_a_kmh"]], abs=1e-3)


def test_a_train_in_another_section_is_no_partner_and_both_cruise():
    day, ect = ect_day(two_trains(("Sopot", "Sopot Wyścigi")))
    assert not ect.pairs and day.strategy.tables()["pairs"]["exchanged_kwh"] == []
    assert [record.driving.duration_s for record in day.records] == pytest.approx([96, 120], abs=0.01)


def test_a_train_that_cannot_regenerate_is_never_b():
    _, ect = ect_day(load_scenario("mixed-fleet", MORNING))
    assert all(pair.b.interstation.vehicle.electric_w for pair in ect.pairs)
    assert any(not pair.a.interstation.vehicle.electric_w for pair in ect.pairs)


def test_without_cooperation_the_pairs_are_the_same_and_count_on_nothing(morning):
    day, ect = morning
    alone_day, alone = ect_day(day.diagram.scenario, cooperate=False)
    assert {(p.a.index, p.b.index) for p in alone.pairs} == {(p.a.index, p.b.index) for p in ect.pairs}
    assert not any(alone_day.strategy.tables()["pairs"]["exchanged_kwh"]) and any(
        day.strategy.tables()["pairs"]["exchanged_kwh"]
    )


def test_the_grid_objective_finds_the_speeds_that_the_load_flow_likes_best():
    scenario = two_trains(("Gdańsk Żabianka AWFiS", "Sopot Wyścigi"))
    line250 = load_scenario("line250", {"control.objective": "grid"})
    day, ect = ect_day(replace(line250, trips=scenario.trips))
    (pair,) = ect.pairs

    def grid_j(speeds_ms):
        class Told(Cruise):
            def plan(self, run, now_s):
                return Plan(speeds_ms[run.index])

        return run_day(day.diagram, Told).accounts.ledger["grid"].sum()

    tried_j = [
        grid_j(both)
        for both in product(np.linspace(*pair.task.speeds_b[:2], 9), np.linspace(*pair.task.speeds_a[:2], 3))
    ]
    assert day.accounts.ledger["grid"].sum() < 1.005 * min(tried_j) < 0.9 * max(tried_j)


def test_the_grid_objective_keeps_the_pairs_and_saves_by_cooperation(morning):
    paper_day, paper = morning
    scenario = load_scenario("line250", MORNING | {"control.objective": "grid"})
    (day, ect), (alone_day, _) = ect_day(scenario), ect_day(scenario, cooperate=False)
    assert {(p.a.index, p.b.index) for p in ect.pairs} == {(p.a.index, p.b.index) for p in paper.pairs}
    kwh, alone_kwh, paper_kwh = (figures(each)["energy"]["grid_kwh"] for each in (day, alone_day, paper_day))
    assert kwh < 0.99 * alone_kwh < 0.95 * paper_kwh
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        assert run.opens_s - 1e-6 <= record.departure_s + record.driving.duration_s <= run.closes_s + 1e-6


def power_w(run, hold_ms, times_s):
    """Traction less regeneration at the pantograph, from the motion kernel alone."""
    vehicle, profile = run.interstation.vehicle, drive(run.interstation.vehicle, run.interstation.course, Plan(hold_ms))
    joules = profile["traction_j"] / vehicle.traction_efficiency
    joules = joules - profile["electric_j"] * vehicle.regeneration_efficiency
    return np.r_[0, np.diff(joules) / np.diff(profile["t"]), 0][np.searchsorted(profile["t"], times_s)]


def flowing_w(pairs, power, times_s):
    total = np.zeros(len(times_s))
    for pair in pairs:
        for flow in np.frombuffer(pair.solution.flows, FLOW):
            since_s = times_s - pair.b_departure_s
            total[(flow["from_s"] < since_s) & (since_s < flow["to_s"])] += flow[power]
    return total


def test_no_joule_is_credited_twice_where_three_or_more_trains_meet(morning):
    day, ect = morning
    by_a, by_b = defaultdict(list), defaultdict(list)
    for pair in ect.pairs:
        by_a[pair.a].append(pair)
        by_b[pair.b].append(pair)
    assert max(map(len, by_a.values())) > 1 and max(map(len, by_b.values())) > 1 and by_a.keys() & by_b.keys()
    since_s = np.arange(0.0123, 300, 0.2)
    for run, pairs in by_a.items():
        drawn_w = power_w(run, max(pair.solution.speed_a_ms for pair in pairs), since_s).clip(0)
        assert (flowing_w(pairs, "received_w", run.departure_s + since_s) <= drawn_w + 1).all()
    for run, pairs in by_b.items():
        assert [pair.solution.speed_b_ms for pair in pairs] == pytest.approx([speed_ms(day, run)] * len(pairs))
        offered_w = (-power_w(run, pairs[0].solution.speed_b_ms, since_s)).clip(0)
        assert (flowing_w(pairs, "sent_w", run.departure_s + since_s) <= offered_w + 1).all()


def test_it_sees_no_delay_before_it_happens_and_then_follows_it(morning):
    day, ect = morning
    held = ect.pairs[len(ect.pairs) // 3].a
    incident = {
        "stop": held.interstation.route[0],
        "towards": held.interstation.route[-1],
        "at_s": held.departure_s,
        "duration_s": 100,
    }
    late_day, late = ect_day(load_scenario("line250", MORNING | {"delays.incidents.held": incident}))

    def planned(strategy):
        return [(pair.a.index, pair.solution) for pair in strategy.pairs if pair.b_departure_s < held.departure_s]

    assert late_day.records[held.index].departure_s == held.departure_s + 100
    assert planned(late) == planned(ect)
    assert late_day.records[held.index].advice.duration_s == day.diagram.runs[held.index].interstation.fastest_s
    assert any(pair.b_departure_s + pair.task.a_leaves_s > pair.a.departure_s + 30 for pair in late.pairs)


@needs_data
def test_on_the_real_weekday_no_departure_is_later_and_arrivals_keep_their_windows(weekday):
    day, _ = weekday
    for run, ours, theirs in zip(day.diagram.runs, day.records, run_day(day.diagram, Cruise).records, strict=True):
        assert ours.departure_s <= theirs.departure_s + 1e-6
        arrival_s = ours.departure_s + ours.driving.duration_s
        assert (
            run.opens_s - 1e-6 <= arrival_s <= max(run.closes_s, ours.departure_s + run.interstation.fastest_s) + 1e-6
        )


@numba.njit
def grid_costs(problem, flows):
    costs = np.empty((len(problem.a.runs), len(problem.b.runs)))
    for a in range(len(problem.a.runs)):
        for b in range(len(problem.b.runs)):
            costs[a, b] = _evaluate(problem, a, b, flows)[0].cost_j
    return costs


def grid_least_j(ect, task):
    """The least cost on 6 by 201 evenly spaced speeds, and then on a grid ten times as fine around the best."""
    problem = ect.problem(task)
    (low_a, high_a), (low_b, high_b) = task.speeds_a[:2], task.speeds_b[:2]
    for points_a, points_b in ((6, 201), (11, 21)):
        a, b = np.unique(np.linspace(low_a, high_a, points_a)), np.unique(np.linspace(low_b, high_b, points_b))
        grid = problem._replace(a=ect.steady[task.interstation_a].at(*a), b=ect.steady[task.interstation_b].at(*b))
        costs = grid_costs(grid, _room(grid))
        i, j = np.unravel_index(costs.argmin(), costs.shape)
        (low_a, high_a), (low_b, high_b) = a.take([i - 1, i + 1], mode="clip"), b.take([j - 1, j + 1], mode="clip")
    return costs.min()


@needs_data
def test_on_the_real_weekday_the_firefly_matches_a_fine_grid(weekday):
    _, ect = weekday
    solved = Counter((pair.task, pair.solution.terms.cost_j) for pair in ect.pairs)
    matched = sum(count for (task, cost_j), count in solved.items() if cost_j <= grid_least_j(ect, task) + 0.01 * KWH)
    print(f"{matched} of {len(ect.pairs)} pairs, {len(solved)} of them different, are within 0.01 kWh of the grid")
    assert len(ect.pairs) > 1000 and matched >= 0.99 * len(ect.pairs)
