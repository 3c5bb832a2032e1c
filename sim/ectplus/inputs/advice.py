"""Advice from a user: a table in the form of advice.csv, or one such row from a controller."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from math import inf
from numbers import Real
from typing import Any, cast

from ectplus.errors import InputError, suggest
from ectplus.inputs.tables.cells import as_text, parse_clock, parse_km, parse_number, shown, tidy
from ectplus.inputs.tables.grids import TableSource
from ectplus.inputs.tables.reading import Table, read_measured
from ectplus.railway.advice import CLOCK_ROUNDING_S, MOST_PROBLEMS, Action, Advice, AdviceRow, Phase
from ectplus.units import KMH

FIGURES = {
    "speed_kmh": ("speed_ms", KMH, 1.0, 1000.0),
    "traction_kw": ("traction_w", 1000.0, 0.0, 1e6),
    "coast_from_km": ("coast_km", 1.0, -inf, inf),
    "brake_from_km": ("brake_km", 1.0, -inf, inf),
    "braking_ms2": ("braking_ms2", 1.0, 0.005, 10.0),
    "electric_brake_kw": ("electric_w", 1000.0, 0.0, 1e6),
    "arrival_s": ("arrival_s", 1.0, 0.0, 1e6),
}
"""For each column its field in `Advice`, its unit, and its least and greatest value."""
RUN = ("trip", "from_stop", "to_stop")
COLUMNS = (*RUN, "departure", "arrival", *FIGURES, "phases")
EMPTY = ("", "-", "NA", "<NA>", "None")
NOT_A_NUMBER = ("nan", "NaN", "NaT")
"""These count as empty too. But a failed calculation gives them as well, so they get a note."""

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?"
_PHASE = re.compile(
    rf"(?:at |from )?(?:km ?(?P<km>{_NUMBER})|(?P<place>{_NUMBER}) ?(?P<unit>k?m)) ?:? ?"
    r"(?P<action>accelerate|hold|coast|brake)(?P<rest>.*)"
)
_QUANTITY = re.compile(rf"({_NUMBER}) ?(km/?h|m/s\^?[²2]|kw)")
_FILLERS = re.compile(r"\b(to|at|with|up|and|most|a stop|stop)\b|[ ,.]")
_EXAMPLE = "km 0: accelerate to 60 km/h; km 0.4: coast; km 1.2: brake to 0 km/h at 0.6 m/s²"


def read_advice_table(path: TableSource) -> Table:
    return read_measured(path, ["from_stop"], [column for column in COLUMNS if column != "from_stop"])


def _mark(table: Table) -> str | None:
    return table.decimal_mark(cells[column] for _, cells in table.rows for column in FIGURES if column in cells)


def plain_rows(table: Table) -> list[dict[str, Any]]:
    """The table's rows, with numbers for its figures and text for all else, so that no decimal mark matters."""
    mark = _mark(table)

    def plain(column: str, cell: Any) -> Any:
        if column in FIGURES:
            with suppress(InputError):
                return parse_km(cell, mark)
        return as_text(cell)

    return [{column: plain(column, cell) for column, cell in cells.items()} for _, cells in table.rows]


def advice_rows(table: Table, stop_called: Callable[[str], str]) -> tuple[tuple[AdviceRow, ...], list[str]]:
    """The rows that say anything about driving, and notes."""
    mark = _mark(table)
    notes = list(table.notes)
    rows = []
    passed_over = []
    problems: list[str] = []
    for number, cells in table.rows:
        where = f"{table.name}, row {number}"
        try:
            advice = advice_of(cells, where, mark)
            if advice.drives:
                rows.append(AdviceRow(*_run_named(cells, where, stop_called), advice))
            else:
                passed_over.append(where)
        except InputError as error:
            problems += error.problems
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems or not rows:
        raise InputError(*problems or [f"{table.name}: no row has advice. Give phases, speed_kmh or arrival."])
    if passed_over:
        notes.append(
            f"Rows of advice that say nothing about driving, and were passed over: {len(passed_over):,}, the first in "
            f"{passed_over[0]}. No advice moves a departure."
        )
    return tuple(rows), notes


