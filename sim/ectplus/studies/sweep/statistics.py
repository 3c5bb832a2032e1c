"""Means over repeated cases, and differences between cases that met the same delays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ectplus.inputs.scenario.schema import SEED_KEYS
from ectplus.inputs.scenario.vary import Cell
from ectplus.studies.sweep.plan import Axis

Record = dict[str, Any]
STRATEGY = "control.strategy"
OFFSETS = ("timetable.offset_share", "timetable.offset_s")
EXTREMES = {"lowest_v": "min", "peak_kw": "max", "peak_15min_kw": "max", "needed_units": "max"}
"""The supply and the fleet must stand the worst case, so these are never averaged. Each has the end that is worst."""


def spread_keys(keys: Sequence[str]) -> list[str]:
    """The keys that are averaged over. An offset is, unless it is all that there is to show."""
    shown = [key for key in keys if key not in (*SEED_KEYS, *OFFSETS)]
    shown = shown or [key for key in keys if key not in SEED_KEYS][:1]
    return [key for key in keys if key not in shown]


@dataclass(frozen=True)
class Grid:
    """Each column as an array with a dimension for each axis. A failed case is NaN."""

    axes: Sequence[Axis]
    columns: Mapping[str, np.ndarray]

    @property
    def keys(self) -> list[str]:
        return [axis.key for axis in self.axes]

    @property
    def shown(self) -> list[Axis]:
        spread = spread_keys(self.keys)
        return [axis for axis in self.axes if axis.key not in spread]

    def cells(self, key: str) -> list[Cell]:
        return self.axes[self.keys.index(key)].cells

    def groups(self, without: str = "") -> list[dict[str, int]]:
        """Each combination of the keys that are not averaged over, as a level for each."""
        axes = [axis for axis in self.shown if axis.key != without]
        levels = np.ndindex(*(len(axis.cells) for axis in axes))
        return [{axis.key: level for axis, level in zip(axes, each, strict=True)} for each in levels]

    def named(self, group: Mapping[str, int]) -> Record:
        return {key: self.cells(key)[level] for key, level in group.items()}

    def sample(self, column: str, group: Mapping[str, int]) -> np.ndarray:
        """The group's values, with a row for each independent draw: each seed or, with one seed, each case."""
        values = self.columns[column][tuple(group.get(key, slice(None)) for key in self.keys)]
        spread = spread_keys(self.keys)
        for key in SEED_KEYS:
            if key in spread and len(self.cells(key)) > 1:
                return np.moveaxis(values, spread.index(key), 0).reshape(len(self.cells(key)), -1)
        return np.reshape(values, (-1, 1))


def count(sample: np.ndarray) -> int:
    return int(np.isfinite(sample).sum())


def estimate(name: str, sample: np.ndarray) -> Record:
    """The mean, with its 95 % Student-t interval. Cases with one seed share their delays, and count as one draw."""
    counts = np.isfinite(sample).sum(axis=1)
    draws = np.nansum(sample, axis=1)[counts > 0] / counts[counts > 0]
    mean, half = draws.mean() if len(draws) else np.nan, np.nan
    if len(draws) > 1:
        from scipy.special import stdtrit

        half = stdtrit(len(draws) - 1, 0.975) * draws.std(ddof=1) / np.sqrt(len(draws))
    figures = {name: mean, f"{name}_low": mean - half, f"{name}_high": mean + half}
    return {key: round(float(value), 6) for key, value in figures.items()}


def mean_of(sample: np.ndarray) -> float:
    return estimate("mean", sample)["mean"]


def means(grid: Grid, columns: Sequence[str]) -> list[Record]:
    """Each group's mean with its interval, or for an extreme the worst of all its cases; and the range of each."""
    rows = []
    for group in grid.groups():
        row = grid.named(group) | {"cases": count(grid.sample("grid_kwh", group))}
        for column in columns:
            sample = grid.sample(column, group)
            ends = {
                f"{column}_min": float(np.fmin.reduce(sample, axis=None)),
                f"{column}_max": float(np.fmax.reduce(sample, axis=None)),
            }
            if column in EXTREMES:
                row |= {column: ends[f"{column}_{EXTREMES[column]}"], f"{column}_low": np.nan, f"{column}_high": np.nan}
            else:
                row |= estimate(column, sample)
            row |= ends
        if row["cases"]:
            rows.append(row)
    return rows


def differences(grid: Grid) -> list[Record]:
    """Each strategy against each one listed before it, case by case, so that what the delays do to both cancels."""
    rows, names = [], grid.cells(STRATEGY)
    for group in grid.groups(without=STRATEGY):
        for earlier, later in combinations(range(len(names)), 2):
            (before_kwh, after_kwh), (before_s, after_s) = (
                [grid.sample(column, group | {STRATEGY: level}) for level in (earlier, later)]
                for column in ("grid_kwh", "mean_arrival_delay_s")
            )
            if cases := count(saving_kwh := before_kwh - after_kwh):
                row = grid.named(group) | {"strategy": names[later], "against": names[earlier], "cases": cases}
                row |= estimate("saving_kwh", saving_kwh) | estimate("saving_share", saving_kwh / before_kwh)
                rows.append(row | estimate("added_delay_s", after_s - before_s))
    return rows
