"""Numbers, clock times and dates, as people and spreadsheets write them.

Each parser raises an `InputError` that gives the cause and the cure. The caller adds the place.
"""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from ectplus.errors import InputError

DAY_S = 86_400

_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "+,-./0123456789:"}
_SIGNS = str.maketrans(dict.fromkeys("−–", "-") | dict.fromkeys("\u00a0\u202f\u2009'’", " ") | _FULL_WIDTH)
TOTAL = re.compile(r"(grand )?totals?:?|(sum|summe|razem|ogółem):?", re.IGNORECASE)
_RISKY = re.compile(rf"'*([-–=+@#]|({TOTAL.pattern})$)", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[ .,])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_CHAINAGE = re.compile(r"(?:km? ?)?(-?)(\d{1,5}) ?\+ ?(\d{3}(?:[.,]\d+)?)", re.ASCII | re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.ASCII | re.IGNORECASE)
_PART_MINUTE = re.compile(r"(\d{1,3}:[0-5]\d) ?([¼½¾h]|1/2|[.,](?:25|50?|75|0))", re.ASCII | re.IGNORECASE)
_SECONDS = {"¼": 15, "25": 15, "¾": 45, "75": 45, "0": 0}
_DURATION = re.compile(r"(\d) days?,? (.*)", re.ASCII)
_DATED = re.compile(r"(1899-12-3[01]|1900-01-0\d)[ T](.*)", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-./](\d\d?)[-./](\d\d?)|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-./]) ?(\d\d?)\2 ?(\d{4})\.?", re.ASCII)


def shown(cell: object) -> str:
    """A value as a message quotes it."""
    text = repr(cell) if isinstance(cell, str) else str(cell)
    return text if len(text) <= 60 else f"{text[:57]}..."


class Verbatim(str):
    """Text that was guarded, and so is never taken for a sign, such as the dash of an empty cell."""


def guarded(text: str) -> str:
    """Text for a CSV file. An apostrophe keeps it from being taken for a formula, a comment or a sum."""
    return f"'{text}" if _RISKY.match(text) else text


def protected(text: str) -> str:
    """Text for a cell that cannot hold a formula. It is guarded only if the reader would take it for something else."""
    return guarded(text) if text[:1] in ("'", "#") or text in ("-", "–") or TOTAL.fullmatch(text) else text


def unguarded(text: str) -> str:
    return Verbatim(text[1:]) if text.startswith("'") and _RISKY.match(text) else text


def as_text(cell: object) -> str:
    """A name that a spreadsheet may hold as a number."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def tidy(text: str) -> str:
    """Text without differences that cannot be seen: stray and special spaces, and accents stored apart."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    return " ".join(text.split())


def decimal_mark(cell: object) -> str | None:
    """The decimal mark that a cell proves. `1.234` proves none, as its mark may divide thousands."""
    text = cell.translate(_SIGNS).strip() if isinstance(cell, str) else ""
    if ("." not in text and "," not in text) or _EITHER.fullmatch(text):
        return None
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["group"], "")
    return next((mark for mark in ".," if mark in text), None) if _PLAIN.fullmatch(text) else None


def parse_number(cell: object, mark: str | None = ".") -> float:
    """A number with either decimal mark. `1.234` and `1,234` are taken only if `mark` is known to be theirs."""
    number = math.nan
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        with suppress(OverflowError):
            number = float(cell)
    elif isinstance(cell, str):
        text = cell.translate(_SIGNS).strip()
        if either := _EITHER.fullmatch(text):
            if either[1] != mark:
                whole, decimal = text.replace(either[1], ""), text.replace(",", ".")
                raise InputError(
                    f"{shown(cell)} is ambiguous: it may mean {whole} or {decimal}. "
                    "Use one decimal mark throughout, and no mark between thousands."
                )
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "")
        if _PLAIN.fullmatch(text):
            number = float(text.replace(",", "."))
    elif isinstance(cell, dt.date):
        raise InputError(
            f"the spreadsheet has made a date, {cell}, of this number. Format it as a number and retype it."
        )
    if not math.isfinite(number):
        raise InputError(f"{shown(cell)} is not a number. Write one such as 12.5.")
    return number


def parse_km(cell: object, mark: str | None = ".") -> float:
    """A kilometre, written as a number or as chainage: `12+345` is 12.345."""
    if isinstance(cell, str) and (chainage := _CHAINAGE.fullmatch(cell.translate(_SIGNS).strip())):
        sign, km, metres = chainage.groups()
        return float(f"{sign}{km}.{re.sub('[.,]', '', metres)}")
    return parse_number(cell, mark)


def parse_clock(cell: object) -> float:
    """Seconds of the service day, from `5:29`, `05:29:00`, `25:10`, `5:29 PM`, `5:29½` or a time cell."""
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds(), 2)
    if isinstance(cell, dt.time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, 2)
    text = " ".join(str(cell).translate(_SIGNS).split())
    if dated := _DATED.fullmatch(text):  # how spreadsheets hold a time, and one past 24:00
        return parse_clock(dated[2]) + DAY_S * (int(dated[1][-1]) if dated[1].startswith("1900") else 0)
    if duration := _DURATION.fullmatch(text):
        return parse_clock(duration[2]) + DAY_S * int(duration[1])
    if part := _PART_MINUTE.fullmatch(text):
        return parse_clock(part[1]) + _SECONDS.get(part[2].lstrip(".,"), 30)
    if (clock := _CLOCK.fullmatch(text)) and not (clock[4] and int(clock[1]) > 12):
        hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
        return hours * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
    if re.fullmatch(r"[01][.,]\d{6,}", text, re.ASCII):  # a time cell that has lost its format: a share of the day
        return float(round(float(text.replace(",", ".")) * DAY_S))
    raise InputError(f"{shown(cell)} is not a clock time. Write it as 05:29 or 05:29:30; hours may pass 24.")


def day_is_first(cells: Iterable[object]) -> bool | None:
    """What dates such as 21/07/2026 prove of the order in their column, if they agree."""
    found = filter(None, (_YEAR_LAST.fullmatch(_bare_date(cell)) for cell in cells))
    proofs = {int(each[1]) > 12 for each in found if (int(each[1]) > 12) != (int(each[3]) > 12)}
    return proofs.pop() if len(proofs) == 1 else None


def _bare_date(cell: object) -> str:
    return re.sub(r"[ T]0?0:00(:00)?$|(?<=^\d{8})\.0$", "", str(cell).translate(_SIGNS).strip())


def parse_date(cell: object, is_day_first: bool | None = None) -> dt.date:
    """A date from `2026-07-21`, `20260721`, `21.07.2026`, or `21/07/2026` where day and month cannot be confused."""
    if isinstance(cell, dt.date):
        return dt.date(cell.year, cell.month, cell.day)
    text = _bare_date(cell)
    year = month = day = 0
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] != "." and is_day_first is None and day != month and 0 < day <= 12 and 0 < month <= 12:
            raise InputError(
                f"{shown(cell)} is ambiguous: the day or the month may come first. "
                f"Write {year}-{month:02d}-{day:02d} or {year}-{day:02d}-{month:02d}."
            )
        if match[2] != "." and (month > 12 or is_day_first is False):
            day, month = month, day
    try:
        return dt.date(year, month, day)
    except ValueError:
        raise InputError(f"{shown(cell)} is not a date. Write it as YYYY-MM-DD, such as 2026-07-21.") from None
