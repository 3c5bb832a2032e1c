"""Which column of a user's table gives which key of its rows."""

import re
from collections.abc import Container, Iterator, Mapping
from functools import lru_cache

from ectplus.errors import InputError
from ectplus.inputs.scenario.schema import CLOCK_KEYS, Shape, is_stretch, shapes
from ectplus.inputs.tables.cells import shown
from ectplus.inputs.tables.grids import Grid, TableSource
from ectplus.inputs.tables.headers import Meaning, Naming, unit_in
from ectplus.inputs.tables.measures import Unit
from ectplus.inputs.tables.reading import Header, Table, best_grid, header_of, require, table_of, unused_columns
from ectplus.railway.settings import Settings
from ectplus.railway.supply import Substation

OTHER_NAMES = {
    "name": "stop, stop_name, station, substation, station_name, location",
    "stop": "name, stop_name, station",
    "km": "chainage, position, mileage, distance",
    "from_km": "start, begin, from_chainage, start_chainage, from_mileage, start_mileage, chainage_from, mileage_from",
    "to_km": "end, to_chainage, end_chainage, to_mileage, end_mileage, chainage_to, mileage_to",
    "direction": "dir",
    "height_m": "elevation, altitude, level",
    "permille": "gradient, grade, slope",
    "limit_kmh": "speed_limit, speed, line_speed, max_speed",
    "radius_m": "curve_radius, r",
    "air_factor": "factor, tunnel_factor",
    "count": "tracks, number_of_tracks",
    "force_kn": "tractive_effort, effort",
    "no_load_v": "no_load_voltage",
    "internal_ohm": "internal_resistance",
    "feeder_ohm": "feeder_resistance",
    "rating_a": "rated_current, rated, current_rating, nominal_current, continuous_current, continuous_rating, "
    "rated_dc_current, rectifier_rating",
    "rated_kw": "rated_power, rating, power_rating, nominal_power, continuous_power, continuous_rating, "
    "rated_dc_power, rated_output, rated_capacity, rectifier_rating, rectifier_power, installed_power, "
    "installed_capacity, capacity, power",
    "regulation_pct": "voltage_regulation",
    "ohm_km": "resistance",
    "kwh": "non_traction, other",
    "latitude": "lat, stop_lat",
    "longitude": "lon, lng, stop_lon",
}
"""Other headers for a key. Where the key has a unit, they are followed by one."""
RESTS = {"rest_km": "km", "from_rest_km": "from_km", "to_rest_km": "to_km"}
"""Columns of chains or yards, and the place that each adds to."""
LENGTH = "length_km"
"""The column that gives a stretch's end by its length."""

_ALONG_THE_LINE = re.compile(r"dist|chainage|position|location|mile|kilomet|\bkm\b", re.IGNORECASE)
_IN_MILES = re.compile(r"mile|\bmi\b|^((from|to)[ _])?m$", re.IGNORECASE)
_LIKE_A_RATING = re.compile(r"(?<![a-z])(rat(ed|ing)|power|capacity|current|[km]w|[km]va|ka|amps)(?![a-z])|\(a\)", re.I)
_WAY = re.compile(r"(?<![a-z])(?:(up)|down|dn)(?![a-z])", re.IGNORECASE)

Chosen = Mapping[str, tuple[str, Unit | None]]
"""For some keys their header, and its unit if the user has stated one."""


class _RowNaming(Naming):
    def meaning(self, header: object) -> Meaning | None:
        found = super().meaning(header)
        if found and found.column in RESTS.values() and found.unit and found.unit.name in ("ch", "yd"):
            return found._replace(column=found.column.replace("km", "rest_km"))
        return found


def columns_of(kind: type[Settings]) -> dict[str, Shape]:
    if not {"km", "from_km"} & shapes(kind).keys():
        return shapes(kind)
    numbers = ["km", *RESTS, *[LENGTH] * is_stretch(kind)]
    return shapes(kind) | dict.fromkeys(numbers, Shape("value", float)) | {"after_break": Shape("value", int)}