def _run_named(cells: Mapping[str, Any], where: str, stop_called: Callable[[str], str]) -> tuple[str, str, str]:
    trip, start, end = (as_text(cells.get(column, "")) for column in RUN)
    if not (start and (trip or end)):
        raise InputError(f"{where}: it names no run. Give from_stop, and trip or to_stop.")
    try:
        return trip, stop_called(start), end and stop_called(end)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def advice_of(cells: Mapping[str, Any], where: str, mark: str | None = ".") -> Advice:
    """The advice in one row, which may say nothing about driving."""
    fields: dict[str, Any] = {}
    clocks_s: dict[str, float] = {}
    unused = []
    for column, cell in cells.items():
        if column not in COLUMNS:
            raise InputError(f"{where}: there is no column {shown(column)}. {suggest(str(column), COLUMNS[3:])}")
        if column in RUN or str(cell) in EMPTY:
            continue
        try:
            if str(cell) in NOT_A_NUMBER:
                unused.append(f"NaN for {column}")
            elif column == "phases":
                fields["phases"] = parse_phases(str(cell))
            elif column in FIGURES:
                fields[FIGURES[column][0]] = _figure(column, cell, mark)
            else:
                clocks_s[column] = parse_clock(cell)
        except InputError as error:
            raise InputError(f"{where}: {column}: {error}") from None
    if "arrival" in clocks_s:
        arrival_s = fields.setdefault("arrival_s", clocks_s["arrival"])
        if abs(arrival_s - clocks_s["arrival"]) > CLOCK_ROUNDING_S:
            unused.append("an arrival that differs from its arrival_s")
    return Advice(where, departure_s=clocks_s.get("departure"), unused=tuple(unused), **fields)


def _figure(column: str, cell: object, mark: str | None) -> float:
    _, unit, least, most = FIGURES[column]
    cell = float(cell) if isinstance(cell, Real) and not isinstance(cell, int) else cell
    value = (parse_km if column.endswith("_km") else parse_number)(cell, mark)
    if not least <= value <= most:
        raise InputError(f"{value:g} is not between {least:g} and {most:,.0f}. Leave it empty for no limit.")
    return value * unit


@lru_cache(4096)
def parse_phases(text: str) -> tuple[Phase, ...]:
    """Instructions with semicolons between them."""
    parts = [part.strip() for part in tidy(text).replace("−", "-").split(";") if part.strip()]
    phases = tuple(map(_phase, parts))
    if not phases or phases[0].action == "brake":
        raise InputError(f"they must begin by starting the train, as in '{_EXAMPLE}'.")
    for part, phase in zip(parts[:-1], phases, strict=False):
        if phase.action == "brake" and not phase.speed_ms:
            raise InputError(f"{shown(part)} stops the train, so it must come last. Give the speed to brake to.")
    return phases


def _phase(text: str) -> Phase:
    match = _PHASE.fullmatch(text.casefold()) if len(text) < 200 else None
    if not match or _FILLERS.sub("", _QUANTITY.sub("", match["rest"])):
        raise InputError(f"{shown(text)} is no instruction. Write them as in '{_EXAMPLE}'.")
    action, found = cast(Action, match["action"]), _QUANTITY.findall(match["rest"])
    given = {unit[:2]: float(number.replace(",", ".")) for number, unit in found}
    if len(given) < len(found) or (action == "coast" and given) or (action == "hold" and "km" not in given):
        raise InputError(f"{shown(text)}: coast takes no figure, hold takes a speed, and none takes two of a kind.")
    kmh, rate, kw = given.get("km", 0.0 if action == "brake" else inf), given.get("m/", inf), given.get("kw", inf)
    if not (kmh >= (0 if action == "brake" else 1) and rate >= 0.001 and kw > 0):
        raise InputError(f"{shown(text)}: rates and powers must be above 0, and speeds at least 1 km/h.")
    place = float((match["km"] or match["place"]).replace(",", "."))
    speed_ms = inf if kmh == inf else min(kmh, 1000.0) * KMH
    return Phase(place, action, speed_ms, rate, kw * 1000, match["unit"] != "m")
