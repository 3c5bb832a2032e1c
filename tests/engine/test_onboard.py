"""Stores on board keep their charge, on the unit that carries them, and charge from outside is paid for.

The ideal train takes 20 MJ to start and gives them back to stop, so a store without losses saves 20 MJ of every start
that follows a stop of the same unit.
"""

from dataclasses import replace

import pytest

import ectplus
from ectplus.railway.intake import Intake
from ectplus.railway.scenario import Tariff
from ectplus.railway.units import Units
from support import ideal_train
from support.railways import layout_of, railway, supply_of, trip

START_KWH = 20 / 3.6
LINE = layout_of([0, 1, 2, 3], platforms=2)
STORE = {"capacity_kwh": 20, "power_kw": 3000, "efficiency": 1, "discharge_below_v": 3590}
"""It gives all that it can even at no load."""


def fitted(**changes):
    return ideal_train(storage=STORE | {"mass_t": 0} | changes)


def simulated(trips, train, storage=(), **settings):
    supply = supply_of(internal_ohm=1e-4, catenary_ohm_km=1e-4, rail_ohm_km=0, storage=dict(storage))
    result = ectplus.simulate(railway(LINE, trips, supply, train, **settings))
    assert result.summary["checks"]["worst_section_imbalance"] < 1e-6
    stores = result.storage
    gain_kwh = stores["charged_kwh"] - stores["discharged_kwh"] - stores["loss_kwh"]
    assert gain_kwh.tolist() == pytest.approx((stores["final_kwh"] - stores["initial_kwh"]).tolist(), abs=1e-4)
    assert stores["charged_kwh"].sum() == pytest.approx(result.summary["energy"]["charged_kwh"], abs=1e-4)
    return result


def grid_starts(result):
    return pytest.approx(result.summary["energy"]["grid_kwh"] / START_KWH, abs=2e-3)


@pytest.mark.parametrize("units", [None, Units()])
def test_a_store_keeps_its_charge_from_trip_to_trip(units):
    trips = [trip(f"T{i}", stops, 600 * (i + 1)) for i, stops in enumerate(["AB", "BA", "AB", "BA"])]
    result = simulated(trips, fitted(), units=units)
    assert grid_starts(result) == 1
    assert result.storage["final_kwh"][0] == pytest.approx(START_KWH, rel=1e-3)


def test_charge_stays_on_its_own_unit():
    trips = [replace(trip("out", "AB", 0), units=("1",)), replace(trip("back", "BA", 600), units=("2",))]
    assert grid_starts(simulated(trips, fitted())) == 2


def test_a_store_works_on_an_empty_run():
    result = simulated([trip("one", "AB", 600), trip("two", "AB", 1800)], fitted(), units=Units(empty_speed_kmh=72))
    assert grid_starts(result) == 1
    assert result.storage["discharged_kwh"][0] == pytest.approx(2 * START_KWH, rel=1e-3)


def test_charge_goes_through_coupling_and_uncoupling():
    # Unit 1 brings one start's worth to B. The pair needs two there, and each unit then leaves C with one.
    trips = [
        replace(trip("in", "AB", 0), units=("1",)),
        replace(trip("pair", "BC", 600), units=("1", "2")),
        replace(trip("on", "CD", 1200), units=("1",)),
        replace(trip("back", "CB", 1800), units=("2",)),
    ]
    assert grid_starts(simulated(trips, fitted())) == 2


def test_charge_goes_with_portions_that_join_on_the_way():
    trips = [trip("through", "ABCD", 0, dwell_s=60), replace(trip("part", "BC", 140), coupled_to="through")]
    result = simulated(trips, fitted())
    assert grid_starts(result) == 2
    assert result.storage["final_kwh"][0] == pytest.approx(2 * START_KWH, rel=1e-3)


def test_each_type_in_a_mixed_train_has_its_own_row():
    other = fitted(capacity_kwh=2, initial_charge=1, efficiency=0.5).model_copy(update={"numbers": ("2",)})
    trips = [replace(trip("pair", "AB", 0), units=("1", "2"))]
    rows = simulated(trips, fitted(capacity_kwh=3), fleet={"other": other}).storage.set_index("store")
    columns = ["capacity_kwh", "initial_kwh", "discharged_kwh", "charged_kwh", "final_kwh"]
    assert rows.loc["train", columns].tolist() == pytest.approx([3, 0, 0, 3, 3], abs=1e-3)
    assert rows.loc["other", columns].tolist() == pytest.approx([2, 2, 1, 4, 2], abs=1e-3)


def test_a_unit_that_is_on_two_trips_at_once_gives_its_charge_only_once():
    trips = [replace(trip("one", "AB", 0), units=("1",)), replace(trip("two", "DC", 5), units=("1",))]
    result = simulated(trips, fitted(capacity_kwh=4, initial_charge=1))
    assert result.storage["initial_kwh"][0] == 4
    assert result.summary["energy"]["discharged_kwh"] == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize("intake", [None, Intake(no_load_loss_share=0, load_loss_share=0, rectifier_loss_share=0)])
@pytest.mark.parametrize("place", ["on board", "wayside"])
def test_charge_from_outside_is_paid_for(place, intake):
    full = STORE | {"initial_charge": 1}
    train = ideal_train(electric_brake_kw=0, storage=full | {"mass_t": 0} if place == "on board" else None)
    storage = {"E": full | {"km": 1, "discharge_below_v": None}} if place == "wayside" else {}
    supply = supply_of(internal_ohm=1, catenary_ohm_km=1e-4, rail_ohm_km=0, storage=storage)
    trips = [trip("out", "AB", 0), trip("back", "BA", 600)]
    tariff = Tariff(energy_per_kwh=9, co2_kg_per_kwh=4.5)
    summary = ectplus.simulate(railway(LINE, trips, supply, train, tariff=tariff, intake=intake)).summary
    assert summary["energy"]["grid_kwh"] < 0.1 * START_KWH
    assert summary["cost"]["total"] == pytest.approx(9 * 2 * START_KWH, rel=1e-3)
    assert summary["cost"]["co2_kg"] == pytest.approx(4.5 * 2 * START_KWH, rel=1e-3)


def test_charge_that_is_left_over_earns_nothing():
    result = simulated([trip("T", "AB", 0)], fitted(), tariff=Tariff(energy_per_kwh=9))
    assert result.summary["cost"]["total"] == pytest.approx(9 * START_KWH, rel=1e-3)
