"""Each unit's day as it is planned: the trains that it works, and how it stands and runs empty between them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import cycle, pairwise
from math import ceil, floor, inf, sqrt
from typing import NamedTuple

import networkx as nx

from ectplus.engine.roster import Unit, roster_of
from ectplus.engine.vehicles import Laden, auxiliary_w, laden_vehicle
from ectplus.errors import InputError
from ectplus.railway.loads import DAY_S
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import MAIN_TRAIN, formation_of
from ectplus.railway.units import Units
from ectplus.timetabling.portions import Working
from ectplus.units import HOUR_S, KMH

STATES = ("layover", "preparation", "stabled", "shunting")


class Spell(NamedTuple):
    """A time in which a unit stands in one of the `STATES`."""

    from_s: float
    to_s: float
    stop: str
    state: str
    watts: float


class Move(NamedTuple):
    """An empty run."""

    from_s: float
    to_s: float
    start: str
    end: str
    length_m: float


class Turn(NamedTuple):
    """The work of one of the diagram's trips."""

    trip: int
    after: int | None = None
    """The trip whose arrival it waits for. It waits for none where the timetable has the unit on two at once."""
    least_s: float = 0.0
    """The shortest time from that arrival to its departure."""


Step = Spell | Move | Turn
EmptyRun = Callable[[str, str, str], tuple[float, float]]
"""The time and length of an empty run, from the unit's type and the two stops."""


class Duty(NamedTuple):
    unit: str
    kind: str
    steps: list[Step]
    shunted_m: float = 0.0
    jumps: int = 0
    """How often its next trip starts at another stop, with no empty run to take it there."""


class _Gap(NamedTuple):
    """The time between two trains of a unit. At night it runs on to the same day's first departure, 24 hours later."""

    from_s: float
    to_s: float
    stops: tuple[str, str]
    """Where the unit stands as it begins and as it ends, which differ only at night."""
    leaving: Move | None
    coming: Move | None
    stabled: bool


def duties_of(scenario: Scenario, workings: Sequence[Working], empty_run: EmptyRun) -> list[Duty]:
    """Without `[units]` only the portions of coupled trips have one, for their stands where they join and divide."""
    pieces: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, working in enumerate(workings):
        for trip, call in working.origins:
            pieces[trip].append((call, number))
    if scenario.units:
        roster = roster_of(scenario)
    else:
        cut = [(i, scenario.trips[i]) for i in sorted(pieces) if len(pieces[i]) > 1]
        roster = [Unit(trip.name, kind, [i]) for i, trip in cut for kind in formation_of(trip, scenario.trains)]
    planner = _Planner(scenario, workings, empty_run)
    outlines = [planner.outline(unit, [each for i in unit.trips for each in sorted(pieces[i])]) for unit in roster]
    planner.allow_for_shunting(roster, outlines)
    duties = [planner.duty(unit, outline) for unit, outline in zip(roster, outlines, strict=True)]
    _refuse_circle(scenario, workings, duties)
    return duties + planner.spares(roster)


def _refuse_circle(scenario: Scenario, workings: Sequence[Working], duties: Sequence[Duty]) -> None:
    """A train that waits for a unit waits for all that the unit works before. That must not lead back to the train."""
    waits: nx.DiGraph = nx.DiGraph()
    for duty in duties:
        unfinished: list[int] = []
        for turn in (step for step in duty.steps if isinstance(step, Turn)):
            if turn.after is not None:
                waits.add_edges_from((before, turn.trip) for before in unfinished)
                unfinished = []
            unfinished.append(turn.trip)
    if not nx.is_directed_acyclic_graph(waits):
        names = ", ".join(workings[edge[0]].trip.name for edge in nx.find_cycle(waits))
        raise InputError(
            f"{scenario.source}: timetable: trips {names} cannot be run in any order, because they wait for each "
            "other's units. Check their units, blocks and coupled_to."
        )


