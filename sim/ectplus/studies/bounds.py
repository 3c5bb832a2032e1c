"""Lower bounds on a day's grid energy, and how far the simulated day is above them."""

from functools import cache
from math import ceil

import numpy as np

from ectplus.engine.diagram import Interstation
from ectplus.engine.simulation import Day
from ectplus.engine.strategies.network import Network
from ectplus.optimise.driving.least_energy import energy_floor
from ectplus.optimise.network.menu_floor import menu_floor
from ectplus.results.net import net_kwh
from ectplus.results.runs import Times, times_of
from ectplus.results.summary import Summary, figures, share
from ectplus.units import KWH

ASSUMES = {
    "any_driving": "The day's departures, any driving that arrives by the end of each window, no line losses, "
    "and a use for all braking energy unless a train runs alone.",
    "advised_driving": "The day's departures, any choice from the ways of driving that network offers, no line "
    "losses, and braking energy that reaches every train, but only in the same second.",
}


def bounds(day: Day, advised: bool) -> Summary:
    """Those that hold for this day, and say anything. The second takes longer, so it must be asked for.

    Where low voltage switches auxiliaries off, what they use depends on the plan, and neither holds.
    """
    own, supply = figures(day), day.diagram.scenario.supply
    if day.accounts.voltages["lowest_v"].min() < supply.traction_none_v:
        return {}
    own_kwh = net_kwh(own["energy"], own["supply"])
    found = {"any_driving": any_driving_j(day), "advised_driving": advised_driving_j(day) if advised else None}
    return {
        name: {"grid_kwh": round(j / KWH, 3), "gap_share": share(own_kwh - j / KWH, own_kwh), "assumes": ASSUMES[name]}
        for name, j in found.items()
        if j is not None and j > 0
    }


def any_driving_j(day: Day) -> float:
    """No plan within the windows takes less from the grid, net of what it returns and of what its stores gain.

    Each run takes at least its least traction minus regeneration. A run that no other overlaps can, without storage
    or inverters, give its braking energy to auxiliaries only.
    """
    times, runs = times_of(day), day.diagram.runs
    ends_s = np.maximum(times.window_closes_s, times.arrival_s)
    on_s, off_s, auxiliary_w = _powered(day, times)
    alone = _alone(times.departure_s, ends_s) & (not day.diagram.scenario.keeps_surplus)
    longest_off_s = np.array(
        [max(ends_s[trip[-1].index], off) for trip, off in zip(day.diagram.trips, off_s, strict=True)]
    )

    @cache
    def floor_j(interstation: Interstation, duration_s: int, worth: float) -> float:
        return energy_floor(interstation.vehicle, interstation.course, duration_s, regeneration_value=worth)

    total_j = float((auxiliary_w * (off_s - on_s)).sum())
    step_s = day.accounts.step_s
    for run, start_s, end_s in zip(runs, times.departure_s.tolist(), ends_s.tolist(), strict=True):
        # More time never raises a floor, so rounding up keeps the bound and spares many solves.
        duration_s = ceil(end_s - start_s - 1e-6)
        least_j = floor_j(run.interstation, duration_s, 1.0)
        if alone[run.index]:
            present = (on_s < end_s + step_s) & (longest_off_s > start_s - step_s)
            absorbed_j = float(auxiliary_w[present].sum()) * (end_s - start_s + 2 * step_s)
            least_j = max(least_j, floor_j(run.interstation, duration_s, 0.0) - absorbed_j)
        total_j += least_j
    return total_j


def advised_driving_j(day: Day) -> float | None:
    """No choice from the menu takes less. It holds only where trains drive as advised, second by second."""
    times, strategy = times_of(day), day.strategy
    if not isinstance(strategy, Network) or day.diagram.scenario.keeps_surplus or day.accounts.step_s != 1:
        return None
    if day.diagram.scenario.supply.model == "matching":
        return None
    if any(record.driving is not record.advice for record in day.records) or (times.departure_s % 1).any():
        return None
    state, unit_w = strategy.network.state, strategy.network.menu.unit_w
    steps = np.zeros(state.demand.shape[1] + 1, np.int64)
    on_s, off_s, auxiliary_w = _powered(day, times)
    np.add.at(steps, (on_s - strategy.origin_s).astype(int), (auxiliary_w / unit_w).astype(int))
    np.subtract.at(steps, (off_s - strategy.origin_s).astype(int), (auxiliary_w / unit_w).astype(int))
    return menu_floor(state, steps.cumsum()) * unit_w


def _powered(day: Day, times: Times) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each trip, when its auxiliaries are sure to be on, and their power."""
    on_s = times.departure_s[[trip[0].index for trip in day.diagram.trips]]
    off_s = np.maximum(times.scheduled_arrival_s, times.departure_s)[[trip[-1].index for trip in day.diagram.trips]]
    return on_s, off_s, np.array([trip[0].interstation.vehicle.auxiliary_w for trip in day.diagram.trips])


def _alone(starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
    """Whether each run overlaps no other."""
    begun = np.searchsorted(np.sort(starts_s), ends_s)
    return begun - np.searchsorted(np.sort(ends_s), starts_s, side="right") == 1
