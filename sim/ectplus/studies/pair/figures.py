"""The pictures of a pair study, after Figures 3 and 8 to 12 of the paper."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ectplus.optimise.pair.problem import Problem, evaluate, search
from ectplus.optimise.pair.steady_runs import Choices
from ectplus.results.figures import BLUE, GREEN, GREY, ORANGE, RED, SKY, drawing
from ectplus.studies.pair.study import CASES, PairStudy, only, outcome, overlap_case
from ectplus.units import KMH, KWH

ARRIVAL = "B's arrival after A's departure (s)"
SPEED_A, SPEED_B = "Speed of A (km/h)", "Speed of B (km/h)"
OBJECTIVE = "F (kWh)"
COLOURS = (BLUE, RED, ORANGE)
SURFACE_SPEEDS = 80
MARGIN_S = 3.0


def draw_figure(study: PairStudy, name: str, path: Path) -> None:
    """Draw one of `FIGURES`."""
    paint, height_in = FIGURES[name]
    with drawing(path, 11.0, height_in) as figure:
        figure.suptitle(f"{study.at}, with B from {study.origin}", x=0.01, ha="left", fontweight="bold")
        paint(figure, study)


def _power(figure: Figure, study: PairStudy) -> None:
    """Figure 3: the two power curves and their overlap, and the three cases."""
    axes = figure.subplot_mosaic("PPP;123", height_ratios=[2, 1], sharey=True)
    answer, found = study.answer, outcome(study.answer)
    _curves(axes["P"], answer)
    case = f"case {found.overlap_case}: " if found.overlap_case else ""
    axes["P"].set(title=f"E_RS = {found.exchanged_kwh:.2f} kWh; {case}{CASES[found.overlap_case]}")
    figure.legend(*axes["P"].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    # Case 1 needs B to offer less than A takes, which may take a slower B.
    slowest = answer._replace(b=only(study.problem.b, 0))
    examples = _examples(slowest) | _examples(answer)
    for number in (1, 2, 3):
        panel = axes[str(number)]
        if number in examples:
            _curves(panel, examples[number])
            shown = outcome(examples[number])
            panel.set(title=f"Case {number}: B from {shown.speed_b_kmh:.0f} km/h, arriving at {shown.offset_s:.0f} s")
        else:
            panel.set(title=f"Case {number} needs other speeds", xticks=[])
    for name in "P1":
        axes[name].set(ylabel="Power (kW)", ylim=(0, None))


def _examples(problem: Problem) -> dict[int, Problem]:
    """For each case that the problem's speeds allow, the problem with A's departure moved to the middle of it."""
    a, b = problem.a.runs[0], problem.b.runs[0]
    cases: dict[int, list[Problem]] = {}
    for leaves_s in np.linspace(b["brakes_s"] - a["accelerated_s"], b["arrives_s"], 81).tolist():
        shifted = problem._replace(meeting=problem.meeting._replace(a_leaves_s=leaves_s))
        cases.setdefault(overlap_case(shifted), []).append(shifted)
    return {case: problems[len(problems) // 2] for case, problems in cases.items()}


def _curves(axes: Axes, problem: Problem) -> None:
    a, b, leaves_s = problem.a.runs[0], problem.b.runs[0], problem.meeting.a_leaves_s
    steps_a, steps_b = problem.a.steps[a["first"] : a["end"]], problem.b.steps[b["first"] : b["end"]]
    drawn_kw, offered_kw = steps_a["power_w"][1:].clip(0) / 1000, (-steps_b["power_w"][1:]).clip(0) / 1000
    axes.stairs(drawn_kw, steps_a["t"], color=BLUE, lw=1.5, label=f"A draws, at {a['speed_ms'] / KMH:.2f} km/h")
    label = f"B offers, from {b['speed_ms'] / KMH:.2f} km/h"
    axes.stairs(offered_kw, steps_b["t"] - leaves_s, color=RED, lw=1.5, label=label)
    if len(flows := evaluate(problem, 0, 0)[1]):
        edges_s = np.column_stack((flows["from_s"], flows["to_s"])).ravel() - leaves_s
        received_kw = np.column_stack((flows["received_w"] / 1000, np.zeros(len(flows)))).ravel()[:-1]
        axes.stairs(received_kw, edges_s, fill=True, color=GREEN, alpha=0.45, label="A takes from B, after losses")
    first_s, last_s = min(0, b["brakes_s"] - leaves_s), max(a["accelerated_s"], b["arrives_s"] - leaves_s)
    axes.set(xlim=(first_s - MARGIN_S, last_s + MARGIN_S), xlabel="Time after A's departure (s)")


def _objective(figure: Figure, study: PairStudy) -> None:
    """Figures 8 and 9: F with one speed held, and where fireflies go that vary only the other."""
    by_arrival, by_b, by_a = figure.subplots(1, 3, sharey=True)
    problem = study.problem
    for row, colour in zip(_spread(problem.a, 3), COLOURS, strict=False):
        held = problem._replace(a=only(problem.a, row))
        objective, tried = _grid(held)[0], search(held, study.draws)
        label = f"A at {_kmh(held.a)[0]:.1f} km/h"
        _swarmed(by_arrival, _arrivals(held), objective, tried.b, colour, label)
        _swarmed(by_b, _kmh(held.b), objective, tried.b, colour, label)
    for row, colour in zip(_spread(problem.b, 3), COLOURS, strict=False):
        held = problem._replace(b=only(problem.b, row))
        label = f"B at {_kmh(held.b)[0]:.1f} km/h"
        _swarmed(by_a, _kmh(held.a), _grid(held)[:, 0], search(held, study.draws).a, colour, label)
    by_arrival.set(xlabel=ARRIVAL, ylabel=OBJECTIVE, title="F with A's speed held")
    by_b.set(xlabel=SPEED_B, title="The same, by B's speed")
    by_a.set(xlabel=SPEED_A, title="F with B's speed held")
    figure.supxlabel("Dots are fireflies, and stars the best that they found", fontsize="medium")
    for axes in (by_arrival, by_b, by_a):
        axes.legend(loc="upper center")
    _make_room(by_arrival, 0.25)


def _make_room(axes: Axes, share: float) -> None:
    """Leave the top free for a legend."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + share * (high - low))


