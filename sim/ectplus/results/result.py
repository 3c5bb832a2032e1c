"""What a simulation returns: a summary and tables, which can be written to a folder and read back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ectplus.folders import Writer, free_subfolder, write_folder
from ectplus.results.files import Table, write_csv, write_json

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from ectplus.engine.simulation import Day
    from ectplus.results.report.parts import Page

INPUTS = "inputs"
InputFiles = Callable[[str], Mapping[str, Writer]]
"""Given the name of the folder for a result's inputs, the writers of its files and of those that point into it."""


class _Tables(Mapping[str, Table]):
    """Each is made when it is first read."""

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
    """The outcome of a study, or of `load_result`.

    `summary` is the content of summary.json. Each name in `tables` is an attribute that holds a DataFrame, such as
    `result.sections`, `result.runs` and `result.exchanges`; docs/outputs.md lists their columns. Each name in `charts`
    is one that `chart` takes. The constructor is private.
    """

    def __init__(
        self,
        summary: dict[str, Any],
        tables: Mapping[str, Callable[[], Table]],
        days: "Mapping[str, Day] | None" = None,
        files: Mapping[str, Writer] | None = None,
        inputs: InputFiles | None = None,
    ) -> None:
        self.summary = summary
        self._tables = tables
        self._days = days or {}
        """The simulated days by strategy, which the report draws. A result read from files has none."""
        self._files = files or {}
        """Further files to write, by name."""
        self._inputs = inputs
        self._made_page: Page | None = None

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
        """A pickled result is like one read from files: it has every table and its inputs, and no days."""
        tables: dict[str, Callable[[], Table]] = {name: partial(dict, make()) for name, make in self._tables.items()}
        return Result, (self.summary, tables, None, None, self._inputs)

    def __repr__(self) -> str:
        return f"<Result of {self.summary['kind']} {self.summary['scenario']!r}: {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from ectplus.results.report.notebook import result_html

        return result_html(self.summary, _Tables(self._tables), self._days)

    @property
    def charts(self) -> tuple[str, ...]:
        """The names of the report's charts. A result read from files lacks those that draw the line and the trains."""
        from ectplus.results.report.figures import chart_names

        return chart_names(self._page())

    def chart(self, name: str, view: str | None = None) -> "Figure":
        """One of the report's charts, as a plotly figure of your own to show, change or save.

        Some have several views, such as one for each substation. By default it is the first.
        """
        from ectplus.results.report.figures import figure_named

        return figure_named(self._page(), name, view)

    def views(self, chart: str) -> tuple[str, ...]:
        """The names of a chart's views."""
        from ectplus.results.report.figures import view_names

        return view_names(self._page(), chart)

    def _page(self) -> "Page":
        from ectplus.results.report.page import page_of

        if self._made_page is None:
            self._made_page = page_of(self.summary, _Tables(self._tables), self._days)
        return self._made_page

    def write(self, folder: str | PathLike[str], *, report: bool = True, xlsx: bool = False) -> None:
        """Write summary.json, a CSV file for each table, and inputs/; also report.html and results.xlsx, if asked."""
        folder = Path(folder)
        kind = self.summary["kind"]
        tables = _Tables(self._tables)
        writers: dict[str, Writer] = {f"{name}.csv": partial(tables.write, name) for name in tables}
        listed: dict[str, Any] = {"tables": list(tables)}
        if self._inputs:
            subfolder = free_subfolder(folder, INPUTS, kind)
            writers |= self._inputs(subfolder)
            if subfolder != INPUTS:
                listed[INPUTS] = subfolder
        writers["summary.json"] = partial(write_json, self.summary | listed)
        writers |= self._files
        # Imported only when asked for: Jinja2 and openpyxl take time to load.
        if report:
            from ectplus.results.report.page import write_report

            writers["report.html"] = partial(write_report, self.summary, tables, self._days)
        if xlsx:
            from ectplus.results.workbook import write_workbook

            writers["results.xlsx"] = partial(write_workbook, self.summary, tables)
        write_folder(folder, writers, kind)
