"""The state of charge of a store."""

import numpy as np

from ectplus.physics.compiled import inner
from ectplus.railway.storage import Storage
from ectplus.railway.supply import Supply
from ectplus.units import KWH

STORE = np.dtype(
    [
        ("node", "i8"),
        ("train", "i8"),
        ("trip", "i8"),
        ("capacity_j", "f8"),
        ("power_w", "f8"),
        ("efficiency", "f8"),
        ("charge_v", "f8"),
        ("discharge_v", "f8"),
        ("initial_j", "f8"),
        ("stored_j", "f8"),
        ("highest_j", "f8"),
        ("charged_j", "f8"),
        ("discharged_j", "f8"),
        ("loss_j", "f8"),
    ]
)
"""`charged_j` and `discharged_j` are measured at the terminals. `node` is that of a wayside store.

A store on board belongs to one unit. `train` is the place of that unit's type among the scenario's trains, and `trip`
is the trip that the unit began last, which alone can use the store."""
NO_STORE = -1


def store_of(storage: Storage, supply: Supply) -> np.ndarray:
    store = np.zeros((), STORE)
    store["capacity_j"] = storage.units * storage.capacity_kwh * KWH
    store["power_w"] = storage.units * storage.power_kw * 1000
    store["efficiency"] = storage.efficiency
    store["discharge_v"], store["charge_v"] = supply.storage_thresholds_v(storage)
    store["initial_j"] = store["stored_j"] = store["highest_j"] = storage.initial_charge * store["capacity_j"]
    return store


@inner
def _most_charge_w(store: np.void, seconds: float) -> float:
    room_j = max(store["capacity_j"] - store["stored_j"], 0.0)
    return min(store["power_w"], room_j / (store["efficiency"] * seconds))


@inner
def _most_discharge_w(store: np.void, seconds: float) -> float:
    return min(store["power_w"], max(store["stored_j"], 0.0) * store["efficiency"] / seconds)


@inner
def offer_store(store: np.void, node: np.void, seconds: float) -> None:
    """Tell `node` the most that a wayside store can take and give throughout the next `seconds`."""
    node["charge_w"] = _most_charge_w(store, seconds)
    node["discharge_w"] = _most_discharge_w(store, seconds)
    node["charge_v"] = store["charge_v"]
    node["discharge_v"] = store["discharge_v"]


@inner
def _most_on_board_w(stores: np.ndarray, carried: np.ndarray, trip: int, seconds: float) -> tuple[float, float]:
    """The most that a trip's stores can take between them, and the most that they can give."""
    charge_w = discharge_w = 0.0
    for number in carried[trip]:
        if number != NO_STORE and stores[number]["trip"] == trip:
            charge_w += _most_charge_w(stores[number], seconds)
            discharge_w += _most_discharge_w(stores[number], seconds)
    return charge_w, discharge_w


@inner
def offer_on_board(stores: np.ndarray, carried: np.ndarray, trip: int, node: np.void, seconds: float) -> None:
    """Tell a train's node what its stores can take of its braking, and give to its traction.

    They all start at the voltages of the first.
    """
    if carried[trip, 0] == NO_STORE:
        return
    charge_w, discharge_w = _most_on_board_w(stores, carried, trip, seconds)
    node["charge_w"] = min(charge_w, node["offered_w"])
    node["discharge_w"] = min(discharge_w, node["traction_w"])
    node["charge_v"] = stores[carried[trip, 0]]["charge_v"]
    node["discharge_v"] = stores[carried[trip, 0]]["discharge_v"]


@inner
def cycle_on_board(
    stores: np.ndarray, carried: np.ndarray, trip: int, charged_w: float, discharged_w: float, seconds: float
) -> None:
    """Share a train's charging or discharging among its stores, in proportion to what each could take or give."""
    charge_w, discharge_w = _most_on_board_w(stores, carried, trip, seconds)
    charged_share = charged_w / charge_w if charged_w > 0 else 0.0
    discharged_share = discharged_w / discharge_w if discharged_w > 0 else 0.0
    for number in carried[trip]:
        if number != NO_STORE and stores[number]["trip"] == trip:
            store = stores[number]
            charged_j = charged_share * _most_charge_w(store, seconds) * seconds
            discharged_j = discharged_share * _most_discharge_w(store, seconds) * seconds
            cycle_store(store, charged_j, discharged_j)


@inner
def cycle_store(store: np.void, charged_j: float, discharged_j: float) -> None:
    efficiency = store["efficiency"]
    store["stored_j"] += charged_j * efficiency - discharged_j / efficiency
    store["highest_j"] = max(store["highest_j"], store["stored_j"])
    store["charged_j"] += charged_j
    store["discharged_j"] += discharged_j
    store["loss_j"] += charged_j * (1 - efficiency) + discharged_j * (1 / efficiency - 1)
