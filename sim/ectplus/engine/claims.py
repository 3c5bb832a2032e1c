"""What one train holds of the line."""

from bisect import insort
from collections import deque
from functools import partial
from operator import itemgetter

import simpy

from ectplus.engine.paths import Path, Paths
from ectplus.engine.signals import Held, Signals, Train
from ectplus.engine.single_track import Part
from ectplus.railway.blocks import Block


class Claims:
    """A trip claims its blocks one by one, from its first platform on."""

    def __init__(self, signals: Signals, paths: Paths, trip: int, train: Train, length_m: float) -> None:
        self._signals, self._train, self._length_m = signals, train, length_m
        self.held: deque[tuple[float, Held]] = deque()
        """Each thing held, after where along the run the head is when it is given up."""
        authorities, self._ends = paths.passages[trip]
        self._permits = signals.single_track.book(authorities, paths.booked_s[trip])
        self._needed = {permit.authority.block: permit for permit in self._permits}
        self._number = -1
        self.is_awaited = bool(authorities)
        """Whether others may need what it holds. Until then it need not wake just to give things up."""

    def claim(self, block: Block) -> simpy.Event | None:
        """Ask for the next block, and return the event to wait for if it cannot be had."""
        self._number += 1
        if not (self._needed and (permit := self._needed.get(self._number))):
            return self._take(block)
        single_track, berth = self._signals.single_track, self._signals.berth(block)
        if not self._number:
            berth.when_free = single_track.review
        return single_track.ask(permit, partial(self._take, block), None if self._number else berth.is_free)

    def _take(self, block: Block) -> simpy.Event | None:
        berth = self._signals.berth(block)
        grant = berth.claim(self._train)
        if self.is_awaited:
            self._hold(block.end_m + self._length_m, berth)
        else:
            self.held.append((block.end_m + self._length_m, berth))
        for number, sense, beyond_m in self._ends.get(self._number, ()) if self._ends else ():
            self._hold(block.end_m + beyond_m, Part(self._signals.single_track, self._permits[number], sense))
        return grant

    def onward_path(self, path: Path, index: int) -> Path:
        """Take the middle track that begins with that block, or return the path that avoids it."""
        use = path.middles[index]
        middle = self._signals.middle(use.key)
        if not middle.take(use.rising):
            return use.otherwise
        self._hold(use.clear_m, middle)
        self.is_awaited = True
        return path

    def _hold(self, clear_m: float, held: Held) -> None:
        insort(self.held, (clear_m, held), key=itemgetter(0))

    def give_up_first(self) -> None:
        self.held.popleft()[1].leave(self._train)

    def next_run(self, length_m: float) -> None:
        self.held = deque([(clear_m - length_m, held) for clear_m, held in self.held])
