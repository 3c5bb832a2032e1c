"""Lower bounds on a day's energy, against exhaustive search in the engine, and against a closed form."""

from dataclasses import replace
from itertools import product
from math import inf, sqrt

import numpy as np
import pytest

from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies.steady import Cruise
from ectplus.optimise.network import menu
from ectplus.physics.train.motion import Plan
from ectplus.railway.control import Delays
from ectplus.railway.timetable import Reserve
from ectplus.railway.units import Units
from ectplus.studies.bounds import advised_driving_j, any_driving_j, bounds
from support import ideal_train
from support.railways import bundled_train, day_of, layout_of, railway, random_railway, supply_of, trip


def pair(offset_s, permille=0, **supply):
    layout = layout_of([0, 1.2, 2.4], gradients=[{"from_km": 0, "to_km": 1.2, "permille": permille}])
    trips = [trip("in", "AB", 100, 100), trip("out", "BA", 100 + offset_s, 100)]
    return railway(layout, trips, supply_of((1.2,), **supply), bundled_train("impuls-45we"))


def grid_j(day):
    return day.accounts.ledger["grid"].sum()


def driven_with(diagram, plans):
    class Told(Cruise):
        def plan(self, run, now_s):
            return plans[run.index]

    return run_day(diagram, Told)


def frugal_plans(run):
    """A grid over all that a plan can say, which owes nothing to the optimiser. Each way of pulling and braking
    keeps the plans that waste the least time."""
    plans = []
    for effort, share, rate in product((1.0, 0.45), (inf, 0.9, 0.35), (inf, 0.45)):
        family = [Plan(hold, coast, rate, effort, share) for hold in np.arange(12, 20.0) for coast in range_m(run)]
        on_time = [
            plan for plan in family if run.interstation.driving(plan).duration_s <= run.closes_s - run.departure_s
        ]
        plans += sorted(on_time, key=lambda plan: run.interstation.driving(plan).profile[-1]["traction_j"])[:1]
    return plans


def range_m(run):
    return np.linspace(60, run.interstation.length_m, 30).tolist()


@pytest.mark.parametrize(("offset_s", "permille"), [(70, 0), (85, -12), (300, 8)])
def test_no_pair_of_plans_in_the_engine_beats_the_bound_for_any_driving(offset_s, permille):
    diagram = diagram_of(pair(offset_s, permille))
    days = [driven_with(diagram, plans) for plans in product(*map(frugal_plans, diagram.runs))]
    best = min(days, key=grid_j)
    assert len(days) > 50
    assert 0 < any_driving_j(best) <= grid_j(best)


@pytest.mark.parametrize("offset_s", [60, 85, 300])
def test_no_pair_of_options_beats_the_bound_for_advised_driving(offset_s):
    day = day_of(pair(offset_s), "network")
    network, series = day.strategy.network, []
    for run, choice in zip(day.diagram.runs, network.choices, strict=True):
        options = network.menu.options[np.concatenate([*map(np.arange, choice["first"], choice["end"])])]
        rows = np.zeros((len(options), 600))
        for row, option in zip(rows, options, strict=True):
            row[choice["start"] :][: option["seconds"]] = network.menu.powers[option["first"] :][: option["seconds"]]
        rows *= network.menu.unit_w
        rows[:, int(run.departure_s) : int(run.arrival_s)] += run.interstation.vehicle.auxiliary_w
        series.append(rows)
    least_j = min(np.maximum(row + series[1], 0).sum(axis=1).min() for row in series[0])
    # With only two runs, mixing options would do a few percent better than any one pair, and the bound allows that.
    assert 0.9 * least_j < advised_driving_j(day) <= least_j <= grid_j(day)


