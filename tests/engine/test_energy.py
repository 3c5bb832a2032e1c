"""Where a day's energy goes, on railways small enough for closed forms.

The ideal train runs 1 km in 80 s. It takes 20 MJ in the first 20 s, and gives them back in the last 40 s with a power
that falls evenly from 1 MW. Trains that stand at a platform with their auxiliaries on serve as constant loads.
"""

from dataclasses import replace
from math import sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ectplus
from ectplus.cli.printing import print_run
from ectplus.engine import monitor
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies import strategy_named
from ectplus.railway.scenario import Tariff
from ectplus.results.summary import checks
from ectplus.results.supply import substations_table
from support import ideal_train
from support.railways import day_of, layout_of, railway, supply_of, trip

MJ = 1 / 3.6
"""In kWh."""
LINE = layout_of([0, 1, 2, 3, 4])
LOSSLESS = {"internal_ohm": 1e-4, "catenary_ohm_km": 1e-4, "rail_ohm_km": 0}
GIVER = trip("giver", "AB", 300)


def layer_kwh(low_kw, high_kw, peak_kw=1000):
    """The part of the braking triangle between two powers."""
    return 40 * (high_kw - low_kw) * (1 - (low_kw + high_kw) / (2 * peak_kw)) / 3600


def with_loads(loads, supply, trips=(GIVER,), **settings):
    """`loads` maps a run, such as "CB", to the kW that its train draws while it stands at the run's end."""
    fleet = {stops: ideal_train(auxiliary_kw=kw, electric_brake_kw=0) for stops, kw in loads.items()}
    standing = [trip(stops, stops, 0, run_s=600, train=stops) for stops in loads]
    result = ectplus.simulate(railway(LINE, [*standing, *trips], supply, fleet=fleet, **settings))
    assert result.summary["checks"]["worst_section_imbalance"] < 1e-6
    return result


def fed_kwh(result):
    return result.exchanges.groupby(["from_trip", "to_trip"])["exchanged_kwh"].sum().to_dict()


def matching(kms=(0,), **changes):
    return supply_of(kms, **{"model": "matching", "phi_fall_per_km": 0} | changes)


def test_matching_serves_the_nearest_train_first():
    result = with_loads({"CB": 300, "DC": 300, "ED": 200}, matching())
    shares = {"CB": layer_kwh(0, 300, 900), "DC": layer_kwh(300, 600, 900), "ED": layer_kwh(600, 800, 900)}
    assert fed_kwh(result) == pytest.approx({("giver", name): kwh for name, kwh in shares.items()}, rel=2e-3)
    energy = result.summary["energy"]
    assert energy["loss_kwh"] == pytest.approx(sum(shares.values()) / 9, rel=1e-3)
    assert energy["resistor_kwh"] == pytest.approx(layer_kwh(800, 900, 900) / 0.9, rel=0.02)
    assert result.exchanges[["start_s", "end_s"]].iloc[0].tolist() == [340, 380]


def test_matching_credits_no_joule_twice_when_two_trains_brake():
    result = with_loads({"CB": 600}, matching(), [GIVER, trip("far", "DE", 300)])
    near_kwh, both_kwh = layer_kwh(0, 600, 900), layer_kwh(0, 600, 1800)
    assert fed_kwh(result) == pytest.approx({("giver", "CB"): near_kwh, ("far", "CB"): both_kwh - near_kwh}, rel=2e-3)


@pytest.mark.parametrize(("fall", "phi"), [(0.1, 0.9 - 0.1 * 2.2), (0.5, 0)])
def test_phi_falls_with_distance_down_to_nothing(fall, phi):
    # The braking force is constant from km 0.6 to 1, so the energy is on average 2.2 km from the load.
    result = with_loads({"ED": 2000}, matching(phi_fall_per_km=fall))
    assert result.summary["energy"]["exchanged_kwh"] == pytest.approx(phi * 20 * MJ, rel=1e-3)


def test_matching_stops_at_the_cabin_and_the_circuit_does_not():
    assert not fed_kwh(with_loads({"ED": 2000}, matching((0, 4))))
    joined = with_loads({"ED": 2000}, supply_of((0, 4), **LOSSLESS | {"internal_ohm": 0.1}))
    assert fed_kwh(joined) == pytest.approx({("giver", "ED"): 20 * MJ}, rel=1e-3)
    assert joined.exchanges[["from_section", "to_section"]].iloc[0].tolist() == ["S1", "S2"]
    assert joined.sections["exported_kwh"][0] == joined.sections["imported_kwh"][1] > 20 * MJ
    opened = with_loads({"ED": 2000}, supply_of((0, 4), cabins_closed=False))
    assert not fed_kwh(opened) and opened.summary["energy"]["resistor_kwh"] == pytest.approx(20 * MJ)


