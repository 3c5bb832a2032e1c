"""`ectplus new`: write a scenario to start from."""

import shlex
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ectplus.cli.options import Date
from ectplus.errors import InputError
from ectplus.inputs.wording import counted

if TYPE_CHECKING:
    from ectplus.starter.basis import Basis


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write scenario.toml and its files.")],
    gtfs: Annotated[Path | None, typer.Option(metavar="FEED", help="A GTFS zip or folder to build from.")] = None,
    date: Date = None,
    route: Annotated[list[str] | None, typer.Option(metavar="ID", help="A route's id or name. Repeatable.")] = None,
    voltage: Annotated[
        str | None,
        typer.Option(metavar="V", help="Nominal voltage. By default 600 for trams, 750 for metros, else 3000."),
    ] = None,
    train: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A bundled train or a train's file. By default one that suits the line."),
    ] = None,
) -> None:
    """Write a scenario to edit: a small example, or your own line from a GTFS feed."""
    from ectplus.starter import refuse_taken, write_scenario
    from ectplus.starter.drafting import draft_scenario
    from ectplus.starter.equipment import parse_voltage, starting_train

    voltage_v = None if voltage is None else parse_voltage(voltage)
    refuse_taken(folder)
    chosen = None if train is None else starting_train(train)
    basis = _basis(gtfs, date, route or [], voltage_v)
    draft = draft_scenario(basis, voltage_v, chosen)
    scenario = write_scenario(folder, draft)

    graph, branches = basis.network.graph, len(basis.network.branches)
    typer.echo(
        f"Wrote {folder / 'scenario.toml'}: {len(graph)} stops on {graph.size('length_m') / 1000:.1f} km"
        f"{f' in {branches} branches' if branches > 1 else ''}, and {counted(len(scenario.trips), 'trip')}."
    )
    typer.echo("\nAssumed, and where to change it:")
    for name, text in sorted(draft.assumed, key=lambda pair: pair[0]):
        typer.echo(_wrapped(f"  {name:<18}", text))
    typer.echo("\nNotes:")
    for note in scenario.notes:
        typer.echo(_wrapped("  - ", note))
    typer.echo(f"\nNext: ectplus run {shlex.quote((folder / 'scenario.toml').as_posix())}")


def _basis(gtfs: Path | None, date: str | None, routes: list[str], voltage_v: float | None) -> "Basis":
    from ectplus.inputs.tables.cells import parse_date
    from ectplus.starter.basis import example, from_feed
    from ectplus.starter.equipment import system_of

    if gtfs is None:
        if date or routes:
            raise InputError("--date and --route choose from a GTFS feed. Give one with --gtfs, or leave them out.")
        return example(system_of(voltage_v).mode if voltage_v else "metro")
    if date is None:
        raise InputError("--gtfs: a feed holds many days. Choose one with --date YYYY-MM-DD.")
    try:
        day = parse_date(date)
    except InputError as error:
        raise InputError(f"--date: {error}") from None
    return from_feed(gtfs, day, routes)


def _wrapped(head: str, text: str) -> str:
    return textwrap.fill(text, 110, initial_indent=head, subsequent_indent=" " * len(head), break_on_hyphens=False)