@lru_cache(maxsize=64)
def naming(kind: type[Settings], chosen: tuple[tuple[str, tuple[str, Unit | None]], ...]) -> Naming:
    others = {key: names.split(", ") for key, names in OTHER_NAMES.items()}
    return _RowNaming([key for key in columns_of(kind) if key not in RESTS], others, dict(chosen), converts=True)


def tables_of(
    path: TableSource, kind: type[Settings], chosen: Chosen, known: Container[str]
) -> Iterator[tuple[Table, Chosen, str]]:
    """The table and the headers chosen in it. With a column for each direction it comes twice, with that direction."""
    needed = [key for key, field in kind.model_fields.items() if field.is_required() and key not in known]
    needed = [key for key in needed if key not in ("from_km", "to_km")]
    named, notes = naming(kind, tuple(chosen.items())), list[str]()
    grid = best_grid(path, needed, named, notes)
    header = header_of(grid.head(), grid.name, needed, named, is_checked=False)
    if absent := [text for key, (text, _) in chosen.items() if not _has(header, key)]:
        raise InputError(f"{grid.name}: the header has no column {shown(absent[0])}. Check its spelling.")
    ways: dict[str, Chosen] = {"": chosen}
    for key in (key for key in needed if not _has(header, key) and key not in CLOCK_KEYS):
        found = _by_unit(header, key)
        notes += [
            f"{grid.name}: {shown(text)} gives {key}{way and f' going {way}'}, in the unit that it names."
            for way, text in found.items()
        ]
        ways = {way or old: {**ways[old], key: (text, None)} for old in ways for way, text in found.items()} or ways
    taken = {text for each in ways.values() for text, _ in each.values()}
    for way, own in ways.items():
        yield _table(grid, kind, needed, own, taken, notes), own, way


def _has(header: Header, key: str) -> bool:
    return key in header.places or key.replace("km", "rest_km") in header.places


def _by_unit(header: Header, key: str) -> dict[str, str]:
    """For a column that is needed, the one header that names a unit of its kind; or a limit for each direction.

    Over gradients, up and down might as well mean rising and falling.
    """
    fitting = [
        text
        for text in header.others()
        if unit_in(text, key)
        and (_ALONG_THE_LINE.search(text) if key == "km" else not key.endswith("_m") or key[:-2] in text.lower())
    ]
    ways = {("up" if way[1] else "down") if (way := _WAY.search(text)) else "": text for text in fitting}
    is_clear = len(ways) == len(fitting) and (ways.keys() == {""} or (key == "limit_kmh" and "" not in ways))
    return ways if is_clear else {}


def _table(
    grid: Grid, kind: type[Settings], needed: list[str], chosen: Chosen, taken: set[str], notes: list[str]
) -> Table:
    named = naming(kind, tuple(chosen.items()))
    header = header_of(grid.head(), grid.name, needed, named, is_checked=False)
    require(grid.name, header, [key for key in needed if key != "km" or not _has(header, key)], named)
    if is_stretch(kind) and not (_has(header, "km") or _has(header, "from_km")):
        raise InputError(
            f"{grid.name}: the header has no place. Give from_km and to_km, or km where each value begins."
        )
    for rest, key in RESTS.items():
        if key in header.places and not _IN_MILES.search(str(header.cells[header.places[key]])):
            header.places.pop(rest, None)
    if _has(header, "to_km"):
        header.places.pop(LENGTH, None)
    others = header._replace(cells=["" if str(cell) in taken else cell for cell in header.cells])
    unused = unused_columns(grid.name, others, list(shapes(kind)), named)
    if kind is Substation:
        unused += _unread_ratings(grid.name, others)
    return table_of(grid, header, notes + unused)


def _unread_ratings(name: str, header: Header) -> list[str]:
    """Whoever gives a rating that is not read would take the loads to be judged against it, and must be told."""
    read = [shown(header.cells[header.places[key]]) for key in ("rating_a", "rated_kw") if key in header.places]
    used = read[0] if read else "supply.rating_a"
    return [
        f"{name}: {shown(text)} looks like a rating, but is not read: loads are judged against {used}. If it is the "
        "DC rating of the whole substation, head it 'Rated power (kW)' or 'Rated current (A)', with the unit that it "
        "is in. A transformer's kVA is neither."
        for text in header.others()
        if _LIKE_A_RATING.search(text)
    ]
