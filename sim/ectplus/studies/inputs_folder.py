"""The folder `inputs/` of a result, from which it can be audited and run again."""

from collections.abc import Mapping
from functools import partial

from ectplus.folders import Writer
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.writing.contents import Contents, contents_of
from ectplus.inputs.writing.folder import folder_files
from ectplus.railway.scenario import Scenario
from ectplus.results.result import InputFiles

BY_A_CONTROLLER = "They were driven by a controller in Python, which is not here."


def inputs_of(scenario: Scenario, command: str, remark: str = "", with_feed: bool = False) -> InputFiles | None:
    """Those of a study of one scenario's day. `command` repeats it, with FOLDER for the folder of the inputs."""
    if not isinstance(scenario.document, Document):
        return None
    return inputs_holding(
        contents_of(scenario.document, with_feed and bool(scenario["timetable.gtfs"])), command, remark
    )


def inputs_holding(contents: Contents, command: str, remark: str = "") -> InputFiles:
    head = f"The inputs of the results beside this folder. They need no other file. {remark}".strip()
    return partial(_files, contents, f"{head}\nTo repeat the study, with this folder as FOLDER: ectplus {command}")


def _files(contents: Contents, remark: str, subfolder: str) -> Mapping[str, Writer]:
    return {f"{subfolder}/{name}": writer for name, writer in folder_files(contents, remark).items()}