def test_tracing_shares_braking_current_among_the_trains_that_it_flows_to():
    # The load on the other track is nearest, but the tracks join only at the substation, upstream of the giver.
    result = with_loads({"CD": 2000, "BC": 1000, "CB": 500}, supply_of(**LOSSLESS))
    assert fed_kwh(result) == pytest.approx({("giver", "CD"): 40 / 3 * MJ, ("giver", "BC"): 20 / 3 * MJ}, rel=1e-3)
    runs = result.runs.set_index("trip")
    assert runs["given_kwh"]["giver"] == pytest.approx(runs["received_kwh"].sum(), abs=1e-3)


@pytest.mark.parametrize("place", ["on board", "wayside"])
def test_braking_energy_is_used_in_the_papers_order(place):
    store = {"capacity_kwh": 100, "power_kw": 200}
    train = ideal_train(auxiliary_kw=100, storage=store | {"mass_t": 0} if place == "on board" else None)
    equipment = {"inverters": {"I": {"substation": "S1", "power_kw": 300, "efficiency": 0.9}}}
    equipment["storage"] = {"E": store | {"km": 3}} if place == "wayside" else {}
    result = with_loads({"CB": 150}, supply_of(**LOSSLESS, **equipment), train=train)
    energy = result.summary["energy"]
    own_kwh = energy["regenerated_kwh"] - energy["offered_kwh"]
    uses = [own_kwh, *(energy[f"{use}_kwh"] for use in ("exchanged", "charged", "returned", "resistor"))]
    layers = [layer_kwh(*kw) for kw in ((0, 100), (100, 250), (250, 450), (450, 750), (750, 1000))]
    assert uses == pytest.approx(layers, rel=2e-3)
    assert result.substations["returned_ac_kwh"][0] == pytest.approx(0.9 * layers[3], rel=2e-3)


@pytest.mark.parametrize(("place", "tonnes"), [("on board", 110), ("wayside", 100)])
def test_a_store_fills_empties_and_keeps_the_rest(place, tonnes):
    store = {"capacity_kwh": 2, "power_kw": 2000, "efficiency": 0.8, "initial_charge": 0.25}
    train = ideal_train(storage=store | {"mass_t": 10} if place == "on board" else None)
    wayside = {"E": store | {"km": 1}} if place == "wayside" else {}
    supply = supply_of(**LOSSLESS | {"internal_ohm": 0.2}, storage=wayside)
    result = ectplus.simulate(railway(LINE, [trip("T", "ABC", 0, run_s=100)], supply, train))
    charged, discharged = 2 * 2 / 0.8, (0.5 + 2) * 0.8
    expected = {"initial_kwh": 0.5, "charged_kwh": charged, "discharged_kwh": discharged, "final_kwh": 2}
    expected |= {"highest_kwh": 2, "loss_kwh": charged - discharged - 1.5}
    assert result.storage.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert result.summary["supply"]["stored_change_kwh"] == pytest.approx(1.5, rel=1e-3)
    energy, kinetic_kwh = result.summary["energy"], 2 * tonnes * 0.2 * MJ
    assert energy["traction_kwh"] == pytest.approx(kinetic_kwh)
    assert energy["grid_kwh"] == pytest.approx(kinetic_kwh - discharged, rel=1e-3)


def test_losses_follow_ohms_law():
    scenario = railway(LINE, [trip("T", "CD", 0, run_s=7200)], train=ideal_train(auxiliary_kw=2000))
    line_ohm = 3 * (0.0613 + 0.011)
    volts = (3570 + sqrt(3570**2 - 4 * (0.1 + line_ohm) * 2e6)) / 2
    loss_kw = (2e6 / volts) ** 2 * line_ohm / 1000
    hour = ectplus.simulate(scenario).hours.iloc[1]
    assert (hour["hour"], hour["loss_kwh"], hour["grid_kwh"]) == pytest.approx((1, loss_kw, 2000 + loss_kw))


def test_voltage_statistics():
    # Alone on the line, the train lifts it to 3,900 V for all 40 s of its braking.
    supply = supply_of(**LOSSLESS | {"internal_ohm": 0.5}, lowest_v=3400)
    figures = ectplus.simulate(railway(LINE, [GIVER], supply)).summary["supply"]
    watts = 1e5 * (np.arange(20) + 0.5)
    volts = (3570 + np.sqrt(3570**2 - 4 * 0.5 * watts)) / 2
    expected = {"lowest_v": volts[-1], "highest_v": 3900, "mean_useful_v": watts.sum() / (watts / volts).sum()}
    expected |= {"under_s": (volts < 3400).sum(), "over_lasting_s": 40, "over_brief_s": 0}
    assert {key: figures[key] for key in expected} == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("model", ["load-flow", "matching"])
