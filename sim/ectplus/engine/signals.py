"""Blocks and platforms, as SimPy resources."""

from collections.abc import Callable
from typing import Any, NamedTuple

import simpy
from simpy.resources.resource import Request

from ectplus.engine.diagram import Block


class Claim(NamedTuple):
    """A train's hold on a block, or its place in the queue for it."""

    resource: simpy.Resource
    ticket: Any
    """What stands for the train among the resource's users."""
    grant: Request | None
    """The event to wait for, unless the block was free."""


class Signals:
    """Grants each block to one train at a time, and each stop's platforms to as many as it has, in order of asking.

    Nearly always a block is free and nobody waits for it. Its list of users is then changed directly, which spares
    two events in five.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._blocks: dict[tuple[object, ...], simpy.Resource] = {}

    def claim(self, block: Block, when_wanted: Callable[[], None]) -> Claim:
        """Ask for a block. While the claim lasts, `when_wanted` is called if another train finds the block taken."""
        resource = self._blocks.get(block.key)
        if resource is None:
            resource = self._blocks[block.key] = simpy.Resource(self._env, block.tracks)
        users: list[Any] = resource.users
        if len(users) == block.tracks:
            for user in users.copy():
                if not isinstance(user, Request):
                    user()
        if len(users) < block.tracks and not resource.queue:
            users.append(when_wanted)
            return Claim(resource, when_wanted, None)
        request = resource.request()
        when_wanted()  # more trains may queue behind it
        return Claim(resource, request, None if request.triggered else request)

    @staticmethod
    def release(claim: Claim) -> None:
        if claim.resource.queue:
            claim.resource.release(claim.ticket)
        else:
            claim.resource.users.remove(claim.ticket)
