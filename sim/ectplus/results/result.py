"""What a simulation returns: a summary and tables, which can be written to a folder and read back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ectplus.cores import FEWEST_RUNS_ASIDE
from ectplus.results.files import Table, write_csv, write_json
from ectplus.results.folder import Writer, write_folder

if TYPE_CHECKING:
    import pandas as pd

    from ectplus.engine.simulation import Day

SLOW_FILES = ("advice.csv", "report.html", "results.xlsx")
"""Those of a large day are made and written on other cores."""


class _Tables(Mapping[str, Table]):
    """Each is made when it is first read, by the process that reads it."""

    def __init__(self, makers: Mapping[str, Callable[[], Table]]) -> None:
        self._makers = {name: cache(make) for name, make in makers.items()}

    def __getitem__(self, name: str) -> Table:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def write(self, name: str, path: Path) -> None:
        write_csv(self[name], path)


def file_names(tables: Iterable[str], report: bool, xlsx: bool) -> list[str]:
    """What `Result.write` will write, for checking a folder before the work starts."""
    return ["summary.json", *(f"{table}.csv" for table in tables), *["report.html"] * report, *["results.xlsx"] * xlsx]


class Result:
    """The outcome of `simulate`, `compare`, `sweep` or `load_result`.

    `summary` is the content of summary.json. Each name in `tables` is an attribute that holds a DataFrame, such as
    `result.sections`, `result.runs` and `result.exchanges`; docs/outputs.md lists their columns. The constructor is
    private.
    """

    def __init__(
        self,
        summary: dict[str, Any],
        tables: Mapping[str, Callable[[], Table]],
        days: "Mapping[str, Day] | None" = None,
        files: Mapping[str, Writer] | None = None,
    ) -> None:
        self.summary = summary
        self._tables = tables
        self._days = days or {}
        """The simulated days by strategy, which the report draws. A result read from files has none."""
        self._files = files or {}
        """Further files to write, by name."""

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the tables."""
        return tuple(self._tables)

    def __getattr__(self, name: str) -> "pd.DataFrame":
        if name.startswith("_") or name not in self._tables:
            raise AttributeError(f"a result has no table {name!r}")
        import pandas as pd

        frame = self.__dict__[name] = pd.DataFrame(dict(self._tables[name]()))
        return frame

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._tables})

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled result is like one read from files: it has every table, and no days."""
        return Result, (self.summary, {name: partial(dict, make()) for name, make in self._tables.items()})

    def __repr__(self) -> str:
        return f"<Result of {self.summary['kind']} {self.summary['scenario']!r}: {', '.join(self.tables)}>"

    def write(self, folder: str | PathLike[str], *, report: bool = True, xlsx: bool = False) -> None:
        """Write summary.json and a CSV file for each table; also report.html and results.xlsx, if asked."""
        tables = _Tables(self._tables)
        writers: dict[str, Writer] = {f"{name}.csv": partial(tables.write, name) for name in tables}
        writers["summary.json"] = partial(write_json, self.summary | {"tables": list(tables)})
        writers |= self._files
        # Imported only when asked for: Jinja2 and openpyxl take time to load.
        if report:
            from ectplus.results.report.page import write_report

            writers["report.html"] = partial(write_report, self.summary, tables, self._days)
        if xlsx:
            from ectplus.results.workbook import write_workbook

            writers["results.xlsx"] = partial(write_workbook, self.summary, tables)
        aside = SLOW_FILES if self.summary.get("runs", 0) >= FEWEST_RUNS_ASIDE else ()
        write_folder(Path(folder), writers, self.summary["kind"], aside)