def _swarmed(axes: Axes, x: np.ndarray, objective: np.ndarray, tried: np.ndarray, colour: str, label: str) -> None:
    rows, best = np.unique(tried), tried[-1, objective[tried[-1]].argmin()]
    axes.plot(x, objective, color=colour, lw=1, label=label)
    axes.plot(x[rows], objective[rows], ".", color=colour, ms=4)
    axes.plot(x[best], objective[best], "*", color=colour, mec="black", ms=13)


def _convergence(figure: Figure, study: PairStudy) -> None:
    """Figure 10: F in successive iterations."""
    axes, tried = figure.subplots(), study.tried
    objective = np.vectorize(lambda a, b: _kwh(study.problem, a, b))(tried.a, tried.b)
    iterations = np.arange(len(objective))
    axes.plot(iterations.repeat(objective.shape[1]), objective.ravel(), ".", color=SKY, label="Each firefly")
    axes.plot(iterations, objective.min(axis=1), color=BLUE, label="The brightest")
    axes.set(xlabel="Iteration", ylabel=OBJECTIVE, title=f"The swarm settles at F = {objective[-1].min():.3f} kWh")
    axes.legend()


def _weights(figure: Figure, study: PairStudy) -> None:
    """Figure 11: F against the arrival for three weights, with A at its best speed for each."""
    w1 = study.problem.meeting.w1
    panels = figure.subplots(1, 3)
    for axes, weight, colour in zip(panels, (1.0, w1 if 0 < w1 < 1 else 0.5, 0.0), COLOURS, strict=True):
        problem = study.problem._replace(meeting=study.problem.meeting._replace(w1=weight))
        tried = search(problem, study.draws)
        a, b = tried.best
        held = problem._replace(a=only(problem.a, a))
        arrivals_s, objective = _arrivals(held), _grid(held)[0]
        fireflies = [_kwh(problem, *each) for each in zip(tried.a.ravel(), tried.b.ravel(), strict=True)]
        axes.plot(arrivals_s[tried.b.ravel()], fireflies, ".", color=GREY, ms=3, label="Fireflies")
        axes.plot(arrivals_s, objective, color=colour, label=f"A at {_kmh(held.a)[0]:.1f} km/h")
        axes.plot(arrivals_s[b], objective[b], "*", color=colour, mec="black", ms=13)
        axes.set(xlabel=ARRIVAL, title=f"w1 = {weight:g}, w2 = {1 - weight:g}: best at {arrivals_s[b]:.1f} s")
        axes.legend(loc="upper center")
        _make_room(axes, 0.15)
    panels[0].set(ylabel=OBJECTIVE)


