"""Least squares on few simulated days.

Energy is nearly linear in each key. So SciPy fits a stand-in: the simulated days, moved along slopes that were taken
on a few typical days. The intake's keys act on that exactly. The stand-in only steers: it is set anew on simulated days
wherever it leads, until it promises no more. This is the Gauss-Newton method, with Broyden's update of the slopes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ectplus.results.intake import metered_kwh
from ectplus.results.load_series import GRID, LoadSeries
from ectplus.studies.calibrate.choice import typical
from ectplus.studies.calibrate.days import Days, Trial, intake_with
from ectplus.studies.calibrate.keys import CLOCK, Key, Values
from ectplus.studies.calibrate.match import Match

TYPICAL_DAYS = 4
PROBE = 0.15
"""The step over which a slope is taken, as a share of the key's range. Slopes are taken anew beyond twice that."""
MOST_PROBES, MOST_STEPS, MOST_ROUNDS = 2, 8, 3
STEP_GAIN, ROUND_GAIN = 0.001, 0.01
"""The shares of the squared error that a step on the typical days, and a further round on all, must promise."""
EXACT = 1e-4
"""An error of this share of the readings counts as none."""
CLOCK_STEP_S = 15
DEGREE_SHARE = 0.02
"""In grouping days, a degree of temperature counts as this share of the load."""


class Fit(NamedTuple):
    values: Values
    settled: bool
    residuals: np.ndarray
    jacobian: np.ndarray
    """Of the residuals, by each key's share of its range."""
    slopes: np.ndarray
    """Of the mean day's grid energy, likewise."""
    profiles: np.ndarray
    """For each date, what tells it from the others."""


class _Point(NamedTuple):
    values: Values
    busbars: np.ndarray
    """Of every date, as in a `LoadSeries`. Those that were not simulated here have moved as their typical day did."""


def weighted(match: Match, kwh: np.ndarray) -> np.ndarray:
    """Squared and summed, this is power squared over time, whatever the readings' lengths."""
    return kwh / np.sqrt(match.hours)


