"""`ectplus check`: read and check the inputs, and run nothing."""

import typer

from ectplus.cli.options import Date, Gtfs, ScenarioName, Sets


def check(scenario: ScenarioName = "line250", sets: Sets = None, gtfs: Gtfs = None, date: Date = None) -> None:
    """Read and check a scenario, and report all of its problems. Runs nothing."""
    from ectplus.inputs.scenario.loading import load_scenario, parse_overrides
    from ectplus.inputs.scenario.outline import outline

    loaded = load_scenario(scenario, parse_overrides(sets or []), gtfs=gtfs, date=date)
    typer.echo(f"{loaded.name}: no problems found.")
    for title, text in outline(loaded):
        typer.echo(f"  {title:<10} {text}")
    for note in loaded.notes:
        typer.echo(f"note: {note}")
