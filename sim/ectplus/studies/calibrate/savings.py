"""What advice would have saved at the meter, against the days as they were driven, and how sure that is."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ectplus.railway.strategies import BASELINE
from ectplus.results.intake import metered_kwh
from ectplus.results.saving import saving_of, share
from ectplus.studies.calibrate.choice import typical
from ectplus.studies.calibrate.days import Days, Trial, intake_with
from ectplus.studies.calibrate.fitting import Fit
from ectplus.studies.calibrate.keys import Key, Values
from ectplus.studies.calibrate.ranges import Region
from ectplus.studies.runner.cases import Row

ADVISED = ("smooth", "network")
BEST = "fitted"


def trial_values(fit: Fit, keys: Sequence[Key], region: Region) -> dict[str, Values]:
    """The fitted values, and of those that fit as well, the ones that put least and most energy down to driving.

    Without a driver's habit among the keys, the trains' own keys take its place, or else all that are simulated.
    """
    for tables in (("driver.",), ("train.", "fleet."), ("",)):
        if (direction := fit.slopes * [key.name.startswith(tables) for key in keys]).any():
            return {BEST: fit.values, **dict(zip(("least", "most"), region.ends(direction), strict=True))}
    return {BEST: fit.values}


def saving_days(fit: Fit, dates: Sequence[dt.date], count: int) -> dict[dt.date, int]:
    """Typical days, each with the number of days that it stands for."""
    if not count:
        return {}
    chosen, counts = np.unique(typical(fit.profiles, count), return_counts=True)
    return {dates[at]: int(each) for at, each in zip(chosen, counts, strict=True)}


def saving_cases(dates: Collection[dt.date], trials: Mapping[str, Values]) -> list[Trial]:
    """The slowest are first, so that no worker ends alone."""
    strategies = (*reversed(ADVISED), BASELINE, None)
    return [Trial(date, values, each) for each in strategies for values in trials.values() for date in dates]


def savings(days: Days, weights: Mapping[dt.date, int], trials: Mapping[str, Values]) -> list[Row]:
    """Each row sets two simulated days, or weighted means of them, against each other."""
    rows = []
    for name, values in trials.items():
        driven = _mean(days, weights, values, None)
        means = {each: _mean(days, weights, values, each) for each in (BASELINE, *ADVISED)}
        for strategy in ADVISED:
            own = means[strategy]
            beyond_cruise = saving_of({each: mean["kwh"] for each, mean in means.items()}, strategy)
            rows.append(
                {
                    "values": name,
                    "strategy": strategy,
                    "driven_kwh": round(driven["kwh"], 1),
                    "saving_kwh": round(driven["kwh"] - own["kwh"], 1),
                    "saving_share": share(driven["kwh"] - own["kwh"], driven["kwh"]),
                    "cooperation_kwh": round(beyond_cruise["cooperation_kwh"], 1),
                    "beyond_cruise_kwh": round(beyond_cruise["grid_kwh"], 1),
                    "in_window_share": round(own["in_window_share"], 6),
                    "driven_in_window_share": round(driven["in_window_share"], 6),
                    "added_delay_s": round(own["mean_arrival_delay_s"] - driven["mean_arrival_delay_s"], 2),
                }
            )
    return rows


def _mean(days: Days, weights: Mapping[dt.date, int], values: Values, strategy: str | None) -> dict[str, float]:
    trials = [Trial(date, values, strategy) for date in weights]
    rows = days.rows(trials)
    scenario = days.scenario(trials[0].date, values)
    intake = intake_with(scenario, values)
    columns = {name: [row[name] for row in rows] for name in ("in_window_share", "mean_arrival_delay_s")}
    kwh = [metered_kwh(series, scenario.supply, intake)[:, :, -1].sum() for series in days.each_alone(trials)]
    return {
        name: float(np.average(each, weights=[*weights.values()])) for name, each in (columns | {"kwh": kwh}).items()
    }
