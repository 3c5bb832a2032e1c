"""Turns places as engineers write them into stretches on one continuous chainage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.given import BROKEN, Findings, Given, Key, dotted
from ectplus.inputs.scenario.schema import number_for
from ectplus.inputs.tables.cells import tidy
from ectplus.inputs.wording import listed
from ectplus.railway.layout import Break

PLACES = ("km", "from_km", "to_km")
_NEAR_END_KM = 0.5
"""A last change point this near to an end stop only marks where the track ends."""
_WHERE = {*PLACES, "branch", "direction", "after_break"}


class Section(NamedTuple):
    """The line between two breaks of chainage. A written km is at `offset_km + sign * km` on the continuous one."""

    low_km: float
    high_km: float
    offset_km: float
    sign: int


def number(row: Given, key: str) -> float | None:
    """A row's value. One that cannot be read is reported later, with all others."""
    try:
        return number_for(key, row.value[key].value)
    except (InputError, KeyError, TypeError):
        return None


def _text(row: Given, key: str, default: str = "") -> str:
    return tidy(str(row.value[key].value)) if key in row.value and row.value[key].value else default


def _by_branch(rows: Sequence[Given]) -> dict[str, list[int]]:
    branches: dict[str, list[int]] = {}
    for at, row in enumerate(rows):
        if isinstance(row.value, dict):
            branches.setdefault(_text(row, "branch", "main"), []).append(at)
    return branches


class Chainage:
    """Knows the breaks and the ends of each branch. The stops come first, since they give the ends."""

    def __init__(self, breaks: Sequence[Break], findings: Findings) -> None:
        self.findings = findings
        self.ends: dict[str, tuple[float, float]] = {}
        self._sections: dict[str, list[Section]] = {}
        for branch in dict.fromkeys(each.branch for each in breaks):
            own = [each for each in breaks if each.branch == branch]
            sections = self._sections[branch] = list(_sections(own))
            if any(section.low_km >= section.high_km for section in sections):
                findings.problems.append("line.breaks: one does not lie beyond the one before it. List them in order.")
            moved = (
                f"km {each.becomes_km:g} is km {after.low_km:g}" for each, after in zip(own, sections[1:], strict=True)
            )
            findings.notes.append(
                f"line.breaks: results count the km on through each break, after which {listed(moved)}."
            )

    def find_ends(self, stops: Sequence[Given]) -> None:
        stops = self.continuous(stops, ("line", "stops"))
        for branch, own in _by_branch(stops).items():
            if kms := [km for at in own if (km := number(stops[at], "km")) is not None]:
                self.ends[branch] = min(kms), max(kms)
        for branch in sorted(self._sections.keys() - _by_branch(stops).keys()) if stops else ():
            self.findings.problems.append(f"line.breaks: no stop is on branch {branch!r}. {suggest(branch, self.ends)}")

    def continuous(self, rows: Sequence[Given], key: Key) -> list[Given]:
        """The rows, with their places counted on through the breaks."""
        rows = [Given(dict(row.value), row.origin, row.row) if isinstance(row.value, dict) else row for row in rows]
        for branch, own in _by_branch(rows).items():
            if branch in self._sections:
                self._move([rows[at] for at in own], branch, key)
            for at in own:
                rows[at].value.pop("after_break", None)
        return rows

    def _move(self, rows: list[Given], branch: str, key: Key) -> None:
        cells = [(row, part, km) for row in rows for part in PLACES if (km := number(row, part)) is not None]
        choices = [
            self._choices(km, branch, number(row, "after_break") if part != "to_km" else None)
            for row, part, km in cells
        ]
        for (row, part, km), options in zip(cells, _in_order(choices), strict=True):
            if len(options) != 1:
                cause = (
                    "occurs on both sides of a break. Give the row after_break, the number of breaks before it"
                    if options
                    else "does not occur there, because of line.breaks. Check both"
                )
                self.findings.problems.append(f"{row.where}: {dotted(key)}: km {km:g} {cause}.")
            row.value[part] = replace(row.value[part], value=options[0] if len(options) == 1 else BROKEN)

    def _choices(self, km: float, branch: str, after_break: float | None) -> list[float]:
        """Where a written km may be: between the end stops if it can, and else as near to them as it can."""
        places = {
            round(section.offset_km + section.sign * km, 9): section
            for at, section in enumerate(self._sections[branch])
            if after_break in (None, at)
            if section.low_km - 1e-9 <= section.offset_km + section.sign * km <= section.high_km + 1e-9
        }
        low, high = self.ends.get(branch, (-inf, inf))
        beyond = {place: max(0.0, low - place, place - high) for place in places}
        return sorted(place for place in places if beyond[place] <= min(beyond.values()) + 1e-9)


def _sections(breaks: list[Break]) -> Iterator[Section]:
    low_km, offset_km, sign = -inf, 0.0, 1
    for each in breaks:
        yield Section(low_km, low_km := offset_km + sign * each.km, offset_km, sign)
        sign = -1 if each.falling else 1
        offset_km = low_km - sign * each.becomes_km
    yield Section(low_km, inf, offset_km, sign)