class Fitter:
    def __init__(self, days: Days, match: Match, keys: Sequence[Key]) -> None:
        self._days, self._match, self._keys = days, match, keys
        self._moving = np.array([key.is_simulated for key in keys])
        self._point = self._everywhere({key.name: key.start for key in keys}, "Simulating the days before the fit")
        self._scenario = days.scenario(match.dates[0], self._point.values)
        self._size = float(np.linalg.norm(weighted(match, match.kwh)))
        self._profiles = self._profiles_of(self._point.busbars[:, GRID].sum(axis=2))
        self._typical, self._group = np.unique(typical(self._profiles, TYPICAL_DAYS), return_inverse=True)
        joules = np.maximum(self._point.busbars[:, GRID].sum(axis=(1, 2)), 1.0)
        self._scale = (joules / joules[self._typical][self._group]).reshape(-1, 1, 1, 1)
        self._probes = self._steps = 0
        self._probe()
        self._clock = {at: self._scanned(at) for at, key in enumerate(keys) if key.name == CLOCK}

    def fit(self) -> Fit:
        for round_ in range(1, MOST_ROUNDS + 1):
            if not self._descend():
                break
            self._point = self._everywhere(self._point.values, f"Simulating the days, round {round_}")
            if not self._promises(self._solve(self._point, 1.0), ROUND_GAIN):
                break
        shares = self._solve(self._point, np.where(self._moving, 0.0, 1.0))
        values, residuals = self._values(shares, self._point.values), self._residuals(self._point, shares)
        settled = round_ < MOST_ROUNDS or not self._promises(self._solve(self._point, 1.0), ROUND_GAIN)
        steps = np.diag(np.where(shares > 0.5, -1e-3, 1e-3))
        jacobian = np.column_stack([(self._residuals(self._point, shares + h) - residuals) / h.sum() for h in steps])
        slopes = np.array([self._spread(each)[:, GRID].sum() / len(self._group) for each in self._slopes])
        return Fit(values, settled, residuals, jacobian, slopes, self._profiles)

    def _descend(self) -> bool:
        """Step on the typical days alone. Return whether any step was made."""
        reach, moved = 1.0, False
        for _ in range(MOST_STEPS):
            point = self._point
            shares = self._solve(point, np.where(self._moving, reach, 1.0))
            if not self._promises(shares, STEP_GAIN):
                break
            values = self._values(shares)
            step = (self._shares(values) - self._shares(point.values)) * self._moving
            if not step.any():
                break
            self._steps += 1
            before, after = self._on_typical([point.values, values], f"Trying values, step {self._steps}")
            self._slopes += np.multiply.outer(
                step / (step @ step), after - before - np.tensordot(step, self._slopes, 1)
            )
            trial = _Point(values, point.busbars + self._spread(after - before))
            if self._least_cost(trial) >= self._least_cost(point):
                reach = np.abs(step).max() / 2
                continue
            self._point, moved = trial, True
            if self._probes < MOST_PROBES and np.abs((shares - self._probed) * self._moving).max() > 2 * PROBE:
                self._probe()
        return moved

    def _promises(self, shares: np.ndarray, gain: float) -> bool:
        return self._cost(self._point, shares) < (1 - gain) * self._least_cost(self._point) - EXACT**2

    def _probe(self) -> None:
        values, self._probed = self._point.values, self._shares(self._point.values)
        self._probes += 1
        tried = [
            values | {key.name: key.value_at(share + (PROBE if share < 0.5 else -PROBE))}
            for key, share in zip(self._keys, self._probed, strict=True)
        ]
        here, *others = self._on_typical([values, *tried], f"Taking slopes, pass {self._probes}")
        steps = [(self._shares(each) - self._probed).sum() for each in tried]
        self._slopes = np.array([(other - here) / step for other, step in zip(others, steps, strict=True)])

    def _scanned(self, at: int) -> float:
        """The best share of one key alone. Trains come at intervals, so a clock's offset has many local minima."""
        shares, key = self._shares(self._point.values), self._keys[at]
        tried = np.linspace(0, 1, 2 + int((key.high - key.low) / CLOCK_STEP_S))
        own = np.arange(len(shares)) == at
        return float(min(tried, key=lambda share: self._cost(self._point, np.where(own, share, shares))))

    def _solve(self, point: _Point, reach: np.ndarray | float) -> np.ndarray:
        """The best shares on the stand-in, within `reach` of the point. Of equally good ones, the nearest is taken."""
        start = self._shares(point.values)
        low, high = np.maximum(start - reach, 0.0), np.minimum(start + reach, 1.0)
        shares, free = start.copy(), low < high

        def residuals(trial: np.ndarray) -> np.ndarray:
            shares[free] = trial
            return np.concatenate((self._residuals(point, shares), EXACT * (shares - start)))

        if free.any():
            first = np.array([self._clock.get(at, middle) for at, middle in enumerate((low + high) / 2)])
            bounds = low[free], high[free]
            shares[free] = least_squares(residuals, first[free], bounds=bounds, method="dogbox", gtol=1e-14).x
        return shares

    def _residuals(self, point: _Point, shares: np.ndarray) -> np.ndarray:
        moved = self._spread(np.tensordot(shares - self._shares(point.values), self._slopes, 1))
        exact = {key.name: key.low + x * (key.high - key.low) for key, x in zip(self._keys, shares, strict=True)}
        intake, match = intake_with(self._scenario, exact), self._match
        amounts = metered_kwh(
            LoadSeries(match.dates, point.busbars + moved, match.cut_s), self._scenario.supply, intake
        )
        return weighted(match, match.read(amounts) - match.kwh) / self._size

    def _cost(self, point: _Point, shares: np.ndarray) -> float:
        return float(np.square(self._residuals(point, shares)).sum())

    def _least_cost(self, point: _Point) -> float:
        """With the intake's keys at their best."""
        return self._cost(point, self._solve(point, np.where(self._moving, 0.0, 1.0)))

    def _everywhere(self, values: Values, stage: str) -> _Point:
        return _Point(values, self._days.series(self._match, values, stage).busbars)

    def _on_typical(self, tried: list[Values], stage: str) -> np.ndarray:
        cases = [Trial(self._match.dates[at], values) for values in tried for at in self._typical]
        found = np.concatenate([each.busbars for each in self._days.each_alone(cases, self._match.cut_s, stage)])
        return found.reshape(len(tried), -1, *found.shape[1:])

    def _spread(self, change: np.ndarray) -> np.ndarray:
        """A change of the typical days, as one of every date."""
        return change[self._group] * self._scale

    def _shares(self, values: Values) -> np.ndarray:
        return np.array([key.share_of(values[key.name]) for key in self._keys])

    def _values(self, shares: np.ndarray, simulated: Values | None = None) -> Values:
        return {
            key.name: simulated[key.name] if simulated and key.is_simulated else key.value_at(share)
            for key, share in zip(self._keys, shares, strict=True)
        }

    def _profiles_of(self, grid_j: np.ndarray) -> np.ndarray:
        hourly = grid_j.reshape(len(grid_j), 24, -1).sum(axis=2)
        outside_c = [self._scenario.loads.outside_c(date, 0.0) or 0.0 for date in self._match.dates]
        return np.column_stack((hourly / max(hourly.mean(), 1.0) / np.sqrt(24), DEGREE_SHARE * np.array(outside_c)))
