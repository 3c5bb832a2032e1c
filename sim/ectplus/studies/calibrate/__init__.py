"""Fitting a few of a scenario's values to a meter, and testing them on days kept aside."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ectplus.errors import InputError
from ectplus.inputs.meter.reading import MeterFile
from ectplus.inputs.scenario.loading import AnyScenario, open_document
from ectplus.inputs.tables.frames import grid_of_frame, is_frame
from ectplus.inputs.tables.grids import TableSource
from ectplus.results.result import Result
from ectplus.studies.calibrate.inputs import Inputs, Request
from ectplus.studies.calibrate.keys import Ranges, ranges_of

if TYPE_CHECKING:
    import pandas as pd


def calibrate(
    scenario: AnyScenario,
    meter: "str | os.PathLike[str] | pd.DataFrame | pd.Series",
    *,
    fit: Ranges | Iterable[str] | None = None,
    columns: str | Sequence[str] = (),
    unit: str | None = None,
    stamped: str | None = None,
    zone: str | None = None,
    days: str | None = None,
    aside: str | None = None,
    most_days: int = 90,
    saving_days: int = 1,
    overrides: Mapping[str, object] | None = None,
    gtfs: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Fit a few of the scenario's values to a meter's readings, and test them on days kept aside.

    The fitted values are in `summary["values"]`, which `Scenario.replace` takes. Once the result is written, its folder
    is the calibrated scenario.

    Args:
        scenario: A `Scenario`, or what `load_scenario` takes, as are `overrides` and `gtfs`. If its trips come from a
            feed or have dates, each metered day has those of its own date.
        meter: A CSV or xlsx file of readings, or a DataFrame or a Series of them.
        fit: The range of each key to fit, as in `{"intake.other_kw": (0, 200)}`, with None for its usual range; or
            texts as for `--fit`. By default the usual five.
        columns: The headers of the readings, which are added up. This and the next three say what the file does not.
        unit: The readings' unit, such as "kWh" or "kW".
        stamped: Whether a time gives the "start" or the "end" of its reading.
        zone: The timetable's time zone, for readings in UTC.
        days: Those to use, as in "2026-01-05..2026-03-31,mon..fri".
        aside: Those to keep aside, in the same form. By default every third day.
        most_days: At most so many days are used, evenly spread.
        saving_days: On how many typical days the savings are simulated.
        jobs: As for `sweep`, as are `scheduler` and `folder`.
        progress: Called now and then with the number of days that have been simulated so far.
    """
    chosen = (columns,) if isinstance(columns, str) else tuple(columns)
    file = MeterFile(_table_of(meter), unit, stamped, zone, chosen)
    document = open_document(scenario, gtfs).changed(overrides or {})
    request = Request(document, file, ranges_of(fit or ()), days, aside, most_days, saving_days)
    inputs = Inputs(request)

    # Numba is imported only now, so that bad input is refused at once.
    from ectplus.studies.calibrate.study import calibrated_result
    from ectplus.studies.runner.runner import Runner

    with Runner(jobs, scheduler, folder) as runner:
        return calibrated_result(request, inputs, runner, progress)


def _table_of(meter: Any) -> TableSource:
    if isinstance(meter, str | os.PathLike):
        return Path(meter)
    if hasattr(meter, "to_frame"):
        meter = meter.to_frame("readings" if meter.name is None else meter.name)
    if not is_frame(meter):
        raise InputError(f"meter: it is a {type(meter).__name__}. Give the path of a file, a DataFrame or a Series.")
    if meter.index.dtype.kind == "M" and meter.index.name is None:
        meter = meter.rename_axis("time")
    return grid_of_frame(meter, "DataFrame for meter")
