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
from ectplus.railway.advice import MOST_PROBLEMS, Action, Advice, AdviceRow, Phase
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
OTHER_MS, OTHER_KM = 1.5 * KMH, 0.05
"""A figure that is further than this from all those in the phases is another."""
RUN = ("trip", "from_stop", "to_stop")
COLUMNS = (*RUN, "departure", "arrival", *FIGURES, "phases")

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
    problems: list[str] = []
    for number, cells in table.rows:
        where = f"{table.name}, row {number}"
        try:
            if advice := advice_of(cells, where, mark):
                rows.append(AdviceRow(*_run_named(cells, where, stop_called), advice))
        except InputError as error:
            if len(problems := [*problems, *error.problems]) >= MOST_PROBLEMS:
                break
    if problems or not rows:
        raise InputError(*problems or [f"{table.name}: no row has advice. Give phases, speed_kmh or arrival."])
    if edited := [row.advice.where for row in rows if _overruled(row.advice)]:
        notes.append(
            f"Rows of advice whose speed or coasting point differs from their phases: {len(edited):,}, the first in "
            f"{edited[0]}. The phases are driven; empty them to drive by the figures."
        )
    return tuple(rows), notes


def _overruled(advice: Advice) -> bool:
    """Whether it has figures that its phases do not bear out, as when someone has edited those alone."""
    speeds = [phase.speed_ms for phase in advice.phases if phase.action in ("accelerate", "hold")]
    coasts = [phase.place for phase in advice.phases if phase.by_km]
    return any(
        figure is not None and worded and min(abs(figure - each) for each in worded) > tolerance
        for figure, worded, tolerance in ((advice.speed_ms, speeds, OTHER_MS), (advice.coast_km, coasts, OTHER_KM))
    )


def _run_named(cells: Mapping[str, Any], where: str, stop_called: Callable[[str], str]) -> tuple[str, str, str]:
    trip, start, end = (as_text(cells.get(column, "")) for column in RUN)
    if not (start and (trip or end)):
        raise InputError(f"{where}: it names no run. Give from_stop, and trip or to_stop.")
    try:
        return trip, stop_called(start), end and stop_called(end)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def advice_of(cells: Mapping[str, Any], where: str, mark: str | None = ".") -> Advice | None:
    """The advice in one row, or None if it says nothing about driving."""
    fields: dict[str, Any] = {}
    for column, cell in cells.items():
        if column not in COLUMNS:
            raise InputError(f"{where}: there is no column {shown(column)}. {suggest(str(column), COLUMNS[3:])}")
        if column in RUN or cell is None or cell != cell or cell in ("", "-", "NaN", "nan", "NA"):
            continue
        try:
            if column == "phases":
                fields["phases"] = parse_phases(str(cell))
            elif column in FIGURES:
                fields[FIGURES[column][0]] = _figure(column, cell, mark)
            else:
                fields.setdefault(f"{column}_s", parse_clock(cell))
        except InputError as error:
            raise InputError(f"{where}: {column}: {error}") from None
    return Advice(where, **fields) if fields.keys() - {"departure_s"} else None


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
    return Phase(place, action, min(kmh, 1000.0) * KMH, rate, kw * 1000, match["unit"] != "m")
