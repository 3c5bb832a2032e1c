"""How near a model comes to the readings, and the plain regression that it is set beside."""

import numpy as np

from ectplus.results.summary import Summary, share
from ectplus.studies.calibrate.match import Match

LONGEST_PEAK_H = 1.0
"""Longer readings show no peak."""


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


def regression_kwh(match: Match, unit_km: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """For each meter a constant power and an energy for each unit-km, from the `fitted` readings alone."""
    terms, weights = np.column_stack((match.hours, unit_km)), 1 / np.sqrt(match.hours)
    found = np.zeros(len(unit_km))
    for meter in np.unique(match.readings["meter"]):
        own = match.readings["meter"] == meter
        used = own & fitted
        found[own] = terms[own] @ np.linalg.lstsq(terms[used] * weights[used, None], (match.kwh * weights)[used])[0]
    return found
