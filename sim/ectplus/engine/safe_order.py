"""An order of moves in which all trains on the line can reach the end of their journeys.

This is the banker's rule (Dijkstra, "Cooperating sequential processes", 1965). A state is safe if such an order is
known, and a train may move only into a safe state. The first move of the known order is always allowed, so the trains
can never all wait for each other. Time plays no part: in an order one train moves while all others stand still.

A set of resources is an integer with a bit for each, because the search asks very often whether two sets meet.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import or_
from typing import NamedTuple

MOST_DEAD_ENDS = 30
"""A search gives up after this many. The train then waits, which may be needless but is always safe."""


class Resource(NamedTuple):
    """A block, a stop's platforms, or one direction of a track that is worked both ways."""

    bit: int
    closes: int
    """The bit of what it closes to other trains once it is full: its own, or that of the opposite direction."""
    room: int
    """How many trains fill it."""

    @property
    def is_direction(self) -> bool:
        return self.closes != self.bit


class Position(NamedTuple):
    """A train that stands at the end of one block of its journey."""

    needs: int
    """What must be open for it to enter that block."""
    holds: tuple[Resource, ...]
    is_aside: bool
    """Whether trains in the other direction can pass it there."""


@dataclass(eq=False)
class Itinerary:
    """The positions of one train, from taking its first platform to leaving the line, where it holds nothing."""

    positions: Sequence[Position]

    def __post_init__(self) -> None:
        needs = [position.needs for position in self.positions[1:]]
        self.last = len(needs)
        self.still_needs = list(accumulate(reversed(needs), or_, initial=0))[::-1]
        """For each position, all that the train needs after it."""


class Move(NamedTuple):
    """One train goes on to a position, while the others stand."""

    train: Itinerary
    to: int
    needs: int


class Occupation:
    """Where the trains are, in the order in which they came onto the line, and what that closes."""

    def __init__(self) -> None:
        self.places: dict[Itinerary, int] = {}
        self._users: Counter[Resource] = Counter()
        self._closed = 0

    def copy(self) -> "Occupation":
        other = Occupation()
        other.places = self.places.copy()
        other._users = self._users.copy()
        other._closed = self._closed
        return other

    def closed_to(self, train: Itinerary) -> int:
        """What the other trains close. A train is never in its own way."""
        closed = self._closed
        for resource in self._held_by(train):
            if self._users[resource] == resource.room:
                closed &= ~resource.closes
        return closed

    def put(self, train: Itinerary, place: int) -> None:
        for resource in self._held_by(train):
            self._users[resource] -= 1
            if self._users[resource] < resource.room:
                self._closed &= ~resource.closes
            if not self._users[resource]:
                del self._users[resource]
        self.places[train] = place
        for resource in self._held_by(train):
            self._users[resource] += 1
            if self._users[resource] >= resource.room:
                self._closed |= resource.closes
        if place == train.last:
            del self.places[train]

    def _held_by(self, train: Itinerary) -> tuple[Resource, ...]:
        return train.positions[self.places[train]].holds if train in self.places else ()


class SafeOrder:
    """The trains on the line, and moves that take them all off it."""

    def __init__(self) -> None:
        self._occupation = Occupation()
        self._moves: list[Move] = []

    def advance(self, train: Itinerary) -> bool:
        """Move a train on by one position, or onto the line, if the state is safe afterwards."""
        place = self._occupation.places.get(train, -1) + 1
        if train.positions[place].needs & self._occupation.closed_to(train):
            return False
        after = self._occupation.copy()
        after.put(train, place)
        moves = self._kept_moves(train, place)
        if moves is None:
            moves = clearing_moves(after.copy())
        if moves is None:
            return False
        self._occupation = after
        self._moves = moves
        return True

    def goes_before(self, one: Itinerary, other: Itinerary) -> bool:
        """Whether the known order moves one train before the other."""
        return next((move.train is one for move in self._moves if move.train in (one, other)), False)

    def _kept_moves(self, train: Itinerary, place: int) -> list[Move] | None:
        """The known order, if the train's new position is in the way of no move that comes before its own."""
        closes = 0
        for resource in train.positions[place].holds:
            closes |= resource.closes
        for number, move in enumerate(self._moves):
            if move.train is train:
                return self._moves if move.to > place else self._moves[:number] + self._moves[number + 1 :]
            if move.needs & closes:
                return None
        return [*self._moves, Move(train, train.last, train.still_needs[place])]


def clearing_moves(occupation: Occupation) -> list[Move] | None:
    """Search depth first for moves that empty the line. The occupation is used up."""
    moves = _run_out(occupation)
    if not occupation.places:
        return moves
    seen = set()
    dead_ends = 0
    stack = [(occupation, len(moves), _partial_moves(occupation))]
    while stack and dead_ends < MOST_DEAD_ENDS:
        occupation, count, untried = stack[-1]
        move = next(untried, None)
        if move is None:
            stack.pop()
            dead_ends += 1
            continue
        after = occupation.copy()
        after.put(move.train, move.to)
        moves[count:] = [move, *_run_out(after)]
        if not after.places:
            return moves
        state = tuple(after.places.items())
        if state not in seen:
            seen.add(state)
            stack.append((after, len(moves), _partial_moves(after)))
    return None


def _run_out(occupation: Occupation) -> list[Move]:
    """Take off every train that has a clear road to its end, the oldest first. That can only help the others."""
    moves: list[Move] = []
    while True:
        for train, place in occupation.places.items():
            if not train.still_needs[place] & occupation.closed_to(train):
                break
        else:
            return moves
        moves.append(Move(train, train.last, train.still_needs[place]))
        occupation.put(train, train.last)


def _partial_moves(occupation: Occupation) -> Iterator[Move]:
    """The moves to try, the likeliest first: to the furthest place aside, to the nearest, and as far as can be."""
    others = []
    for train, place in occupation.places.items():
        closed = occupation.closed_to(train)
        needs = 0
        reachable = []
        for to in range(place + 1, train.last):
            if train.positions[to].needs & closed:
                break
            needs |= train.positions[to].needs
            reachable.append(Move(train, to, needs))
        aside = [move for move in reachable if train.positions[move.to].is_aside]
        yield from aside[-1:]
        others += aside[:1] + reachable[-1:]
    yield from others