def _surface(figure: Figure, study: PairStudy) -> None:
    """Figure 12: F over both speeds, with the fireflies."""
    axes, problem, tried = figure.subplots(), study.problem, study.tried
    a, b = (each._replace(runs=each.runs[_spread(each, SURFACE_SPEEDS)]) for each in (problem.a, problem.b))
    objective = _grid(problem._replace(a=a, b=b))
    if min(objective.shape) > 1 and np.ptp(objective) > 0:
        figure.colorbar(axes.contourf(_kmh(a), _kmh(b), objective.T, levels=24), label=OBJECTIVE)
    else:
        x, y = np.meshgrid(_kmh(a), _kmh(b))
        figure.colorbar(axes.scatter(x, y, c=objective.T, marker="s", s=200), label=OBJECTIVE)
    speeds_a, speeds_b = _kmh(problem.a)[tried.a], _kmh(problem.b)[tried.b]
    marks: dict[str, Any] = {"ls": "", "mec": "black", "mew": 0.5, "clip_on": False}
    axes.plot(speeds_a[0], speeds_b[0], marker="o", color=SKY, label="Fireflies at the start", **marks)
    axes.plot(speeds_a[1:].ravel(), speeds_b[1:].ravel(), marker=".", color="white", label="Later", **marks)
    start, best = outcome(study.start), outcome(study.optimum)
    label = "Given speeds" if study.given else "Timetable"
    axes.plot(start.speed_a_kmh, start.speed_b_kmh, marker="D", ms=8, color=GREEN, label=label, **marks)
    axes.plot(best.speed_a_kmh, best.speed_b_kmh, marker="*", ms=16, color=RED, label="Optimum", **marks)
    axes.set(xlabel=SPEED_A, ylabel=SPEED_B)
    axes.set_title("F over the speeds that keep both arrivals in their windows", pad=12)
    figure.legend(loc="outside lower center", ncols=4)


def _spread(choices: Choices, count: int) -> np.ndarray:
    """Up to `count` rows, from the slowest to the fastest."""
    return np.unique(np.linspace(0, len(choices.runs) - 1, count).round().astype(int))


def _kmh(choices: Choices) -> np.ndarray:
    return choices.runs["speed_ms"] / KMH


def _arrivals(problem: Problem) -> np.ndarray:
    return problem.b.runs["arrives_s"] - problem.meeting.a_leaves_s


def _kwh(problem: Problem, a: int, b: int) -> float:
    return evaluate(problem, int(a), int(b))[0].objective_j / KWH


def _grid(problem: Problem) -> np.ndarray:
    """F by run of A and run of B."""
    return np.array([[_kwh(problem, a, b) for b in range(len(problem.b.runs))] for a in range(len(problem.a.runs))])


FIGURES: dict[str, tuple[Callable[[Figure, PairStudy], None], float]] = {
    "power.png": (_power, 7.0),
    "objective.png": (_objective, 4.8),
    "convergence.png": (_convergence, 4.8),
    "weights.png": (_weights, 4.8),
    "surface.png": (_surface, 7.0),
}
"""Each file, what draws it, and its height in inches."""
