"""The line's own names for the stops that a file names."""

from collections.abc import Callable
from functools import cache

from ectplus.errors import InputError, suggest
from ectplus.inputs.names import Likeness, likeness
from ectplus.railway.line import Line


def stop_finder(line: Line) -> Callable[[str], str]:
    """A function that gives the line's own name for a stop, or raises an error that offers the nearest."""

    @cache
    def match(name: str) -> str | None:
        if name in line.graph:
            return name
        alike = {
            (likeness(name, known), stop.name) for stop in line.layout.stops for known in (stop.name, *stop.aliases)
        }
        best = max(alike)[0]
        stops = [stop for how, stop in alike if how == best]
        return stops[0] if best >= Likeness.SHORTENED and len(stops) == 1 else None

    @cache
    def cure(name: str) -> str:
        return suggest(name, line.graph)

    def stop_called(name: str) -> str:
        if stop := match(name):
            return stop
        raise InputError(f"the line has no stop {name!r}. {cure(name)}")

    return stop_called
