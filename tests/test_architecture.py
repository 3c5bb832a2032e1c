"""The layers, the package's contents, and the names that a release promises."""

import ast
import inspect
import subprocess
import sys

import pytest
import typer

import ectplus
from ectplus.cli import app
from support import ROOT

PACKAGE = ROOT / "sim" / "ectplus"
BASICS = {"errors", "units", "cores", "stages"}
WRITING = {"atomic", "folders", "spreadsheets"}
MAY_IMPORT = {
    "railway": BASICS,
    "physics": {"units", "railway"},
    "timetabling": BASICS | {"railway", "physics"},
    "inputs": BASICS | WRITING | {"railway", "timetabling", "physics"},
    "starter": BASICS | WRITING | {"railway", "physics", "timetabling", "inputs"},
    "optimise": {"units", "cores", "stages", "railway", "physics"},
    "engine": BASICS | {"railway", "physics", "timetabling", "optimise"},
    "results": BASICS | WRITING | {"railway", "physics", "engine"},
    "studies": BASICS | WRITING | {"railway", "physics", "timetabling", "inputs", "optimise", "engine", "results"},
    "cli": BASICS | {"folders", "railway", "physics", "timetabling", "inputs", "starter", "results", "studies"},
}
WITHIN_A_LAYER = {
    "physics/train": {"supply"},
    "inputs/tables": {"scenario", "timetable", "gtfs", "foreign"},
    "optimise/driving": {"pair", "network", "retiming"},
    "optimise/pair": {"network", "retiming"},
    "optimise/network": {"pair", "retiming"},
}
"""Folders, and those beside them that they must not import."""
FILES = {"pathlib", "os", "io", "csv", "json", "tomllib", "shutil", "tempfile"}
MUST_NOT_USE = {
    "railway": FILES | {"simpy", "pandas", "numba"},
    "physics": FILES | {"simpy", "pandas"},
    "timetabling": FILES | {"simpy", "pandas"},
    "optimise": FILES | {"simpy", "pandas"},
    "engine": FILES | {"pandas"},
}
SHARED = ["--set", "--gtfs", "--date", "--out", "--no-report", "--xlsx"]
PROMISED_FLAGS = {
    "run": SHARED,
    "compare": SHARED,
    "sweep": [*SHARED, "--vary", "--jobs", "--scheduler"],
    "retime": [*SHARED, "--jobs", "--scheduler"],
    "calibrate": [
        *(flag for flag in SHARED if flag != "--date"),
        *("--meter", "--fit", "--column", "--unit", "--stamped", "--zone"),
        *("--days", "--aside", "--most-days", "--saving-days", "--jobs", "--scheduler"),
    ],
    "pair": ["--at", "--from", "--offset-s", "--speed-a", "--speed-b", "--json", "--set", "--out"],
    "drive": ["--from-stop", "--to-stop", "--time-s", "--initial-kmh", "--final-kmh", "--json", "--out"],
    "new": ["--gtfs", "--date", "--route", "--voltage", "--train"],
    "check": ["--set", "--gtfs", "--date"],
}
PROMISED_ARGUMENTS = {
    "load_scenario": ["scenario", "overrides", "gtfs", "date"],
    "simulate": ["scenario", "progress", "controller", "baseline"],
    "compare": ["scenario", "progress"],
    "sweep": ["scenario", "vary", "overrides", "gtfs", "date", "jobs", "scheduler", "folder", "progress", "controller"],
    "retime": ["scenario", "jobs", "scheduler", "folder"],
    "calibrate": [
        *("scenario", "meter", "fit", "columns", "unit", "stamped", "zone", "days", "aside", "most_days"),
        *("saving_days", "overrides", "gtfs", "jobs", "scheduler", "folder", "progress"),
    ],
    "load_result": ["folder"],
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{name.name}".split(".") for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name.split(".") for name in node.names)


def only_for_types(path):
    """The libraries that the public `Scenario` names in its signatures, and never imports when it runs."""
    if path != PACKAGE / "railway" / "scenario.py":
        return set()
    running = [node for node in ast.parse(path.read_text(encoding="utf-8")).body if not isinstance(node, ast.If)]
    text = "".join(map(ast.unparse, running))
    return {name for name in ("os", "pandas") if f"import {name}" not in text and f"from {name} " not in text}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for first, *rest in imports_of(path):
            if first == "ectplus" and not rest:
                assert layer == "cli", f"{path} imports the public names, which only commands may"
            elif first == "ectplus":
                assert rest[0] in {layer, "__version__", *MAY_IMPORT[layer]}, f"{path} imports {rest[0]}"
            elif path.name != "kernel_cache.py" and first not in only_for_types(path):  # it keeps the machine code
                assert first not in MUST_NOT_USE.get(layer, ()), f"{path} imports {first}"


def test_every_package_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(MAY_IMPORT)


def test_the_architecture_page_shows_every_folder_and_the_tests_mirror_the_layers():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert [path.parent.name for path in PACKAGE.glob("*/**/__init__.py") if f"{path.parent.name}/" not in page] == []
    for folder in {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}:
        assert (PACKAGE / folder).is_dir(), folder


@pytest.mark.parametrize(("folder", "above"), WITHIN_A_LAYER.items())
def test_imports_point_one_way_inside_a_layer(folder, above):
    layer, paths = folder.split("/")[0], list((PACKAGE / folder).rglob("*.py"))
    assert paths
    for path in paths:
        assert [name for name in imports_of(path) if name[:2] == ["ectplus", layer] and name[2] in above] == [], path


def test_the_promised_python_names_are_there_with_types_and_documentation():
    assert set(ectplus.__all__) == {*PROMISED_ARGUMENTS, "InputError", "Result", "Scenario", "StudyError"}
    assert all(getattr(ectplus, name).__doc__ for name in ectplus.__all__)
    for name, promised in PROMISED_ARGUMENTS.items():
        parameters = inspect.signature(getattr(ectplus, name)).parameters
        assert list(parameters)[: len(promised)] == promised
        assert all(each.annotation is not each.empty for each in parameters.values())


@pytest.mark.parametrize("command", PROMISED_FLAGS)
def test_the_promised_flags_are_there(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert {flag for each in parameters for flag in each.opts if flag[0] == "-"} == set(PROMISED_FLAGS[command])


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ectplus", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "numba", "pandas", "networkx", "scipy"}
