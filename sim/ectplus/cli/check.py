"""`ectplus check`: read and check the inputs, and run nothing."""

from math import ceil

import typer

from ectplus.cli.options import Date, Gtfs, ScenarioName, Sets
from ectplus.units import clock

MOST_CLASHES = 10


def check(scenario: ScenarioName = "line250", sets: Sets = None, gtfs: Gtfs = None, date: Date = None) -> None:
    """Read and check a scenario, and report all of its problems and the trips that clash. Runs nothing."""
    from ectplus.inputs.scenario.loading import load_scenario, parse_overrides
    from ectplus.inputs.scenario.outline import outline
    from ectplus.timetabling.conflicts import clashes_of

    loaded = load_scenario(scenario, parse_overrides(sets or []), gtfs=gtfs, date=date)
    clashes = clashes_of(loaded.trips, loaded.line, loaded.trains)
    but = ", but some trips clash" if clashes else ""
    typer.echo(f"{loaded.name}: no problems found{but}.")
    for title, text in outline(loaded):
        typer.echo(f"  {title:<10} {text}")
    for note in loaded.notes:
        typer.echo(f"note: {note}")
    for clash in sorted(clashes, key=lambda clash: -clash.overlap_s)[:MOST_CLASHES]:
        typer.echo(
            f"clash: trip {clash.trip} meets a red signal at {clock(clash.time_s)}, on its run from "
            f"{clash.from_stop} to {clash.to_stop}. Trip {clash.in_the_way} is in its way, and they are up to "
            f"{ceil(clash.overlap_s):,} s too close."
        )
    if len(clashes) > MOST_CLASHES:
        typer.echo(f"clash: those are the worst {MOST_CLASHES} of {len(clashes):,}.")
    if clashes:
        typer.echo(
            "The day can still be simulated, and trains then wait at the signals. Move the trips, or check "
            "line.block_m, line.tracks and the stops' platforms."
        )
