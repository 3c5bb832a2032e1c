"""Finding the stop that a user names on the command line, where any distinctive part of its name will do."""

from ectplus.errors import InputError, suggest
from ectplus.inputs.names import Likeness, likeness
from ectplus.railway.line import Line


def stop_named(line: Line, name: str, flag: str, source: str) -> str:
    """The one stop that `name` is most like."""
    if name in line.graph:
        return name
    alike: dict[Likeness, set[str]] = {}
    for stop in line.layout.stops:
        alike.setdefault(max(likeness(name, each) for each in (stop.name, *stop.aliases)), set()).add(stop.name)
    if max(alike) == Likeness.NONE:
        raise InputError(f"{flag}: {source} has no stop called {name!r}. {suggest(name, line.graph)}")
    if len(best := sorted(alike[max(alike)])) > 1:
        raise InputError(f"{flag}: {name!r} could be {' or '.join(best)}. Give the whole name.")
    return best[0]
