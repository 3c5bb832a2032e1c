"""The other ways in which meters and spreadsheets write a time, put into the ones that `stamps` reads."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.meter.stamps import is_clock, is_stamp
from ectplus.inputs.tables.cells import DAY_S, as_text, parse_number

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? (?=.*\d)", re.IGNORECASE)
_MONTH, _DAY = rf"(?P<month>{'|'.join(MONTHS)})[a-z]*\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_NAMED = [
    re.compile(rf"{date}(?P<rest>[ T,].*)?", re.IGNORECASE)
    for date in (
        rf"{_DAY}[ /-]{_MONTH}[ ,/-]+(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH} {_DAY},? (?P<year>\d{{4}})",
        rf"{_MONTH}[ /-](?P<day>)(?P<year>\d{{4}})",
    )
]
_SPAN = re.compile(r"(.{4,40}?) ?(?:[-\N{EN DASH}]|to) ?(\d.{3,40})")
_COMPACT = re.compile(r"(20\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d):?(\d\d):?(\d\d)?)?", re.ASCII)
_SPREADSHEET_ZERO, _YEAR_2000, _YEAR_2100 = dt.datetime(1899, 12, 30), 36_526, 73_051


class Start(str):
    """The first time of a cell such as `05:00-05:15`."""


def respelt(cell: Any) -> Any:
    """A date without its weekday and with its month as a number, and a span of time as its start."""
    if not isinstance(cell, str) or not 7 < len(cell) < 90 or is_stamp(cell):
        return cell
    if (span := _SPAN.fullmatch(cell)) and is_clock(span[1]) and is_clock(span[2]):
        return Start(span[1])
    first, dash, _ = cell.replace(" to ", " - ").replace("\N{EN DASH}", "-").partition(" - ")
    text = _WEEKDAY.sub("", first, count=1)
    if named := next(filter(None, (each.fullmatch(text) for each in _NAMED)), None):
        year, month = int(named["year"]) % 2000 + 2000, MONTHS.index(named["month"].lower()) + 1
        text = f"{year}-{month:02d}-{int(named['day'] or 1):02d}{named['rest'] or ''}"
    return cell if not is_stamp(text) else Start(text) if dash else text


def stamp_in_number(cell: Any) -> str | None:
    """The time in `202607210515`, in a spreadsheet's count of days, or in Unix time, if it is of this century."""
    if compact := _COMPACT.fullmatch(as_text(cell)):
        return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    with suppress(InputError):
        number = parse_number(cell, "," if "," in str(cell) else ".")
        for days, zone in ((number, ""), *((25_569 + number / each / DAY_S, "Z") for each in (1, 1000))):
            if _YEAR_2000 <= days < _YEAR_2100:
                return f"{_SPREADSHEET_ZERO + dt.timedelta(seconds=round(days * DAY_S))}{zone}"
    return None
