"""A calibration's inputs, with the meter's readings, and the calibrated scenario beside them."""

import shlex
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from ectplus.folders import Writer, bytes_writer, text_writer
from ectplus.inputs.scenario.document import document_of
from ectplus.inputs.scenario.overrides import Parts
from ectplus.inputs.scenario.values import ADVICE, FEED, TRIPS
from ectplus.inputs.tables.grids import Grid, TableSource, file_and_sheet
from ectplus.inputs.writing.contents import Contents, contents_of, table_names
from ectplus.inputs.writing.copies import copy_grid
from ectplus.inputs.writing.folder import scenario_text
from ectplus.railway.scenario import Scenario
from ectplus.results.result import InputFiles
from ectplus.studies.calibrate.inputs import Request
from ectplus.studies.inputs_folder import inputs_holding

REMARK = "Written by ectplus calibrate."


def calibration_files(request: Request, given: Scenario, fitted: Scenario, labels: Mapping[str, str]) -> InputFiles:
    """`given` is the scenario before the fit. `labels` are those of the fitted keys."""
    inputs = contents_of(document_of(given), all_days=True)
    meter, sheet, writer = _copy_of_meter(request.meter.path)
    inputs.files[meter] = writer
    command = shlex.join(["calibrate", "FOLDER", "--meter", f"FOLDER/{meter}{sheet}", *_options(request)])
    calibrated = contents_of(document_of(fitted), all_days=True)
    for key, label in labels.items():
        calibrated.label(key, label)
    return partial(_files, inputs_holding(inputs, command), calibrated)


def _files(inputs: InputFiles, calibrated: Contents, subfolder: str) -> dict[str, Writer]:
    """The calibrated scenario has all its keys and rows in it, and takes its trips from the inputs."""
    paths: dict[Parts, str] = {
        key: f"{subfolder}/{name}.csv" for key, name in table_names(calibrated.keys).items() if key in (TRIPS, ADVICE)
    }
    for key in (TRIPS, FEED):
        copy = calibrated.keys["timetable"].get(key[-1])
        if isinstance(copy, Path):
            paths[key] = f"{subfolder}/{copy.as_posix()}"
    return {**inputs(subfolder), "scenario.toml": text_writer(scenario_text(calibrated, REMARK, paths))}


def _copy_of_meter(table: TableSource) -> tuple[str, str, Writer]:
    """Its path among the inputs, what chooses its sheet, and its writer."""
    if isinstance(table, Grid):
        return "meter/readings.csv", "", copy_grid(table)
    file, sheet = file_and_sheet(table)
    return f"meter/{file.name}", f"#{sheet}" if sheet else "", bytes_writer(file.read_bytes())


def _options(request: Request) -> Iterator[str]:
    for key, ends in request.fit.items():
        yield f"--fit={key}={ends[0]}..{ends[1]}" if ends else f"--fit={key}"
    for column in request.meter.columns:
        yield f"--column={column}"
    given = {
        "unit": request.meter.unit,
        "stamped": request.meter.stamped,
        "zone": request.meter.zone,
        "days": request.days,
        "aside": request.aside,
        "most-days": request.most_days,
        "saving-days": request.saving_days,
    }
    yield from (f"--{name}={value}" for name, value in given.items() if value is not None)
