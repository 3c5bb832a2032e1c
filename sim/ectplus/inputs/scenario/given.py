"""Scenario and model files: finding them, reading them, and remembering where each value came from."""

import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, cast

from ectplus.errors import InputError, suggest
from ectplus.inputs.scenario.schema import Shape, own_key, shapes
from ectplus.inputs.tables.cells import shown
from ectplus.inputs.tables.decoding import text_lines
from ectplus.inputs.tables.frames import grid_of_frame, is_frame
from ectplus.railway.settings import Label

FORMAT = 1
MAX_TOML_BYTES = 5_000_000
MAX_PROBLEMS = 50
DEEPEST = 12
MOST_KEY_PARTS = 40
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_KEY_PARTS}}}""")

Key = tuple[str | int, ...]
"""The way to a value: keys, and positions among rows."""
BROKEN: Any = object()
"""Stands for a value whose problem has been reported already."""


@dataclass
class Findings:
    """What reading has turned up so far. It goes on after a problem, so that the user sees them all at once."""

    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def collecting(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += [f"{place}: {problem}" if place else problem for problem in error.problems]

    def stop_if_any(self) -> None:
        problems = list(dict.fromkeys(self.problems))
        if len(problems) > MAX_PROBLEMS:
            problems[MAX_PROBLEMS:] = [f"There are more problems than these {MAX_PROBLEMS}. Mend them to see the rest."]
        if problems:
            raise InputError(*problems)


@dataclass(frozen=True, eq=False)
class Origin:
    """A file, a dict, or one set of changes."""

    name: str
    home: Path = field(default_factory=Path)
    """What its paths are relative to, as seen from `working_folder`."""
    sources: Mapping[str, tuple[Label, str]] = field(default_factory=dict)
    """The label and the note of the keys that it labels, by their full dotted key."""
    at: Key = ()
    """For a model file, the table that uses it."""
    is_change: bool = False
    """Whether it changes a scenario, as an option of a command or `Scenario.replace` does."""
    working_folder: str = field(default_factory=os.getcwd)

    @property
    def folder(self) -> Path:
        """Its `home`, also if the program has moved to another working folder since."""
        return self.home if os.getcwd() == self.working_folder else self.working_folder / self.home

    @property
    def is_bundled(self) -> bool:
        return self.name.startswith("bundled ")


@dataclass(frozen=True)
class Given:
    """A value and who gave it. A table's value is a dict of these, and a list's is a list of them."""

    value: Any
    origin: Origin
    row: str = ""
    """The file and row, if it was read from a CSV or xlsx table."""
    from_model: bool = False
    """Whether its table got it from a model file, and so loses it with that model."""
    notes: tuple[str, ...] = ()
    """What the reader of its table had to say. They go when it is replaced."""

    @property
    def where(self) -> str:
        return self.row or self.origin.name

    def nearest(self, key: Key) -> "Given":
        """What was given at `key`, or else the innermost table on the way to it."""
        if key and isinstance(self.value, dict) and key[0] in self.value:
            return self.value[key[0]].nearest(key[1:])
        if key and isinstance(self.value, list) and isinstance(key[0], int):
            return self.value[key[0]].nearest(key[1:])
        return self


class Pending(NamedTuple):
    """Stands for a value that needs a file, which is not read if a later layer replaces it."""

    read: Callable[[Findings], Given]


def settled(value: Given, findings: Findings) -> Given:
    return value.value.read(findings) if isinstance(value.value, Pending) else value


def given(value: Any, origin: Origin, key: Key = ()) -> Given:
    """A value of TOML or of Python, which stands at `key`. A DataFrame is copied, and named after that key."""
    if len(key) > DEEPEST:
        raise InputError(f"{origin.name}: tables or lists are nested more than {DEEPEST} deep. Check the brackets.")
    if isinstance(value, Given):
        return value
    if is_frame(value):
        place = f" (number {key[-1] + 1})" if key and isinstance(key[-1], int) else ""
        return Given(grid_of_frame(value, f"DataFrame for {dotted(key)}{place}"), origin)
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, Set):
        value = sorted(value, key=str)
    if isinstance(value, Decimal | Fraction):
        value = float(value)
    if isinstance(value, Mapping):
        return Given({str(part): given(each, origin, (*key, str(part))) for part, each in value.items()}, origin)
    if isinstance(value, list | tuple):
        return Given([given(each, origin, (*key, at)) for at, each in enumerate(value)], origin)
    return Given(os.fspath(value) if isinstance(value, os.PathLike) else value, origin)


def dotted(key: Key) -> str:
    """A key without the positions of rows."""
    return ".".join(part for part in key if isinstance(part, str))


def bundled(kind: str) -> dict[str, Path]:
    """The files that come with ectplus, by name. `kind` is "scenarios" or a folder of models."""
    folder = files("ectplus.scenarios") if kind == "scenarios" else files("ectplus.models") / kind
    return {path.stem: path for path in sorted(Path(str(folder)).glob("*.toml"))}


def path_from(text: str, folder: Path) -> Path:
    """A path that a file in `folder` names, also if that file was written on Windows."""
    if "\0" in text:
        raise InputError(f"{shown(text)} is not a path. Check it.")
    path = folder / os.path.expanduser(text)
    return path if os.path.exists(path) else folder / os.path.expanduser(text.replace("\\", "/"))


def existing_file(text: str, folder: Path) -> Path:
    path = path_from(text, folder)
    if os.path.isfile(path):
        return path
    beside = os.listdir(path.parent) if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK) else []
    near = get_close_matches(path.name, beside, n=1, cutoff=0.7)
    cure = f"Did you mean {near[0]!r}?" if near and near[0] != path.name else "Check the path."
    raise InputError(f"there is no file {path}. {cure}")


def find(kind: str, name: object, folder: Path) -> tuple[Path, str]:
    """The file that a bundled name or a path means, and what messages call it."""
    if not isinstance(name, str) or not name:
        raise InputError("it must be a bundled name or the path of a TOML file, in quotes.")
    known = bundled(kind)
    if name in known:
        return known[name], f"bundled {kind}/{name}.toml"
    if kind == "scenarios" and os.path.isdir(path_from(name, folder)):
        name = os.path.join(name, "scenario.toml")
    if re.search(r"[./\\]", name) or any(os.path.isfile(path_from(name + end, folder)) for end in ("", ".toml")):
        path = existing_file(name, folder)
        return path, str(path)
    raise InputError(f"{shown(name)} is neither a file nor one of the bundled {kind}. {suggest(name, known)}")


def read_toml(path: Path, name: str, notes: list[str] | None = None) -> dict[str, Any]:
    """The contents of one of our TOML files, without `format`, which must be one that this version reads."""
    if path.stat().st_size > MAX_TOML_BYTES:
        raise InputError(f"{name}: it is over the limit of {MAX_TOML_BYTES // 10**6} MB. Move long lists to CSV files.")
    text = "".join(text_lines(lambda: path.open("rb"), name, notes))
    text = re.sub(r"\r+\n?", "\n", text).replace("\u00a0", " ")
    if long_key := _LONG_KEY.search(text):  # tomllib takes time and memory with the square of a key's parts
        line = text.count("\n", 0, long_key.start()) + 1
        raise InputError(f"{name}: line {line} has a key of over {MOST_KEY_PARTS} parts. Check its dots.")
    try:
        contents = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: this is not valid TOML: {error}. {_toml_cure(text, str(error))}") from None
    check_format(contents.pop("format", FORMAT), name)
    return contents


def check_format(version: object, name: str) -> None:
    if type(version) is int and version > FORMAT:
        raise InputError(f"{name}: it has format {version}, and this ectplus reads format {FORMAT}. Upgrade ectplus.")
    if type(version) is not int or version < 1:
        raise InputError(f"{name}: format is {shown(version)}. Write format = {FORMAT}.")


def _toml_cure(text: str, error: str) -> str:
    at = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(at[1]) - 1] if at else ""
    for pattern, cure in (
        (r"[“”„‘’]", 'Use straight quotes (").'),
        (r"\\", "Write paths with / in place of \\."),
        (r"=\s*-?\d+,\d", "Write numbers with a decimal point."),
        (r"=\s*\d+:\d\d", 'Put clock times in quotes, as in "05:29".'),
        (r"=\s*(?!true|false)[^\W\d]", "Put text in quotes."),
    ):
        if re.search(pattern, line):
            return cure
    return "Check the quotes, commas and brackets there."


def read_document(path: Path, name: str, shape: Shape, at: Key, findings: Findings) -> Given:
    """A scenario file, or the model file used by the table `at`."""
    contents = read_toml(path, name, findings.notes)
    sources = labels_of(contents.pop("sources", {}), name, shape, at, findings)
    return given(contents, Origin(name, path.parent, sources, at))


def labels_of(table: object, name: str, shape: Shape, at: Key, findings: Findings) -> dict[str, tuple[Label, str]]:
    """The label and the note for each key in a table `[sources]`."""
    sources = {}
    for key, text in _flat(table, ()):
        label, _, note = (part.strip() for part in str(text).partition(":"))
        with findings.collecting(f"{name}: {dotted(('sources', *key))}"):
            own = _labelled(dotted(key), shape)
            if label not in ("sourced", "assumed", "fitted"):
                raise InputError('begin it with "sourced:", "assumed:" or "fitted:".')
            sources[dotted((*at, *own))] = (cast(Label, label), note)
    return sources


def _labelled(key: str, shape: Shape) -> Key:
    """The key that a label is for, in our units."""
    parts = []
    for written in key.split("."):
        shape = shape.child(0) if shape.kind == "rows" and own_key(written, shape.item)[1] else shape
        parts.append(own_key(written, shape.item)[0] if shape.kind == "table" else written)
        if shape.kind == "table" and parts[-1] not in shapes(shape.item):
            raise InputError(f"there is no key {written!r} to label. {suggest(written, shapes(shape.item))}")
        shape = shape.child(parts[-1])
    return tuple(parts)


def _flat(value: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, dict) and len(key) < DEEPEST:
        for part, each in value.items():
            yield from _flat(each, (*key, part))
    else:
        yield key, value
