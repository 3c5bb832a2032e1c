"""The state of charge of a store."""

import numpy as np

from ectplus.physics.compiled import inner
from ectplus.railway.storage import Storage
from ectplus.railway.supply import Supply
from ectplus.units import KWH

STORE = np.dtype(
    [
        ("node", "i8"),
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
"""`charged_j` and `discharged_j` are measured at the terminals. `node` is that of a wayside store."""


def store_of(storage: Storage, supply: Supply) -> np.ndarray:
    store = np.zeros((), STORE)
    store["capacity_j"] = storage.units * storage.capacity_kwh * KWH
    store["power_w"] = storage.units * storage.power_kw * 1000
    store["efficiency"] = storage.efficiency
    store["discharge_v"], store["charge_v"] = supply.storage_thresholds_v(storage)
    store["initial_j"] = store["stored_j"] = store["highest_j"] = storage.initial_charge * store["capacity_j"]
    return store


@inner
def offer_store(store: np.void, node: np.void, seconds: float) -> None:
    """Tell `node` the most that the store can take and give throughout the next `seconds`."""
    room_w = max(store["capacity_j"] - store["stored_j"], 0.0) / (store["efficiency"] * seconds)
    node["charge_w"] = min(store["power_w"], room_w)
    node["discharge_w"] = min(store["power_w"], max(store["stored_j"], 0.0) * store["efficiency"] / seconds)
    node["charge_v"], node["discharge_v"] = store["charge_v"], store["discharge_v"]


@inner
def cycle_store(store: np.void, charged_j: float, discharged_j: float) -> None:
    efficiency = store["efficiency"]
    store["stored_j"] += charged_j * efficiency - discharged_j / efficiency
    store["highest_j"] = max(store["highest_j"], store["stored_j"])
    store["charged_j"] += charged_j
    store["discharged_j"] += discharged_j
    store["loss_j"] += charged_j * (1 - efficiency) + discharged_j * (1 / efficiency - 1)
