"""Progress and tables on the terminal. Users' names are printed as plain text, never as markup."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager


@contextmanager
def showing_progress() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that shows, on standard error, the share done of each named task."""
    if not sys.stderr.isatty():
        started: set[str] = set()

        def announce(name: str, _: float) -> None:
            if name not in started:
                started.add(name)
                print(f"Simulating {name} ...", file=sys.stderr, flush=True)

        yield announce
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID

    with Progress(console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, TaskID] = {}

        def advance(name: str, done: float) -> None:
            if name not in tasks:
                tasks[name] = bars.add_task(f"Simulating {name}", total=1.0)
            bars.update(tasks[name], completed=done)

        yield advance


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


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """The first column is set left, and the others right. Lines are never wrapped or cut, so that no digit is lost."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *others in (header, *rows):
        print(
            first.ljust(widths[0]),
            *(cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True)),
            sep="  ",
        )
