"""Which cases a sweep has, and the scenario of each. Cases are numbered, and made only when asked for."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Any

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.documents import Findings, Given, Origin, find, given
from ectplus.inputs.scenario.loading import layered, load_scenario
from ectplus.inputs.scenario.schema import ROOT, ScenarioFile, Sweep
from ectplus.inputs.scenario.validation import validated
from ectplus.railway.scenario import Scenario
from ectplus.studies.sweep.values import MAX_CASES, Cell, cells_of, text_of, values_of

NAMED = "case"
"""The column that holds the names of named cases."""
BASE = "base"
"""The case that `one_at_a_time` leaves unchanged."""
PROBED = 30
"""So many values of a key are checked beforehand, with its least and its greatest; the others lie between them."""

Levels = tuple[int, ...]
"""A case, as the position of its value on each axis."""


@dataclass(frozen=True)
class Axis:
    """A varied key and its values. On the axis of named cases, each value is a table of changes."""

    key: str
    cells: list[Cell]
    values: list[Any]
    origin: Origin

    def changes(self, level: int) -> dict[str, Given]:
        return self.values[level] if self.key == NAMED else {self.key: given(self.values[level], self.origin)}


class SweepPlan:
    """Making one refuses a sweep that is too large, or that has a bad key or value."""

    def __init__(
        self,
        scenario: str | os.PathLike[str],
        vary: Mapping[str, object],
        overrides: Mapping[str, object],
        gtfs: str | os.PathLike[str] | None,
        date: str | dt.date | None,
    ) -> None:
        self._scenario, self._overrides, self._gtfs, self._date = scenario, overrides, gtfs, date
        self._file = find("scenarios", os.fspath(scenario), Path())
        findings, own = Findings(), {key: value for key, value in overrides.items() if key.split(".")[0] == "sweep"}
        tree = layered(*self._file, own, None, None, findings)
        self.table = tree.value.get("sweep") or given({}, tree.origin)
        """The [sweep] table as it was given, which knows the source of each value."""
        self.settings: Sweep = validated(self.table, ROOT.child("sweep"), ("sweep",), findings)
        findings.stop_if_any()
        grid = self._grid(vary)
        self.axes = [*self._named(), *grid]
        self.size = prod(len(axis.cells) for axis in self.axes)
        self._refuse_shape(grid)
        self.strategies: set[str] = set()
        self._refuse_bad_values()
        self.example, self.example_day = self._first_sound_case()

    def levels(self, case: int) -> Levels:
        """The last axis changes fastest."""
        levels = []
        for axis in reversed(self.axes):
            case, level = divmod(case, len(axis.cells))
            levels.append(level)
        return tuple(reversed(levels))

    def label(self, levels: Levels) -> str:
        cells = ((axis.key, axis.cells[level]) for axis, level in zip(self.axes, levels, strict=True))
        return ", ".join(str(cell) if key == NAMED else f"{key}={cell}" for key, cell in cells)

    def load(self, levels: Levels) -> Scenario:
        return load_scenario(self._scenario, self._changes(levels), gtfs=self._gtfs, date=self._date)

    def checked(self, levels: Levels) -> ScenarioFile:
        """The case's settings, each checked on its own. It reads no timetable, and so is quick."""
        findings = Findings()
        tree = layered(*self._file, self._changes(levels), self._gtfs, self._date, findings)
        settings = validated(tree, ROOT, (), findings)
        findings.stop_if_any()
        return settings

    def _changes(self, levels: Levels) -> dict[str, object]:
        changes = dict(self._overrides)
        for axis, level in zip(self.axes, levels, strict=True):
            changes |= axis.changes(level)
        return changes

    def _grid(self, vary: Mapping[str, object]) -> list[Axis]:
        """`--vary` replaces the file's values of a key, and `--set` holds the key still."""
        if both := [key for key in vary if key in self._overrides]:
            raise InputError(f"--vary: {both[0]} is also given with --set. Keep one of the two.")
        axes = {key: axis for key, axis in self._listed("vary").items() if key not in self._overrides}
        axes |= {key: _axis(key, listed, Origin("--vary"), "--vary") for key, listed in vary.items()}
        return list(axes.values())

    def _listed(self, name: str) -> dict[str, Axis]:
        return {
            key: _axis(key, _plain(each), each.origin, f"{each.where}: sweep.{name}")
            for key, each in _by_key(self.table.value.get(name), f"sweep.{name}").items()
        }

    def _named(self) -> list[Axis]:
        cases: dict[str, dict[str, Given]] = {}
        for axis in self._listed("one_at_a_time").values():
            cases.setdefault(BASE, {})
            cases |= {f"{axis.key}={text_of(cell)}": axis.changes(level) for level, cell in enumerate(axis.cells)}
        for name, case in self.settings.cases.items():
            table, key = self.table.value["cases"].value[name], f"sweep.cases.{name}"
            if name in cases:
                raise InputError(f"{table.where}: {key}: one_at_a_time makes a case of that name. Choose another.")
            if case.against is not None and case.against not in cases:
                cure = suggest(case.against, cases) or "Leave it out."
                raise InputError(f"{table.where}: {key}.against: no earlier case is called {case.against!r}. {cure}")
            cases[name] = _by_key(table.value.get("set"), f"{key}.set")
        return [Axis(NAMED, list(cases), list(cases.values()), self.table.origin)] if cases else []

    def _refuse_shape(self, grid: list[Axis]) -> None:
        if not self.axes:
            raise InputError(
                f"{self._file[1]}: nothing is varied. Add an option like --vary timetable.headway_min=5,10, "
                "or run a study: ectplus sweep density, investment or sensitivity."
            )
        if self.size > MAX_CASES:
            sizes = " x ".join(f"{len(axis.cells):,}" for axis in self.axes)
            raise InputError(
                f"--vary: {sizes} values make {self.size:,} cases, and the limit is {MAX_CASES:,}. Take fewer values."
            )
        named = self.axes[0]
        for name, changes in zip(named.cells, named.values, strict=True) if named.key == NAMED else ():
            for axis in grid:
                if axis.key in changes:
                    raise InputError(
                        f"{axis.origin.name}: {axis.key} is varied, and also set by the case {name!r}. "
                        "Vary another key, or change that case."
                    )

    def _probes(self) -> Iterator[list[Levels]]:
        """For each value, two cases that have it: with the first values of the other keys, and with their last."""
        ends = [tuple(0 for _ in self.axes), tuple(len(axis.cells) - 1 for axis in self.axes)]
        for at, axis in enumerate(self.axes):
            levels = list(range(len(axis.cells)))
            if not isinstance(axis.cells[0], str):
                levels = [*levels[:PROBED], *(pick(levels, key=axis.cells.__getitem__) for pick in (min, max))]
            for level in dict.fromkeys(levels):
                yield list(dict.fromkeys((*end[:at], level, *end[at + 1 :]) for end in ends))

    def _refuse_bad_values(self) -> None:
        """A problem that only one of a value's two cases has belongs to another value, or to that combination."""
        findings = Findings()
        for cases in self._probes():
            found = []
            for levels in cases:
                try:
                    self.strategies.add(self.checked(levels).control.strategy)
                    break
                except InputError as error:
                    found.append(error.problems)
            else:
                findings.problems += [problem for problem in found[0] if problem in found[-1]]
        findings.stop_if_any()

    def _first_sound_case(self) -> tuple[Levels, Scenario]:
        findings = Findings()
        for levels in dict.fromkeys(levels for cases in self._probes() for levels in cases):
            with findings.collecting():
                return levels, self.load(levels)
        findings.stop_if_any()
        raise AssertionError("a sweep has at least one case")


def _axis(key: str, listed: object, origin: Origin, place: str) -> Axis:
    try:
        if key == NAMED or key.split(".")[0] == "sweep":
            raise InputError("it is not a key of a day, and cannot be varied. Choose one like timetable.headway_min.")
        values = values_of(key, listed)
    except InputError as error:
        raise InputError(f"{place}: {key}: {error}") from None
    return Axis(key, cells_of(values), values, origin)


def _by_key(table: Given | None, name: str) -> dict[str, Given]:
    """TOML reads a dotted key as tables within tables, unless it is in quotes. Both forms give the same keys here."""
    if table is None:
        return {}
    if not isinstance(table.value, dict):
        raise InputError(f'{table.where}: {name}: it must be a table. Write it like {{ "train.load" = ... }}.')
    found: dict[str, Given] = {}
    for key, each in table.value.items():
        inner = _by_key(each, name) if isinstance(each.value, dict) else {}
        found |= {f"{key}.{part}": value for part, value in inner.items()} or {key: each}
    return found


def _plain(tree: Given) -> object:
    if isinstance(tree.value, dict):
        return {key: _plain(each) for key, each in tree.value.items()}
    return [_plain(each) for each in tree.value] if isinstance(tree.value, list) else tree.value
