"""The new timetable, and those that it is compared with."""

import numpy as np

from ectplus.engine.diagram import Diagram
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies import strategy_named
from ectplus.engine.strategies.planning import zones_for
from ectplus.engine.strategies.rehearsal import surplus_worth
from ectplus.optimise.retiming.problem import Day
from ectplus.optimise.retiming.search import Pass, Search, cooling
from ectplus.railway.timetable import Trip
from ectplus.studies.retime.problem import day_of, lateness_of
from ectplus.studies.retime.rules import alike_trips, limits_of, moved_trips

LONE_PASSES = 5
MOST_PASSES, FEWEST_PASSES, WORK = 40, 4, 150_000
"""By default a search makes about `WORK` visits to a run."""
DELAYS_TAKE = 4
"""With sample days a visit takes longer, and so does judging, so the search makes this many times fewer."""


def passes_for(diagram: Diagram) -> int:
    work = len(diagram.runs) * (DELAYS_TAKE if any(lateness_of(diagram.scenario)) else 1)
    return diagram.scenario.retime.passes or min(max(round(WORK / work), FEWEST_PASSES), MOST_PASSES)


class Timetables:
    """Makes the scenario's trips anew, within its rules."""

    def __init__(self, diagram: Diagram) -> None:
        scenario, zones = diagram.scenario, zones_for(diagram)
        worth = np.zeros(zones.shares.shape[1])
        if scenario.keeps_surplus:
            worth = surplus_worth(run_day(diagram, strategy_named("coast"), disturbed=False), zones)
        self._diagram, self._day, self._limits = diagram, day_of(diagram, zones, worth), limits_of(diagram)

    def shared(self, alike: bool) -> tuple[Trip, ...]:
        """Each trip shares its reserve between its runs, with no regard to what other trains draw."""
        kinds = self._day.kinds.copy()
        kinds["count"] = 0
        search = self._search(self._day._replace(kinds=kinds, blocks=self._day.blocks[:, :1].copy()), alike)
        search.run([Pass()] * LONE_PASSES, self._diagram.scenario.search_seed, "Sharing the reserve")
        return moved_trips(self._diagram, search.shifts)

    def lined_up(self, alike: bool) -> tuple[Trip, ...]:
        search = self._search(self._day, alike)
        search.run(
            cooling(passes_for(self._diagram)), self._diagram.scenario.search_seed, "Moving calls" + " alike" * alike
        )
        return moved_trips(self._diagram, search.shifts)

    def _search(self, day: Day, alike: bool) -> Search:
        diagram = self._diagram
        day = day._replace(demand=day.demand.copy(), placed=day.placed.copy(), carried=day.carried.copy())
        trips = [range(runs[0].index, runs[-1].index + 1) for runs in diagram.trips]
        groups = alike_trips(diagram) if alike else [[number] for number in range(len(trips))]
        return Search(day, self._limits, trips, groups, lateness_of(diagram.scenario))
