"""Which cases a sweep has, and the scenario of each. Cases are numbered, and made only when asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.scenario.given import Findings, Given, Origin, given
from ectplus.inputs.scenario.overrides import by_dotted_key, key_parts
from ectplus.inputs.scenario.schema import ScenarioFile, Sweep
from ectplus.inputs.scenario.values import as_given
from ectplus.inputs.scenario.vary import MAX_CASES, Cell, cells_of, text_of, values_of
from ectplus.railway.scenario import Scenario

NAMED = "case"
"""The column that holds the names of named cases."""
BASE = "base"
"""The case that `one_at_a_time` leaves unchanged."""
PROBED = 30
"""So many values of a key are checked beforehand, with its least and its greatest; the others lie between them."""

Levels = tuple[int, ...]
"""A case, as the position of its value on each axis."""


Changes = dict[str, Given]


@dataclass(frozen=True)
class Axis:
    """A varied key, or the named cases. Each of its `cells` has the `changes` that make it."""

    key: str
    cells: list[Cell]
    changes: list[Changes]
    listed: Given
    """Its values as they were listed."""


class SweepPlan:
    """Making one refuses a sweep that is too large, or that has a bad key or value.

    The document need not be a sound scenario by itself, since the cases may give what it lacks.
    """

    def __init__(self, document: Document, vary: Mapping[str, object], overrides: Mapping[str, object]) -> None:
        self._document = document
        origin = Origin("--set", is_change=True)
        self._overrides = {key: given(value, origin, key_parts(key, origin.name)) for key, value in overrides.items()}
        of_sweep = {key: value for key, value in self._overrides.items() if key.split(".")[0] == "sweep"}
        table, settings = document.changed(of_sweep).table("sweep")
        self.table = table
        """The [sweep] table as it was given, which knows the source of each value."""
        self.settings: Sweep = settings
        grid = self._grid(vary)
        self.axes = [*self._named(), *grid]
        self.size = prod(len(axis.cells) for axis in self.axes)
        self._refuse_shape(grid)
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

    def document(self, changes: Mapping[str, Given]) -> Document:
        """The overrides and the changes are one layer, so that a key that is set holds under every model."""
        return self._document.changed(self._overrides | dict(changes))

    def changes(self, levels: Levels) -> Changes:
        return {
            key: value for axis, at in zip(self.axes, levels, strict=True) for key, value in axis.changes[at].items()
        }

    def load(self, levels: Levels) -> Scenario:
        return self.document(self.changes(levels)).scenario()

    def checked(self, levels: Levels) -> ScenarioFile:
        return self.document(self.changes(levels)).settings()

    def _grid(self, vary: Mapping[str, object]) -> list[Axis]:
        """`--vary` replaces the file's values of a key, and `--set` holds the key still."""
        if both := [key for key in vary if key in self._overrides]:
            raise InputError(f"--vary: {both[0]} is also given with --set. Keep one of the two.")
        axes = {key: axis for key, axis in self._listed("vary").items() if key not in self._overrides}
        axes |= {key: _axis(key, listed, Origin("--vary", is_change=True), "--vary") for key, listed in vary.items()}
        return list(axes.values())

    def _listed(self, name: str) -> dict[str, Axis]:
        return {
            key: _axis(key, as_given(each), each.origin, f"{each.where}: sweep.{name}")
            for key, each in by_dotted_key(self.table.value.get(name), f"sweep.{name}").items()
        }

    def _named(self) -> list[Axis]:
        cases: dict[str, dict[str, Given]] = {}
        for axis in self._listed("one_at_a_time").values():
            cases.setdefault(BASE, {})
            cases |= {f"{axis.key}={text_of(cell)}": axis.changes[level] for level, cell in enumerate(axis.cells)}
        for name, case in self.settings.cases.items():
            table, key = self.table.value["cases"].value[name], f"sweep.cases.{name}"
            if name in cases:
                raise InputError(f"{table.where}: {key}: one_at_a_time makes a case of that name. Choose another.")
            if case.against is not None and case.against not in cases:
                cure = suggest(case.against, cases) or "Leave it out."
                raise InputError(f"{table.where}: {key}.against: no earlier case is called {case.against!r}. {cure}")
            cases[name] = by_dotted_key(table.value.get("set"), f"{key}.set")
        return [Axis(NAMED, list(cases), list(cases.values()), self.table)] if cases else []

    def _refuse_shape(self, grid: list[Axis]) -> None:
        if not self.axes:
            raise InputError(
                f"{self._document.tree.where}: nothing is varied. Add an option like --vary "
                "timetable.headway_min=5,10, or run a study: ectplus sweep density, investment or sensitivity."
            )
        if self.size > MAX_CASES:
            sizes = " x ".join(f"{len(axis.cells):,}" for axis in self.axes)
            raise InputError(
                f"--vary: {sizes} values make {self.size:,} cases, and the limit is {MAX_CASES:,}. Take fewer values."
            )
        named = self.axes[0]
        for name, changes in zip(named.cells, named.changes, strict=True) if named.key == NAMED else ():
            for axis in grid:
                if axis.key in changes:
                    raise InputError(
                        f"{axis.listed.origin.name}: {axis.key} is varied, and also set by the case {name!r}. "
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
                    self.checked(levels)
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
    parts = key_parts(key, place)
    each = [given(value, origin, parts) for value in values]
    written = Given(listed if isinstance(listed, str) else each, origin)
    return Axis(key, cells_of(values), [{key: value} for value in each], written)
