"""Blocks and platforms, and the middle one of three tracks."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

import simpy

from ectplus.engine.single_track import SingleTrack
from ectplus.railway.blocks import Block, Key

Train = Callable[[], None]
"""A train is known by what it wants to have called when another finds one of its blocks taken."""


class Held(Protocol):
    """Anything that a train keeps until it has passed."""

    def leave(self, train: Train) -> None: ...


class Berth:
    """Grants a block to one train at a time, or a stop's platforms to as many as it has, in order of asking.

    Nearly always a block is free. It is then granted without an event, where a SimPy resource would need two.
    """

    __slots__ = ("_env", "_queue", "_tracks", "_users", "when_free")

    def __init__(self, env: simpy.Environment, tracks: int) -> None:
        self._env, self._tracks = env, tracks
        self._users: list[Train] = []
        self._queue: deque[tuple[Train, simpy.Event]] = deque()
        self.when_free: Callable[[], None] | None = None

    def is_free(self) -> bool:
        """Trains give up a block that they have passed only when they are asked, as here."""
        if len(self._users) == self._tracks:
            for user in self._users.copy():
                user()
        return len(self._users) < self._tracks

    def claim(self, train: Train) -> simpy.Event | None:
        """Take a track, or return the event to wait for."""
        if len(self._users) < self._tracks or self.is_free():
            self._users.append(train)
            return None
        grant = self._env.event()
        self._queue.append((train, grant))
        train()  # more trains may queue behind it
        return grant

    def leave(self, train: Train) -> None:
        self._users.remove(train)
        if self._queue:
            train, grant = self._queue.popleft()
            self._users.append(train)
            grant.succeed()
        elif self.when_free:
            self.when_free()


class Middle:
    """The middle track of one link. A train that finds it set the other way keeps to its own, and does not wait."""

    def __init__(self) -> None:
        self._rising, self._trains = True, 0

    def take(self, rising: bool) -> bool:
        if self._trains and rising != self._rising:
            return False
        self._rising, self._trains = rising, self._trains + 1
        return True

    def leave(self, train: Train) -> None:
        self._trains -= 1


class Signals:
    """The state of all blocks during one day."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._berths: dict[Key, Berth] = {}
        self._middles: dict[Key, Middle] = {}
        self.single_track = SingleTrack(env)

    def berth(self, block: Block) -> Berth:
        berth = self._berths.get(block.key)
        if berth is None:
            berth = self._berths[block.key] = Berth(self._env, block.tracks)
        return berth

    def middle(self, key: Key) -> Middle:
        return self._middles.setdefault(key, Middle())
