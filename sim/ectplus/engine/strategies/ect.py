"""The paper's ECT+ as a real-time controller: `cruise`, with firefly-optimised speeds for each cooperating pair."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from ectplus.engine.diagram import FLAT_OUT, Diagram, Interstation, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Columns
from ectplus.engine.strategies.ect_grid import GridSearch, Leaving
from ectplus.engine.strategies.steady import Cruise
from ectplus.optimise.firefly import draw
from ectplus.optimise.pair.problem import FLOW, Meeting, Problem, Terms, credit, evaluate, search
from ectplus.optimise.pair.steady_runs import SpeedRange, SteadyRuns
from ectplus.physics.train.motion import Plan
from ectplus.units import KMH, KWH

Flows = tuple[tuple[bytes, float], ...]
"""The flows of earlier pairs, each with the time from which they count. As bytes they can be part of a key."""


class Task(NamedTuple):
    """All that shapes one pair problem, so that equal tasks are solved once. Times count from B's departure."""

    interstation_a: Interstation
    interstation_b: Interstation
    speeds_a: SpeedRange
    speeds_b: SpeedRange
    a_leaves_s: float
    to_a: Flows
    from_b: Flows
    to_b: Flows


class Solution(NamedTuple):
    speed_a_ms: float
    speed_b_ms: float
    b_arrives_s: float
    terms: Terms
    flows: bytes


class Pair(NamedTuple):
    a: Run
    b: Run
    b_departure_s: float
    task: Task
    solution: Solution


class Ect(Cruise):
    """Chooses a run's speed as it leaves, together with those of the trains that will start while it brakes.

    Without `cooperate` it picks the same pairs, but counts on no exchange between them. Under the objective
    `grid`, a run that has no partner is searched alone.
    """

    review_every_s = 30.0  # keeps overdue trains out of the forecast

    def __init__(self, diagram: Diagram, forecast: Forecast, cooperate: bool = True) -> None:
        super().__init__(diagram, forecast)
        scenario, control = diagram.scenario, diagram.scenario.control
        self.pairs: list[Pair] = []
        self._phi = scenario.supply.phi if cooperate else 0.0
        self._draws = draw(np.random.default_rng(scenario.search_seed), control.fireflies, 2, control.iterations)
        window_s = scenario.reserve.early_s + scenario.reserve.late_s
        self.steady = {
            interstation: SteadyRuns(
                interstation.vehicle, interstation.course, scenario.line.track(interstation.route), window_s
            )
            for interstation in diagram.interstations
        }
        self._longest_start_s = max(runs.speeds(0.0, 0.0).accelerated_s for runs in self.steady.values())
        starts = defaultdict(list)
        for run in diagram.runs:
            starts[run.interstation.links[0].pieces[0].section].append(run.index)
        self._starts = {section: np.array(indices) for section, indices in starts.items()}
        self._as_a: dict[Run, list[Pair]] = defaultdict(list)
        self._aims_s: dict[Run, float] = {}
        self._solved = cache(self._solve)
        self._placed = cache(self._place)
        self._holding = cache(Plan)
        self._for_grid = control.objective == "grid"
        self._grid = GridSearch(diagram, forecast, self.steady, self._draws) if self._for_grid and cooperate else None

    def plan(self, run: Run, now_s: float) -> Plan:
        partners = self._partners(run, now_s)
        if not (partners or run in self._as_a or self._for_grid):
            return super().plan(run, now_s)
        speeds, steady = self._speeds(run, now_s), self.steady[run.interstation]
        if partners:
            speed_ms = self._pair_up(run, now_s, speeds, partners)
        elif self._for_grid:
            speed_ms = float(steady.within(speeds).runs[self._cheapest((run, now_s, speeds))[0]]["speed_ms"])
        else:
            speed_ms = min(max(self._as_a[run][-1].solution.speed_a_ms, speeds.low_ms), speeds.high_ms)
        plan = self._holding(speed_ms) if speed_ms < steady.top_ms else FLAT_OUT
        self._aims_s[run] = min(now_s + run.interstation.driving(plan).duration_s, run.closes_s)
        return plan

    def aim_s(self, run: Run) -> float:
        return self._aims_s.get(run, run.arrival_s)

    def review(self, now_s: float) -> None:
        if self._grid:
            self._grid.follow_forecast(self.forecast.waiting(now_s + self.diagram.scenario.control.horizon_s))

    def tables(self) -> dict[str, Columns]:
        return {"pairs": pairs_table(self.pairs)}

    def problem(self, task: Task) -> Problem:
        supply, control = self.diagram.scenario.supply, self.diagram.scenario.control
        start_m, direction = self._placed(task.interstation_a, task.interstation_b)
        return Problem(
            self.steady[task.interstation_a].within(task.speeds_a),
            self.steady[task.interstation_b].within(task.speeds_b),
            Meeting(task.a_leaves_s, start_m, direction, self._phi, supply.phi_fall_per_km / 1000, control.w1),
            to_a=_credit(task.to_a, "received_w"),
            from_b=_credit(task.from_b, "sent_w"),
            to_b=_credit(task.to_b, "received_w"),
        )

    def _speeds(self, run: Run, departure_s: float) -> SpeedRange:
        return self.steady[run.interstation].speeds(
            round(run.opens_s - departure_s, 6), round(run.closes_s - departure_s, 6)
        )

    def _partners(self, b: Run, now_s: float) -> list[Run]:
        """The runs in B's last feeder section whose start can overlap its braking, the longest overlap first."""
        starts = self._starts.get(b.interstation.links[-1].pieces[-1].section)
        if starts is None or not (b.interstation.vehicle.electric_w and b.interstation.vehicle.regeneration_efficiency):
            return []
        speeds = self._speeds(b, now_s)
        first_s, last_s = now_s + speeds.brakes_s, now_s + speeds.arrives_s
        leaves_s = self.forecast.departure_s[starts]
        overlaps = []
        for index in starts[(leaves_s < last_s) & (leaves_s > first_s - self._longest_start_s)].tolist():
            a, start_s = self.diagram.runs[index], float(self.forecast.departure_s[index])
            if a.trip_index != b.trip_index and not self.forecast.departed[index] and start_s >= now_s:
                end_s = start_s + self._speeds(a, start_s).accelerated_s
                overlaps.append((round(min(end_s, last_s) - max(start_s, first_s), 6), index))
        return [self.diagram.runs[index] for overlap_s, index in sorted(overlaps, reverse=True) if overlap_s > 0]

    def _pair_up(self, b: Run, now_s: float, speeds_b: SpeedRange, partners: list[Run]) -> float:
        """B's speed, which its first pair decides. Further partners share what that one leaves."""
        from_b: Flows = ()
        to_b = self._promised(b, now_s)
        for a in partners:
            leaves_s = float(self.forecast.departure_s[a.index])
            speeds_a, to_a = self._speeds(a, leaves_s), self._promised(a, now_s)
            task = Task(
                a.interstation, b.interstation, speeds_a, speeds_b, round(leaves_s - now_s, 6), to_a, from_b, to_b
            )
            best = self._cheapest((a, leaves_s, speeds_a), (b, now_s, speeds_b)) if self._for_grid else None
            solution = self._solved(task, best)
            self.pairs.append(Pair(a, b, now_s, task, solution))
            self._as_a[a].append(self.pairs[-1])
            speeds_b = speeds_b._replace(low_ms=solution.speed_b_ms, high_ms=solution.speed_b_ms)
            from_b, to_b = (*from_b, (solution.flows, 0.0)), ()
        return speeds_b.low_ms

    def _promised(self, run: Run, now_s: float) -> Flows:
        """What earlier pairs send to the start of `run`."""
        pairs = self._as_a.get(run, ())
        return tuple(
            (each.solution.flows, round(each.b_departure_s - now_s, 6)) for each in pairs if each.solution.flows
        )

    def _cheapest(self, *leavings: Leaving) -> tuple[int, ...]:
        """The places in their ranges of the speeds that take the least from the grid."""
        if self._grid:
            return self._grid.best(*leavings)
        ranges = (self.steady[run.interstation].within(speeds) for run, _, speeds in leavings)
        return tuple(int(each.runs["traction_j"].argmin()) for each in ranges)

    def _solve(self, task: Task, best: tuple[int, ...] | None) -> Solution:
        """The paper's terms for the speeds that minimise F, or for those given."""
        problem = self.problem(task)
        a, b = best or search(problem, self._draws).best
        terms, flows = evaluate(problem, a, b)
        run_a, run_b = problem.a.runs[a], problem.b.runs[b]
        return Solution(
            float(run_a["speed_ms"]), float(run_b["speed_ms"]), float(run_b["arrives_s"]), terms, flows.tobytes()
        )

    def _place(self, a: Interstation, b: Interstation) -> tuple[float, float]:
        """Where A starts and which way it runs, on a straight line that B runs along from 0."""

        def along_m(stop: str) -> float:
            graph = self.diagram.scenario.line.graph
            from_start, from_end = (nx.shortest_path_length(graph, b.route[i], stop, "length_m") for i in (0, -1))
            return b.length_m + (from_end if from_start > from_end + b.length_m - 1 else -from_end)

        start_m = float(along_m(a.route[0]))
        return start_m, 1.0 if along_m(a.route[1]) > start_m else -1.0


