"""The units that all readers know, and numbers that are written with them."""

import re
from collections.abc import Iterator
from functools import cache
from math import isfinite
from typing import NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.tables.cells import parse_km, parse_number, shown
from ectplus.units import GRAVITY, KMH, KWH

FOOT, MILE = 0.3048, 1609.344
CHAIN = MILE / 80

_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m, metre, metres, meter, meters": 1,
        "cm": 0.01,
        "km, kilometre, kilometres, kilometer, kilometers, kilometrage": 1e3,
        "ft, feet, foot": FOOT,
        "yd, yds, yards": 3 * FOOT,
        "ch, chs, chains": CHAIN,
        "miles, mi, mile, mileage, milepost, mp": MILE,
        "miles.chains, m.ch, mi.ch, miles and chains": MILE,
    },
    "speed": {"m/s": 1, "km/h, kph, kmph, km/hr": KMH, "mph, mi/h": MILE / 3600},
    "acceleration": {"m/s2": 1, "km/h/s": KMH, "mph/s, mphps": MILE / 3600},
    "slope": {
        "per mille, permil, promille, mm/m, m/km, o/oo": 1e-3,
        "percent, pct": 1e-2,
        "ft/mile": FOOT / MILE,
        "1 in, 1 in n, 1 in x, 1:n, 1:x": 1,
    },
    "mass": {"kg": 1, "t, tonne, tonnes": 1e3, "lb, lbs": 0.45359237},
    "force": {"N": 1, "daN": 10, "kN": 1e3, "kgf": GRAVITY, "lbf": 0.45359237 * GRAVITY},
    "power": {"W": 1, "kW": 1e3, "MW": 1e6, "hp": 745.69987},
    "energy": {"Wh": KWH / 1e3, "kWh": KWH, "MWh": KWH * 1e3, "MJ": 1e6},
    "current": {"A, amps, amperes": 1, "kA": 1e3},
    "voltage": {"V, volts": 1, "kV": 1e3},
    "resistance": {"ohm, ohms": 1, "mohm, milliohm, milliohms": 1e-3},
    "line resistance": {
        "ohm/km, ohms/km": 1e-3,
        "mohm/km, milliohm/km": 1e-6,
        "ohm/m": 1,
        "ohm/kft, ohm/1000 ft, ohms/1000 ft": 1e-3 / FOOT,
        "ohm/mile, ohms/mile, ohm/mi": 1 / MILE,
        "mohm/mile, milliohm/mile": 1e-3 / MILE,
    },
    "time": {"s, sec, seconds": 1, "min, minutes": 60, "h, hours": 3600},
}
_PER_TONNE = {"N/kN": GRAVITY, "N/t": 1.0, "daN/t": 10.0, "kgf/t": GRAVITY, "kg/t": GRAVITY}
_SIGNS = {"‰": "permille", "%": "percent", "\u03a9": "ohm", "\u2126": "ohm", "²": "2"}

_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_WITH_UNIT = re.compile(r"(.*?\d) ?[(\[]?(?![eE][-+\d])([^\W\d_].*?|[%‰])[)\]]?")
_ONE_IN = re.compile(r"([-+−]?) ?1 ?(?:in|:|/) ?([-−]?\d[\d.,]*) ?(r|f|up|down|ris\w*|fall\w*)?", re.IGNORECASE)
_LEVEL = re.compile(r"l|level|flat", re.IGNORECASE)
_MILES_AND = re.compile(
    r"(-?)(\d+) ?(?:m|mi|miles?)[ ,]*(\d+(?:\.\d+)?) ?(c|ch|chs|chains?|y|yds?|yards)", re.IGNORECASE
)
_MILES_CHAINS = re.compile(r"(-?)(\d+)[ .:-]([0-7]\d)")
_PLUS = re.compile(r"(?:km? ?)?-?\d+ ?\+ ?\d+([.,]\d+)?", re.IGNORECASE)


class Unit(NamedTuple):
    name: str
    quantity: str
    size: float
    """In SI."""
    per_tonne: bool = False
    """Whether `size` is for each tonne of the train, as data sheets may give running resistance."""

    @property
    def in_keys(self) -> str:
        return re.sub(r"\W+", "_", self.name.replace("km/h", "kmh").replace(")", "").replace("r m", "rm")).lower()


def squashed(text: object) -> str:
    """A header, key or unit without its case, spacing and punctuation, and without the word `per`."""
    plain = str(text)
    for sign, word in _SIGNS.items():
        plain = plain.replace(sign, word)
    return re.sub(r"(?<![a-z])per(?=[\W_](?!mille|mil\b|cent))|[\W_]", "", plain.casefold())


@cache
def units_of(quantity: str) -> dict[str, Unit]:
    """The units of a quantity, by each of their squashed spellings."""
    if quantity.startswith("running resistance"):
        return _resistance_units(quantity)
    return {
        squashed(each): Unit(names.partition(",")[0], quantity, size)
        for names, size in _SIZES[quantity].items()
        for each in names.split(", ")
    }


def _resistance_units(quantity: str) -> dict[str, Unit]:
    """For a, b and c of Davis's a + b v + c v²: a force, or a force for each weight, over a power of a speed."""
    power = "abc".index(quantity[-1])
    forces = [Unit(unit.name, quantity, unit.size) for unit in units_of("force").values()]
    forces += [Unit(name, quantity, size, per_tonne=True) for name, size in _PER_TONNE.items()]
    if not power:
        return {squashed(unit.name): unit for unit in forces}
    square, units = "2" * (power - 1), {}
    for force in forces:
        units[squashed(f"{force.name} s{square}/m{square}")] = force._replace(name=f"{force.name} s{square}/m{square}")
        for spelling, speed in units_of("speed").items():
            unit = force._replace(name=f"{force.name}/({speed.name}){square}", size=force.size / speed.size**power)
            units[squashed(force.name) + spelling + square] = unit
        units[squashed(f"{force.name} h{square}/km{square}")] = units[squashed(f"{force.name} km/h{square}")]
    return units


