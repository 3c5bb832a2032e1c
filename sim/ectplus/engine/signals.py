"""Blocks and platforms, as SimPy resources."""

import simpy
from simpy.resources.resource import Request

from ectplus.engine.diagram import Block


class Signals:
    """Grants each block to one train at a time, and each stop's platforms to as many as it has, in order of asking."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._blocks: dict[tuple[object, ...], simpy.Resource] = {}

    def request(self, block: Block) -> Request:
        if block.key not in self._blocks:
            self._blocks[block.key] = simpy.Resource(self._env, block.tracks)
        return self._blocks[block.key].request()

    @staticmethod
    def release(request: Request) -> None:
        request.resource.release(request)