def _in_order(choices: list[list[float]]) -> list[list[float]]:
    """Of each place's choices, those that let the table run along the line in one direction, if any do."""

    def onwards(order: list[list[float]], sign: int) -> list[float]:
        steps = accumulate(
            order, lambda last, own: min((sign * km for km in own if sign * km >= last), default=inf), initial=-inf
        )
        return [sign * km for km in steps][1:]

    for sign in (1, -1):
        bounds = list(zip(onwards(choices, sign), onwards(choices[::-1], -sign)[::-1], strict=True))
        if all(abs(first) < inf for first, _ in bounds):
            return [
                [km for km in own if min(each) <= km <= max(each)] for own, each in zip(choices, bounds, strict=True)
            ]
    return choices


def stretches(rows: list[Given], chainage: Chainage, key: Key, each_way: bool) -> list[Given]:
    """The rows, with each change point made a stretch that ends at the next one, or at the end of its branch.

    With `each_way`, a point that has a direction changes the value for that direction only.
    """
    tables = [row for row in rows if isinstance(row.value, dict)]
    starts = ("km",) if any("to_km" in row.value for row in tables) else ("km", "from_km")
    is_point = [
        isinstance(row.value, dict) and "to_km" not in row.value and any(each in row.value for each in starts)
        for row in rows
    ]
    points = [
        replace(row, value={"from_km" if part == "km" else part: each for part, each in row.value.items()})
        for row, point in zip(rows, is_point, strict=True)
        if point
    ]
    made: list[Given] = []
    for branch, own in _by_branch(points).items():
        ways = ("up", "down") if each_way and any(_text(points[at], "direction") for at in own) else ("",)
        for way in ways:
            other = {"up": "down", "down": "up"}.get(way)
            along = [points[at] for at in own if _text(points[at], "direction") != other]
            made += _joined(along, way, chainage.ends.get(branch), dotted(key), chainage.findings)
    return made + [row for row, point in zip(rows, is_point, strict=True) if not point]


def _joined(
    points: list[Given], way: str, ends: tuple[float, float] | None, key: str, findings: Findings
) -> Iterator[Given]:
    kms = [km for row in points if (km := number(row, "from_km")) is not None]
    if not kms or len(kms) < len(points) or ends is None:
        yield from (
            replace(row, value=row.value | {"to_km": replace(row, value=BROKEN if len(kms) < len(points) else 0.0)})
            for row in points
        )
        return
    falls = kms[-1] < kms[0]
    for row, (before, km) in zip(points[1:], pairwise(kms), strict=True):
        if km != before and (km < before) != falls:
            findings.problems.append(
                f"{row.where}: {key}: km {km:g} follows km {before:g}. List change points in order; "
                "if the kilometres restart there, state that in line.breaks."
            )
            return
    if falls and way != "down":
        findings.notes.append(
            f"{points[0].where}: {key}: the km fall, so each value is taken to hold towards lower km."
        )
    end_km = min(ends[0], kms[-1]) if falls else max(ends[1], kms[-1])
    values = [{part: each.value for part, each in row.value.items() if part not in _WHERE} for row in points]
    if not any(values):
        findings.notes.append(f"{points[0].where}: {key}: no row from here on has a value, so they have no effect.")
    for at, (row, (km, to_km)) in enumerate(zip(points, pairwise([*kms, end_km]), strict=True)):
        is_end = at == len(points) - 1 and ends[0] - _NEAR_END_KM <= km <= ends[1] + _NEAR_END_KM
        only_marks = km == to_km and (is_end or values[at] in (values[at - 1 : at] + values[at + 1 : at + 2]))
        if values[at] and not (only_marks and len(points) > 1):
            more = {"direction": replace(row, value=way)} if way and not _text(row, "direction") else {}
            yield replace(row, value=row.value | more | {"to_km": replace(row, value=to_km)})


def without_buffer_stops(rows: list[Given], findings: Findings) -> list[Given]:
    """A table of limits may begin and end with 0, where the track does."""
    places = [sorted(number(row, part) or 0.0 for part in ("from_km", "to_km")) for row in rows]
    closed = set()
    for own in _by_branch(rows).values():
        kms = [km for at in own if number(rows[at], "limit_kmh") for km in places[at]]
        low, high = min(kms, default=-inf), max(kms, default=inf)
        closed |= {
            at for at in own if number(rows[at], "limit_kmh") == 0 and (places[at][1] <= low or places[at][0] >= high)
        }
    if closed:
        findings.notes.append(
            f"line.speed_limits: limits of 0 beyond all others were taken for the ends of the track, and left out: "
            f"{listed((rows[at].where for at in sorted(closed)), 4)}."
        )
    return [row for at, row in enumerate(rows) if at not in closed]