class EctAlone(Ect):
    """The same pairs with phi = 0, which shows what cooperation adds."""

    def __init__(self, diagram: Diagram, forecast: Forecast) -> None:
        super().__init__(diagram, forecast, cooperate=False)


def _credit(flows: Flows, power: str) -> np.ndarray:
    return credit(((np.frombuffer(each, FLOW), shift_s) for each, shift_s in flows), power)


def pairs_table(pairs: list[Pair]) -> Columns:
    """Each pair as it was planned when B left."""
    solutions = [pair.solution for pair in pairs]
    table: Columns = {}
    for role, runs in (("a", [pair.a for pair in pairs]), ("b", [pair.b for pair in pairs])):
        table[f"trip_{role}"] = [run.trip.name for run in runs]
        table[f"from_stop_{role}"] = [run.interstation.route[0] for run in runs]
        table[f"to_stop_{role}"] = [run.interstation.route[-1] for run in runs]
    numbers = {
        "departure_a_s": [pair.b_departure_s + pair.task.a_leaves_s for pair in pairs],
        "departure_b_s": [pair.b_departure_s for pair in pairs],
        "arrival_b_s": [pair.b_departure_s + pair.solution.b_arrives_s for pair in pairs],
        "speed_a_kmh": [each.speed_a_ms / KMH for each in solutions],
        "speed_b_kmh": [each.speed_b_ms / KMH for each in solutions],
    }
    for name in ("traction", "exchanged", "recovered", "net", "objective", "received"):
        numbers[f"{name}_kwh"] = [getattr(each.terms, f"{name}_j") / KWH for each in solutions]
    return table | {name: np.round(column, 4).tolist() for name, column in numbers.items()}
