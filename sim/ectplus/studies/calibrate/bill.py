"""The mean day's energy at the whole intake, by what it is spent on."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from ectplus.results.intake import Busbars, other_j, substations_j
from ectplus.results.summary import share
from ectplus.studies.calibrate.days import Days, Trial, busbars, intake_with
from ectplus.studies.calibrate.keys import Values
from ectplus.studies.calibrate.match import metered_kwh
from ectplus.studies.calibrate.savings import BEST
from ectplus.studies.runner.cases import Row
from ectplus.units import KWH


def bill(days: Days, dates: Sequence[dt.date], typical: Sequence[dt.date], trials: Mapping[str, Values]) -> list[Row]:
    """With the fitted values, and with the other trials, which move each part as far as they do on the typical days."""
    parts = _parts_kwh(days, dates, trials[BEST])
    rows = [
        {"part": part, "kwh": round(kwh, 1), "share": share(kwh, sum(parts.values()))} for part, kwh in parts.items()
    ]
    tried = {name: _parts_kwh(days, typical, values) for name, values in trials.items() if typical}
    for name in (name for name in tried if name != BEST):
        for row, part in zip(rows, parts, strict=True):
            row[f"{name}_kwh"] = round(max(parts[part] + tried[name][part] - tried[BEST][part], 0.0), 1)
    return rows


def _parts_kwh(days: Days, dates: Sequence[dt.date], values: Values) -> dict[str, float]:
    """Traction is net of the braking energy that is used or returned."""
    rows, scenario = days.rows([Trial(date, values) for date in dates]), days.scenario(dates[0], values)
    supply, intake = scenario.supply, intake_with(scenario, values)

    def mean(name: str) -> float:
        return float(np.mean([row.get(f"{name}_kwh", 0.0) for row in rows]))

    converted_j = substations_j(Busbars(*busbars(rows).mean(axis=0)), supply, intake)
    total_kwh = float(metered_kwh(busbars(rows), dates, supply, intake)[:, :, -1].sum(axis=1).mean())
    parts = {
        "auxiliaries in service": mean("auxiliary") - mean("standing"),
        "standing trains": mean("standing"),
        "line losses": mean("loss"),
        "conversion losses": sum(float(each.sum()) for name, each in converted_j.items() if "loss" in name) / KWH,
        "other loads": float(np.mean([other_j(intake, date, 1) for date in dates])) / KWH,
    }
    return {"traction": total_kwh - sum(parts.values()), **parts}
