"""Lays a scenario over the one that it extends, its keys over the models that it uses, and overrides over both."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.conversion import in_own_units
from ectplus.inputs.scenario.given import (
    BROKEN,
    Findings,
    Given,
    Key,
    Pending,
    bundled,
    dotted,
    existing_file,
    find,
    path_from,
    read_document,
    settled,
)
from ectplus.inputs.scenario.rows import read_rows
from ectplus.inputs.scenario.schema import MODEL_FOLDERS, ROOT, TIMETABLE_SOURCES, Shape, Timetable, own_key, shapes
from ectplus.inputs.scenario.workbook import is_workbook, read_workbook
from ectplus.inputs.tables.cells import tidy
from ectplus.inputs.tables.grids import Grid, TableSource, file_and_sheet

LONGEST_CHAIN = 20


@dataclass
class Layers:
    """Merges what was given into one tree, in which no `extends` or `use` is left. Its rows wait for `read_in`."""

    findings: Findings
    _open: list[Path] = field(default_factory=list)

    def scenario(self, path: Path, name: str) -> Given:
        """A scenario's TOML file or workbook."""
        with self._reading(path, name):
            if is_workbook(path):
                return self.extended(read_workbook(path, self.findings))
            return self.extended(read_document(path, name, ROOT, (), self.findings))

    def extended(self, top: Given) -> Given:
        """A scenario, laid over the one that it extends."""
        base = None
        extends = top.value.pop("extends", None)
        if extends:
            try:
                parent = find("scenarios", extends.value, top.origin.folder)
            except InputError as error:
                raise InputError(f"{top.origin.name}: extends: {error}") from None
            base = self.scenario(*parent)
            base.value.pop("name", None)
            ours = top.value.get("notes")
            theirs = base.value.get("notes")
            if ours and theirs and isinstance(ours.value, list) and isinstance(theirs.value, list):
                top.value["notes"] = replace(ours, value=theirs.value + ours.value)
        return replace(self.overlay(base, top, ROOT, ()), origin=top.origin)

    def overlay(self, base: Given | None, top: Given, shape: Shape, key: Key) -> Given:
        """`top` laid over `base`, which is the result of an earlier overlay. Tables merge; lists and values replace."""
        if shape.kind == "rows":
            return self._rows(base, top, shape, key)
        if shape.kind not in ("table", "named") or not isinstance(top.value, dict):
            return top
        if base and base.value is BROKEN:
            return base
        base = base if base and isinstance(base.value, dict) else None
        keys = in_own_units(top.value, shape, key, self.findings) if shape.kind == "table" else top.value
        if shape.kind == "table" and shape.item in MODEL_FOLDERS:
            use = keys.pop("use", None) or (None if base else _named_model(top, shape, key))
            if use and (base := self._model(base, use, shape, key)).value is BROKEN:
                return base
        merged = dict(base.value) if base else {}
        if shape.item is Timetable:
            _drop_other_sources(merged, keys)
        for part, each in keys.items():
            if _clears(each, shape.child(part)) and (shape.kind == "table" or part in merged):
                merged.pop(part, None)
            elif _clears(each, shape.child(part)):
                cure = suggest(part, merged)
                self.findings.notes.append(f"{dotted((*key, part))}: there is none to remove. {cure}".strip())
            else:
                merged[part] = self.overlay(merged.get(part), each, shape.child(part), (*key, part))
        return replace(base or top, value=merged)

    @contextmanager
    def _reading(self, path: Path, name: str) -> Iterator[None]:
        if path.resolve() in self._open or len(self._open) > LONGEST_CHAIN:
            raise InputError(f"{name}: it extends or uses itself, directly or through other files. Break the circle.")
        self._open.append(path.resolve())
        try:
            yield
        finally:
            self._open.pop()

    def _model(self, base: Given | None, use: Given, shape: Shape, key: Key) -> Given:
        """The model that `use` names. Keys written beside an earlier `use` stay, unless this model gives them."""
        try:
            found = find(MODEL_FOLDERS[shape.item], use.value, use.origin.folder)
        except InputError as error:
            place = f"{use.where}: {dotted((*key, 'use'))}: " if use.where else ""
            missing = _later(Layers._refuse, use, [place + problem for problem in error.problems])
            return _beside(base, Given({"use": replace(use, value=missing)}, replace(use.origin, at=key)), shape, key)
        with self.findings.collecting(), self._reading(*found):
            top = read_document(*found, shape, key, self.findings)
            model = self.overlay(None, top, shape._replace(optional=False), key)
            return model if model.value is BROKEN else _beside(base, replace(model, origin=top.origin), shape, key)
        return replace(use, value=BROKEN)

    def _refuse(self, value: Given, problems: list[str]) -> Given:
        self.findings.problems += problems
        return replace(value, value=BROKEN)

    def _rows(self, base: Given | None, top: Given, shape: Shape, key: Key) -> Given:
        """Rows and the tables that hold them, or changes to earlier rows by their names."""
        if isinstance(top.value, dict) and not _names_file(top):
            return replace(base or top, value=_later(Layers._changed_rows, base, top, shape, key))
        if isinstance(top.value, str | dict | list | Grid):
            return replace(top, value=_later(Layers._listed_rows, top, shape, key))
        return top

    def _listed_rows(self, top: Given, shape: Shape, key: Key) -> Given:
        rows, files = [], []
        for each in top.value if isinstance(top.value, list) else [top]:
            if not _names_file(each):
                is_row = isinstance(each.value, dict)
                rows.append(
                    replace(each, value=in_own_units(each.value, shape, key, self.findings)) if is_row else each
                )
                continue
            files.append(self._file_rows(each, shape, key))
            if files[-1].value is BROKEN:
                return files[-1]
            rows += files[-1].value
        return Given(rows, top.origin, files[0].row if files and not isinstance(top.value, list) else "")

    def _file_rows(self, top: Given, shape: Shape, key: Key) -> Given:
        """A path, or a table with `file`, perhaps the `columns` to read, and values for rows that have none."""
        shared = dict(top.value) if isinstance(top.value, dict) else {"file": top}
        file, columns = shared.pop("file"), shared.pop("columns", Given({}, top.origin)).value
        if isinstance(file.value, Grid) and not any(file.value.lines):  # a DataFrame with nothing in it
            return Given([], top.origin)
        with self.findings.collecting(f"{top.where}: {dotted(key)}"):
            owns = [own_key(each, shape.item) for each in columns] if isinstance(columns, dict) else [("", None)]
            if not {own for own, _ in owns} <= shapes(shape.item).keys():
                raise InputError(f"columns must give the header for some of {', '.join(shapes(shape.item))}.")
            path = _table_named(file)
            with self.findings.collecting():
                shared = in_own_units(shared, shape, key, self.findings)
                chosen = {
                    own: (str(each.value), unit) for (own, unit), each in zip(owns, columns.values(), strict=True)
                }
                rows = read_rows(path, shape.item, top.origin, self.findings, chosen, shared)
                return Given([Given(shared | row.value, row.origin, row.row) for row in rows], top.origin, str(path))
        return replace(top, value=BROKEN)

    def _changed_rows(self, base: Given | None, top: Given, shape: Shape, key: Key) -> Given:
        if base is None:
            cure = "Give a list of rows, or the path of a table."
            return self._refuse(top, [f"{top.where}: {dotted(key)}: there are no rows to change. {cure}"])
        if not isinstance((base := settled(base, self.findings)).value, list):
            return base
        rows = dict(enumerate(base.value))
        for name, change in top.value.items():
            with self.findings.collecting(f"{change.where}: {dotted(key)}"):
                for at in rows_called(name, base.value, shape):
                    if _clears(change, shape.child(at)):
                        rows.pop(at, None)
                    elif at in rows:
                        rows[at] = self.overlay(rows[at], change, shape.child(at), (*key, at))
        return replace(base, value=list(rows.values()))


