"""`ectplus drive`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ectplus.cli import options, terminal

MOST_PHASES = 20
_ENDS = "By default 0, or 3.6 for a TTOBench train on a TTOBench track."


def drive(
    train: Annotated[str, typer.Argument(help="A bundled name, or a TOML, railtoolkit or TTOBench file.")],
    track: Annotated[str, typer.Argument(help="A bundled line, or a TOML, railtoolkit or TTOBench file.")],
    from_stop: Annotated[
        str | None, typer.Option(metavar="STOP", help="A number from 0, or a name. By default the first.")
    ] = None,
    to_stop: Annotated[
        str | None, typer.Option(metavar="STOP", help="By default the last. Stops on the way are passed.")
    ] = None,
    time_s: Annotated[float | None, typer.Option(metavar="T", help="Take this time, with the least energy.")] = None,
    initial_kmh: Annotated[float | None, typer.Option(metavar="V", help=f"Speed at the start. {_ENDS}")] = None,
    final_kmh: Annotated[float | None, typer.Option(metavar="V", help=f"Speed at the end. {_ENDS}")] = None,
    as_json: options.Json = False,
    out: options.Out = None,
) -> None:
    """Drive one train from stop to stop: as fast as it can, or in a given time with the least energy."""
    from ectplus.studies.drive.case import load_case
    from ectplus.studies.drive.study import drive_case

    case = load_case(train, track, from_stop, to_stop)
    with terminal.announcing_compilation():
        run = drive_case(case, time_s, initial_kmh, final_kmh)
        summary = run.summary()

    folder = out or options.default_folder(track, "drive")
    if out or not as_json:
        from ectplus.studies.drive.files import write_drive

        write_drive(run, summary, folder)
    if as_json:
        print(json.dumps(summary, indent=2, ensure_ascii=False))
    else:
        _print(summary, folder)


def _print(summary: dict[str, Any], folder: Path) -> None:
    print("{train}; {track}".format_map(summary))
    print(
        "{from_stop} at {initial_kmh:g} km/h to {to_stop} at {final_kmh:g} km/h, {length_m:,.0f} m\n".format_map(
            summary
        )
    )
    phases = summary["phases"]
    if len(phases) <= MOST_PHASES:
        cells = ("{mode}", "{from_m:,.0f}", "{to_m:,.0f}", "{from_kmh:.1f}", "{to_kmh:.1f}", "{duration_s:.1f}")
        rows = [[cell.format_map(phase) for cell in cells] for phase in phases]
        terminal.print_table(["Mode", "from m", "to m", "from km/h", "to km/h", "s"], rows)
    else:
        print(f"The run has {len(phases)} phases; summary.json lists them.")
    lines = {
        "Time": "{time_s:,.1f} s",
        "Net energy": "{net_kwh:,.2f} kWh: traction {traction_kwh:,.2f}, less regenerated {regenerated_kwh:,.2f}",
    }
    if summary["floor_kwh"] is not None:
        lines["Lower bound"] = "{floor_kwh:,.2f} kWh, which no driving in this time can beat"
        lines["Fastest run"] = "{fastest_time_s:,.1f} s, {fastest_net_kwh:,.2f} kWh"
    lines["Friction brake"] = "{friction_kwh:,.2f} kWh at the wheel"
    if summary["auxiliary_kwh"]:
        lines["Auxiliaries"] = "{auxiliary_kwh:,.2f} kWh, besides"
    print()
    for label, text in lines.items():
        print(f"{label:<16}{text.format_map(summary)}")
    print()
    if summary["regenerated_kwh"]:
        print("Net energy assumes that the line takes all that is regenerated.")
    for note in summary["notes"]:
        print(f"Note: {note}")
    print(f"The profile is in {folder}")
