"""`ectplus pair`: the paper's study of two trains at one stop."""

import json
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ectplus.cli.options import Json, Out, ScenarioName, Sets, default_folder
from ectplus.cli.terminal import announcing_compilation
from ectplus.errors import InputError

if TYPE_CHECKING:
    from ectplus.railway.scenario import Scenario
    from ectplus.studies.pair.study import PairStudy

At = Annotated[str, typer.Option(metavar="STOP", help="The stop that B brakes into and A leaves.")]
Origin = Annotated[str, typer.Option("--from", metavar="STOP", help="The stop that B comes from and A runs to.")]
Offset = Annotated[
    float,
    typer.Option(metavar="S", help="B's arrival minus A's departure: actual with given speeds, else timetabled."),
]
SpeedA = Annotated[float | None, typer.Option(metavar="KMH", help="A's steady speed. Without it, both are optimised.")]
SpeedB = Annotated[float | None, typer.Option(metavar="KMH", help="B's steady speed.")]

_ROWS = (
    ("Speed of A, km/h", "speed_a_kmh", ".2f"),
    ("Speed of B, km/h", "speed_b_kmh", ".2f"),
    ("Run of A, s", "run_a_s", ".1f"),
    ("Run of B, s", "run_b_s", ".1f"),
    ("B arrives after A leaves, s", "offset_s", ".1f"),
    ("Overlap case", "overlap_case", "d"),
    ("E, traction, kWh", "traction_kwh", ".3f"),
    ("E_RS, exchanged, kWh", "exchanged_kwh", ".3f"),
    ("E_R, recovered, kWh", "recovered_kwh", ".3f"),
    ("E_P = E - E_RS, kWh", "net_kwh", ".3f"),
    ("F = {w1:g} E_P - {w2:g} E_R, kWh", "objective_kwh", ".3f"),
)


def pair(
    at: At,
    origin: Origin,
    offset_s: Offset,
    scenario: ScenarioName = "line250",
    speed_a: SpeedA = None,
    speed_b: SpeedB = None,
    sets: Sets = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Study two trains at one stop: B brakes in while A pulls out.

    Evaluates the given speeds, or finds the best ones. Writes pair.json and five pictures; with --json, only if --out
    is given.
    """
    if (speed_a is None) != (speed_b is None):
        raise InputError("--speed-a, --speed-b: only one is given. Give both to evaluate them, or neither to optimise.")
    from ectplus.inputs.scenario.loading import load_scenario, parse_overrides

    loaded = load_scenario(scenario, parse_overrides(sets or ()))
    from ectplus.studies.pair.study import study_pair

    speeds_kmh = None if speed_a is None or speed_b is None else (speed_a, speed_b)
    with announcing_compilation():
        study = study_pair(loaded, at, origin, offset_s, speeds_kmh)
    summary = json.dumps(study.summary(), indent=2, ensure_ascii=False)
    folder = out or default_folder(scenario, "pair")
    if out or not as_json:
        speeds = ["--speed-a", speed_a, "--speed-b", speed_b] if speeds_kmh else []
        options = ["--at", study.at, "--from", study.origin, "--offset-s", offset_s, *speeds]
        _write(study, loaded, shlex.join(["pair", "FOLDER", *map(str, options)]), folder)
    typer.echo(summary if as_json else f"{_table(study)}\n\nPictures and pair.json are in {folder}")


def _write(study: "PairStudy", scenario: "Scenario", command: str, folder: Path) -> None:
    from ectplus.folders import Writer, free_subfolder, write_folder
    from ectplus.results.files import write_json
    from ectplus.results.result import INPUTS
    from ectplus.studies.inputs_folder import inputs_of
    from ectplus.studies.pair.figures import FIGURES, draw_figure

    writers: dict[str, Writer] = {"pair.json": partial(write_json, study.summary())}
    writers |= {name: partial(draw_figure, study, name) for name in FIGURES}
    inputs = inputs_of(scenario, command)
    assert inputs
    writers |= inputs(free_subfolder(folder, INPUTS, "pair"))
    write_folder(folder, writers, "pair")


def _table(study: "PairStudy") -> str:
    from ectplus.studies.pair.study import CASES, outcome

    w1, columns = study.problem.meeting.w1, (outcome(study.start), outcome(study.optimum))
    lines = [f"B runs from {study.origin} to {study.at}, and A the other way.", ""]
    lines.append(f"{'':32}{'Given' if study.given else 'Timetable':>11}{'Optimum':>11}")
    for label, key, form in _ROWS:
        cells = "".join(f"{getattr(column, key):>11{form}}" for column in columns)
        lines.append(f"{label.format(w1=w1, w2=1 - w1):32}{cells}")
    lines += ["", *(f"Case {case}: {CASES[case]}." for case in sorted({column.overlap_case for column in columns}))]
    windows = (f"{max(each.shortest_s, 0):.0f} to {each.longest_s:.0f} s" for each in (study.timing_a, study.timing_b))
    lines.append("The optimum keeps both departures. A's run may take {}, and B's {}.".format(*windows))
    lines += study.notes
    if columns[0].objective_kwh < columns[1].objective_kwh - 1e-3:
        lines.append("The optimum keeps to the windows, so speeds outside them can have a lower F.")
    lines.append(
        "F counts A's run only until B stands, so a lower F need not save energy; ectplus run shows the saving."
    )
    return "\n".join(lines)
