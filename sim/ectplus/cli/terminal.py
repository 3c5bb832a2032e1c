"""Progress and tables on the terminal. Users' names are printed as plain text, never as markup."""

import io
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import typer

from ectplus.stages import Watcher, watching

LINE_EVERY_S = 15.0
"""How often a stage says how far it is, where standard error is not a terminal."""

_CONTROLS = (*range(9), *range(11, 32), *range(127, 160), *range(0x202A, 0x202F), *range(0x2066, 0x206A))
_SPELT_OUT = {code: f"\\u{code:04x}" for code in _CONTROLS}
_TYPEABLE = str.maketrans({"\u00a0": " ", "−": "-", "₂": "2"})


class _PlainStream(io.TextIOWrapper):
    def write(self, text: str) -> int:
        return super().write(text.translate(_SPELT_OUT) if isinstance(text, str) else text)

    def close(self) -> None:
        """The bytes beneath belong to the stream that this stands in for."""
        self.flush()


def keep_output_plain() -> None:
    """Spell out control characters, with which a name in someone's file could drive the terminal.

    Output is UTF-8 also on Windows, whose legacy code pages lack many letters of stop names.
    """
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
            setattr(sys, name, _PlainStream(stream.buffer, "utf-8", "replace", line_buffering=True))


@contextmanager
def resumable_study(folder: Path) -> Iterator[None]:
    """Show the progress of a study that saves its days in `folder`, and say so if it is stopped.

    Compilation is watched for only from the first stage on. That imports numba, which bad input should not wait for.
    """
    with _watcher() as show, ExitStack() as stack:
        watch_compilation = cache(lambda: stack.enter_context(announcing_compilation()))

        def advance(stage: str, done: float) -> None:
            watch_compilation()
            show(stage, done)

        try:
            with watching(advance):
                yield
        except KeyboardInterrupt:
            print(f"Stopped. The finished days are saved in {folder}, and the same command resumes.", file=sys.stderr)
            raise typer.Exit(130) from None


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show on standard error each stage that is told meanwhile, with the time that it has left."""
    with _watcher() as show, watching(show):
        yield


@contextmanager
def _watcher() -> Iterator[Watcher]:
    """Bars on a terminal, and else a line now and then."""
    if not sys.stderr.isatty():
        yield _lines()
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID

    console = Console(file=sys.__stderr__)
    with Progress(console=console, transient=True, auto_refresh=False) as bars:
        tasks: dict[str, TaskID] = {}
        drawn_at = 0.0

        def advance(stage: str, done: float) -> None:
            nonlocal drawn_at
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=1.0)
            bars.update(tasks[stage], completed=done)
            if done in (0, 1) or time.monotonic() - drawn_at > 0.1:
                bars.refresh()
                drawn_at = time.monotonic()

        yield advance


def _lines() -> Watcher:
    started_at: dict[str, float] = {}
    said_at: dict[str, float] = {}

    def announce(stage: str, done: float) -> None:
        now = time.monotonic()
        if stage not in said_at:
            print(f"{stage} ...", file=sys.stderr, flush=True)
            said_at[stage] = now
        if not done or stage not in started_at:
            started_at[stage] = now
        elif done < 1 and now - said_at[stage] > LINE_EVERY_S:
            left_s = (now - started_at[stage]) * (1 - done) / done
            print(f"{stage}: {100 * done:.0f} %, about {left_s:,.0f} s left", file=sys.stderr, flush=True)
            said_at[stage] = now

    return announce


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if kernels have to be compiled."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                print(
                    "Compiling kernels for their first use. This takes up to half a minute.",
                    file=sys.stderr,
                    flush=True,
                )

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def say(*lines: str) -> None:
    """Print the report's words. Its spaces and minus signs become those of a keyboard, so that they can be searched."""
    print(*(line.translate(_TYPEABLE) for line in lines), sep="\n")


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """The first column is set left, and the others right. Lines are never wrapped or cut, so that no digit is lost."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *others in (header, *rows):
        cells = [first.ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))]
        say("  ".join(cells))
