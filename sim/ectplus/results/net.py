"""Net energy, in which neither inverters nor the charge that stores start with can hide anything."""

from collections.abc import Mapping


def net_kwh(energy: Mapping[str, float], supply: Mapping[str, float]) -> float:
    """What the substations supply, less what goes back to the grid and what the stores gain over the day."""
    return round(energy["grid_kwh"] - supply["returned_ac_kwh"] - supply["stored_change_kwh"], 6)


def outside_charge_kwh(supply: Mapping[str, float]) -> float:
    """What the stores start with, less what they end with. No meter of the day saw it, but it must be paid for.

    Stores that end with more than they had earn nothing, since nobody has used that energy yet.
    """
    return max(-supply["stored_change_kwh"], 0.0)
