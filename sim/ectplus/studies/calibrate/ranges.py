"""What the readings cannot tell apart: all values that fit them about as well as the best.

Values fit as well if they add no more to the squared error than three things do: chance, the error that the model
makes on every day alike, and the meter's own. Errors are alike within a day, so chance is judged from whole days' sums.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq, lsq_linear

from ectplus.results.load_series import DAY_S
from ectplus.studies.calibrate.fitting import Fit
from ectplus.studies.calibrate.keys import Key, Values
from ectplus.studies.calibrate.match import Match
from ectplus.studies.runner.cases import Row

CHI_SQUARED = 3.84
"""At 95 %, for one degree of freedom."""
METER_ERROR = 0.005
"""That of a billing meter of class 0.5."""
TRADES = 0.3
"""Another key trades against one if it makes up at least this share of its effect."""


def _by_chance(residuals: np.ndarray, match: Match) -> float:
    """The bound of a profile likelihood, with the variance of errors clustered by day."""
    days, sums = len(match.days), np.bincount(match.day_index, residuals)
    return CHI_SQUARED * float(max(sums @ sums * days / max(days - 1, 1), residuals @ residuals)) / len(residuals)


def _recurring(residuals: np.ndarray, match: Match) -> float:
    """The squared error that each time of day has on all days. More days would not average it away."""
    times = np.unique(match.readings["meter"] * DAY_S + match.readings["start_s"] % DAY_S, return_inverse=True)[1]
    counts, sums, squares = (np.bincount(times, each) for each in (None, residuals, residuals**2))
    return max(float(np.where(counts > 1, (sums**2 - squares) / np.maximum(counts - 1, 1), squares).sum()), 0.0)


class Region:
    def __init__(self, fit: Fit, keys: Sequence[Key], match: Match) -> None:
        self._fit, self._keys = fit, keys
        self._best = np.array([key.share_of(fit.values[key.name]) for key in keys])
        basis, self._slopes = np.linalg.qr(fit.jacobian)
        self._offset = basis.T @ fit.residuals
        allowed = _by_chance(fit.residuals, match) + _recurring(fit.residuals, match) + METER_ERROR**2
        self._limit = self._offset @ self._offset + allowed

    def ends(self, direction: np.ndarray) -> list[Values]:
        """The values that go least and furthest in `direction`, which has a weight for each key."""
        steps = [self._furthest(sign * direction) for sign in (-1, 1)]
        return [{key.name: key.value_at(x) for key, x in zip(self._keys, self._best + h, strict=True)} for h in steps]

    def rows(self) -> list[Row]:
        """Each key with its fitted value, its range, and the two keys that most make up for it."""
        rows, effects = [], np.linalg.norm(self._fit.jacobian, axis=0)
        for at, key in enumerate(self._keys):
            low, high = self.ends(np.eye(len(self._keys))[at])
            moves = effects * [
                abs(each.share_of(high[each.name]) - each.share_of(low[each.name])) for each in self._keys
            ]
            others = [each for each in np.argsort(-moves) if each != at and moves[each] > TRADES * moves[at] > 0]
            rows.append(
                {
                    "key": key.name,
                    "start": key.start,
                    "value": self._fit.values[key.name],
                    "low": low[key.name],
                    "high": high[key.name],
                    "allowed_low": key.low,
                    "allowed_high": key.high,
                    "trades_against": ", ".join(self._keys[each].name for each in others[:2]),
                }
            )
        return rows

    def _furthest(self, direction: np.ndarray) -> np.ndarray:
        if not direction.any():
            return np.zeros(len(direction))
        direction, bounds = direction / np.linalg.norm(direction), (-self._best, 1 - self._best)
        matrix = np.vstack((self._slopes, 1e-6 * np.eye(len(direction)), 100 * direction))

        def step_to(distance: float) -> np.ndarray:
            aim = np.concatenate((-self._offset, np.zeros(len(direction)), [100 * distance]))
            return lsq_linear(matrix, aim, bounds, method="bvls", tol=1e-15).x

        def excess(distance: float) -> float:
            return float(np.square(self._slopes @ step_to(distance) + self._offset).sum() - self._limit)

        corner = float(np.maximum(direction * bounds[0], direction * bounds[1]).sum())
        return step_to(corner if excess(corner) <= 0 else brentq(excess, 0.0, corner, xtol=1e-5))
