"""Which column, and which unit, a header stands for."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from ectplus.inputs.tables.measures import Unit, spellings, split_key, squashed, unit_called, unit_ending

_FIXED_UNITS = {
    "_c": "in °C",
    "_share": "as a share of 1",
    "kg_per_kwh": "in kg for each kWh",
    "_per_kwh": "for each kWh",
    "_per_kw_day": "for each kW and day",
    "_per_km": "for each km",
}
"""Endings of keys whose unit is not converted."""
_PERCENT = re.compile(r"%|pct|per ?cent", re.IGNORECASE)


class Meaning(NamedTuple):
    column: str
    unit: Unit | None
    rank: tuple[int, bool]
    """Of two headers for one column, that of the lower rank is read."""


class Naming:
    """Knows each column by its key and its `others`, or only by the header `chosen` for it.

    For a reader that `converts`, a key that has a unit may be written with any unit of that kind. A chosen header is
    in the unit beside it, or else in the one that it names, or else in the key's.
    """

    def __init__(
        self,
        columns: Iterable[str],
        others: Mapping[str, Sequence[str]] | None = None,
        chosen: Mapping[str, tuple[str, Unit | None]] | None = None,
        converts: bool = False,
    ) -> None:
        self.converts, others, chosen = converts, others or {}, chosen or {}
        found = [each for key in columns if key not in chosen for each in self._spellings(key, others.get(key, ()))]
        for key, (header, unit) in chosen.items():
            found.append(
                (squashed(header), Meaning(key, unit or unit_in(header, key) or split_key(key)[1], (-2, False)))
            )
        self._meanings = dict(sorted(found, key=lambda each: each[1].rank, reverse=True))

    def __call__(self, header: object) -> str | None:
        meaning = self.meaning(header)
        return meaning.column if meaning else None

    def meaning(self, header: object) -> Meaning | None:
        return self._meanings.get(squashed(header))

    def _spellings(self, column: str, others: Sequence[str]) -> Iterator[tuple[str, Meaning]]:
        stem, own = split_key(column) if self.converts else (column, None)
        yield squashed(column), Meaning(column, own, (-1, False))
        for rank, word in enumerate(map(squashed, (stem, *others))):
            if word:
                yield word, Meaning(column, None, (rank, True))
            for header, unit in spellings(word, own.quantity) if own else ():
                yield header, Meaning(column, unit, (rank, unit != own))


def unit_in(word: str, key: str) -> Unit | None:
    """The unit of the key's kind that a header or key names, at its end or in brackets."""
    own = split_key(key)[1]
    if own is None:
        return None
    bracketed = (unit_called(part, own.quantity) for part in re.findall(r"[(\[]([^()\[\]]*)[)\]]", word[:200]))
    return unit_ending(word, own.quantity) or next(filter(None, bracketed), None)


def nearest(word: str, keys: Iterable[str], cutoff: float = 0.6, converts: bool = True) -> str | None:
    """The key most like `word`, if any is, as `renaming` words it."""
    known = {squashed(key): key for key in keys}
    near = get_close_matches(squashed(word), known, n=1, cutoff=cutoff)
    return renaming(word, known[near[0]], converts) if near else None


def renaming(word: str, key: str, converts: bool = True) -> str:
    """How a hint may offer `key` for what the user called `word`, so that taking it keeps the values' meaning."""
    (stem, own), unit = split_key(key), unit_in(word, key)
    if own is None:
        fixed = next((words for ending, words in _FIXED_UNITS.items() if key.endswith(ending)), "")
        fixed = fixed or "as a share of 1" * bool(_PERCENT.search(word))
        return f"{key!r}, with values {fixed}" if fixed else repr(key)
    if unit and unit[1:] == own[1:]:
        return repr(key)
    if unit and converts:
        return repr("_".join(filter(None, (stem, unit.in_keys))))
    if own.quantity in ("running resistance b", "running resistance c"):
        return f"{key!r}, with values in {own.name}, or '{stem}_n_per_kmh{'2' * stem.endswith('c')}' for N and km/h"
    return f"{key!r}, with values in {own.name}"
