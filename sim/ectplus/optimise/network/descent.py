"""Coordinate descent: one run at a time takes its cheapest option, given what all the others do."""

from math import floor, inf
from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.options import EARLIER_S, FULL_SCALE, LANES
from ectplus.optimise.network.zones import MOST_METERS, MOST_ZONES, WHOLE
from ectplus.physics.compiled import inner, kernel

QUARTER_S = 900
TERMS = 2 * (MOST_ZONES + MOST_METERS)

LINKS = np.dtype(
    [
        ("count", "i8"),
        ("turn_s", "i8"),
        ("per_energy", "f8"),
        ("per_square", "f8"),
        ("zone", "i8", (TERMS,)),
        ("early", "i8", (TERMS,)),
        ("late", "i8", (TERMS,)),
    ]
)
"""How an interstation is joined to the zones: by the `early` shares until `turn_s` after departure, and then by
the `late` ones. An option also costs `per_energy` times its energy and `per_square` times its squares."""
CHOICE = np.dtype(
    [
        *((name, "i8") for name in ("interstation", "start", "option", "blocks")),
        ("first", "i8", (len(EARLIER_S),)),
        ("end", "i8", (len(EARLIER_S),)),
    ]
)
"""A run: the second at which it leaves, the option that is in the zones, and the blocks that it may choose from."""


class SearchState(NamedTuple):
    """The state of the search. Energy is counted in the menu's units times `WHOLE`."""

    choices: np.ndarray
    links: np.ndarray
    options: np.ndarray
    powers: np.ndarray
    demand: np.ndarray
    """The net power of each zone in each second."""
    prices: np.ndarray
    """What demand costs, in each zone and quarter of an hour."""


@kernel
def enter(state: SearchState, runs: np.ndarray, sign: int) -> None:
    """Add the runs' options to the zones, or with a `sign` of -1 take them out."""
    for run in runs:
        enter_run(state, state.choices[run], sign)


@inner
def enter_run(state: SearchState, choice: np.void, sign: int) -> None:
    links, option = state.links[choice["interstation"]], state.options[choice["option"]]
    powers = state.powers[option["first"] : option["first"] + option["seconds"]]
    for k in range(links["count"]):
        demand = state.demand[links["zone"][k], choice["start"] :]
        early, late = sign * links["early"][k], sign * links["late"][k]
        for t in range(len(powers)):
            demand[t] += (early if t < links["turn_s"] else late) * powers[t]


@kernel
def descend(state: SearchState, runs: np.ndarray, noise: np.ndarray, offsets: np.ndarray) -> int:
    """Let each of `runs` choose in turn, and return how many changed.

    The options of run i seem cheaper by the values of `noise` from `offsets[i]` on. With Gumbel noise that is a step
    of simulated annealing.
    """
    longest, changed = 0, 0
    for run in runs:
        longest = max(longest, state.options[state.choices[run]["first"][0]]["seconds"])
    weights, floors = np.empty((TERMS, longest), np.int16), np.empty((TERMS, longest), np.int16)
    scales = np.empty(TERMS)
    for i in range(len(runs)):
        choice = state.choices[runs[i]]
        before = choice["option"]
        if choice["blocks"] > 1 or choice["end"][0] > choice["first"][0] + 1:
            sign = int(np.int64(1))
            enter_run(state, choice, -sign)
            terms = _quote(state, choice, weights, floors, scales)
            _choose(state, choice, weights[:terms], floors, scales, noise[offsets[i] :])
            enter_run(state, choice, sign)
        changed += choice["option"] != before
    return changed


@inner
def _quote(state: SearchState, choice: np.void, weights: np.ndarray, floors: np.ndarray, scales: np.ndarray) -> int:
    """Write what a power p costs the run, as terms scale * weight * max(floor, p) for each second. Return how many.

    A floor is the power that would just cancel the others' demand in one zone.
    """
    links, start, terms = state.links[choice["interstation"]], choice["start"], 0
    seconds = state.options[choice["first"][0]]["seconds"]
    for k in range(links["count"]):
        demand, prices = state.demand[links["zone"][k], start:], state.prices[links["zone"][k]]
        scale = 0.0
        for quarter in range(start // QUARTER_S, (start + seconds - 1) // QUARTER_S + 1):
            scale = max(scale, prices[quarter])
        t = 0
        while t < seconds and scale > 0:
            quarter, early = (start + t) // QUARTER_S, t < links["turn_s"]
            end = min((quarter + 1) * QUARTER_S - start, links["turn_s"] if early else seconds, seconds)
            share = links["early"][k] if early else links["late"][k]
            weight, per_share = floor(share * prices[quarter] / scale + 0.5), -1 / max(share, 1)
            for second in range(t, end):
                weights[terms, second] = weight
                floors[terms, second] = int(max(min(demand[second] * per_share, FULL_SCALE), -FULL_SCALE))
            t = end
        scales[terms] = scale
        terms += scale > 0
    return terms


@inner
def _choose(
    state: SearchState, choice: np.void, weights: np.ndarray, floors: np.ndarray, scales: np.ndarray, noise: np.ndarray
) -> None:
    links, least, tried = state.links[choice["interstation"]], inf, 0
    seconds = state.options[choice["first"][0]]["seconds"]
    for block in range(choice["blocks"]):
        # An earlier arrival may have a shorter series. The seconds after it cost what standing does.
        length, standing = state.options[choice["first"][block]]["seconds"], 0.0
        for k in range(len(weights)):
            for t in range(length, seconds):
                standing += scales[k] * weights[k, t] * max(floors[k, t], 0)
        for index in range(choice["first"][block], choice["end"][block]):
            option = state.options[index]
            powers = state.powers[option["first"] : option["first"] + length]
            cost = standing + own_cost(links, option) - noise[tried]
            for k in range(len(weights)):
                cost += scales[k] * weighted_sum(weights[k], floors[k], powers)
            if cost < least:
                least, choice["option"] = cost, index
            tried += 1


@inner
def own_cost(links: np.void, option: np.void) -> float:
    return WHOLE * (links["per_energy"] * option["energy"] + links["per_square"] * option["squares"])


@inner
def weighted_sum(weights: np.ndarray, floors: np.ndarray, powers: np.ndarray) -> int:
    """The sum of weight * max(floor, power). Each few seconds are summed in 32 bits, as one vector operation."""
    total = 0
    for chunk in range(len(powers) // LANES):
        part = np.int32(0)
        for lane in range(LANES):
            t = np.uint64(chunk * LANES + lane)  # unsigned, so that no check for a negative index is compiled
            part = np.int32(part + weights[t] * max(floors[t], powers[t]))
        total += part  # type: ignore[assignment]
    return total
