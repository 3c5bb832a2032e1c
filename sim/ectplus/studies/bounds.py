"""Lower bounds on a day's grid energy, and how far the simulated day is above them."""

from collections import defaultdict

import numpy as np

from ectplus.engine.diagram import Interstation, Run
from ectplus.engine.simulation import Day
from ectplus.engine.strategies.network import Network
from ectplus.engine.strategies.planning import allowance_of
from ectplus.optimise.driving.least_energy import energy_floors, net_energy_j
from ectplus.optimise.network.menu_floor import menu_floor
from ectplus.optimise.threads import in_threads
from ectplus.physics.train.drive_losses import with_drive_losses
from ectplus.physics.train.motion import Leg
from ectplus.results.net import net_kwh
from ectplus.results.runs import Times, times_of
from ectplus.results.saving import share
from ectplus.results.summary import Summary, figures
from ectplus.units import KWH

MOST_SOLVED_S, SPREAD = 50e3, 0.75
"""Where the different runs of a day last longer than the first in all, like ones share a solve; see `energy_floors`."""
STANDING = " Units stand and run empty as they did on this day."
ASSUMES = {
    "any_driving": "The day's departures, any driving that arrives by the end of each window, no line losses, "
    "and a use for all braking energy unless a train runs alone.",
    "advised_driving": "The day's departures, any choice from the ways of driving that network offers, no line "
    "losses, and braking energy that reaches every train, but only in the same second.",
}


def bounds(day: Day, advised: bool) -> Summary:
    """Those that hold for this day, and say anything. The second takes longer, so it must be asked for.

    Where low voltage switches auxiliaries off, what they use depends on the plan, and neither holds. Nor does
    either if it may have cut the traction of an empty run, which then arrives on less than it needs.
    """
    own, supply = figures(day), day.diagram.scenario.supply
    if day.accounts.voltages["lowest_v"].min() < (
        supply.traction_full_v if day.diagram.empty_runs else supply.traction_none_v
    ):
        return {}
    own_kwh = net_kwh(own["energy"], own["supply"])
    found = {"any_driving": any_driving_j(day), "advised_driving": advised_driving_j(day) if advised else None}
    return {
        name: {
            "grid_kwh": round(j / KWH, 3),
            "gap_share": share(own_kwh - j / KWH, own_kwh),
            "assumes": ASSUMES[name] + (STANDING if day.diagram.duties else ""),
        }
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
    # More time never raises a floor, so rounding up keeps the bound and spares many solves.
    durations_s = np.ceil(ends_s - times.departure_s - 1e-6)
    least_j = floors_j(runs, durations_s, 1.0)
    if not (day.diagram.scenario.keeps_surplus or day.diagram.duties):
        alone, step_s = np.flatnonzero(_alone(times.departure_s, ends_s)), day.accounts.step_s
        longest_off_s = np.maximum(ends_s[[trip[-1].index for trip in day.diagram.trips]], off_s)
        wasteful_j = floors_j([runs[i] for i in alone], durations_s[alone], 0.0)
        for i, drawn_j in zip(alone, wasteful_j, strict=True):
            present = (on_s < ends_s[i] + step_s) & (longest_off_s > times.departure_s[i] - step_s)
            absorbed_j = auxiliary_w[present].sum() * (ends_s[i] - times.departure_s[i] + 2 * step_s)
            least_j[i] = max(least_j[i], drawn_j - absorbed_j)
    return float(least_j.sum() + (auxiliary_w * (off_s - on_s)).sum()) + between_trips_j(day)


def floors_j(runs: list[Run], durations_s: np.ndarray, regeneration_value: float) -> np.ndarray:
    """For each run, an energy that no driving within its duration undercuts."""
    by_interstation, least_j = defaultdict(list), np.empty(len(runs))
    for i, run in enumerate(runs):
        by_interstation[run.interstation].append(i)
    work_s = sum(np.unique(durations_s[each]).sum() for each in by_interstation.values())
    spread = SPREAD if work_s > MOST_SOLVED_S else 0.0

    def floors_of(interstation: Interstation) -> np.ndarray:
        each_s = durations_s[by_interstation[interstation]]
        return energy_floors(interstation.vehicle, interstation.course, each_s, Leg(), regeneration_value, spread)

    found = in_threads(floors_of, list(by_interstation), "Bounding the day")
    for each, joules in zip(by_interstation.values(), found, strict=True):
        least_j[each] = joules
    return least_j


def between_trips_j(day: Day) -> float:
    """What units took while they stood, and on their empty runs."""
    total_j = sum(sum(unit.joules.values()) for unit in day.units)
    for run in day.diagram.empty_runs.values():
        vehicle, driving = run.interstation.vehicle, run.interstation.driving(day.diagram.empty_plan)
        total_j += net_energy_j(vehicle, with_drive_losses(vehicle, driving.profile))
        total_j += run.auxiliary_w * driving.duration_s
    return total_j


def advised_driving_j(day: Day) -> float | None:
    """No choice from the menu takes less. It holds only where trains drive as advised, second by second."""
    times, strategy = times_of(day), day.strategy
    if not isinstance(strategy, Network) or day.diagram.scenario.keeps_surplus or day.accounts.step_s != 1:
        return None
    if day.diagram.scenario.supply.model == "matching" or day.diagram.spells or day.diagram.empty_runs:
        return None
    if allowance_of(day.diagram) or day.diagram.scenario.delays.reaction_s:
        return None
    if any(record.driving is not record.advice for record in day.records) or (times.departure_s % 1).any():
        return None
    state, unit_w = strategy.network.state, strategy.network.menu.unit_w
    steps = np.zeros(state.demand.shape[-1] + 1, np.int64)
    on_s, off_s, auxiliary_w = _powered(day, times)
    np.add.at(steps, (on_s - strategy.origin_s).astype(int), (auxiliary_w / unit_w).astype(int))
    np.subtract.at(steps, (off_s - strategy.origin_s).astype(int), (auxiliary_w / unit_w).astype(int))
    return menu_floor(strategy.network, steps.cumsum()) * unit_w


def _powered(day: Day, times: Times) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each trip, when its auxiliaries are sure to be on, and their power."""
    on_s = times.departure_s[[trip[0].index for trip in day.diagram.trips]]
    off_s = np.maximum(times.scheduled_arrival_s, times.departure_s)[[trip[-1].index for trip in day.diagram.trips]]
    return on_s, off_s, np.array([trip[0].auxiliary_w for trip in day.diagram.trips])


def _alone(starts_s: np.ndarray, ends_s: np.ndarray) -> np.ndarray:
    """Whether each run overlaps no other."""
    begun = np.searchsorted(np.sort(starts_s), ends_s)
    return begun - np.searchsorted(np.sort(ends_s), starts_s, side="right") == 1
