"""The stores on board: which unit has one, and which trips carry it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram
from ectplus.engine.roster import Unit, roster_of
from ectplus.physics.supply.storage import NO_STORE, STORE, store_of


class OnboardStores(NamedTuple):
    stores: np.ndarray
    """One for each unit that has a store, as it starts the day."""
    carried: np.ndarray
    """For each of the diagram's trips and then its `others`, a row with the numbers of its stores."""


def onboard_stores(diagram: Diagram) -> OnboardStores:
    """A store belongs to a unit, and goes wherever the roster sends that unit: alone, coupled or empty.

    The roster is the same with and without `[units]`, but for the rules that this table sets.
    """
    scenario = diagram.scenario
    kinds = list(scenario.trains)
    fitted = {kind: train.storage for kind, train in scenario.trains.items() if train.storage and train.storage.units}
    units = [unit for unit in roster_of(scenario) if unit.kind in fitted] if fitted else []
    units.sort(key=lambda unit: kinds.index(unit.kind))

    stores = np.zeros(len(units), STORE)
    for number, unit in enumerate(units):
        stores[number] = store_of(fitted[unit.kind], scenario.supply)
        stores["train"][number] = kinds.index(unit.kind)

    aboard = _aboard(diagram, units)
    most = max(map(len, aboard.values()), default=1)
    carried = np.full((len(diagram.trips) + len(diagram.others), most), NO_STORE)
    for trip, numbers in aboard.items():
        carried[trip, : len(numbers)] = numbers
    return OnboardStores(stores, carried)


def _aboard(diagram: Diagram, units: list[Unit]) -> dict[int, list[int]]:
    """The places in `units` of those that form each of the diagram's trips and empty runs."""
    workings: dict[int, list[int]] = defaultdict(list)
    for index, working in enumerate(diagram.workings):
        for trip, _ in working.origins:
            workings[trip].append(index)

    empty_runs: dict[str, list[int]] = defaultdict(list)
    for (duty, _), run in diagram.empty_runs.items():
        empty_runs[diagram.duties[duty].unit].append(run.trip_index)

    aboard: dict[int, list[int]] = defaultdict(list)
    for number, unit in enumerate(units):
        in_service = [index for trip in unit.trips for index in workings[trip]]
        for index in in_service + empty_runs[unit.name]:
            aboard[index].append(number)
    return aboard
