"""The summary and the tables as one xlsx workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ectplus.results.files import Table, table_of
from ectplus.spreadsheets import MOST_ROWS, write_sheets


def write_workbook(summary: Mapping[str, Any], tables: Mapping[str, Table], path: Path) -> None:
    """A sheet for the summary, one for each table, and one for the assumptions. A long table goes on in more sheets."""
    entries = _entries({key: value for key, value in summary.items() if key != "assumptions"})
    whole = {"summary": table_of([{"key": key, "value": value} for key, value in entries]), **tables}
    if summary["assumptions"]:
        whole["assumptions"] = table_of(summary["assumptions"])
    sheets = {}
    for name, table in whole.items():
        rows = len(next(iter(table.values())))
        for part, first in enumerate(range(0, max(rows, 1), MOST_ROWS)):
            title = f"{name} {part + 1}" if part else name
            sheets[title] = {header: column[first : first + MOST_ROWS] for header, column in table.items()}
    write_sheets(sheets, path)


def _entries(content: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Nested values by dotted key. The items of a list count from 1."""
    if not isinstance(content, Mapping | list | tuple):
        yield key, content
        return
    for name, value in content.items() if isinstance(content, Mapping) else enumerate(content, 1):
        yield from _entries(value, f"{key}.{name}" if key else str(name))
