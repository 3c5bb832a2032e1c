"""`Scenario.write`."""

import os
from pathlib import Path

from ectplus.atomic import replacing
from ectplus.errors import InputError
from ectplus.folders import SCENARIO, write_folder
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.scenario.workbook import KEYS_SHEET
from ectplus.inputs.wording import listed
from ectplus.inputs.writing.cases import contents_with_sweep
from ectplus.inputs.writing.contents import Contents
from ectplus.inputs.writing.folder import folder_files
from ectplus.stages import watching

REMARK = "A whole scenario, which needs no file outside this folder. `ectplus run FOLDER` runs it."


def write_scenario(document: Document, path: Path) -> None:
    """A workbook if `path` ends in .xlsx, and else a folder."""
    if path.suffix.lower() in (".toml", ".csv", ".xls", ".xlsm", ".ods", ".zip") and not path.is_dir():
        raise InputError(
            f"{path}: a scenario is written as a folder or as a workbook. Name a folder, or an .xlsx file."
        )
    contents = contents_with_sweep(document)
    if path.suffix.lower() == ".xlsx":
        _write_workbook(contents, path)
    else:
        with watching(None):
            write_folder(path, folder_files(contents, REMARK), SCENARIO)


def _write_workbook(contents: Contents, path: Path) -> None:
    # Imported only when asked for: openpyxl takes time to load.
    from ectplus.inputs.writing.workbook import write_workbook
    from ectplus.spreadsheets import is_as_written

    if contents.files:
        raise InputError(
            f"{path}: the cases of [sweep] need files that a workbook cannot hold: {listed(contents.files, 3)}. "
            "Write a folder instead."
        )
    if os.path.lexists(path) and not (is_as_written(path) and _has_keys_sheet(path)):
        raise InputError(
            f"{path}: it would be overwritten, and it is not a scenario as ectplus wrote it. "
            "Move it away, or choose another name."
        )
    with replacing(path) as draft:
        write_workbook(contents, draft)


def _has_keys_sheet(path: Path) -> bool:
    from openpyxl import load_workbook

    with path.open("rb") as stream:
        return KEYS_SHEET in load_workbook(stream, read_only=True).sheetnames
