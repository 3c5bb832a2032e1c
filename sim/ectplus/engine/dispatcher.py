"""The dispatcher, who grants every block on a day that the signals alone would let jam."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import simpy

from ectplus.engine.claims import Claims
from ectplus.engine.itineraries import Itineraries, Need
from ectplus.engine.paths import Path, Paths
from ectplus.engine.safe_order import Itinerary, Resource, SafeOrder
from ectplus.engine.signals import Signals, Train
from ectplus.engine.single_track import Permit
from ectplus.railway.blocks import Block


class _Request(NamedTuple):
    train: Itinerary
    needs: list[Need]
    permit: Permit | None
    """Its place in the timetable's order, if it enters single track."""
    answer: simpy.Event


class Dispatcher:
    """Grants blocks in the order of asking, but only where all trains can still get out afterwards."""

    def __init__(self, env: simpy.Environment, signals: Signals, itineraries: Itineraries) -> None:
        self._env = env
        self._single_track = signals.single_track
        self.itineraries = itineraries
        self._order = SafeOrder()
        self._requests: list[_Request] = []
        self._users: dict[int, list[Itinerary]] = defaultdict(list)
        """By a resource's bit, the trains that really hold it. The order may count a tail as gone already."""
        self._unsafe: set[Itinerary] = set()
        """The trains that were refused since any train last moved on."""

    def ask(self, train: Itinerary, needs: list[Need], permit: Permit | None) -> simpy.Event | None:
        """Take the train's next block, or return the event to wait for."""
        request = _Request(train, needs, permit, self._env.event())
        self._requests.append(request)
        self._review()
        if request.answer.triggered:
            return None
        if permit and permit.booked_s > self._env.now:
            self._env.timeout(permit.booked_s - self._env.now).callbacks.append(lambda _: self._review())
        return request.answer

    def give_up(self, train: Itinerary, resource: Resource) -> None:
        self._users[resource.bit].remove(train)
        self._review()

    def take_off(self, train: Itinerary) -> None:
        """The train leaves the line, which is always safe."""
        self._order.advance(train)
        self._unsafe.clear()
        self._review()

    def _review(self) -> None:
        while request := self._next_to_go():
            self._requests.remove(request)
            self._unsafe.clear()
            for need in request.needs:
                self._users[need.resource.bit].append(request.train)
            if request.permit:
                request.permit.granted = True
            request.answer.succeed()

    def _next_to_go(self) -> _Request | None:
        """The first request that can be granted, whose train is then moved on in the safe order.

        A train that waits for the direction of a track keeps later ones from following each other against it, unless
        the safe order needs them to go first.
        """
        awaited: dict[int, Itinerary] = {}
        for request in self._requests:
            if request.permit and self._single_track.is_too_early(request.permit):
                continue
            resources = [need.resource for need in request.needs]
            taken = [resource for resource in resources if self._is_taken(resource, request.train)]
            for resource in taken:
                if resource.is_direction:
                    awaited.setdefault(resource.closes, request.train)
            if taken or request.train in self._unsafe:
                continue
            opposing = [awaited[resource.bit] for resource in resources if resource.bit in awaited]
            if any(self._order.goes_before(other, request.train) for other in opposing):
                continue
            if self._order.advance(request.train):
                return request
            self._unsafe.add(request.train)
        return None

    def _is_taken(self, resource: Resource, train: Itinerary) -> bool:
        return len(set(self._users[resource.closes]) - {train}) >= resource.room


@dataclass(slots=True)
class _Granted:
    """A resource that the dispatcher has given to a train."""

    dispatcher: Dispatcher
    itinerary: Itinerary
    resource: Resource

    def leave(self, train: Train) -> None:
        self.dispatcher.give_up(self.itinerary, self.resource)


class DispatchedClaims(Claims):
    """The claims of a trip that asks the dispatcher for each block, and keeps to the tracks that it is booked on."""

    def __init__(
        self, dispatcher: Dispatcher, signals: Signals, paths: Paths, trip: int, train: Train, length_m: float
    ) -> None:
        super().__init__(signals, paths, trip, train, length_m)
        self._dispatcher = dispatcher
        self._itinerary = dispatcher.itineraries.of[trip]
        self._needs = dispatcher.itineraries.ways[trip].needs
        self._strict = True
        self.is_awaited = True

    def _ask(self, block: Block) -> simpy.Event | None:
        needs = self._needs[self._number]
        for need in needs:
            self._hold(block.end_m + need.beyond_m, _Granted(self._dispatcher, self._itinerary, need.resource))
        return self._dispatcher.ask(self._itinerary, needs, self._needed.get(self._number))

    def onward_path(self, path: Path) -> Path:
        return path

    def lay_over(self, platform: Block) -> None:
        resource = self._needs[-1][0].resource
        self._keep_only(_Granted(self._dispatcher, self._itinerary, resource))

    def leave_line(self) -> None:
        super().leave_line()
        self._dispatcher.take_off(self._itinerary)
