"""Cards for drivers who have no link: a page for each trip, with a line for each run."""

from collections.abc import Iterator
from functools import cache, partial
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ectplus.engine.diagram import Driving, Interstation, Run
from ectplus.engine.places import Places
from ectplus.engine.simulation import Day
from ectplus.folders import Writer
from ectplus.physics.train.profile import BRAKE, COAST
from ectplus.railway.strategies import TRAITS
from ectplus.units import KMH, clock

FILE = "cards.html"
LATE_S = (0, 10, 20)
"""The card has advice for leaving so late."""
SHORTEST_COAST_S = 5.0
"""A shorter coast is not worth an instruction."""
ROWS_PER_PAGE, NARROW_ROWS_PER_PAGE, NARROW_SCALE = 26, 52, 0.78
"""A longer trip gets rows of one line in smaller type, and a still longer one type that is as small as it must be."""


class Instructions(NamedTuple):
    """For one run. Places are the line's kilometres, and shares are of the train's full power."""

    pulls: list[tuple[float | None, int, float | None]]
    """Where to take power again, up to what speed in km/h, and where to shut off."""
    power_pct: int
    brake_km: float
    electric_pct: int | None
    """None for service braking."""


class Line(NamedTuple):
    stop: str
    departure: str
    arrival: str
    advice: list[Instructions | None]
    """For each of `LATE_S`; None for flat out."""
    spare_s: int


def card_files(day: Day) -> dict[str, Writer]:
    """The cards, if the day's drivers had advice but no link."""
    control = day.diagram.scenario.control
    return {FILE: partial(write_cards, day)} if control.link == "none" and TRAITS[control.strategy].has_cards else {}


def write_cards(day: Day, path: Path) -> None:
    from jinja2 import Environment, StrictUndefined

    template = files("ectplus.results.report").joinpath("cards.html.j2").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    html = environment.from_string(template).render(scenario=day.diagram.scenario, cards=cards_of(day), late_s=LATE_S)
    path.write_bytes(html.encode("utf-8", "replace"))


def cards_of(day: Day) -> Iterator[dict[str, object]]:
    """What the strategy would tell each train that leaves on time, or late."""
    told = cache(instructions)

    def line(run: Run) -> Line:
        interstation = run.interstation
        plans = (day.strategy.plan(run, run.departure_s + late_s) for late_s in LATE_S)
        drivings = [interstation.driving(plan) for plan in plans]
        advice = [
            told(interstation, each) if each.duration_s > interstation.fastest_s + 0.1 else None for each in drivings
        ]
        arrival_s, spare_s = (
            run.departure_s + drivings[0].duration_s,
            run.closes_s - run.departure_s - interstation.fastest_s,
        )
        return Line(interstation.route[0], clock(run.departure_s), clock(arrival_s), advice, max(int(spare_s), 0))

    for runs in day.diagram.trips:
        lines = list(map(line, runs))
        rows = sum(max([1, *(len(each.pulls) for each in row.advice if each)]) for row in lines)
        scale = 1.0 if rows <= ROWS_PER_PAGE else round(NARROW_SCALE * min(NARROW_ROWS_PER_PAGE / rows, 1.0), 3)
        yield {"trip": runs[0].trip, "lines": lines, "long": scale < 1, "scale": scale}


def instructions(interstation: Interstation, driving: Driving) -> Instructions:
    """The main points of a run. Braking for a speed limit, and pulling up from it, need no instruction."""
    profile, vehicle, places = driving.profile, interstation.vehicle, Places(interstation)
    t, x, v, modes = (profile[name] for name in ("t", "x", "v", "mode"))
    seconds = np.maximum(np.diff(t), 1e-3)
    traction_w, electric_w, friction_w = (
        np.diff(profile[f"{work}_j"]) / seconds for work in ("traction", "electric", "friction")
    )
    brakes = int(np.flatnonzero(modes != BRAKE)[-1])
    pulls: list[tuple[float | None, int, float | None]] = []
    start = 0
    for first, end in _coasts(modes[: brakes + 1], t, traction_w):
        pulls.append(
            (places.km(x[start]) if start else None, round(v[start : first + 1].max() / KMH), places.km(x[first]))
        )
        start = end
    if start < brakes:
        pulls.append((places.km(x[start]) if start else None, round(v[start:].max() / KMH), None))
    # Braking that keeps one power for a good part of its way is electric braking at that power.
    last_w, lengths = electric_w[brakes:], np.diff(x[brakes:])
    most_w = float(last_w.max(initial=0.0))
    steady = (last_w > 0.95 * most_w) & (friction_w[brakes:] < 0.02 * last_w)
    electric = steady.sum() > 1 and lengths[steady].sum() > 0.25 * lengths.sum()
    electric_pct = _pct(most_w / vehicle.electric_w) if electric else None
    at_power = (traction_w > 0.97 * traction_w.max()).sum() > 1 and v.max() > 0
    power_pct = _pct(traction_w.max() / vehicle.power_w) if at_power and np.argmax(traction_w) else 100
    return Instructions(pulls, power_pct, places.km(x[brakes]), electric_pct)


def _coasts(modes: np.ndarray, t: np.ndarray, traction_w: np.ndarray) -> Iterator[tuple[int, int]]:
    """The points between which the train takes no power, where it coasts long enough to say so."""
    first, coasting = 0, modes[1:] == COAST
    for unpowered, same in groupby((coasting | (traction_w[: len(coasting)] <= 0)).tolist()):
        end = first + len(list(same))
        if unpowered and np.diff(t[first : end + 1])[coasting[first:end]].sum() >= SHORTEST_COAST_S:
            yield first + int(coasting[first:end].argmax()), end
        first = end


def _pct(share: float) -> int:
    return min(max(5 * round(20 * share), 5), 100)
