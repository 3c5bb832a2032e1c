"""The paper's study of two trains: B brakes into a stop while A leaves it on the other track, the way B came."""

from collections import Counter
from dataclasses import dataclass
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from ectplus import __version__
from ectplus.errors import InputError
from ectplus.optimise.firefly import Draws, draw
from ectplus.optimise.pair.problem import Meeting, Problem, Search, evaluate, search
from ectplus.optimise.pair.steady_runs import Choices, SteadyRuns
from ectplus.physics.train.course import course_of
from ectplus.physics.train.motion import StallError
from ectplus.physics.train.vehicle import vehicle_of
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import MAIN_TRAIN
from ectplus.results.files import FORMAT
from ectplus.studies.stop_names import stop_named
from ectplus.units import KMH, KWH

COARSEST_STEP_S = 0.25
LARGEST_OFFSET_S = 3600.0
SPEEDS_KMH = (5.0, 600.0)
CASES = {
    0: "B's braking and A's acceleration do not overlap",
    1: "A takes all that B offers until it has accelerated",
    2: "B offers more than A takes at first, and stands after A has accelerated",
    3: "B stands while A is still accelerating",
}
"""The paper's three cases of overlap, and none."""


class Timing(NamedTuple):
    """A run's timetabled time, and the times that keep its arrival in its window."""

    shortest_s: float
    timetabled_s: float
    longest_s: float


class PairOutcome(NamedTuple):
    """What two speeds give. `offset_s` is B's arrival minus A's departure."""

    speed_a_kmh: float
    speed_b_kmh: float
    run_a_s: float
    run_b_s: float
    offset_s: float
    overlap_case: int
    traction_kwh: float
    exchanged_kwh: float
    recovered_kwh: float
    net_kwh: float
    objective_kwh: float


@dataclass(frozen=True)
class PairStudy:
    """`problem` holds the speeds that the windows allow. `start` is the given speeds, or else the timetable's."""

    at: str
    origin: str
    seed: int
    timing_a: Timing
    timing_b: Timing
    problem: Problem
    draws: Draws
    tried: Search
    start: Problem
    given: bool
    notes: tuple[str, ...]

    @property
    def optimum(self) -> Problem:
        a, b = self.tried.best
        return self.problem._replace(a=only(self.problem.a, a), b=only(self.problem.b, b))

    @property
    def answer(self) -> Problem:
        return self.start if self.given else self.optimum

    def summary(self) -> dict[str, Any]:
        about = {
            "format": FORMAT,
            "version": __version__,
            "at": self.at,
            "from": self.origin,
            "optimised": not self.given,
        }
        settings = {"w1": self.problem.meeting.w1, "seed": self.seed, "notes": list(self.notes)}
        return about | {key: round(value, 6) for key, value in outcome(self.answer)._asdict().items()} | settings


def study_pair(
    scenario: Scenario, at: str, origin: str, offset_s: float, speeds_kmh: tuple[float, float] | None = None
) -> PairStudy:
    """Optimise the pair at `at`, with B coming from `origin`, and evaluate the speeds of A and B if they are given.

    `offset_s` is B's arrival minus A's departure: the actual one if speeds are given, and else the timetabled one.
    """
    _check(offset_s, speeds_kmh)
    at = stop_named(scenario.line, at, "--at", scenario.source)
    origin = stop_named(scenario.line, origin, "--from", scenario.source)
    timings = _timing(scenario, at, origin), _timing(scenario, origin, at)
    if not any(timings) and not scenario.line.graph.has_edge(origin, at):
        neighbours = " or ".join(scenario.line.graph.predecessors(at))
        raise InputError(f"--from: no train runs from {origin} to {at} without a stop. Choose {neighbours}.")
    if not (speeds_kmh or all(timings)):
        start, end = (origin, at) if timings[0] else (at, origin)
        raise InputError(
            f"{scenario.source}: timetable: no trip runs from {start} to {end}, so that run has no arrival window to "
            "optimise within. Add one, or give --speed-a and --speed-b."
        )
    try:
        return _study(scenario, at, origin, offset_s, speeds_kmh, timings)
    except StallError as stall:
        raise InputError(
            f"{scenario.source}: the train cannot run between {origin} and {at}: {stall.cause}. "
            "Check the gradient, and the train's mass and forces."
        ) from None


def only(choices: Choices, row: int) -> Choices:
    return choices._replace(runs=choices.runs[row : row + 1])


def outcome(problem: Problem) -> PairOutcome:
    """What a problem gives that has one run of each train."""
    terms, _ = evaluate(problem, 0, 0)
    a, b = problem.a.runs[0], problem.b.runs[0]
    return PairOutcome(
        speed_a_kmh=float(a["speed_ms"] / KMH),
        speed_b_kmh=float(b["speed_ms"] / KMH),
        run_a_s=float(a["arrives_s"]),
        run_b_s=float(b["arrives_s"]),
        offset_s=float(b["arrives_s"] - problem.meeting.a_leaves_s),
        overlap_case=overlap_case(problem),
        traction_kwh=terms.traction_j / KWH,
        exchanged_kwh=terms.exchanged_j / KWH,
        recovered_kwh=terms.recovered_j / KWH,
        net_kwh=terms.net_j / KWH,
        objective_kwh=terms.objective_j / KWH,
    )