def unit_called(text: object, quantity: str) -> Unit | None:
    return units_of(quantity).get(squashed(text))


@cache
def split_key(key: str) -> tuple[str, Unit | None]:
    """One of our keys as its stem and its unit: `limit_kmh` is `limit`, in km/h."""
    if davis := re.match(r"(resistance_([abc]))_(n.*)", key):
        return davis[1], unit_called(davis[3], f"running resistance {davis[2]}")
    words = key.split("_")
    for at in range(len(words) if "per" not in words else 0):
        for quantity in _SIZES:
            if unit := unit_called("_".join(words[at:]), quantity):
                return "_".join(words[:at]), unit
    return key, None


def spellings(word: str, quantity: str) -> Iterator[tuple[str, Unit]]:
    """A squashed word with each unit of a quantity: `height (ft)`, `height in ft` and `km from`."""
    for spelling, unit in units_of(quantity).items():
        for header in (word + spelling, f"{word}in{spelling}", spelling + word) if word else (spelling,):
            yield header, unit


def unit_ending(header: str, quantity: str) -> Unit | None:
    """The unit with which a header or key ends, whatever comes before it."""
    words = re.findall(r"[^\W_]+|[%‰]", header[-100:])
    for at in range(len(words)):
        if unit := unit_called(" ".join(words[at:]), quantity):
            return unit
        if any(unit_called(" ".join(words[at:]), other) for other in _SIZES):  # mm/m does not end in metres
            return None
    return None


def parse_quantity(cell: object, own: Unit, stated: Unit, mark: str | None = ".") -> float:
    """A cell's value in the unit `own`. It is in `stated`, the unit of its header or key, unless it has its own."""
    number, unit = _number_and_unit(cell, own.quantity, stated, mark)
    if unit.name == "1 in":
        number = 1 / number if number else 0.0
    return number if unit.size == own.size else float(f"{number * unit.size / own.size:.15g}")


def has_miles_and_chains(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MILES_AND.fullmatch(cell))


def _number_and_unit(cell: object, quantity: str, stated: Unit, mark: str | None) -> tuple[float, Unit]:
    is_plain = type(cell) is float or (mark == "." and isinstance(cell, str) and _DECIMAL.fullmatch(cell))
    if is_plain and stated.name != "miles.chains" and isfinite(plain := float(cell)):  # type: ignore[arg-type]
        return plain, stated
    text = cell.strip() if isinstance(cell, str) and len(cell) < 100 else ""
    if quantity == "slope" and _LEVEL.fullmatch(text):
        return 0.0, units_of(quantity)["permille"]
    if quantity == "slope" and (ratio := _ONE_IN.fullmatch(text)):
        falls = ratio[1] in ("-", "−") or (ratio[3] or "r")[0] in "fFdD"
        run = re.sub(r"^([1-9]),(\d{3})$", r"\1\2", ratio[2])  # no railway climbs at 1 in 1.5
        return parse_number(run, mark) * (-1 if falls else 1), units_of(quantity)["1in"]
    if quantity == "length" and (place := _place(cell, text, stated, mark)):
        return place
    number, spelling = split_cell(text)
    if spelling and (unit := unit_called(spelling, quantity)):
        if unit.per_tonne:
            raise InputError(
                f"{shown(cell)} is for each tonne. Give the number alone, and end the key in _{unit.in_keys}."
            )
        is_mileage = spelling == "m" and stated.size == MILE
        return (parse_km if unit.name == "km" else parse_number)(number, mark), stated if is_mileage else unit
    return parse_number(cell, mark), stated


def split_cell(text: str) -> tuple[str, str]:
    """The number in a cell, and what follows it."""
    match = _WITH_UNIT.fullmatch(text) if len(text) < 100 and not _DECIMAL.fullmatch(text) else None
    return (match[1], match[2]) if match else (text, "")


def _place(cell: object, text: str, stated: Unit, mark: str | None) -> tuple[float, Unit] | None:
    """Miles and chains or yards, chainage such as 12+345, and stationing in hundreds of feet such as 12+34."""
    name, miles = stated.name, units_of("length")["miles"]
    if name == "miles.chains" and not _MILES_AND.fullmatch(text):
        text = f"{cell:.2f}" if isinstance(cell, int | float) else f"{text}.00" if text.isdecimal() else text
        if not _MILES_CHAINS.fullmatch(text):
            raise InputError(f"{shown(cell)} is not in miles and chains. Write it as 2.34 or 2m 34ch.")
    chained = name == "miles.chains" or (name == "miles" and "." not in text)
    if found := _MILES_AND.fullmatch(text) or (_MILES_CHAINS.fullmatch(text) if chained else None):
        to_the_mile = 1760 if found.groups()[-1][0] in "yY" else 80
        if float(found[3]) >= to_the_mile:
            raise InputError(f"{shown(cell)} is not a mileage, since a mile has {to_the_mile} of those. Check it.")
        return (int(found[2]) + float(found[3]) / to_the_mile) * (-1 if found[1] else 1), miles
    if _PLUS.fullmatch(text):
        if name == "ft" and re.fullmatch(r"\d+\+\d\d(\.\d+)?", text):
            return float(text.replace("+", "")), stated
        if name in ("m", "km"):
            return parse_km(text, mark), units_of("length")["km"]
    return None