def test_substation_peaks_and_currents(model):
    trips = [trip(f"T{start_s}", "AB", start_s) for start_s in (100, 1000, 1500, 4000)]
    row = ectplus.simulate(railway(LINE, trips, supply_of(**LOSSLESS, model=model, rating_a=100))).substations.iloc[0]
    amps2_s = ((1e5 * (np.arange(20) + 0.5) / 3570) ** 2).sum()
    expected = {"grid_kwh": 80 * MJ, "peak_kw": 1950, "peak_a": 1.95e6 / 3570}
    expected |= {"peak_15min_kw": 40e3 / 900, "peak_15min_start_s": 900, "rms_a": sqrt(amps2_s / 80)}
    expected |= {"worst_hour_rms_a": sqrt(3 * amps2_s / 3600), "rating_share": sqrt(3 * amps2_s / 3600) / 100}
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("model", ["load-flow", "matching"])
@pytest.mark.parametrize("first_s", [0, 1790, 3007])
@pytest.mark.parametrize(
    ("starts_s", "starts_in_window", "window_s"),
    [((0, 5000, 6000, 8575, 20_000), 3, 3600), ((0, 3600, 7200), 1, 3600), ((0, 700, 1420), 3, 1500)],
)
def test_a_rating_is_judged_over_any_hour_or_a_shorter_day(model, first_s, starts_s, starts_in_window, window_s):
    trips = [trip(f"T{start_s}", "AB", first_s + start_s) for start_s in starts_s]
    substations = [{"name": "S1", "km": 0, "no_load_v": 3000, "rating_a": 100}]
    supply = supply_of(**LOSSLESS, model=model, substations=substations)
    table = substations_table(day_of(railway(LINE, trips, supply)))
    amps2_s = ((1e5 * (np.arange(20) + 0.5) / 3000) ** 2).sum()
    assert table["rating_window_s"][0] == window_s
    assert table["rating_share"][0] == pytest.approx(sqrt(starts_in_window * amps2_s / window_s) / 100, rel=1e-3)


def test_cost_and_co2_are_given_only_for_a_tariff():
    inverters = {"I": {"substation": "S1", "power_kw": 2000, "efficiency": 0.5}}
    scenario = railway(LINE, [GIVER], supply_of(**LOSSLESS, inverters=inverters))
    assert ectplus.simulate(scenario).summary["cost"] == {"currency": "EUR", "total": None, "co2_kg": None}
    tariff = Tariff(currency="PLN", energy_per_kwh=90, returned_per_kwh=36, demand_per_kw_day=9, co2_kg_per_kwh=3.6)
    cost = ectplus.simulate(replace(scenario, tariff=tariff)).summary["cost"]
    total = 90 * 20 * MJ - 36 * 10 * MJ + 9 * 20e3 / 900
    assert cost == {"currency": "PLN", "total": pytest.approx(total, rel=1e-3), "co2_kg": 10}


def test_a_sagging_voltage_slows_the_train_as_the_equation_of_motion_says():
    # The taper makes the train act as 2,000 V behind a resistance, which sets the most that it can draw.
    ohm = 3.0
    train_ohm = (2700 - 2000) / (2e6 / 2700)
    most_a = (3570 - 2000) / (ohm + train_ohm)
    most_w = most_a * (3570 - ohm * most_a)

    def acceleration(_, state):
        return state[1], most_w / max(1e5 * state[1], most_w)

    def at_the_limit(_, state):
        return state[1] - 20

    solved = solve_ivp(acceleration, (0, 40), (0, 0), events=at_the_limit, max_step=0.1)
    arrival_s = solved.t_events[0][0] + (600 - solved.y_events[0][0][0]) / 20 + 40
    supply = supply_of(**LOSSLESS | {"internal_ohm": ohm})
    result = ectplus.simulate(railway(LINE, [trip("T", "AB", 0)], supply, ideal_train(max_power_kw=2000)))
    run = result.runs.iloc[0]
    assert arrival_s > 80.5 and run["arrival_s"] == pytest.approx(arrival_s, abs=0.05)
    assert run["unserved_kwh"] > 0.5 and 2000 < run["lowest_v"] < 2700
    assert result.summary["energy"]["traction_kwh"] == pytest.approx(20 * MJ, rel=1e-4)


