"""What a simulated day had to assume or could not follow, beyond what the readers of its inputs noted."""

import re
from collections import Counter
from collections.abc import Iterable

from ectplus.engine.simulation import Day
from ectplus.results.supply import rating_notes
from ectplus.results.units import fleet_notes


def day_notes(day: Day) -> list[str]:
    return [*day.strategy.notes(), *fleet_notes(day), *rating_notes(day)]


class GatheredNotes:
    """The notes of a study's many days. Of those that differ only in their figures and names, the first is kept."""

    def __init__(self) -> None:
        self._cases = 0
        self._first: dict[str, tuple[str, str]] = {}
        self._counts: Counter[str] = Counter()

    def add(self, case: str, notes: Iterable[str]) -> None:
        self._cases += 1
        for note in notes:
            opening = re.sub(r"[\d,.]+", "", note.partition(":")[0])
            first_note, _ = self._first.setdefault(opening, (note, case))
            self._counts[opening] += note == first_note

    def notes(self) -> list[str]:
        """A note that does not hold for every case names the one that it is from."""
        return [
            note if self._counts[opening] == self._cases else f"{note} This is of the case {case}; others may differ."
            for opening, (note, case) in self._first.items()
        ]
