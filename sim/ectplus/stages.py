"""Telling whoever watches which stage long work is at, without passing a callback through every layer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def tell_stage(stage: str, done: float) -> None:
    """Say that the share `done` of a stage, such as "Planning the day", is finished."""
    if watcher := _watcher.get():
        watcher(stage, done)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
