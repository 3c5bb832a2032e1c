"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, a workbook, a folder, or a bundled name.")
]
Sets = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable.")]
Gtfs = Annotated[Path | None, typer.Option(metavar="FEED", help="A GTFS zip or folder to take the timetable from.")]
Date = Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The service day of the feed.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default a folder in ./outputs.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
Xlsx = Annotated[bool, typer.Option("--xlsx", help="Also write the tables as a workbook.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Worker processes. By default one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def default_folder(scenario: str, command: str) -> Path:
    """outputs/line250-run and the like. A file called scenario.toml goes by its folder's name."""
    path = Path(scenario).absolute()
    return Path("outputs", f"{path.parent.name if path.name == 'scenario.toml' else path.stem}-{command}")
