"""A user's function as the controller of a day."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ectplus.engine.diagram import Diagram, Interstation, Run
from ectplus.engine.forecast import Forecast
from ectplus.engine.places import Places
from ectplus.engine.strategies import StrategyMaker
from ectplus.engine.strategies.advised import Advised, Adviser
from ectplus.engine.strategies.base import Strategy
from ectplus.engine.strategies.unlinked import Unlinked
from ectplus.errors import InputError
from ectplus.inputs.advice import EMPTY, NOT_A_NUMBER, RUN, advice_of
from ectplus.inputs.tables.cells import as_text, shown
from ectplus.railway.advice import Advice
from ectplus.units import clock


class Expected(NamedTuple):
    """A run of another train, as the control centre expects it."""

    trip: str
    from_stop: str
    to_stop: str
    from_km: float
    to_km: float
    departure_s: float
    arrival_s: float
    departed: bool


@dataclass(frozen=True, eq=False)
class Departure:
    """A run that leaves now. Times are seconds of the service day."""

    trip: str
    from_stop: str
    to_stop: str
    from_km: float
    to_km: float
    time_s: float
    scheduled_departure_s: float
    scheduled_arrival_s: float
    window_opens_s: float
    window_closes_s: float
    distance_km: float
    fastest_s: float
    """How long it takes flat out."""
    _others: Callable[[], list[Expected]] = field(repr=False)

    @cached_property
    def forecast(self) -> list[Expected]:
        """The runs of other trains that are under way or due within `control.horizon_s`, in order of departure."""
        return self._others()


Controller = Callable[[Departure], Mapping[str, Any] | str | None]


def controlled_by(controller: Controller) -> StrategyMaker:
    """The strategy that asks `controller` at each departure."""
    if not callable(controller):
        raise InputError(f"controller: {shown(controller)} is not a function. Give one that takes a departure.")

    def make(diagram: Diagram, forecast: Forecast) -> Strategy:
        adviser: Adviser = _Asking(diagram, controller)
        if diagram.scenario.control.link != "live":
            adviser = _asked_beforehand(diagram, adviser)
        return Advised(diagram, forecast, adviser)

    return make


def _asked_beforehand(diagram: Diagram, adviser: Adviser) -> Adviser:
    """Without a link, all answers are fixed before the day starts, and are then followed as a table of advice is."""
    answers: dict[Run, Advice | None] = {}

    def recorded(run: Run, now_s: float, forecast: Forecast) -> Advice | None:
        answers[run] = adviser(run, now_s, forecast)
        return answers[run]

    Unlinked(diagram, Forecast(diagram), partial(Advised, adviser=recorded))  # This asks about every run.
    return lambda run, *_: answers[run]


def controlled_by_copies(controller: Controller) -> StrategyMaker:
    """The same for many days, on any worker. Each day asks a fresh copy, so that none depends on the one before."""
    import cloudpickle

    controlled_by(controller)
    try:
        return partial(_controlled_by_copy, cloudpickle.dumps(controller))
    except Exception as error:  # Objects refuse to be pickled with all kinds of error.
        raise InputError(
            f"controller: each day gets a copy of it, and it cannot be copied ({error}). "
            "Let it open files and connections itself, or define it in a module that can be imported."
        ) from None


def _controlled_by_copy(pickled: bytes, diagram: Diagram, forecast: Forecast) -> Strategy:
    return controlled_by(pickle.loads(pickled))(diagram, forecast)


class _Asking:
    def __init__(self, diagram: Diagram, controller: Controller) -> None:
        self._diagram, self._controller = diagram, controller
        self._under_way = np.empty(0, int)
        self._ends = cache(_ends)

    def __call__(self, run: Run, now_s: float, forecast: Forecast) -> Advice:
        self._under_way = self._under_way[forecast.arrival_s[self._under_way] > now_s]
        due = forecast.waiting(now_s + self._diagram.scenario.control.horizon_s)
        # Copied now, so that a forecast that is read later shows nothing that has happened since.
        runs = np.concatenate((self._under_way, due))
        then = (each[runs] for each in (forecast.departure_s, forecast.arrival_s, forecast.departed))
        self._under_way, interstation = np.append(self._under_way, run.index), run.interstation
        departure = Departure(
            run.trip.name,
            *self._ends(interstation),
            now_s,
            run.departure_s,
            run.arrival_s,
            run.opens_s,
            run.closes_s,
            interstation.length_m / 1000,
            interstation.fastest_s,
            partial(self._others, run, runs, *then),
        )
        where = f"controller, for trip {run.trip.name} from {departure.from_stop} at {clock(now_s)}"
        return _advice(self._controller(departure), departure, where)._replace(asked_s=now_s)

    def _others(self, own: Run, runs: np.ndarray, *then: np.ndarray) -> list[Expected]:
        others = []
        for index, departure_s, arrival_s, departed in zip(*(each.tolist() for each in (runs, *then)), strict=True):
            if (run := self._diagram.runs[index]).trip is not own.trip:
                if not departed:
                    arrival_s = max(run.arrival_s, departure_s + run.interstation.fastest_s)
                others.append(Expected(run.trip.name, *self._ends(run.interstation), departure_s, arrival_s, departed))
        return sorted(others, key=lambda each: each.departure_s)


def _ends(interstation: Interstation) -> tuple[str, str, float, float]:
    places, route = Places(interstation), interstation.route
    return route[0], route[-1], round(places.km(0.0), 6), round(places.km(places.length_m), 6)


def _advice(answer: Any, departure: Departure, where: str) -> Advice:
    if answer is None or isinstance(answer, str):
        return advice_of({"phases": answer}, where)
    if not hasattr(answer, "items"):  # A row of a DataFrame is no Mapping.
        raise InputError(
            f"{where}: it returned {shown(answer)}. Return a dict with columns of advice.csv, such as "
            "{'speed_kmh': 60}, the words of its phases, or None."
        )
    cells = dict(answer.items())
    advice = advice_of(cells, where)
    for column in RUN:
        named = cells.get(column)
        if str(named) not in (*EMPTY, *NOT_A_NUMBER) and as_text(named) != getattr(departure, column):
            advice = advice._replace(unused=(*advice.unused, f"the {column} of another run"))
    return advice