def test_low_voltage_does_not_slow_a_train_that_is_far_from_its_greatest_current():
    # At 20 m/s it takes 2 MW, which is 800 A at 2,500 V. It may draw 8 MW / 2,700 V * 500 / 700 = 2,116 A there.
    supply = supply_of(**LOSSLESS | {"internal_ohm": (3570 - 2500) / 800})
    run = ectplus.simulate(railway(LINE, [GIVER], supply, ideal_train(max_power_kw=8000))).runs.iloc[0]
    assert 2500 < run["lowest_v"] < 2600
    assert run["unserved_kwh"] == 0 and run["arrival_s"] == pytest.approx(380)


def test_a_supply_that_cannot_move_a_train_is_named():
    scenario = railway(LINE, [GIVER], supply_of(internal_ohm=50), ideal_train(auxiliary_kw=200))
    with pytest.raises(ectplus.InputError, match=r"voltage is too low to move trip giver at km 0\.0"):
        ectplus.simulate(scenario)


def tamper(monkeypatch, change):
    """Alter the circuit behind the back of the accounts."""
    wire_up = monitor.wire_up

    def altered(*arguments):
        wiring = wire_up(*arguments)
        change(wiring)
        return wiring

    monkeypatch.setattr(monitor, "wire_up", altered)


def test_a_failed_step_is_counted_announced_and_left_out(monkeypatch, capsys, tmp_path):
    def spoil(wiring):
        wiring.circuit.wires["ohm"] = np.nan

    tamper(monkeypatch, spoil)
    with pytest.warns(RuntimeWarning, match="failed at 80 steps, from 00:05:00"):
        result = ectplus.simulate(railway(LINE, [GIVER]))
    supply = result.summary["supply"]
    assert (supply["solved_steps"], supply["failed_steps"], supply["first_failed_s"]) == (0, 80, 300)
    assert not any(result.summary["energy"].values())
    print_run(result, tmp_path)
    assert "WARNING: The load flow failed at 80 steps under cruise" in capsys.readouterr().out


def test_the_ledger_does_not_close_if_the_circuit_has_a_source_that_the_books_lack(monkeypatch):
    def add_source(wiring):
        node = wiring.circuit.nodes[wiring.circuit.wires[0]["end"]]
        node["source_v"], node["source_siemens"] = 3570, 0.01

    tamper(monkeypatch, add_source)
    assert ectplus.simulate(railway(LINE, [GIVER])).summary["checks"]["worst_section_imbalance"] > 1e-4


@pytest.mark.parametrize("stops", ["AB", "BA"])
def test_the_wheel_check_closes_with_curves_tunnels_and_gradients_for_each_direction(stops):
    layout = layout_of(
        [0, 2],
        curves=[{"from_km": 0.3, "to_km": 0.9, "radius_m": 400}],
        tunnels=[{"from_km": 0.7, "to_km": 1.2, "air_factor": 3}],
        gradients=[
            {"from_km": 0, "to_km": 2, "permille": 2, "direction": "up"},
            {"from_km": 0, "to_km": 2, "permille": 1, "direction": "down"},
        ],
    )
    trips = [trip("T", stops, 0, run_s=140)]
    scenario = railway(layout, trips, train=ideal_train(max_force_kn=200, resistance_c_ns2_m2=5))
    found = checks(day_of(scenario))
    weight_n = 1e5 * 9.80665
    # Starting and stopping take 600 m, over which the mean of v² is half that at 20 m/s.
    air_j = 5 * 20**2 * (600 / 2 + 900 + 3 * 500)
    curve_j = weight_n * 600 * 0.65 / (400 - 55)
    assert found["wheel"]["resistance_kwh"] == pytest.approx((air_j + curve_j) / 3.6e6, rel=1e-4)
    assert found["wheel"]["gravity_kwh"] == pytest.approx(weight_n * {"AB": 4, "BA": -2}[stops] / 3.6e6)
    assert found["wheel_imbalance"] < 1e-6


def test_the_wheel_check_fails_if_motion_ignores_a_gradient():
    uphill = layout_of([0, 1], gradients=[{"from_km": 0, "to_km": 1, "permille": 2}])
    diagram = diagram_of(railway(uphill, [trip("T", "AB", 0, run_s=100)]))
    honest = checks(run_day(diagram, strategy_named("cruise")))
    assert honest["wheel"]["gravity_kwh"] == pytest.approx(0.1 * 9.80665 * 2 * MJ) and honest["wheel_imbalance"] < 1e-6
    diagram.interstations[0].course["grade"] = 0
    assert checks(run_day(diagram, strategy_named("cruise")))["wheel_imbalance"] > 0.05
