"""The keys to fit, and the range of each."""

import re
from collections.abc import Iterable, Mapping
from math import isfinite
from typing import Any, NamedTuple

from ectplus.errors import InputError
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.scenario.schema import ScenarioFile
from ectplus.inputs.tables.cells import shown
from ectplus.railway.strategies import TRAITS

Ranges = Mapping[str, tuple[float, float] | None]
"""None stands for the key's usual range."""
Values = dict[str, float]

MOST_KEYS = 12
CLOCK = "intake.clock_ahead_s"
USUAL = {
    "driver.in_hand_share": (0.0, 1.0),
    "driver.coasting_share": (0.0, 1.0),
    "driver.braking_ms2": (0.3, 1.0),
    "loads.auxiliary_factor": (0.5, 2.0),
    "units.layover_share": (0.3, 1.2),
    "units.preparation_s": (0.0, 7200.0),
    "units.preparation_share": (0.5, 3.0),
    "units.stabled_share": (0.0, 1.0),
    "train.load": (0.0, 1.0),
    "train.traction_efficiency": (0.75, 0.95),
    "train.regeneration_efficiency": (0.7, 0.95),
    "intake.no_load_loss_share": (0.0, 0.01),
    "intake.load_loss_share": (0.0, 0.03),
    CLOCK: (-180.0, 180.0),
}
"""Assumed: what is physically likely. `intake.other_kw` may go up to the meter's mean."""
DEFAULT = ("driver.in_hand_share", "loads.auxiliary_factor", "units.preparation_s", "units.stabled_share")
OTHER_LOADS = "intake.other_kw"


class Key(NamedTuple):
    name: str
    low: float
    high: float
    start: float

    @property
    def is_simulated(self) -> bool:
        """The intake acts after the simulation, so trying its values takes no further day."""
        return not self.name.startswith("intake.")

    def value_at(self, share: float) -> float:
        """A place in the range, to four digits of it, so that a file can hold the very value that was simulated."""
        digits = 4 - int(f"{self.high - self.low:e}".partition("e")[2])
        return min(max(round(self.low + float(share) * (self.high - self.low), digits), self.low), self.high)

    def share_of(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def ranges_of(fit: Ranges | Iterable[str]) -> Ranges:
    """The keys to fit, from their ranges by key, or from the `KEY=LOW..HIGH` texts of `--fit`."""
    if isinstance(fit, Mapping):
        return _parsed(_as_text(key, ends) for key, ends in fit.items())
    return _parsed([fit] if isinstance(fit, str) else fit)


def _as_text(key: str, ends: Any) -> str:
    if ends is None:
        return key
    return f"{key}={'..'.join(map(str, ends)) if isinstance(ends, tuple | list) else ends}"


def _parsed(texts: Iterable[str]) -> Ranges:
    ranges: dict[str, tuple[float, float] | None] = {}
    for text in texts:
        key, equals, ends = (part.strip() for part in text.partition("="))
        if key in ranges:
            raise InputError(f"--fit: {key} is given twice. Keep one.")
        try:
            low, high = map(float, re.split(r"\.\.", ends)) if equals else (0, 1)
        except ValueError:
            raise InputError(f"--fit: {shown(text)} is not KEY=LOW..HIGH. Write it like train.load=0.2..0.8.") from None
        if not (low < high and isfinite(high - low)):
            raise InputError(f"--fit: {key}: {shown(ends)} is no range. Give two numbers, the lower first.")
        ranges[key] = (low, high) if equals else None
    if len(ranges) > MOST_KEYS:
        raise InputError(f"--fit: one meter cannot tell {len(ranges)} values apart. Fit {MOST_KEYS} at the most.")
    return ranges


def prepared(document: Document, ranges: Ranges, whole: bool) -> tuple[Document, Ranges, list[str]]:
    """The scenario with the tables that a fit needs, the keys to fit, and notes on what was added.

    Without named keys the usual ones are fitted. `whole` tells that the meter also has the other loads behind it.
    """
    settings, added, notes = document.settings(), dict[str, object](), []
    if not ranges:
        logged = not whole or (settings.intake and settings.intake.other_by_date)
        ranges = dict.fromkeys([*DEFAULT, "intake.no_load_loss_share" if logged else OTHER_LOADS])
    if OTHER_LOADS in ranges and not whole:
        raise InputError(f"--fit: {OTHER_LOADS}: the substations' meters do not read it. Leave it out.")
    tables = {key.partition(".")[0] for key in ranges}
    for table in ("intake", *{"units"} & tables):
        if getattr(settings, table) is None:
            added[table] = {}
            notes.append(f"The scenario has no [{table}] table, so one with its default values was added.")
    if "driver" in tables and "driver" not in TRAITS[settings.control.strategy].reads:
        added["control.strategy"] = "driver"
        notes.append(f"The days are driven by driver, whose habits are fitted, and not by {settings.control.strategy}.")
    elif TRAITS[settings.control.strategy].advice_from != "nobody":
        notes.append(
            f"The metered days are taken to have been driven by {settings.control.strategy}, as the scenario says. "
            "If people drove them without advice, add --set control.strategy=driver."
        )
    return document.changed(added), ranges, notes


def keys_of(document: Document, ranges: Ranges, mean_kw: float) -> list[Key]:
    """Each key starts from the scenario's own value, or the nearest in its range."""
    settings, keys = document.settings(), []
    for name, given in ranges.items():
        if not (ends := given or (USUAL | {OTHER_LOADS: (0.0, float(round(mean_kw) or 1))}).get(name)):
            raise InputError(f"--fit: {name}: it has no usual range. Give one, as in {name}=LOW..HIGH.")
        low, high = ends
        for end in (low, high):
            value = _value(document.changed({name: end}, by="--fit").settings(), name)
        if type(value) is not float or name.startswith(("tariff.", "retime.", "sweep.", "simulation.")):
            raise InputError(
                f"--fit: {name}: it is no quantity that a meter feels. Choose one like train.auxiliary_kw."
            )
        start = _value(settings, name)
        if start is None:
            assert settings.intake
            start = settings.intake.mean_other_kw(None) if name == OTHER_LOADS else (low + high) / 2
        keys.append(Key(name, low, high, float(min(max(start, low), high))))
    return keys


def _value(settings: ScenarioFile, name: str) -> Any:
    found: Any = settings
    for part in name.split("."):
        if isinstance(found, tuple):
            found = {getattr(row, "name", str(at + 1)): row for at, row in enumerate(found)}
        found = found.get(part) if isinstance(found, dict) else getattr(found, part, None)
    return found
