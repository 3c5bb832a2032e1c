"""Granting authorities over single track, so that trains meet only in loops. loops.py says what they are."""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush
from itertools import count

import simpy

from ectplus.engine.loops import Authority, Loop
from ectplus.railway.blocks import Sense
from ectplus.railway.track_counts import Counted

EXACT_S = 1e-7
Ahead = tuple[Loop, ...]
"""The loop in which a train has a place, and those of the same circle that it goes on to."""


@dataclass(eq=False, slots=True)
class Permit:
    """One train's authority during one day."""

    authority: Authority
    booked_s: float
    """When the timetable has the train enter."""
    previous: "Permit | None" = None
    """The permit whose place in a loop is given up when this one is granted."""
    onward: "Permit | None" = None
    granted: bool = False
    entered: bool = False


@dataclass(eq=False, slots=True)
class _Request:
    permit: Permit
    enter: Callable[[], simpy.Event | None]
    platform_is_free: Callable[[], bool] | None
    answer: simpy.Event


class SingleTrack:
    """Each stretch keeps its permits in the order in which they were granted. A train waits only for earlier ones."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._users: dict[Counted, list[tuple[Permit, bool]]] = defaultdict(list)
        self._places: dict[Loop, list[Permit]] = defaultdict(list)
        self._booked: dict[Sense, list[tuple[float, int, Permit]]] = defaultdict(list)
        self._requests: list[_Request] = []
        self._numbers = count()
        self._reviewing = self._changed = False
        self._can_clear = cache(self._clears)

    def book(self, authorities: Sequence[Authority], times_s: Sequence[float]) -> list[Permit]:
        """Enter one trip in the day's plan."""
        permits: list[Permit] = []
        for authority, booked_s in zip(authorities, times_s, strict=True):
            permit = Permit(authority, booked_s)
            if permits and permits[-1].authority.kept:
                permit.previous, permits[-1].onward = permits[-1], permit
            permits.append(permit)
            for sense in authority.senses:
                heappush(self._booked[sense], (booked_s, next(self._numbers), permit))
        return permits

    def ask(
        self, permit: Permit, enter: Callable[[], simpy.Event | None], platform_is_free: Callable[[], bool] | None
    ) -> simpy.Event | None:
        """Call `enter`, which claims the train's block, once it may. Return the event to wait for, if there is one.

        A train that starts in a full loop may still use a free platform, if it can leave at once.
        """
        request = _Request(permit, enter, platform_is_free, self._env.event())
        insort(self._requests, request, key=lambda each: each.permit.booked_s)
        self.review()
        if request.answer.triggered:
            return None
        if permit.booked_s > self._env.now:
            self._env.timeout(permit.booked_s - self._env.now).callbacks.append(lambda _: self.review())
        return request.answer

    def give_up(self, permit: Permit, sense: Sense | None) -> None:
        """The train has left a stretch, or without one its loop."""
        if sense:
            self._users[sense[0]].remove((permit, sense[1]))
        elif permit.authority.loop:
            self._places[permit.authority.loop].remove(permit)
        self.review()

    def review(self) -> None:
        """Let every train go that may, in the timetable's order."""
        self._changed = True
        if self._reviewing:
            return
        self._reviewing = True
        while self._changed:
            self._changed = False
            reserved: set[Sense] = set()
            if request := next((each for each in self._requests if self._may_go(each, reserved)), None):
                self._requests.remove(request)
                self._changed = request.permit.entered = True
                if grant := request.enter():
                    grant.callbacks.append(request.answer.trigger)
                else:
                    request.answer.succeed()
        self._reviewing = False

    def _may_go(self, request: _Request, reserved: set[Sense]) -> bool:
        permit = request.permit
        if not (permit.granted or self._try(permit, reserved)):
            onward, is_free = permit.onward, request.platform_is_free
            if not (onward and onward.authority.block == 1 and is_free and is_free() and self._try(onward, reserved)):
                return False
            permit.granted = True
        return not self._opposed(permit)

    def _try(self, permit: Permit, reserved: set[Sense]) -> bool:
        """Grant it if possible. If it lacks only the direction, that is `reserved` against later trains."""
        if self.is_too_early(permit):
            return False
        senses, chain = permit.authority.senses, self._making_room(permit)
        if not chain or any((stretch, not rising) in reserved for stretch, rising in senses):
            return False
        if self._opposed(permit):
            reserved.update(senses)
            return False
        for each in reversed(chain):
            self._grant(each)
        return True

    def _opposed(self, permit: Permit) -> bool:
        """Whether a train in the other direction has an earlier grant."""
        for stretch, rising in permit.authority.senses:
            for user, theirs in self._users[stretch]:
                if user is permit:
                    break
                if theirs != rising:
                    return True
        return False

    def is_too_early(self, permit: Permit) -> bool:
        """Whether the train must let one that is booked before it come the other way. It waits until its own time."""
        return self._env.now + EXACT_S < permit.booked_s and self._out_of_turn(permit)

    def _out_of_turn(self, permit: Permit) -> bool:
        """Whether a train in the other direction is booked first, and has no grant yet."""
        for stretch, rising in permit.authority.senses:
            booked = self._booked[stretch, not rising]
            while booked and booked[0][2].granted:
                heappop(booked)
            if booked and booked[0][0] < permit.booked_s:
                return True
        return False

    def _making_room(self, permit: Permit) -> list[Permit]:
        """The permit, and those that the trains ahead must get early to make room for it. Empty if there is no way.

        A train that has its onward permit is sure to leave its loop, so that the next may already be on the way.
        """
        chain = [permit]
        while (loop := chain[-1].authority.loop) and (ahead := self._others_in(loop, chain[-1])):
            if len(ahead) < loop.room:
                break
            leader, entry = ahead[0].authority, chain[-1].authority
            follows = entry.block > 0 and (leader.entry == entry.entry or (leader.block == 0 and not leader.senses))
            onward = ahead[0].onward
            if not (loop.room == 1 and follows and leader.adjoins and ahead[0].entered and onward):
                return []
            if onward in chain or self._out_of_turn(onward):
                return []
            chain.append(onward)
        return chain if self._stays_safe(chain) else []

    def _others_in(self, loop: Loop, permit: Permit) -> list[Permit]:
        return [each for each in self._places[loop] if each is not permit.previous]

    def _grant(self, permit: Permit) -> None:
        permit.granted = self._changed = True
        for stretch, rising in permit.authority.senses:
            self._users[stretch].append((permit, rising))
        if permit.previous and permit.previous.granted and permit.previous.authority.loop:
            self._places[permit.previous.authority.loop].remove(permit.previous)
        if permit.authority.loop:
            self._places[permit.authority.loop].append(permit)

    def _stays_safe(self, chain: list[Permit]) -> bool:
        """Whether the trains in each circle of loops could still all get out, whichever is in front in each loop."""
        moved = {each.previous for each in chain}
        for circle in {each.authority.loop.circle for each in chain if each.authority.loop} - {-1}:
            placed = [each for permits in self._places.values() for each in permits if each not in moved] + chain
            if not self._can_clear(_sorted([tuple(_ahead(each, circle)) for each in placed])):
                return False
        return True

    def _clears(self, trains: tuple[Ahead, ...]) -> bool:
        """Dijkstra's banker's test, as a search over moves from loop to loop. It takes two full loops to jam."""
        taken = Counter(train[0] for train in trains)
        if len(trains) < 2 * min((loop.room for train in trains for loop in train), default=1):
            return True

        def can_move(i: int, train: Ahead) -> bool:
            if len(train) > 1 and train[1] is not train[0] and taken[train[1]] >= train[1].room:
                return False
            return self._can_clear(_sorted([*trains[:i], train[1:], *trains[i + 1 :]]))

        return any(all(can_move(i, train) for i, train in enumerate(trains) if train[0] is loop) for loop in taken)


def _ahead(permit: Permit | None, circle: int) -> Iterator[Loop]:
    while permit and permit.authority.loop and permit.authority.loop.circle == circle:
        yield permit.authority.loop
        permit = permit.onward


def _sorted(trains: list[Ahead]) -> tuple[Ahead, ...]:
    return tuple(sorted(filter(None, trains), key=lambda train: (len(train), *map(id, train))))


@dataclass(slots=True)
class Part:
    """A stretch, or a place in a loop, that a train holds."""

    single_track: SingleTrack
    permit: Permit
    sense: Sense | None

    def leave(self, train: object) -> None:
        self.single_track.give_up(self.permit, self.sense)
