"""Time stamps, as seconds of the local clock since 1970. Every day has 24 hours of it."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import DAY_S, parse_clock, shown

EPOCH = dt.date(1970, 1, 1)
_STAMP = re.compile(
    r"(?P<date>\d{4}(?P<y>[-./])\d\d?(?P=y)\d\d?|\d\d?(?P<d>[-./])\d\d?(?P=d)(?:\d{4}|\d\d)|\d{4}-\d\d(?![-\d]))"
    r"(?:[ T,]+(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?))? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


def is_stamp(cell: object) -> bool:
    return isinstance(cell, dt.date) or (isinstance(cell, str) and bool(_STAMP.fullmatch(cell)))


def is_clock(cell: object) -> bool:
    if isinstance(cell, str):
        with suppress(InputError):
            return ":" in cell and parse_clock(cell) <= DAY_S
    return isinstance(cell, dt.time | dt.timedelta)


def seconds_of(date: dt.date) -> float:
    return float((date - EPOCH).days * DAY_S)


def date_of(seconds: float) -> dt.date:
    return EPOCH + dt.timedelta(days=int(seconds // DAY_S))


def parse_stamps(cells: Sequence[object], rows: Sequence[int], name: str) -> tuple[np.ndarray, np.ndarray]:
    """Each stamp as it is written, and the seconds by which it says that it is ahead of UTC, or NaN."""
    found = []
    for row, cell in zip(rows, cells, strict=True):
        if not (match := _STAMP.fullmatch(cell.isoformat() if isinstance(cell, dt.date) else str(cell))):
            raise InputError(f"{name}, row {row}: {shown(cell)} is not a date and time. Write it as 2026-07-21 05:15.")
        found.append(match)
    days = _days({match["date"]: row for row, match in zip(rows, found, strict=True)}, name)
    clocks = {}
    for text, row in {match["clock"]: row for row, match in zip(rows, found, strict=True)}.items():
        if text and not is_clock(text):
            raise InputError(f"{name}, row {row}: {shown(text)} is not a time of day. Write it as 05:15.")
        clocks[text] = parse_clock(text) if text else 0.0
    return (
        np.array([days[match["date"]] + clocks[match["clock"]] for match in found]),
        np.array([_offset_s(match["zone"]) for match in found]),
    )


def _days(rows: dict[str, int], name: str) -> dict[str, float]:
    """Day or month may come first. If both orders give real dates, the one that keeps them closer is meant."""
    orders: list[dict[str, float]] = [{}, {}]
    for text in rows:
        parts = [int(part) for part in re.split("[-./]", text)]
        if text[:4].isdigit():
            readings = [(*parts, 1)[:3]] * 2
        else:
            year = parts[2] + 2000 * (parts[2] < 100)
            readings = [(year, parts[1], parts[0]), (year, *parts[:2])][: 1 if "." in text else 2]
        for order, reading in zip(orders, readings, strict=False):
            with suppress(ValueError):
                order[text] = seconds_of(dt.date(*reading))
    if not (whole := sorted((order for order in orders if len(order) == len(rows)), key=_span)):
        text = next(text for text in rows if text not in max(orders, key=len))
        raise InputError(f"{name}, row {rows[text]}: {shown(text)} is not a date. Write it as 2026-07-21.")
    if whole[0] != whole[-1] and _span(whole[0]) == _span(whole[-1]):
        raise InputError(f"{name}: in {shown(min(rows))} the day or the month may come first. Write it as 2026-07-21.")
    return whole[0]


def _span(days: dict[str, float]) -> float:
    return max(days.values()) - min(days.values())


def _offset_s(zone: str | None) -> float:
    if not zone or zone.isalpha():
        return 0.0 if zone else np.nan
    digits = zone[1:].replace(":", "")
    return (int(digits[:2]) * 3600.0 + int(digits[2:] or 0) * 60) * (-1 if zone[0] == "-" else 1)


def in_zone(seconds: np.ndarray, offsets_s: np.ndarray, zone: dt.tzinfo) -> np.ndarray:
    """The local clock in `zone`. Stamps that name no offset are local already."""
    local = seconds.copy()
    for at in np.flatnonzero(~np.isnan(offsets_s)):
        utc_s = seconds[at] - offsets_s[at]
        moment = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=utc_s)
        local[at] = utc_s + (moment.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds()
    return local
