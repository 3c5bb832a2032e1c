"""Spreading calls of kernels over the cores."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ectplus.cores import usable_cores
from ectplus.stages import tell_stage

Task = TypeVar("Task")
Value = TypeVar("Value")

MOST_THREADS = 8
"""More would only wait for the Python between the kernels."""


def in_threads(work: Callable[[Task], Value], tasks: Sequence[Task], stage: str) -> Iterator[Value]:
    """The value of each task, in their order. The first is done alone, since it may have to compile the kernels."""
    if len(tasks) > 1:
        tell_stage(stage, 0.0)
    yield from map(work, tasks[:1])
    threads = min(usable_cores(), MOST_THREADS)
    pool = ThreadPoolExecutor(threads)
    try:
        for done, value in enumerate((pool.map if threads > 1 else map)(work, tasks[1:]), 2):
            tell_stage(stage, done / len(tasks))
            yield value
    finally:
        pool.shutdown(cancel_futures=True)
