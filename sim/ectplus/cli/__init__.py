"""The `ectplus` command. Each subcommand has a module, which imports heavy libraries only when it runs."""

import gc
import os
import sys

import typer

from ectplus import __version__
from ectplus.cli import calibrate, check, drive, new, pair, retime, run, sweep
from ectplus.cli.terminal import keep_output_plain
from ectplus.errors import InputError, StudyError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    run.run,
    run.compare,
    sweep.sweep,
    retime.retime,
    calibrate.calibrate,
    pair.pair,
    drive.drive,
    new.new,
    check.check,
):
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"ectplus {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Simulate a whole day of energy on a DC railway."""


def main() -> None:
    """Run the command. Bad input ends with its problems and exit code 2, and a study that failed with exit code 1."""
    keep_output_plain()
    # Imports and a day make many objects and next to no garbage, so looking for cycles often only costs time.
    gc.set_threshold(1_000_000, 2, 2)
    # Starting threads for our tiny matrices takes longer than solving them, and so does the search for plugins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    try:
        app(prog_name="ectplus")
    except StudyError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(1)
    except InputError as error:
        for problem in error.problems:
            typer.echo(f"error: {problem}", err=True)
        sys.exit(2)
    finally:
        gc.freeze()  # spares the last collection, at exit
