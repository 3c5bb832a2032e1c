"""Choosing days: those to use, those to keep aside, and a few that stand for the rest."""

import datetime as dt
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import parse_date
from ectplus.railway.intake import WEEKDAYS

Item = TypeVar("Item")
ASIDE_EVERY = 3
"""It shares no factor with seven, so each day of the week has its turn."""


def parse_days(text: str, option: str) -> Callable[[dt.date], bool]:
    """A test for the dates in a list such as `2026-01-05..2026-03-31,mon..fri`. Dates and weekdays must both agree."""
    spans, weekdays = [], set[int]()
    for item in text.split(","):
        first, last = ([part.strip().casefold() for part in item.split("..", 1)] * 2)[:2]
        if first in WEEKDAYS and last in WEEKDAYS:
            start = WEEKDAYS.index(first)
            weekdays |= {(start + step) % 7 for step in range((WEEKDAYS.index(last) - start) % 7 + 1)}
            continue
        try:
            spans.append((parse_date(first), parse_date(last)))
        except InputError as error:
            raise InputError(f"{option}: {error} A range is FROM..TO, and weekdays are mon to sun.") from None

    def chosen(date: dt.date) -> bool:
        in_span = not spans or any(first <= date <= last for first, last in spans)
        return in_span and (not weekdays or date.weekday() in weekdays)

    return chosen


def kept_aside(days: Sequence[dt.date], text: str | None) -> set[dt.date]:
    """By default every third day, from the second."""
    if text is None:
        return set(days[1::ASIDE_EVERY])
    aside = set(filter(parse_days(text, "--aside"), days))
    if len(aside) in (0, len(days)):
        raise InputError(
            f"--aside: it takes {'all' if aside else 'none'} of the days, which run from {days[0]} to {days[-1]}. "
            "Choose some of them."
        )
    return aside


def thinned(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spread."""
    return [items[at] for at in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]


def typical(profiles: np.ndarray, most: int) -> np.ndarray:
    """For each row, the row that stands for it: the middle one of its group, by Ward's clustering."""
    from scipy.cluster.hierarchy import fcluster, linkage

    groups = fcluster(linkage(profiles, "ward"), most, "maxclust") if len(profiles) > 1 else np.ones(1)
    stands_for = np.zeros(len(profiles), int)
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        stands_for[members] = members[
            np.square(profiles[members] - profiles[members].mean(axis=0)).sum(axis=1).argmin()
        ]
    return stands_for
