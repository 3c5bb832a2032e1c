"""The lists and ranges of values that a key is varied over."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import islice
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.scenario.overrides import parse_value
from ectplus.inputs.scenario.schema import shape_at
from ectplus.inputs.tables.cells import shown
from ectplus.inputs.tables.frames import is_frame
from ectplus.inputs.tables.grids import Grid

MAX_CASES = 100_000
Cell = str | int | float
"""A value as tables show it."""

_NUMBER = r"\s*([-+]?\d{1,20}(?:\.\d{1,20})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?", re.ASCII)
_LIKE_A_RANGE = re.compile(r"[-+\d.: ]*\d *\.\.[-+\d.:e ]*", re.ASCII)


def parse_vary(assignments: Iterable[str]) -> dict[str, str]:
    """The `KEY=V1,V2,...` texts of `--vary`, as the `vary` of `sweep`."""
    vary: dict[str, str] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--vary: {shown(assignment)} is not KEY=V1,V2,... Write it like seed=1..20.")
        if key in vary:
            raise InputError(f"--vary: {key} is varied twice. List all its values once, with commas between them.")
        vary[key] = text
    return vary


def values_of(key: str, listed: object) -> list[Any]:
    """The values in a text such as `20,15,10..3`, or in any list."""
    if isinstance(listed, Mapping) or is_frame(listed) or not isinstance(listed, Iterable):
        listed = [listed]
    found = _parsed(listed) if isinstance(listed, str) else listed
    values = [_typed(key, value) for value in islice(found, MAX_CASES + 1)]
    if len(values) > MAX_CASES:
        raise InputError(f"it has more than {MAX_CASES:,} values, the limit of cases in a sweep. Take fewer.")
    if not values:
        raise InputError("it has no values. List them like 5,7.5,10, or give a range like 1..20.")
    [(commonest, count)] = Counter(cells_of(values)).most_common(1)
    if count > 1:
        raise InputError(f"{commonest} is listed {count} times. List each value once.")
    return values


def cells_of(values: list[Any]) -> list[Cell]:
    """A column holds numbers or texts, never both."""
    numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    return (
        values
        if numbers
        else [
            f"DataFrame {number}" if is_frame(value) or isinstance(value, Grid) else text_of(value)
            for number, value in enumerate(values, 1)
        ]
    )


def text_of(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(text_of, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{key} = {text_of(each)}' for key, each in value.items())}}}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _typed(key: str, value: Any) -> object:
    """Text such as `0.50` is a number only for a key that takes numbers; for others it may be a name."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d\d?)?", value):
        shape = shape_at(key.split("."))
        if shape.item in (int, float):
            with suppress(ValueError):
                return shape.item(value)
    return value


def _parsed(text: str) -> Iterator[object]:
    for item in _items(text):
        if match := _RANGE.fullmatch(item):
            yield from _range(item, Decimal(match[1]), Decimal(match[2]), abs(Decimal(match[3] or 1)))
        elif _LIKE_A_RANGE.fullmatch(item):
            raise InputError(f"{shown(item)} is not a range. Write FROM..TO or FROM..TO:STEP, like 0..1:0.25.")
        elif item:
            yield parse_value(item)
        elif text:
            raise InputError(f"{shown(text)} has a comma too many. Remove it, or write none for no value.")


def _items(text: str) -> Iterator[str]:
    """The text cut at its commas, except those in quotes or brackets."""
    depth = start = 0
    for mark in re.finditer(r'"[^"]*"|[][{},]', text):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if mark[0] == "," and depth <= 0:
            yield text[start : mark.start()].strip()
            start = mark.end()
    yield text[start:].strip()


def _range(text: str, first: Decimal, last: Decimal, step: Decimal) -> Iterator[int | float]:
    """Decimal arithmetic, so that 0..0.3:0.1 ends at 0.3."""
    if not step or 0 < abs(last - first) < step:
        raise InputError(f"the step of {text} is {step}, which leads nowhere. Give one that fits, like 0..0.5:0.1.")
    count = int(abs(last - first) / step) + 1
    if count > MAX_CASES:
        raise InputError(f"{text} has {count:,} values, and the limit is {MAX_CASES:,} cases. Take a larger step.")
    for turn in range(count):
        value = first + turn * step.copy_sign(last - first)
        yield int(value) if value == value.to_integral_value() else float(value)
