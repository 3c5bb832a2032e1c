"""What power costs a train that knows how busy its line usually is, but not where any other train is.

The others in one zone of the supply are taken as a Poisson number of trains, each at a random moment of its run. The
mean and variance of their summed power follow from Campbell's theorem (Kingman, Poisson Processes, 1993, section 3.2).
A surplus in a zone is lost, so a train that adds p to their power D costs the mean of max(D + p, 0).
"""

import numpy as np

from ectplus.optimise.network.options import FULL_SCALE
from ectplus.optimise.network.zones import WHOLE, Zones

_EVEN = np.linspace(-1, 1, 81)
POWERS = 2 * FULL_SCALE * _EVEN * np.abs(_EVEN)
"""Where costs are tabulated, in the menu's units: most finely around none, where they bend the most."""
LOGISTIC_SCALE = np.sqrt(3) / np.pi
"""That of a logistic distribution with a variance of 1. It stands in for the normal one, having closed forms."""


class UsualTraffic:
    """`moments` has a row for each interstation: the mean number of trains on it over the day, and the means of their
    summed power and of their summed squared power."""

    def __init__(self, zones: Zones, moments: np.ndarray, unit_w: float) -> None:
        self._shares = shares = (zones.shares[::2] + zones.shares[1::2]) / (2 * WHOLE)
        self._losses = zones.loss_per_w.reshape(-1, 2).mean(axis=1) * unit_w
        (count, mean, _), (squared_count, _, variance) = (
            [(column[:, None] * weights).sum(axis=0) for column in moments.T] for weights in (shares, shares**2)
        )
        trains = np.maximum(count**2 / np.maximum(squared_count, 1e-12), 1e-12)
        # A timetable spaces its trains, so one of those in a zone is the train itself.
        others = zip(np.maximum(trains - 1, 0), mean / trains, variance / trains, strict=True)
        self._costs = [_mean_demand(*each) for each in others]

    def costs(self, interstation: int, kept: float) -> np.ndarray:
        """What each of `POWERS` at the pantograph costs there for a second, with its own line losses.

        Storage and inverters bring back the share `kept` of what no train takes.
        """
        shares = self._shares[interstation]
        drawn = sum(np.interp(shares[zone] * POWERS, POWERS, self._costs[zone]) for zone in np.flatnonzero(shares))
        return (1 - kept) * drawn + kept * POWERS + self._losses[interstation] * POWERS**2


def _mean_demand(others: float, mean: float, mean_square: float) -> np.ndarray:
    """The mean of max(D + p, 0) for each p in `POWERS`, given the moments of one other train's power."""
    alone = np.maximum(POWERS, 0)
    if not others:
        return alone
    counts = np.arange(1, int(others + 5 * np.sqrt(others) + 5))[:, None]
    chances = np.exp(np.log(others / counts).cumsum(axis=0) - others)
    scales = LOGISTIC_SCALE * np.sqrt(counts * max(mean_square - mean**2, 1.0))
    demands = scales * np.logaddexp(0, (POWERS + counts * mean) / scales)
    return np.exp(-others) * alone + (chances * demands).sum(axis=0)
