"""A scenario to start from, which `ectplus new` writes."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ectplus.atomic import replacing
from ectplus.errors import InputError
from ectplus.inputs.scenario.loading import load_scenario
from ectplus.inputs.wording import listed
from ectplus.railway.scenario import Scenario
from ectplus.starter.drafting import Draft

_FILES = (
    "scenario.toml",
    "stops.csv",
    "speed_limits.csv",
    "tracks.csv",
    "single_tracks.csv",
    "substations.csv",
    "trips.csv",
    "train.toml",
    "supply.toml",
)


def refuse_taken(folder: Path) -> None:
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: this is a file. Name a new folder for the scenario.")
    if taken := [name for name in _FILES if os.path.lexists(folder / name)]:
        raise InputError(f"{folder}: it already has {listed(taken)}, which would be overwritten. Name a new folder.")


def write_scenario(folder: Path, draft: Draft) -> Scenario:
    """Write the files, if they load as a scenario, and return that."""
    with tempfile.TemporaryDirectory() as trial:
        _write(Path(trial), draft.files.items())
        try:
            scenario = load_scenario(trial)
        except InputError as error:
            problems = (problem.replace(trial + os.sep, "") for problem in error.problems[:10])
            head = (
                f"{folder}: nothing was written, because the scenario would not load. Try fewer routes, with --route."
            )
            raise InputError(head, *problems) from None
    refuse_taken(folder)
    _write(folder, draft.files.items())
    return replace(scenario, notes=tuple(note.replace(trial + os.sep, "") for note in scenario.notes))


def _write(folder: Path, files: Iterable[tuple[str, str]]) -> None:
    for name, text in files:
        with replacing(folder / name) as path:
            path.write_bytes(text.encode())