def _later(step: Callable[..., Given], *arguments: object) -> Pending:
    """A step of `Layers` that reads files, put off until it is known that no later layer replaces its value."""
    return Pending(partial(_take_step, step, arguments))


def _take_step(step: Callable[..., Given], arguments: tuple[object, ...], findings: Findings) -> Given:
    own = Findings(findings.problems)
    value = step(Layers(own), *arguments)
    return replace(value, notes=(*value.notes, *own.notes))


def _table_named(file: Given) -> TableSource:
    if isinstance(file.value, Grid):
        return file.value
    path = path_from(file.value, file.origin.folder)
    return path if file_and_sheet(path)[1] else existing_file(file.value, file.origin.folder)


def _beside(base: Given | None, model: Given, shape: Shape, key: Key) -> Given:
    """A model, with the keys that were written beside an earlier `use`."""
    earlier = base.value if base and base.origin.at == key else {}
    beside = {part: each for part, each in earlier.items() if not each.from_model}
    if shape.item is Timetable:
        _drop_other_sources(beside, model.value)
    return Given(beside | {part: replace(each, from_model=True) for part, each in model.value.items()}, model.origin)


def _names_file(top: Given) -> bool:
    return isinstance((top.value.get("file", top) if isinstance(top.value, dict) else top).value, str | Grid)


def row_name(row: Given) -> str | None:
    """What a stop, a substation or a call is known by."""
    name = row.value.get("name") or row.value.get("stop") if isinstance(row.value, dict) else None
    return tidy(str(name.value)) if name and isinstance(name.value, str | int) else None


def rows_called(name: str, rows: list[Given], shape: Shape) -> list[int]:
    if {"name", "stop"} & shapes(shape.item).keys():
        names = [row_name(row) or "" for row in rows]
    else:
        names = [str(at + 1) for at in range(len(rows))]
    if (name := tidy(name)) not in names:
        raise InputError(f"no row is called {name!r}. {suggest(name, names)}")
    return [at for at, each in enumerate(names) if each == name]


def _clears(top: Given, shape: Shape) -> bool:
    """Whether `top` is `none`, or a table that uses the model `none`, for a key that can be left out."""
    value = top.value
    if shape.item in MODEL_FOLDERS and shape.kind == "table" and isinstance(value, dict) and "use" in value:
        value = value["use"].value
    return shape.optional and (value is None or (isinstance(value, str) and value.strip().lower() in ("", "none")))


def _named_model(top: Given, shape: Shape, key: Key) -> Given | None:
    """A fleet train, store or inverter uses the bundled model that has its name, unless it is written out in full."""
    if not shape.optional or key[-2:-1] not in (("fleet",), ("storage",), ("inverters",)):
        return None
    needed = {part for part, each in shape.item.model_fields.items() if each.is_required()} - {"km", "substation"}
    if needed <= top.value.keys() or (needed & top.value.keys() and key[-1] not in bundled(MODEL_FOLDERS[shape.item])):
        return None
    return replace(top, value=key[-1])


def _drop_other_sources(base: dict[str, Given], top: dict[str, Given]) -> None:
    """A timetable has one source, so a new one takes the place of the old."""
    new = [key for key in TIMETABLE_SOURCES if key in top and not _clears(top[key], Shape("value", optional=True))]
    if new and new[0] not in base:
        for key in ("name", *TIMETABLE_SOURCES, *(() if "gtfs" in new else ("date", "routes"))):
            if key in base and base[key].origin.name != "--date":
                del base[key]
