"""What one train holds of the line."""

from bisect import insort
from collections import deque
from functools import partial
from math import inf
from operator import itemgetter

import simpy

from ectplus.engine.controller import Process
from ectplus.engine.paths import Path, Paths
from ectplus.engine.signals import Berth, Held, Signals, Train
from ectplus.engine.single_track import Part
from ectplus.railway.blocks import Block


class Claims:
    """A trip claims its blocks one by one, from its first platform on.

    It needs a block from the last moment at which it could brake for it. To spare it waking for each, it takes early
    all that are free ahead, and gives them back if another train needs one first. So no train waits any longer.
    """

    def __init__(self, signals: Signals, paths: Paths, trip: int, train: Train, length_m: float) -> None:
        self._signals, self._train, self._length_m = signals, train, length_m
        self.held: deque[tuple[float, Held]] = deque()
        """Each thing held, after where along the run the head is when it is given up."""
        authorities, self._ends = paths.passages[trip]
        self._permits = signals.single_track.book(authorities, paths.booked_s[trip])
        self._needed = {permit.authority.block: permit for permit in self._permits}
        self._number = -1
        self._strict = bool(authorities)
        """Whether it takes and gives up each thing at its very time, as where trains may come the other way."""
        self.is_awaited = self._strict
        """Whether others may be waiting for what it holds. Otherwise it need not wake just to give things up."""
        self._laying_over: Claims | None = None
        """The claims of the trip before, while its train keeps a platform for this one."""
        self.next = self._early = 0
        """The first block of its path that it has not claimed, and the first of those before that it took early."""

    def start(self, platform: Block, before: "Claims | None") -> Process:
        """Take the first platform. A train that has laid over keeps the one that it came to until then."""
        self._laying_over = before
        grant = self.claim(platform)
        if grant:
            yield grant
        if before:
            before.give_up(inf)

    def claim(self, block: Block) -> simpy.Event | None:
        """Ask for the next block, and return the event to wait for if it cannot be had."""
        self._number += 1
        self.next = self._early = self.next + bool(self._number)
        return self._ask(block)

    def _ask(self, block: Block) -> simpy.Event | None:
        if not (self._needed and (permit := self._needed.get(self._number))):
            return self._take(block)
        single_track, berth = self._signals.single_track, self._signals.berth(block)
        if not self._number:
            berth.when_free = single_track.review
        return single_track.ask(permit, partial(self._take, block), None if self._number else berth.is_free)

    def _take(self, block: Block) -> simpy.Event | None:
        berth = self._signals.berth(block)
        before = None if self._number else self._laying_over
        if before and before.held[0][1] is berth:
            before.held.clear()
            berth.hand_over(before._train, self._train)
            grant = None
        else:
            grant = berth.claim(self._train)
        if not self._strict:
            self.held.append((block.end_m + self._length_m, berth))
            return grant
        self._hold(block.end_m + self._length_m, berth)
        for number, sense, beyond_m in self._ends.get(self._number, ()):
            self._hold(block.end_m + beyond_m, Part(self._signals.single_track, self._permits[number], sense))
        return grant

    def take_early(self, path: Path) -> Block | None:
        """Take the free blocks ahead, and return the first that is still to be claimed."""
        blocks = path.blocks
        if not (self._strict or path.middles):
            berths, count = self._signals.along(path), len(blocks)
            while (index := self.next) < count:
                if berths[index].take(self._train):
                    self.held.append((blocks[index].end_m + self._length_m, berths[index]))
                    self.next = index + 1
                elif not berths[index].is_passed():
                    break
        return blocks[self.next] if self.next < len(blocks) else None

    def taken_early(self, path: Path, berth: Berth) -> int | None:
        """The number of that block in the path, if it was taken early."""
        early = self._signals.along(path)[self._early : self.next]
        return self._early + early.index(berth) if berth in early else None

    def give_back(self, index: int) -> None:
        """Give up the blocks that were taken early, from that one on."""
        returned = [self.held.pop()[1] for _ in range(index, self.next)]
        self.next = index
        for berth in returned:
            berth.leave(self._train)

    def onward_path(self, path: Path) -> Path:
        """Take the middle track that begins with the next block, or return the path that avoids it."""
        use = path.middles[self.next]
        middle = self._signals.middle(use.key)
        if not middle.take(use.rising):
            return use.otherwise
        self._hold(use.clear_m, middle)
        self.is_awaited = self._strict = True
        return path

    def _hold(self, clear_m: float, held: Held) -> None:
        insort(self.held, (clear_m, held), key=itemgetter(0))

    def awaited_m(self) -> float:
        """Where the head is when the train can next give up something that another waits for."""
        for clear_m, held in self.held:
            if self._strict or (isinstance(held, Berth) and (held.queue or held.when_free)):
                return clear_m
        self.is_awaited = self._strict
        return inf

    def give_up(self, head_m: float) -> None:
        """Give up all that is clear once the head is there."""
        held, train = self.held, self._train
        while held and held[0][0] <= head_m:
            held.popleft()[1].leave(train)

    def lay_over(self, platform: Block) -> None:
        """End the trip, but keep its last platform."""
        self._keep_only(self._signals.berth(platform))

    def _keep_only(self, platform: Held) -> None:
        del self.held[[held for _, held in self.held].index(platform)]
        self.give_up(inf)
        self._hold(inf, platform)

    def leave_line(self) -> None:
        self.give_up(inf)

    def next_run(self, length_m: float) -> None:
        self.held = deque([(clear_m - length_m, held) for clear_m, held in self.held])
        self.next = self._early = 0