class _Planner:
    def __init__(self, scenario: Scenario, workings: Sequence[Working], empty_run: EmptyRun) -> None:
        self._scenario, self._rules, self._empty_run = scenario, scenario.units or Units(), empty_run
        self._trips = [working.trip for working in workings]
        self._shunt_m = 0.0
        self._weather = scenario.loads.outside_c(scenario.date, 0.0) is not None
        self._reach_m = cache(
            lambda stop: nx.single_source_dijkstra_path_length(scenario.line.graph, stop, weight="length_m")
        )
        self._auxiliary_w = cache(lambda kind, time_s: auxiliary_w(scenario, (kind,), time_s))
        self._shunting_j = cache(self._energy_of_shunting)

    def outline(self, unit: Unit, pieces: list[tuple[int, int]]) -> list[Turn | _Gap]:
        """The unit's turns and the gaps between them, the night last. `pieces` are workings, with their first call."""
        rules, last = self._rules, pieces[0][1]
        outline: list[Turn | _Gap] = [Turn(last)]
        for call, number in pieces[1:]:
            before, trip = self._trips[last], self._trips[number]
            from_s, to_s, here, there = before.arrivals_s[-1], trip.departures_s[0], before.stops[-1], trip.stops[0]
            if to_s < from_s and not call:
                outline.append(Turn(number))
                last = number if trip.arrivals_s[-1] > from_s else last
                continue
            gap_s, move = max(to_s - from_s, 0.0), self._move(unit.kind, here, there) if rules.empty_runs else None
            least_s = min(self._scenario.reserve.min_dwell_s if call else rules.turnaround_s, gap_s)
            move = move if move and move.to_s <= gap_s else None
            if move:
                least_s = min(move.to_s + rules.turnaround_s, gap_s)
                move = _shifted(move, to_s - least_s)
            stabled = not call and gap_s - (least_s if move else 0.0) > rules.longest_layover_s
            outline += [_Gap(from_s, from_s + gap_s, (here, here), None, move, stabled), Turn(number, last, least_s)]
            last = number
        return outline + ([self._night(unit.kind, last, pieces[0][1])] if self._scenario.units else [])

    def _night(self, kind: str, last: int, first: int) -> _Gap:
        from_s, here = self._trips[last].arrivals_s[-1], self._trips[last].stops[-1]
        to_s, there = self._trips[first].departures_s[0] + DAY_S, self._trips[first].stops[0]
        rules = self._rules
        evening = min(rules.depots, key=lambda depot: self._reach_m(here).get(depot, inf), default=here)
        morning = min(rules.depots, key=lambda depot: self._reach_m(depot).get(there, inf), default=there)
        leaving, coming = self._move(kind, here, evening), self._move(kind, morning, there)
        if sum(move.to_s + rules.turnaround_s for move in (leaving, coming) if move) >= to_s - from_s:
            leaving = coming = None
        leaving = leaving and _shifted(leaving, from_s + rules.turnaround_s)
        coming = coming and _shifted(coming, to_s - rules.turnaround_s - coming.to_s)
        stops = (evening if leaving else here, morning if coming else there)
        return _Gap(from_s, max(to_s, from_s), stops, leaving, coming, to_s > from_s)

    def _move(self, kind: str, start: str, end: str) -> Move | None:
        """An empty run that starts at time 0, if there is any way to go."""
        if start == end or end not in self._reach_m(start):
            return None
        duration_s, length_m = self._empty_run(kind, start, end)
        return Move(0.0, duration_s, start, end, length_m)

    def allow_for_shunting(self, roster: list[Unit], outlines: list[list[Turn | _Gap]]) -> None:
        """Share what the empty runs leave of `empty_share` among all moves to and from a siding."""
        if not self._rules.empty_share:
            return
        trips, reach_m = self._scenario.trips, self._reach_m
        service_m = sum(reach_m(a)[b] for unit in roster for i in unit.trips for a, b in pairwise(trips[i].stops))
        gaps = [each for outline in outlines for each in outline if isinstance(each, _Gap)]
        empty_m = sum(move.length_m for gap in gaps for move in (gap.leaving, gap.coming) if move)
        shunts = 2 * sum(gap.stabled for gap in gaps)
        self._shunt_m = max(self._rules.empty_share * service_m - empty_m, 0.0) / shunts if shunts else 0.0

    def duty(self, unit: Unit, outline: list[Turn | _Gap]) -> Duty:
        steps: list[Step] = []
        jumps = 0
        for each, after in zip(outline, [*outline[1:], None], strict=True):
            if isinstance(each, Turn):
                steps.append(each)
            elif isinstance(after, Turn):
                steps += self._hourly(unit.kind, self._fill(unit.kind, each))
                jumps += not each.coming and each.stops[0] != self._trips[after.trip].stops[0]
            else:
                evening, morning = _cut_at_midnight(self._fill(unit.kind, each), each)
                steps = [*self._hourly(unit.kind, morning), *steps, *self._hourly(unit.kind, evening)]
        stablings = sum(isinstance(each, _Gap) and each.stabled for each in outline)
        return Duty(unit.name, unit.kind, steps, 2 * stablings * self._shunt_m, jumps)

    def spares(self, roster: list[Unit]) -> list[Duty]:
        """Units that work no trip stand at the depots in turn, or else where the others start."""
        stops = cycle(self._rules.depots or [self._scenario.trips[unit.trips[0]].stops[0] for unit in roster])
        days = [[Spell(0.0, DAY_S, next(stops), "stabled", 0.0)] for _ in range(self._rules.owned - len(roster))]
        kind = self._spare_kind(roster)
        return [Duty(f"spare {i}", kind, list(self._hourly(kind, day))) for i, day in enumerate(days, 1)]

    def _spare_kind(self, roster: list[Unit]) -> str:
        """The main train's type if it works a trip, or else that of most working units. A tie goes to the first."""
        working = Counter(unit.kind for unit in roster)
        if MAIN_TRAIN in working:
            return MAIN_TRAIN
        return max(self._scenario.trains, key=lambda kind: working[kind])

    def _fill(self, kind: str, gap: _Gap) -> list[Spell | Move]:
        """What a unit does in a gap. Spells have only the power for shunting, and `_hourly` adds the auxiliaries."""
        rules, (here, there), leaving, coming = self._rules, gap.stops, gap.leaving, gap.coming
        from_s, to_s = leaving.to_s if leaving else gap.from_s, coming.from_s if coming else gap.to_s
        stand = [Spell(from_s, to_s, here, "layover", 0.0)]
        if gap.stabled:
            shunt_s = min(self._shunt_m / (rules.empty_speed_kmh * KMH), (to_s - from_s) / 2)
            shunt_w = self._shunting_j(kind) / shunt_s if shunt_s else 0.0
            out_s, back_s = from_s + shunt_s, to_s - shunt_s
            wakes_s = max(back_s - rules.preparation_s, out_s)
            sleeps_s = min(out_s + rules.shutdown_s, wakes_s)
            stand = [
                Spell(from_s, out_s, here, "shunting", shunt_w),
                Spell(out_s, sleeps_s, here, "layover", 0.0),
                Spell(sleeps_s, wakes_s, here, "stabled", 0.0),
                Spell(wakes_s, back_s, there, "preparation", 0.0),
                Spell(back_s, to_s, there, "shunting", shunt_w),
            ]
            stand = [spell for spell in stand if spell.to_s > spell.from_s]
        head = [Spell(gap.from_s, leaving.from_s, leaving.start, "layover", 0.0), leaving] if leaving else []
        tail = [coming, Spell(coming.to_s, gap.to_s, coming.end, "layover", 0.0)] if coming else []
        return [*head, *stand, *tail]  # type: ignore[list-item]

    def _energy_of_shunting(self, kind: str) -> float:
        """One start, and the running resistance on the level. No braking energy comes back."""
        vehicle = laden_vehicle(self._scenario, Laden((kind,), 0.0))
        v = min(self._rules.empty_speed_kmh * KMH, vehicle.top_ms, sqrt(self._shunt_m * vehicle.braking_ms2))
        resistance_n = vehicle.resistance_a + (vehicle.resistance_b + vehicle.resistance_c * v) * v
        work_j = 0.5 * vehicle.inertia_kg * v**2 + resistance_n * self._shunt_m
        return work_j / self._scenario.trains[kind].traction_efficiency

    def _hourly(self, kind: str, steps: Sequence[Spell | Move]) -> Iterator[Spell | Move]:
        """Add the auxiliaries to each spell. Where they follow the weather, spells are cut on the hour."""
        for step in steps:
            if isinstance(step, Move):
                yield step
                continue
            share = getattr(self._rules, f"{step.state}_share", 1.0)
            hours = range(floor(step.from_s / HOUR_S) + 1, ceil(step.to_s / HOUR_S)) if self._weather else ()
            for from_s, to_s in pairwise([step.from_s, *(hour * HOUR_S for hour in hours), step.to_s]):
                in_service_w = self._auxiliary_w(kind, (from_s + to_s) / 2 if self._weather else 0.0)
                yield Spell(from_s, to_s, step.stop, step.state, step.watts + share * in_service_w)


def _cut_at_midnight(night: list[Spell | Move], gap: _Gap) -> tuple[list[Spell | Move], list[Spell | Move]]:
    """The evening, and the rest of the night as the same day's morning. So each unit's duty lasts 24 hours."""
    moves = [each for each in night if isinstance(each, Move) and (each is gap.leaving or each.from_s < DAY_S)]
    cut_s = max(DAY_S, gap.from_s, *(move.to_s for move in moves))
    evening = [each._replace(to_s=min(each.to_s, cut_s)) for each in night if each.from_s < cut_s]
    morning: list[Spell | Move] = []
    for each in night:
        if each.to_s > cut_s:
            moved = each._replace(from_s=max(each.from_s, cut_s) - DAY_S, to_s=each.to_s - DAY_S)
            stabled = isinstance(moved, Spell) and moved.state == "stabled"
            morning.append(moved._replace(stop=gap.stops[1]) if stabled else moved)  # type: ignore[call-arg]
    return evening, morning


def _shifted(move: Move, by_s: float) -> Move:
    return move._replace(from_s=move.from_s + by_s, to_s=move.to_s + by_s)
