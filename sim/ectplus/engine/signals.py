"""Blocks and platforms, and the middle one of three tracks."""

from collections.abc import Callable
from typing import Protocol

import simpy

from ectplus.engine.paths import Path
from ectplus.engine.single_track import SingleTrack
from ectplus.railway.blocks import Block, Key


class Train(Protocol):
    """What a train is asked to do when another finds one of its blocks taken."""

    def free_passed(self) -> None:
        """Give up the blocks that its tail has left."""

    def give_back(self, berth: "Berth") -> None:
        """Give up that block, if it took it early and does not need it yet."""

    def make_way(self) -> None:
        """Give up each block for which another waits as soon as may be."""


class Held(Protocol):
    """Anything that a train keeps until it has passed."""

    def leave(self, train: Train) -> None: ...


class Berth:
    """Grants a block to one train at a time, or a stop's platforms to as many as it has, in order of asking.

    Nearly always a block is free. It is then granted without an event, where a SimPy resource would need two.
    """

    __slots__ = ("_env", "_tracks", "_users", "queue", "when_free")

    def __init__(self, env: simpy.Environment, tracks: int) -> None:
        self._env, self._tracks = env, tracks
        self._users: list[Train] = []
        self.queue: list[tuple[Train, simpy.Event]] = []
        self.when_free: Callable[[], None] | None = None

    def take(self, train: Train) -> bool:
        """Take a track, if one is free without asking anybody."""
        if len(self._users) == self._tracks:
            return False
        self._users.append(train)
        return True

    def is_passed(self) -> bool:
        """Whether a track is free once its users have looked. They give up what they have passed only when asked."""
        for user in self._users.copy():
            user.free_passed()
        return len(self._users) < self._tracks

    def is_free(self) -> bool:
        """Whether a train that needs it now can have it. If not, its users are told that it is awaited."""
        users = self._users
        if len(users) == self._tracks and not self.is_passed():
            for user in users.copy():
                user.give_back(self)
        if len(users) < self._tracks:
            return True
        for user in users:
            user.make_way()
        return False

    def claim(self, train: Train) -> simpy.Event | None:
        """Take a track, or return the event to wait for."""
        if self.is_free():
            self._users.append(train)
            return None
        grant = self._env.event()
        self.queue.append((train, grant))
        return grant

    def hand_over(self, arrived: Train, leaving: Train) -> None:
        """A train that has laid over at this platform starts its next trip from it."""
        self._users[self._users.index(arrived)] = leaving
        leaving.make_way()

    def leave(self, train: Train) -> None:
        self._users.remove(train)
        if self.queue:
            train, grant = self.queue.pop(0)
            self._users.append(train)
            grant.succeed()
            if self.queue:
                train.make_way()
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
        self._along: dict[Path, list[Berth]] = {}
        self._middles: dict[Key, Middle] = {}
        self.single_track = SingleTrack(env)

    def berth(self, block: Block) -> Berth:
        berth = self._berths.get(block.key)
        if berth is None:
            berth = self._berths[block.key] = Berth(self._env, block.tracks)
        return berth

    def along(self, path: Path) -> list[Berth]:
        berths = self._along.get(path)
        if berths is None:
            berths = self._along[path] = [self.berth(block) for block in path.blocks]
        return berths

    def middle(self, key: Key) -> Middle:
        return self._middles.setdefault(key, Middle())
