"""Opening results that were written earlier."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path

from ectplus.errors import InputError
from ectplus.folders import Writer, bytes_writer, written_files
from ectplus.results.files import FORMAT, Table
from ectplus.results.result import INPUTS, Result

TEXT_COLUMNS = ("trip", "stop", "section", "substation", "branch", "train", "store", "unit", "worked")
"""Columns whose names end so hold users' names, which stay text even if they look like `007` or `NA`."""


def load_result(folder: str | PathLike[str]) -> Result:
    """Open the folder that a command or `Result.write` wrote."""
    path = Path(folder, "summary.json")
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        version, names = summary["format"], list(summary.pop("tables"))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: is not the summary of a run, compare or sweep ({error}). Give the folder of one."
        ) from None
    if version != FORMAT:
        raise InputError(f"{path}: format: is {version!r}, and this version reads format {FORMAT}. Upgrade ectplus.")
    texts = summary.get("text_columns", ["case", "against"])
    tables = {name: _read(Path(folder, f"{Path(str(name)).name}.csv"), texts) for name in names}
    inputs = written_files(Path(folder), str(summary.pop(INPUTS, INPUTS)))
    makers: dict[str, Callable[[], Table]] = {name: partial(dict, table) for name, table in tables.items()}
    return Result(summary, makers, inputs=partial(_copies, inputs) if inputs else None)


def _copies(files: Mapping[str, bytes], subfolder: str) -> dict[str, Writer]:
    return {f"{subfolder}/{name}": bytes_writer(content) for name, content in files.items()}


def _read(path: Path, texts: list[str]) -> Table:
    import pandas as pd

    try:
        names = pd.read_csv(path, nrows=0).columns
        text = {name: str for name in names if name.endswith(TEXT_COLUMNS) or name in texts}
        frame = pd.read_csv(path, converters=text, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Restore it, or run the scenario again.") from None
    return {
        name: column.to_numpy() if column.dtype.kind in "fiub" else column.str.removeprefix("'").tolist()
        for name, column in ((str(name), column) for name, column in frame.items())
    }
