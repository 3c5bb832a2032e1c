"""Writing a scenario as one TOML file, for studies whose answer is a changed scenario."""

import datetime as dt
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ectplus.inputs.scenario.completion import completed
from ectplus.inputs.scenario.documents import FORMAT, Findings, Given, Key, dotted, find, path_from
from ectplus.inputs.scenario.layers import Layers
from ectplus.inputs.scenario.loading import layered, load_scenario
from ectplus.inputs.scenario.overrides import as_tree
from ectplus.inputs.scenario.schema import ROOT, Shape, shapes
from ectplus.inputs.tables.cells import parse_clock
from ectplus.railway.scenario import Scenario
from ectplus.units import clock


@dataclass(frozen=True)
class ScenarioSource:
    """The arguments of `load_scenario`."""

    scenario: str | os.PathLike[str] = "line250"
    overrides: Mapping[str, object] = field(default_factory=dict)
    gtfs: str | os.PathLike[str] | None = None
    date: str | dt.date | None = None

    def load(self) -> Scenario:
        return load_scenario(self.scenario, self.overrides, gtfs=self.gtfs, date=self.date)

    def tree(self, changes: Mapping[str, object] | None = None, without: Collection[str] = ()) -> Given:
        """All that is given but the tables in `without`, with `changes` laid over it as further overrides."""
        findings = Findings()
        path, source = find("scenarios", os.fspath(self.scenario), Path())
        tree = layered(path, source, self.overrides, self.gtfs, self.date, findings)
        for name in without:
            tree.value.pop(name, None)
        tree = completed(Layers(findings).overlay(tree, as_tree(changes or {}), ROOT, ()), ROOT, (), findings)
        findings.stop_if_any()
        return tree

    def text(
        self,
        folder: Path,
        changes: Mapping[str, object],
        labels: Mapping[str, str] | None = None,
        remark: str = "",
        without: Collection[str] = (),
    ) -> str:
        """The scenario with `changes`, as the text of a file in `folder`.

        Models, rows and the labels of values are written into it, and `[sweep]` is left out. Keys that hold a path,
        such as timetable.trips, point from `folder` to their file. `labels` are further entries of `[sources]`.
        """
        tree = self.tree(changes, ("sweep", *without))
        sources = dict(_sources(tree, ROOT, ())) | dict(labels or {})
        lines = [*(f"# {line}" for line in remark.splitlines()), f"format = {FORMAT}", *_table(tree, ROOT, (), folder)]
        lines += ["", "[sources]", *(f"{_key(key)} = {_text(label)}" for key, label in sources.items())]
        return "\n".join(lines) + "\n"


def _table(table: Given, shape: Shape, key: tuple[str, ...], folder: Path) -> Iterator[str]:
    inner = {name: each for name, each in table.value.items() if isinstance(each.value, dict)}
    for name, each in table.value.items():
        if name not in inner and each.value is not None:
            yield f"{_key(name)} = {_value(each, shape.child(name), folder)}"
    for name, each in inner.items():
        yield from ("", f"[{'.'.join(map(_key, (*key, name)))}]")
        yield from _table(each, shape.child(name), (*key, name), folder)


def _value(given: Given, shape: Shape, folder: Path) -> str:
    value = given.value
    if isinstance(value, dict):
        cells = [(name, each) for name, each in value.items() if each.value is not None]
        return f"{{ {', '.join(f'{_key(name)} = {_value(each, shape.child(name), folder)}' for name, each in cells)} }}"
    if isinstance(value, list):
        items = [_value(each, shape.child(0) if shape.kind == "rows" else shape, folder) for each in value]
        in_line = f"[{', '.join(items)}]"
        return in_line if len(in_line) < 100 else "".join(["[\n", *(f"  {item},\n" for item in items), "]"])
    if shape.item is Path:
        value = _relative(path_from(value, given.origin.folder), folder)
    elif isinstance(value, dt.time | dt.timedelta):
        value = clock(parse_clock(value))
    return _text(value if isinstance(value, int | float) else str(value))


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _text(value: object) -> str:
    """JSON's escapes are all TOML's too."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _text(name)


def _sources(tree: Given, shape: Shape, key: Key) -> Iterator[tuple[str, str]]:
    """Labels for as few keys as will give each value the label that it has now."""
    labels = set(_labels(tree, key))
    if key and len(labels) == 1:
        yield from ((dotted(key), label) for label in labels if label)
        return
    parts: dict[str, list[Given]] = {}
    for table in tree.value if isinstance(tree.value, list) else [tree]:
        for name, each in table.value.items() if isinstance(table.value, dict) else ():
            parts.setdefault(name, []).append(each)
    shape = shape.child(0) if shape.kind == "rows" else shape
    for name, found in parts.items():
        if "." not in name and (shape.kind != "table" or name in shapes(shape.item)):
            whole = found[0] if len(found) == 1 else Given(found, tree.origin)
            yield from _sources(whole, shape.child(name), (*key, name))


def _labels(tree: Given, key: Key) -> Iterator[str]:
    """The label of each value, as `[sources]` writes it, or nothing."""
    if isinstance(tree.value, dict):
        for name, each in tree.value.items():
            yield from _labels(each, (*key, name))
    elif isinstance(tree.value, list):
        for each in tree.value:
            yield from _labels(each, key)
    else:
        known = [dotted(key[:depth]) for depth in range(len(key), 0, -1) if dotted(key[:depth]) in tree.origin.sources]
        yield ": ".join(tree.origin.sources[known[0]]) if known else ""