def test_a_lone_lossless_train_must_buy_its_kinetic_energy():
    # 2000 / v + 1.5 v = 168, and nothing can take what braking gives back.
    speed = (168 - sqrt(168**2 - 12_000)) / 3
    day = day_of(railway(layout_of([0, 2]), [trip("only", "AB", 0, 160)], train=ideal_train()), "cruise")
    assert any_driving_j(day) == pytest.approx(0.5e5 * speed**2, rel=0.01)


def test_a_day_that_lives_on_stored_charge_is_still_above_the_bound():
    store = {"km": 1.2, "capacity_kwh": 500, "power_kw": 5000, "initial_charge": 0.9}
    day = day_of(pair(300, storage={"E": store}), "network")
    bound = bounds(day, advised=True)["any_driving"]
    assert grid_j(day) < bound["grid_kwh"] * 3.6e6 and 0 < bound["gap_share"] < 0.4


def test_the_advised_bound_is_left_out_where_it_does_not_hold():
    day = day_of(replace(pair(85), delays=Delays(driver_error_pct=5)), "network")
    assert list(bounds(day, advised=True)) == ["any_driving"]


@pytest.mark.parametrize(("seed", "strategy"), list(product(range(8), ("flat-out", "coast", "network"))))
def test_the_bound_for_any_driving_is_below_every_strategy_on_random_railways(seed, strategy):
    """None of them may be refused, since every train can start on every gradient and each network is fed."""
    scenario = random_railway(seed, tracks=seed > 5)
    steepest = max(abs(row.permille) for row in scenario.line.layout.gradients) / 1000
    for train in scenario.trains.values():
        assert 1000 * train.max_force_kn > train.resistance_a_n + 9810 * train.gross_t / train.units * steepest
    assert bounds(day_of(scenario, strategy), advised=False)["any_driving"]["gap_share"] >= 0


def tight_railway(seed):
    """A few trains with next to no margin, whose windows end on a fraction of a second: there it is worth the most."""
    random = np.random.default_rng(seed)
    km = round(random.uniform(0.4, 1.5), 3)
    stretch = {"from_km": 0, "to_km": km}
    layout = layout_of(
        [0, km],
        gradients=[stretch | {"permille": random.uniform(-10, 10)}],
        tunnels=[stretch | {"air_factor": 3}] * (seed % 2),
    )
    train = bundled_train("impuls-45we", fixed_loss_share=0.4 * (seed % 3 == 0), adhesion=random.choice([0.1, 0.3]))
    probe = diagram_of(railway(layout, [trip("up", "AB", 0), trip("down", "BA", 0)], train=train))
    up_s, down_s = (np.ceil(run.interstation.fastest_s) + random.integers(3) for run in probe.runs)
    trips = [trip("up", "AB", 100, up_s), trip("down", "BA", 100 + random.integers(200), down_s)]
    return railway(layout, trips, supply_of((km / 2,)), train, reserve=Reserve(late_s=random.uniform(0.5, 0.99)))


@pytest.mark.parametrize("seed", range(12))
def test_both_bounds_hold_where_windows_end_on_fractions_of_a_second(seed):
    found = bounds(day_of(tight_railway(seed), "network"), advised=True)
    assert 0 <= found["advised_driving"]["gap_share"] < 0.1 and found["any_driving"]["gap_share"] >= 0


def test_the_advised_bound_holds_for_options_that_were_made_on_sketches(monkeypatch):
    monkeypatch.setitem(menu.MOST_SECONDS, menu.FULL, 0)
    day = day_of(tight_railway(1), "network")
    assert day.strategy.network.menu.makers[0].sketched
    assert 0 <= bounds(day, advised=True)["advised_driving"]["gap_share"] < 0.1


def test_the_bound_counts_what_standing_units_take():
    plain = pair(300)
    days = [day_of(scenario, "coast") for scenario in (plain, replace(plain, units=Units()))]
    more_j = grid_j(days[1]) - grid_j(days[0])
    assert more_j > grid_j(days[0]) and more_j < any_driving_j(days[1]) <= grid_j(days[1])
