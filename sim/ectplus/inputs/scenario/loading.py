"""Reads a scenario, with the models and tables that it names, and checks it."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.scenario.assembly import Assembly
from ectplus.inputs.scenario.completion import completed, read_in
from ectplus.inputs.scenario.document import Document, document_of
from ectplus.inputs.scenario.given import FORMAT, Findings, Given, Origin, check_format, find, given, labels_of
from ectplus.inputs.scenario.layers import Layers
from ectplus.inputs.scenario.overrides import as_tree, parse_overrides
from ectplus.inputs.scenario.schema import ROOT
from ectplus.inputs.scenario.stages import Stages
from ectplus.inputs.scenario.validation import validated
from ectplus.railway.line import Line
from ectplus.railway.scenario import Scenario
from ectplus.railway.train import Train

__all__ = ["load_line", "load_scenario", "load_train", "open_document", "parse_overrides"]

AnyScenario = str | os.PathLike[str] | Mapping[str, Any] | Scenario
"""A bundled name, the path of a file or a folder, a dict with a file's keys, or a scenario that is loaded already."""


def load_scenario(
    scenario: AnyScenario = "line250",
    overrides: Mapping[str, object] | None = None,
    *,
    gtfs: str | os.PathLike[str] | None = None,
    date: str | dt.date | None = None,
) -> Scenario:
    """Read and check a scenario. A DataFrame may stand wherever a scenario names a table's file.

    Args:
        scenario: A bundled name, a TOML file, a workbook, a folder that holds `scenario.toml`, or a dict with the keys
            of such a file.
        overrides: Values by dotted key, such as `{"timetable.headway_min": 5}`. `None` clears an optional value.
        gtfs: A GTFS zip or folder, whose trips replace the scenario's on the same line.
        date: The service day to take from the feed, or from a table of recorded days.

    Raises:
        InputError: With every problem found in its `problems`.
    """
    return open_document(scenario, gtfs, date).changed(overrides or {}).scenario()


def open_document(
    scenario: AnyScenario, gtfs: str | os.PathLike[str] | None = None, date: str | dt.date | None = None
) -> Document:
    """All that a scenario gives, before it is checked. A study may yet add what it lacks, such as a feed's date."""
    document = _opened(scenario)
    for key, value in (("gtfs", gtfs), ("date", date)):
        if value is not None:
            document = document.changed({f"timetable.{key}": value}, by=f"--{key}")
    return document


def _opened(scenario: AnyScenario) -> Document:
    if isinstance(scenario, Scenario):
        return document_of(scenario)
    findings = Findings()
    if isinstance(scenario, Mapping):
        return Document(Layers(findings).extended(_given_dict(scenario, findings)), "scenario", findings)
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"scenario: it is a {type(scenario).__name__}. Give a bundled name, a path, or a dict with a file's keys."
        )
    path, source = find("scenarios", os.fspath(scenario), Path())
    name = path.resolve().parent.name if path.stem == "scenario" else path.stem
    return Document(Layers(findings).scenario(path, source), name, findings)


def _given_dict(scenario: Mapping[str, Any], findings: Findings) -> Given:
    keys = dict(scenario)
    name = "scenario"
    check_format(keys.pop("format", FORMAT), name)
    sources = labels_of(keys.pop("sources", {}), name, ROOT, (), findings)
    return as_tree(keys, Origin(name, sources=sources))


def load_train(name_or_path: str | os.PathLike[str]) -> Train:
    """A bundled train, or a train's model file."""
    findings = Findings()
    train = validated(_model("train", name_or_path, findings), ROOT.child("train"), ("train",), findings)
    findings.stop_if_any()
    return train


def load_line(name_or_path: str | os.PathLike[str]) -> Line:
    """A bundled line, or a line's model file, for driving a train over. Its supply is nominal."""
    findings = Findings()
    tree = _model("line", name_or_path, findings)
    layout = validated(tree, ROOT.child("line"), ("line",), findings)
    line = Assembly(Given({"line": tree}, tree.origin), findings, Stages()).track(layout) if layout else None
    findings.stop_if_any()
    assert line
    return line


def _model(key: str, name_or_path: str | os.PathLike[str], findings: Findings) -> Given:
    shape = ROOT.child(key)
    tree = Layers(findings).overlay(None, given({"use": name_or_path}, Origin("")), shape, (key,))
    return completed(read_in(tree, shape, findings), shape, (key,), findings)
