"""Reads a scenario, with the models and tables that it names, and checks it."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.assumptions import assumptions_of
from ectplus.inputs.documents import Given, Origin, find, given
from ectplus.inputs.layers import ROOT, Findings, Layers
from ectplus.inputs.overrides import as_tree, parse_overrides
from ectplus.inputs.schema import ScenarioFile, shapes
from ectplus.inputs.timetable import day_of, listed_trips
from ectplus.inputs.validation import locate, validated
from ectplus.railway.layout import Layout
from ectplus.railway.line import Line, build_line
from ectplus.railway.scenario import Scenario
from ectplus.railway.supply import Supply
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.railway.train import Train

__all__ = ["load_line", "load_scenario", "load_train", "parse_overrides"]


def load_scenario(
    scenario: str | os.PathLike[str] = "line250",
    overrides: Mapping[str, object] | None = None,
    *,
    gtfs: str | os.PathLike[str] | None = None,
    date: str | dt.date | None = None,
) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A bundled name, a TOML file, or a folder that holds `scenario.toml`.
        overrides: Values by dotted key, such as `{"timetable.headway_min": 5}`. `None` clears an optional value.
        gtfs: A GTFS zip or folder, whose trips replace the scenario's on the same line.
        date: The service day to take from the feed.

    Raises:
        InputError: With every problem found in its `problems`.
    """
    findings = Findings()
    path, source = find("scenarios", os.fspath(scenario), Path())
    layers = Layers(findings)
    tree = layers.scenario(path, source)
    for key, value in (("gtfs", gtfs), ("date", date)):
        if value is not None:
            tree = layers.overlay(tree, given({"timetable": {key: value}}, Origin(f"--{key}")), ROOT, ())
    tree = layers.overlay(tree, as_tree(overrides or {}), ROOT, ())
    settings: ScenarioFile = validated(tree, ROOT, (), findings)
    parts = dict(settings) if settings else _sound_parts(tree)

    line = _line(parts, tree, findings)
    trips = ()
    if line and parts["timetable"]:
        with findings.collecting():
            listed, notes = listed_trips(parts["timetable"], line, parts["train"], parts.get("seed", 1))
            findings.notes += notes
            with _located(tree, findings):
                trips = day_of(parts["timetable"], listed, line, parts.get("fleet", {}))
    findings.stop_if_any()
    assert line
    return Scenario(
        name=settings.name or (path.resolve().parent.name if path.stem == "scenario" else path.stem),
        line=line,
        supply=settings.supply,
        trains={MAIN_TRAIN: settings.train, **settings.fleet},
        trips=trips,
        seed=settings.seed,
        control=settings.control,
        reserve=settings.reserve,
        delays=settings.delays,
        tariff=settings.tariff,
        simulation=settings.simulation,
        assumptions=tuple(assumptions_of(settings, tree, {trip.train for trip in trips}, False)),
        notes=tuple(dict.fromkeys([*settings.notes, *findings.notes])),
        source=source,
    )


def load_train(name_or_path: str | os.PathLike[str]) -> Train:
    """A bundled train, or a train's model file."""
    findings = Findings()
    train = validated(_model("train", {"use": name_or_path}, findings), ROOT.child("train"), ("train",), findings)
    findings.stop_if_any()
    return train


def load_line(name_or_path: str | os.PathLike[str]) -> Line:
    """A bundled line, or a line's model file, for driving a train over. Its supply is nominal."""
    findings = Findings()
    tree = _model("line", {"use": name_or_path}, findings)
    layout = validated(tree, ROOT.child("line"), ("line",), findings)
    line = _line({"line": layout, "supply": None}, Given({"line": tree}, tree.origin), findings)
    findings.stop_if_any()
    assert line
    return line


def _model(key: str, table: Mapping[str, object], findings: Findings) -> Given:
    return Layers(findings).overlay(None, given(table, Origin("")), ROOT.child(key), (key,))


def _sound_parts(tree: Given) -> dict[str, Any]:
    """The tables of a faulty scenario that are in order themselves, so that checking can go on. Others are None."""
    tables = {key: shape for key, shape in shapes(ScenarioFile).items() if shape.kind == "table"}
    return {
        key: validated(tree.value[key], shape, (key,), Findings()) if key in tree.value else None
        for key, shape in tables.items()
    }


@contextmanager
def _located(tree: Given, findings: Findings) -> Iterator[None]:
    """Collects problems that start with a key, and adds the file that gave it."""
    try:
        yield
    except InputError as error:
        findings.problems += [locate(tree, problem) for problem in error.problems]


def _line(parts: Mapping[str, Any], tree: Given, findings: Findings) -> Line | None:
    """The line. If the supply is faulty a nominal one stands in, so that the timetable can still be checked."""
    if layout := parts["line"]:
        if parts["supply"]:
            with _located(tree, findings):
                return build_line(layout, parts["supply"])
        with _located(tree, findings):
            return build_line(layout, _nominal_supply(layout))
    return None


def _nominal_supply(layout: Layout) -> Supply:
    substations = [{"name": name, "branch": name, "km": stops[0].km} for name, stops in layout.branches().items()]
    tree = _model("supply", {"use": "3kv", "substations": substations[:1000], "cabins": []}, Findings())
    return validated(tree, ROOT.child("supply"), ("supply",), Findings())