def overlap_case(problem: Problem) -> int:
    """Which of `CASES` holds for a problem that has one run of each train."""
    a, b, leaves_s = problem.a.runs[0], problem.b.runs[0], problem.meeting.a_leaves_s
    accelerated_s = leaves_s + a["accelerated_s"]
    if max(leaves_s, b["brakes_s"]) >= min(accelerated_s, b["arrives_s"]):
        return 0
    if b["arrives_s"] < accelerated_s:
        return 3
    _, flows = evaluate(problem, 0, 0)
    middles = (flows["from_s"] + flows["to_s"]) / 2
    steps = problem.b.steps[b["first"] : b["end"]]
    offered_w = -steps["power_w"][np.searchsorted(steps["t"], middles)]
    surplus = (flows["sent_w"] < offered_w * (1 - 1e-9)) & (b["brakes_s"] < middles) & (middles < accelerated_s)
    return 2 if surplus.any() else 1


def _study(
    scenario: Scenario,
    at: str,
    origin: str,
    offset_s: float,
    speeds_kmh: tuple[float, float] | None,
    timings: tuple[Timing | None, Timing | None],
) -> PairStudy:
    supply, control = scenario.supply, scenario.control
    runs = _runs(scenario, at, origin), _runs(scenario, origin, at)
    if speeds_kmh:
        speeds_ms = [speed * KMH for speed in speeds_kmh]
    else:
        speeds_ms = [run.speed_for(timing.timetabled_s) for run, timing in zip(runs, timings, strict=True) if timing]
    start_a, start_b = (run.at(speed) for run, speed in zip(runs, speeds_ms, strict=True))
    timing_a, timing_b = timings[0] or _around(scenario, start_a), timings[1] or _around(scenario, start_b)
    arrival_s = float(start_b.runs[0]["arrives_s"]) if speeds_kmh else timing_b.timetabled_s
    meeting = Meeting(
        arrival_s - offset_s, runs[1].length_m, -1.0, supply.phi, supply.phi_fall_per_km / 1000, control.w1
    )
    problem = Problem(_allowed(runs[0], timing_a), _allowed(runs[1], timing_b), meeting)
    draws = draw(np.random.default_rng(scenario.search_seed), control.fireflies, 2, control.iterations)
    notes = (*_notes("A", runs[0], start_a, timing_a), *_notes("B", runs[1], start_b, timing_b))
    start = Problem(start_a, start_b, meeting)
    tried = search(problem, draws)
    return PairStudy(
        at, origin, scenario.search_seed, timing_a, timing_b, problem, draws, tried, start, bool(speeds_kmh), notes
    )


def _check(offset_s: float, speeds_kmh: tuple[float, float] | None) -> None:
    problems = []
    if not (isfinite(offset_s) and abs(offset_s) <= LARGEST_OFFSET_S):
        problems.append(f"--offset-s: {offset_s:g} is out of range. Give seconds, within {LARGEST_OFFSET_S:g} of zero.")
    for flag, speed in zip(("--speed-a", "--speed-b"), speeds_kmh or (), strict=False):
        if not SPEEDS_KMH[0] <= speed <= SPEEDS_KMH[1]:
            problems.append(
                f"{flag}: {speed:g} is out of range. Give km/h, from {SPEEDS_KMH[0]:g} to {SPEEDS_KMH[1]:g}."
            )
    if problems:
        raise InputError(*problems)


def _timing(scenario: Scenario, start: str, end: str) -> Timing | None:
    """The commonest timing of the run in the timetable."""
    timings: Counter[Timing] = Counter()
    for trip in scenario.trips:
        for call in range(1, len(trip.stops)):
            if trip.stops[call - 1 : call + 1] == (start, end):
                opens_s, closes_s = scenario.reserve.window(trip, call)
                times_s = (opens_s, trip.arrivals_s[call], closes_s)
                timings[Timing(*(round(each - trip.departures_s[call - 1], 6) for each in times_s))] += 1
    return timings.most_common(1)[0][0] if timings else None


def _around(scenario: Scenario, given: Choices) -> Timing:
    """For a run that the timetable lacks, the given speed stands in for it."""
    run_s = float(given.runs[0]["arrives_s"])
    return Timing(run_s - scenario.reserve.early_s, run_s, run_s + scenario.reserve.late_s)


def _runs(scenario: Scenario, start: str, end: str) -> SteadyRuns:
    vehicle, track = vehicle_of(scenario.trains[MAIN_TRAIN]), scenario.line.track(scenario.line.route(start, end))
    step_s = min(scenario.simulation.step_s, COARSEST_STEP_S)
    window_s = scenario.reserve.early_s + scenario.reserve.late_s
    return SteadyRuns(vehicle, course_of(track, vehicle, 0.0, track.stops_m[-1], step_s), track, window_s)


def _allowed(runs: SteadyRuns, timing: Timing) -> Choices:
    return runs.within(runs.speeds(timing.shortest_s, timing.longest_s))


def _notes(train: str, runs: SteadyRuns, start: Choices, timing: Timing) -> list[str]:
    notes, run = [], start.runs[0]
    if run["speed_ms"] > runs.top_ms + 0.005 * KMH:
        notes.append(f"{train} reaches only {runs.top_ms / KMH:.1f} km/h on this run, and goes flat out.")
    if not timing.shortest_s - 0.05 <= run["arrives_s"] <= timing.longest_s + 0.05:
        notes.append(
            f"At {run['speed_ms'] / KMH:.2f} km/h {train} takes {run['arrives_s']:.1f} s, outside its window of "
            f"{max(timing.shortest_s, 0):.0f} to {timing.longest_s:.0f} s."
        )
    return notes
