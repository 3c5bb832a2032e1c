"""How near a model comes to the readings, and the plain regression that it is set beside."""

from typing import NamedTuple

import numpy as np

from ectplus.results.saving import share
from ectplus.results.summary import Summary
from ectplus.studies.calibrate.match import Match

LONGEST_PEAK_H = 1.0
"""Longer readings show no peak."""
OF_DAYS = ("bias_share", "day_error_share", "worst_day_share")
"""The scores that judge totals of whole days. The others judge single readings."""


class Regression(NamedTuple):
    """What a straight line in unit-km gives for each reading. It is fitted twice, to be at its best in each contest."""

    readings_kwh: np.ndarray
    """By the line that fits the single readings best."""
    days_kwh: np.ndarray
    """By the line that fits the days' totals best."""

    def of(self, chosen: np.ndarray) -> "Regression":
        return Regression(self.readings_kwh[chosen], self.days_kwh[chosen])


def by_day(match: Match, amounts: np.ndarray) -> np.ndarray:
    return np.bincount(match.day_index, amounts)


def peaks_kw(match: Match, kwh: np.ndarray) -> np.ndarray:
    """Each day's highest mean power over one reading, summed over the meters."""
    meters = np.unique(match.readings["meter"], return_inverse=True)[1]
    peaks = np.zeros((len(match.days), meters.max() + 1))
    np.maximum.at(peaks, (match.day_index, meters), kwh / match.hours)
    return peaks.sum(axis=1)


def scores(match: Match, model_kwh: np.ndarray) -> Summary:
    """Errors are the model less the meter, as shares of the meter. CV(RMSE) is that of the readings' mean power."""
    errors = by_day(match, model_kwh) / by_day(match, match.kwh) - 1
    peaks = peaks_kw(match, model_kwh) / peaks_kw(match, match.kwh) - 1
    has_peaks, hours = np.median(match.hours) <= LONGEST_PEAK_H, match.hours
    rms_kw = np.sqrt(np.average(np.square((model_kwh - match.kwh) / hours), weights=hours))
    return {
        "days": len(match.days),
        "bias_share": share(float(model_kwh.sum() - match.kwh.sum()), float(match.kwh.sum())),
        "day_error_share": round(float(np.abs(errors).mean()), 6),
        "worst_day_share": round(float(errors[np.abs(errors).argmax()]), 6),
        "cv_rmse_share": share(float(rms_kw), float(match.kwh.sum() / hours.sum())),
        "peak_error_share": round(float(np.abs(peaks).mean()), 6) if has_peaks else None,
        "peak_bias_share": round(float(peaks.mean()), 6) if has_peaks else None,
    }


def regression(match: Match, unit_km: np.ndarray, fitted: np.ndarray) -> Regression:
    """For each meter a constant power and an energy for each unit-km, from the `fitted` readings alone.

    Days that are all alike cannot tell those two apart. So the line for days starts from the line for readings, and
    moves only as far as the days' totals ask.
    """
    terms = np.column_stack((match.hours, unit_km))
    found = Regression(np.zeros(len(unit_km)), np.zeros(len(unit_km)))
    for meter in np.unique(match.readings["meter"]):
        own = match.readings["meter"] == meter
        used = own & fitted
        line = _least_squares(terms[used], match.kwh[used])
        day = np.unique(match.day_index[used], return_inverse=True)[1]
        day_terms = np.column_stack([np.bincount(day, term) for term in terms[used].T])
        day_line = line + _least_squares(day_terms, np.bincount(day, match.kwh[used]) - day_terms @ line)
        found.readings_kwh[own] = terms[own] @ line
        found.days_kwh[own] = terms[own] @ day_line
    return found


def regression_scores(match: Match, line: Regression) -> Summary:
    """Each score is that of the line which was fitted to what the score judges."""
    of_days = scores(match, line.days_kwh)
    return scores(match, line.readings_kwh) | {name: of_days[name] for name in OF_DAYS}


def _least_squares(terms: np.ndarray, kwh: np.ndarray) -> np.ndarray:
    """The factors of hours and of unit-km that give the least squared error of mean power over time."""
    weights = 1 / np.sqrt(terms[:, 0])
    return np.linalg.lstsq(terms * weights[:, None], kwh * weights, rcond=1e-9)[0]
