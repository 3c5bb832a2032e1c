"""The network strategy: its menu, its search, and how it behaves over a day."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import ectplus
from ectplus.engine.forecast import Forecast
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.strategies.network import Network
from ectplus.optimise.driving.sketch import sketch_of
from ectplus.optimise.network import menu as menu_module
from ectplus.optimise.network.menu import Menu
from ectplus.optimise.network.options import TOLERANCE_S
from ectplus.optimise.network.zones import WHOLE
from ectplus.physics.train.profile import sample
from ectplus.railway.control import Control, Delays
from ectplus.railway.scenario import Tariff
from ectplus.railway.timetable import Reserve
from ectplus.results.runs import times_of
from ectplus.results.summary import figures
from support import DATA, needs_data
from support.railways import bundled_train, day_of, layout_of, railway, supply_of, trip

MORNING = {"timetable.headway_min": 6, "timetable.first": "06:00", "timetable.last": "06:50"}


def grid_kwh(day):
    return figures(day)["energy"]["grid_kwh"]


def crossing(offset_s=95, supply=None, **settings):
    """One train brakes into B about when another leaves it."""
    trips = [trip("in", "AB", 100, 115), trip("out", "BA", 100 + offset_s, 115)]
    return railway(layout_of([0, 1.5, 3]), trips, supply, bundled_train("impuls-45we"), **settings)


def planned(scenario):
    diagram = diagram_of(scenario)
    return Network(diagram, Forecast(diagram)).network


@pytest.fixture(scope="module")
def morning():
    scenario = ectplus.load_scenario("line250", MORNING)
    return scenario, {name: day_of(scenario, name) for name in ("cruise", "coast", "network")}


def test_every_option_is_on_time_and_draws_what_its_plan_does():
    interstation = diagram_of(ectplus.load_scenario("line250", MORNING)).interstations[10]
    menu, vehicle = Menu([(interstation.vehicle, interstation.course)]), interstation.vehicle
    blocks = menu.blocks(0, interstation.fastest_s + 10, interstation.fastest_s + 30)
    assert len(blocks) == 7 and blocks[0][1] - blocks[0][0] > 30
    for index in (index for block in blocks for index in range(*block)):
        option, driving = menu.options[index], interstation.driving(menu.plan(0, index))
        assert option["duration_s"] - TOLERANCE_S <= driving.duration_s <= option["duration_s"]
        points = sample(driving.profile, np.arange(option["seconds"] + 1.0))
        net_j = (
            points["traction_j"] / vehicle.traction_efficiency - points["electric_j"] * vehicle.regeneration_efficiency
        )
        powers = menu.powers[option["first"] : option["first"] + option["seconds"]]
        assert powers * menu.unit_w == pytest.approx(np.diff(net_j), abs=1.01 * menu.unit_w)


def test_the_menu_foresees_what_the_ledger_books_with_part_load_losses_and_a_tunnel():
    layout = layout_of([0, 1.5], tunnels=[{"from_km": 0.3, "to_km": 1.2, "air_factor": 4}])
    train = bundled_train("impuls-45we", fixed_loss_share=0.5, adhesion=0.1)
    day = day_of(railway(layout, [trip("only", "AB", 100, 125)], train=train), "network")
    network, energy = day.strategy.network, figures(day)["energy"]
    foreseen_kwh = network.menu.options["energy"][network.choices["option"][0]] * network.menu.unit_w / 3.6e6
    assert foreseen_kwh == pytest.approx(energy["traction_kwh"] - energy["regenerated_kwh"], rel=1e-3)


@pytest.mark.parametrize("km", [1.5, 20])
def test_coarser_menus_keep_the_windows_and_lose_little(monkeypatch, km):
    run_s = 45 + 55 * km
    trips = [trip(f"{i}", "AB" if i % 2 else "BA", 100 + 0.85 * run_s * i, run_s + 7 * i) for i in range(4)]
    scenario = railway(layout_of([0, km]), trips, supply_of((0, km)), bundled_train("impuls-45we"))
    cruise, days = day_of(scenario, "cruise"), []
    for detail in list(menu_module.MOST_SECONDS):
        monkeypatch.setattr(menu_module, "MOST_SECONDS", {detail: np.inf})
        days.append(day_of(scenario, "network"))
        assert days[-1].strategy.network.menu.detail == detail
        assert_punctual(days[-1], cruise)
    assert max(map(grid_kwh, days)) < 1.03 * grid_kwh(days[0]) < grid_kwh(cruise)


def test_a_long_run_is_tried_on_hardly_more_cells_than_a_short_one():
    def cells(km):
        (run,) = diagram_of(railway(layout_of([0, km]), [trip("only", "AB", 0, 100 * km)])).runs
        return len(run.interstation.course), len(sketch_of(run.interstation.course))

    (short, short_sketch), (long, long_sketch) = cells(5), cells(50)
    assert long > 8 * short and long_sketch < 1.5 * short_sketch < short


@pytest.mark.parametrize(("offset_s", "optimiser"), [*product([60, 80, 95, 110], ["descent"]), (95, "firefly")])
def test_two_trains_come_within_two_percent_of_exhaustive_search(offset_s, optimiser):
    network = planned(crossing(offset_s, control=Control(optimiser=optimiser)))
    menu, series = network.menu, []
    for choice in network.choices:
        indices = [i for block in zip(choice["first"], choice["end"], strict=True) for i in range(*block)]
        rows = np.zeros((len(indices), 600))
        for row, option in zip(rows, menu.options[indices], strict=True):
            row[choice["start"] :][: option["seconds"]] = menu.powers[option["first"] :][: option["seconds"]]
            row[choice["start"] :][:115] += 60e3 / menu.unit_w
        series.append((rows, rows[indices.index(choice["option"])]))
    (first, ours_first), (second, ours_second) = series
    least = min(np.maximum(row + second, 0).sum(axis=1).min() for row in first)
    assert least <= np.maximum(ours_first + ours_second, 0).sum() <= 1.02 * least


def test_the_pools_hold_exactly_the_chosen_options_after_every_move(morning):
    late = day_of(replace(morning[0], delays=Delays(dwell_mean_s=20)), "network").strategy.network
    on_time = morning[1]["network"].strategy.network

    def auxiliaries(network):
        pooled = network.state.demand[0, : network.zones.shares.shape[1]].sum()
        return pooled - WHOLE * network.menu.options["energy"][network.choices["option"]].sum()

    assert (late.choices["start"] != on_time.choices["start"]).sum() > 100
    assert auxiliaries(late) == auxiliaries(on_time)


def test_cooperation_saves_and_moves_no_departure(morning):
    cruise, coast, network = morning[1].values()
    assert grid_kwh(network) < 0.96 * grid_kwh(coast) < 0.96 * grid_kwh(cruise)
    assert_punctual(network, cruise)


def test_a_swarm_cooperates_too_and_a_larger_one_does_better(morning):
    scenario, days = morning
    small, large = (
        day_of(replace(scenario, control=Control(optimiser="firefly", fireflies=size, iterations=size)), "network")
        for size in (2, 12)
    )
    assert grid_kwh(large) < min(0.99 * grid_kwh(small), 1.02 * grid_kwh(days["network"]))
    assert_punctual(large, days["cruise"])


def assert_punctual(day, cruise):
    times = times_of(day)
    assert (times.departure_s <= times_of(cruise).departure_s + 1e-6).all()
    fastest_s = times.departure_s + [run.interstation.fastest_s for run in day.diagram.runs]
    assert (times.arrival_s <= np.maximum(times.window_closes_s, fastest_s) + 1e-6).all()
    assert (times.arrival_s >= times.window_opens_s - 0.01).all()


@pytest.mark.parametrize(("early_s", "late_s"), [*product((0, 0.4, 12), (0, 7.5))])
def test_narrow_and_fractional_windows_are_kept(early_s, late_s):
    scenario = crossing(95.3, reserve=Reserve(early_s=early_s, late_s=late_s))
    assert_punctual(day_of(scenario, "network"), day_of(scenario, "cruise"))


def test_trains_that_no_conductor_joins_do_not_count_on_each_other():
    def common_share(closed):
        shares = planned(crossing(supply=supply_of((0, 3), cabins=[{"km": 0.75, "closed": closed}]))).zones.shares
        return np.minimum(shares[0], shares[1]).sum() / WHOLE

    assert common_share(closed=False) == 0
    assert common_share(closed=True) > 0.9


def test_it_plans_for_the_matching_rule_too():
    scenario = crossing(supply=supply_of(model="matching"))
    assert grid_kwh(day_of(scenario, "network")) < 0.97 * grid_kwh(day_of(scenario, "coast"))


@pytest.mark.parametrize("phi", [0, 0.3])
def test_under_matching_it_does_not_count_on_what_phi_loses(phi):
    scenario = ectplus.load_scenario("line250", MORNING | {"supply.model": "matching", "supply.phi": phi})
    assert grid_kwh(day_of(scenario, "network")) < grid_kwh(day_of(scenario, "coast"))


def test_with_an_inverter_it_pays_to_meet_only_if_returned_energy_is_cheap():
    def plan_of(supply, **settings):
        energy = figures(day_of(crossing(70, supply, **settings), "network"))["energy"]
        return energy["traction_kwh"] - energy["regenerated_kwh"]

    inverter = {"I": {"substation": "S1", "power_kw": 3000, "efficiency": 1}}
    coasting = figures(day_of(crossing(70), "coast"))["energy"]
    alone_kwh = coasting["traction_kwh"] - coasting["regenerated_kwh"]
    assert plan_of(supply_of(inverters=inverter)) == pytest.approx(alone_kwh, rel=0.01)
    assert plan_of(supply_of()) > 1.02 * alone_kwh
    assert plan_of(supply_of(inverters=inverter), tariff=Tariff(energy_per_kwh=1)) > 1.02 * alone_kwh


def test_a_weight_on_peaks_lowers_them(morning):
    scenario, days = morning
    weighted = day_of(replace(scenario, control=Control(peak_weight=5)), "network")
    before, after = (figures(day)["supply"]["summed_peak_15min_kw"] for day in (days["network"], weighted))
    assert after < 0.99 * before


def test_it_sees_no_delay_to_come_and_a_late_train_recovers_first(morning):
    scenario, days = morning
    incident = {"stop": "Sopot", "at_s": 6.6 * 3600, "duration_s": 75}
    day = day_of(replace(scenario, delays=Delays(incidents={"door": incident})), "network")
    times, calm = times_of(day), times_of(days["network"])
    held = np.flatnonzero(times.departure_s > calm.departure_s + 1)[0]
    before = calm.departure_s <= calm.departure_s[held]
    before[held] = False
    assert before.sum() > 50 and (times.arrival_s[before] == calm.arrival_s[before]).all()
    assert times.missed_window[held]
    assert day.records[held].driving.duration_s == day.diagram.runs[held].interstation.fastest_s
    others = np.array([run.trip_index != day.diagram.runs[held].trip_index for run in day.diagram.runs])
    assert (times.arrival_s != calm.arrival_s)[others].any()


def test_replanning_pays_when_trains_are_late(morning):
    late = replace(morning[0], delays=Delays(dwell_mean_s=10, departure_mean_s=30))
    blind = replace(late, control=Control(horizon_s=0))
    assert grid_kwh(day_of(late, "network")) < grid_kwh(day_of(blind, "network")) < grid_kwh(day_of(late, "coast"))


@needs_data
def test_the_real_weekday_meets_its_targets():
    scenario = ectplus.load_scenario("line250", gtfs=DATA / "gtfs" / "skm", date="2026-07-21")
    cruise, coast, network = (day_of(scenario, name) for name in ("cruise", "coast", "network"))
    assert grid_kwh(network) <= 0.80 * grid_kwh(cruise)
    assert grid_kwh(network) <= 0.96 * grid_kwh(coast)
    assert_punctual(network, cruise)
