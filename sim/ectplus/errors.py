"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names the file, the place in it, the cause and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnknownKeyError(InputError, KeyError):
    """A key that no scenario has was read. Python's programs expect a KeyError then."""


class StudyError(RuntimeError):
    """A study that could not be finished, through no fault of its input. A command ends with exit code 1."""


class LostSchedulerError(InputError, StudyError):
    """The dask scheduler went away. It is an `InputError` too, for programs that catch only those."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `word`, or lists some when none is near."""
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word.casefold(), names, n=1, cutoff=0.6):
        return f"Did you mean {names[nearest[0]]!r}?"
    shown = list(names.values())
    return f"Choose from: {', '.join(shown[:12])}{', ...' if len(shown) > 12 else ''}." if shown else ""
