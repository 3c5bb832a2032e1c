"""Writers of copies: of a feed, and of a table that has been read."""

import csv
import shutil
import zipfile
from functools import partial
from pathlib import Path

from ectplus.folders import Writer
from ectplus.inputs.tables.grids import Grid


def copy_feed(feed: Path) -> Writer:
    """A feed becomes a zip. It is too large to be held, and so is read when the copy is written."""
    return partial(_write_feed, feed.absolute())


def _write_feed(feed: Path, path: Path) -> None:
    if not feed.is_dir():
        shutil.copyfile(feed, path)
        return
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(file for file in feed.rglob("*") if file.suffix.lower() in (".txt", ".csv", ".geojson")):
            member = zipfile.ZipInfo(file.relative_to(feed).as_posix())
            member.compress_type = zipfile.ZIP_DEFLATED
            member.file_size = file.stat().st_size
            with file.open("rb") as content, archive.open(member, "w") as copy:
                shutil.copyfileobj(content, copy)


def copy_grid(grid: Grid) -> Writer:
    """A file's text as it was read, or a sheet's cells, as a CSV file in UTF-8."""
    return partial(_write_grid, grid)


def _write_grid(grid: Grid, path: Path) -> None:
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        if grid.delimiter:
            file.writelines(grid.lines)
            return
        width = max(map(len, grid.lines), default=0)
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        for row in grid.lines:
            writer.writerow([*map(_cell, row), *[""] * (width - len(row))])


def _cell(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from taking text for a formula, and the readers take it off again."""
    is_formula = isinstance(cell, str) and len(cell) > 1 and cell.startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
