"""The day's trips, and the reserve that their arrivals may use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ectplus.railway.settings import Settings, assumed, sourced
from ectplus.railway.train import Train

LONGEST_DAY_S = 48 * 3600
MAIN_TRAIN = "train"
"""The key, in a scenario's `trains`, of the train that works every trip not given to another."""


@dataclass(frozen=True)
class Trip:
    """One train's journey. Times are seconds of the service day, one for each stop at which it calls.

    The first arrival equals the first departure, and the last departure the last arrival. Neighbouring calls are at
    different stops, and each run takes some time.
    """

    name: str
    stops: tuple[str, ...]
    arrivals_s: tuple[float, ...]
    departures_s: tuple[float, ...]
    train: str = MAIN_TRAIN
    units: tuple[str, ...] = ()
    """The units that work it, if the timetable names them."""
    block: str = ""
    """A feed's block_id: trips that share one are worked by the same train."""
    passengers: tuple[float, ...] = ()
    """On board on leaving each call, if they were counted."""
    coupled_to: str = ""
    """The trip with which it runs as one train, wherever the two share a run."""
    published_arrivals_s: tuple[float, ...] = ()
    """The arrivals that the public was told, if the times above have been moved from them."""

    @property
    def arrivals_as_published_s(self) -> tuple[float, ...]:
        return self.published_arrivals_s or self.arrivals_s

    def moved_to(self, arrivals_s: Iterable[float], departures_s: Iterable[float]) -> "Trip":
        """The trip at other times. It remembers the arrivals that were published."""
        return replace(
            self,
            arrivals_s=tuple(arrivals_s),
            departures_s=tuple(departures_s),
            published_arrivals_s=self.arrivals_as_published_s,
        )


def formation_of(trip: Trip, trains: Mapping[str, Train]) -> tuple[str, ...]:
    """The type of each of a trip's units, as a key of `trains`. A unit that no type claims is of the trip's type."""
    if not trip.units:
        return (trip.train,) * trains[trip.train].units
    return tuple(
        next((key for key, train in trains.items() if train.has_number(unit)), trip.train) for unit in trip.units
    )


def working_trains(trips: Iterable[Trip], trains: Mapping[str, Train]) -> dict[str, Train]:
    """The trains that work a trip. No other may have a bearing on a day."""
    unlike = {(trip.train, trip.units): trip for trip in trips}.values()
    kinds = {kind for trip in unlike for kind in formation_of(trip, trains)}
    return {name: train for name, train in trains.items() if name in kinds}


class Reserve(Settings):
    """The window in which a run may arrive. No strategy moves a departure."""

    early_s: float = sourced(12.0, "Earliest arrival before the timetable; the paper's range is 12 s", ge=0, le=300)
    late_s: float = assumed(8.0, "Latest arrival after the timetable", ge=0, le=300)
    min_dwell_s: float = assumed(16.0, "Shortest dwell, unless the timetable's is shorter", ge=0, le=600)

    def window(self, trip: Trip, call: int) -> tuple[float, float]:
        """When the window of the arrival at `call` opens and closes."""
        arrival_s, late_s = trip.arrivals_s[call], self.late_s
        if call < len(trip.stops) - 1:
            late_s = min(late_s, max(0.0, trip.departures_s[call] - arrival_s - self.min_dwell_s))
        return arrival_s - self.early_s, arrival_s + late_s

    def shortest_dwell_s(self, trip: Trip, call: int) -> float:
        return min(self.min_dwell_s, trip.departures_s[call] - trip.arrivals_s[call])
