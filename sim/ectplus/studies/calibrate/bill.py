"""The mean day's energy at the whole intake, by what it is spent on."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from ectplus.results.intake import metered_kwh, other_j, substations_j
from ectplus.results.saving import share
from ectplus.studies.calibrate.days import Days, Trial, intake_with
from ectplus.studies.calibrate.keys import Values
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
    trials = [Trial(date, values) for date in dates]
    rows = days.rows(trials)
    scenario = days.scenario(dates[0], values)
    intake = intake_with(scenario, values)

    def mean(name: str) -> float:
        return float(np.mean([row.get(f"{name}_kwh", 0.0) for row in rows]))

    total_kwh = 0.0
    converting_kwh = 0.0
    other_kwh = 0.0
    for series in days.each_alone(trials):
        terms_j = substations_j(series, scenario.supply, intake)
        total_kwh += float(metered_kwh(series, scenario.supply, intake)[:, :, -1].sum())
        converting_kwh += sum(float(each.sum()) for name, each in terms_j.items() if "loss" in name) / KWH
        other_kwh += float(other_j(series, intake).sum()) / KWH
    parts = {
        "auxiliaries in service": mean("auxiliary") - mean("standing"),
        "standing trains": mean("standing"),
        "line losses": mean("loss"),
        "conversion losses": converting_kwh / len(dates),
        "other loads": other_kwh / len(dates),
    }
    return {"traction": total_kwh / len(dates) - sum(parts.values()), **parts}
