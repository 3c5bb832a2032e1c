"""Where trains stand between their trips: at a platform of the running line, or in a siding that is assumed.

A train that lays over at a stop through which others run keeps its platform, and they wait for it. But a line's
description seldom names the sidings, so they are assumed wherever the plan shows that there must be some.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from ectplus.engine.diagram import Diagram
from ectplus.engine.duties import Duty, Move, Spell, Turn
from ectplus.railway.line import Line


class Layovers(NamedTuple):
    """How a day's trains stand between their trips. The night is spent off the line, and is not counted here."""

    at_platform: dict[int, int]
    """For each trip whose train keeps its last platform, the trip for which it keeps it."""
    sidings: dict[str, int]
    """For each stop at which the plan needs more track than the line names, how many tracks more."""


class _Stand(NamedTuple):
    """A unit's wait at one stop, between two trips."""

    stop: str
    from_s: float
    to_s: float
    trip: int
    """The trip that has brought it, or that it awaits if it came empty. Coupled units have the same."""
    next_trip: int


def layovers_of(diagram: Diagram) -> Layovers:
    """Without `[units]` a train exists only during its trip, and so stands nowhere."""
    if not diagram.scenario.units:
        return Layovers({}, {})
    stands: dict[str, list[_Stand]] = defaultdict(list)
    for duty in diagram.duties:
        for stand in _stands(diagram, duty):
            stands[stand.stop].append(stand)
    through = _through_stops(diagram)
    running = {stop for stop in stands if stop in through and not _shows_sidings(diagram, stop, stands[stop])}
    at_platform = {
        before: after
        for before, after in _turning_in_place(diagram).items()
        if diagram.workings[before].trip.stops[-1] in running
    }
    sidings = {}
    for stop in sorted(stands):
        aside = [stand for stand in stands[stop] if at_platform.get(stand.trip) != stand.next_trip]
        lacking = _most_at_once(aside) - _spare_tracks(diagram.scenario.line, stop, stop in through)
        if lacking > 0:
            sidings[stop] = lacking
    return Layovers(at_platform, sidings)


def _between_trips(duty: Duty) -> Iterator[tuple[Turn, list[Spell | Move], Turn]]:
    """Each two trips that follow each other in a duty, with what the unit does between them."""
    before = None
    between: list[Spell | Move] = []
    for step in duty.steps:
        if isinstance(step, Turn):
            if before:
                yield before, between, step
            before = step
            between = []
        else:
            between.append(step)


def _stands(diagram: Diagram, duty: Duty) -> Iterator[_Stand]:
    for _, between, turn in _between_trips(duty):
        if turn.after is None:
            continue
        arriving = diagram.workings[turn.after].trip
        leaving = diagram.workings[turn.trip].trip
        move = next((step for step in between if isinstance(step, Move)), None)
        until_s = move.from_s if move else leaving.departures_s[0]
        yield _Stand(arriving.stops[-1], arriving.arrivals_s[-1], until_s, turn.after, turn.trip)
        if move:
            yield _Stand(move.end, move.to_s, leaving.departures_s[0], turn.trip, turn.trip)


def _through_stops(diagram: Diagram) -> set[str]:
    """The stops that some trip passes on its way, whether it calls there or not."""
    stops = {stop for interstation in diagram.interstations for stop in interstation.route[1:-1]}
    return stops.union(*(working.trip.stops[1:-1] for working in diagram.workings))


def _shows_sidings(diagram: Diagram, stop: str, stands: Sequence[_Stand]) -> bool:
    """Whether a stop on the running line is a depot, has units stabled, or has more trains standing than platforms.

    The last two prove nothing at a halt inside single track, where the line itself says that there is one track.
    """
    node = diagram.scenario.line.graph.nodes[stop]
    if diagram.scenario.units and stop in diagram.scenario.units.depots:
        return True
    if node["single"]:
        return False
    spells = (step for duty in diagram.duties for step in duty.steps if isinstance(step, Spell))
    if any(spell.stop == stop and spell.state in ("stabled", "preparation") for spell in spells):
        return True
    by_side = defaultdict(list)
    for stand in stands:
        last_run = diagram.trips[stand.trip][-1]
        by_side[diagram.paths.of[last_run.index].blocks[-1].key].append(stand)
    return any(_most_at_once(each) > node["platforms"] for each in by_side.values())


def _turning_in_place(diagram: Diagram) -> dict[int, int]:
    """Each trip whose train stays where it arrives, with the first trip that it then works.

    A trip that also waits for another train is left out. The two are shunted together, and could not be if the
    first to come kept the platform from the second.
    """
    feeders: dict[int, set[int | None]] = defaultdict(set)
    for duty in diagram.duties:
        for before, between, turn in _between_trips(duty):
            stays = all(isinstance(step, Spell) and step.state == "layover" for step in between)
            feeders[turn.trip].add(before.trip if stays and turn.after == before.trip else None)
    onward: dict[int, int] = {}
    for number in sorted(feeders, key=lambda number: diagram.trips[number][0].departure_s):
        feeder, *others = feeders[number]
        if feeder is None or others:
            continue
        if diagram.workings[feeder].trip.stops[-1] == diagram.workings[number].trip.stops[0]:
            onward.setdefault(feeder, number)
    return onward


def _most_at_once(stands: Sequence[_Stand]) -> int:
    """The most trains that stand at one moment. Units that came together take one track until the last has left."""
    until_s: dict[tuple[int, float], float] = {}
    for stand in stands:
        train = (stand.trip, stand.from_s)
        until_s[train] = max(stand.to_s, until_s.get(train, stand.from_s))
    changes = Counter(from_s for _, from_s in until_s)
    changes.subtract(until_s.values())
    return max(accumulate(changes[time_s] for time_s in sorted(changes)), default=0)


def _spare_tracks(line: Line, stop: str, is_run_through: bool) -> int:
    """The platforms at which trains can stand in nobody's way.

    A stop has its platforms once if only single or one-way track leads to it, and otherwise once for each direction.
    Trains that run through need one in each direction.
    """
    node = line.graph.nodes[stop]
    platforms = 1 if node["single"] else node["platforms"]
    beside = [link.tracks[-1] for _, _, link in line.graph.in_edges(stop, data="link")]
    directions = 1 if all(tracks.single or tracks.one_way for tracks in beside) else 2
    return directions * (platforms - 1 if is_run_through else platforms)
