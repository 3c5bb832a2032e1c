"""Coordinate descent: one run at a time takes its cheapest option, given what all the others do."""

from math import floor, inf
from typing import NamedTuple

import numpy as np

from ectplus.optimise.network.options import EARLIER_S, FULL_SCALE, LANES
from ectplus.optimise.network.zones import MOST_METERS, MOST_ZONES, WHOLE
from ectplus.physics.compiled import inner, lean_kernel

QUARTER_S = 900
TERMS = 2 * (MOST_ZONES + MOST_METERS)

LINKS = np.dtype(
    [
        ("count", "i8"),
        ("turn_s", "i8"),
        ("per_energy", "f8"),
        ("per_square", "f8"),
        ("zone", "i8", (TERMS,)),
        ("share", "i8", (2, TERMS)),
    ]
)
"""How an interstation is joined to the zones: by one row of shares until `turn_s` after departure, and then by
the other. An option also costs `per_energy` times its energy and `per_square` times its squares."""
CHOICE = np.dtype(
    [
        *((name, "i8") for name in ("interstation", "start", "seconds", "option", "blocks")),
        ("first", "i8", (len(EARLIER_S),)),
        ("end", "i8", (len(EARLIER_S),)),
    ]
)
"""A run: the second at which it leaves, the length of its longest option, the option that is in the zones, and the
blocks that it may choose from."""


class SearchState(NamedTuple):
    """The state of the search. Energy is counted in the menu's units times `WHOLE`, as a mean over sample days."""

    choices: np.ndarray
    shifts: np.ndarray
    """By run and sample day: how many seconds later than planned its early part is, and its late part."""
    links: np.ndarray
    options: np.ndarray
    powers: np.ndarray
    demand: np.ndarray
    """The net power by sample day, zone and second."""
    prices: np.ndarray
    """What demand costs, in each zone and quarter of an hour."""


class Quote(NamedTuple):
    """What a power p costs one run, as terms scale * weight * max(floor, p) for each second.

    A floor is the power that would just cancel the others' demand in one zone.
    """

    weights: np.ndarray
    floors: np.ndarray
    scales: np.ndarray


def room_for_quote(samples: int, seconds: int) -> Quote:
    terms = samples * TERMS
    return Quote(np.empty((terms, seconds), np.int16), np.empty((terms, seconds), np.int16), np.empty(terms))


@lean_kernel
def enter(state: SearchState, runs: np.ndarray, sign: int) -> None:
    """Add the runs' options to the zones, or with a `sign` of -1 take them out."""
    for run in runs:
        enter_run(state, run, sign)


@inner
def enter_run(state: SearchState, run: int, sign: int) -> None:
    choice = state.choices[run]
    links, option = state.links[choice["interstation"]], state.options[choice["option"]]
    turn_s = min(links["turn_s"], option["seconds"])
    for part in range(2 * len(state.demand)):
        day, late = part // 2, part % 2
        powers = state.powers[
            option["first"] + late * turn_s : option["first"] + (option["seconds"] if late else turn_s)
        ]
        start = choice["start"] + state.shifts[run, day, late] + late * turn_s
        for k in range(links["count"]):
            demand, share = state.demand[day, links["zone"][k], start:], np.int32(sign * links["share"][late, k])
            for t in range(len(powers)):
                demand[t] += share * powers[t]


@lean_kernel
def descend(state: SearchState, runs: np.ndarray, noise: np.ndarray, offsets: np.ndarray, quote: Quote) -> int:
    """Let each of `runs` choose in turn, and return how many changed. `quote` is room for the longest.

    The options of run i seem cheaper by the values of `noise` from `offsets[i]` on. With Gumbel noise that is a step
    of simulated annealing.
    """
    changed = 0
    for i in range(len(runs)):
        run, choice = runs[i], state.choices[runs[i]]
        before = choice["option"]
        if choice["blocks"] > 1 or choice["end"][0] > choice["first"][0] + 1:
            for sign in range(-1, 2, 2):
                enter_run(state, run, sign)
                if sign < 0:
                    _choose(state, run, quote, quote_for(state, run, quote), noise[offsets[i] :])
        changed += choice["option"] != before
    return changed


@inner
def quote_for(state: SearchState, run: int, quote: Quote) -> int:
    """Write the quote for a run that is not in the zones, and return how many terms it has."""
    choice, days, terms = state.choices[run], len(state.demand), 0
    links, start, seconds = state.links[choice["interstation"]], choice["start"], choice["seconds"]
    for term in range(days * links["count"]):
        day, k = term % days, term // days
        prices, scale = state.prices[links["zone"][k]], 0.0
        for quarter in range(start // QUARTER_S, (start + seconds - 1) // QUARTER_S + 1):
            scale = max(scale, prices[quarter])
        t = 0
        while t < seconds and scale > 0:
            quarter, late = (start + t) // QUARTER_S, int(t >= links["turn_s"])
            end = min(min((quarter + 1) * QUARTER_S - start, seconds if late else links["turn_s"]), seconds)
            share = links["share"][late, k]
            weight, per_share = floor(share * prices[quarter] / scale + 0.5), -1 / max(share, 1)
            demand = state.demand[day, links["zone"][k], start + state.shifts[run, day, late] + t :]
            weights, floors = quote.weights[terms, t:end], quote.floors[terms, t:end]
            for i in range(len(weights)):
                weights[i], floors[i] = weight, np.int32(max(min(demand[i] * per_share, FULL_SCALE), -FULL_SCALE))
            t = end
        quote.scales[terms] = scale / days
        terms += scale > 0
    return terms


@inner
def _choose(state: SearchState, run: int, quote: Quote, terms: int, noise: np.ndarray) -> None:
    choice, least, tried = state.choices[run], inf, 0
    for block in range(choice["blocks"]):
        # An earlier arrival may have a shorter series. The seconds after it cost what standing does.
        standing = standing_cost(quote, terms, state.options[choice["first"][block]]["seconds"], choice["seconds"])
        for index in range(choice["first"][block], choice["end"][block]):
            cost = standing + cost_of(state, run, state.options[index], quote, terms) - noise[tried]
            if cost < least:
                least, choice["option"] = cost, index
            tried += 1


@inner
def standing_cost(quote: Quote, terms: int, from_s: int, to_s: int) -> float:
    cost = 0.0
    for k in range(terms):
        weights, floors, total = quote.weights[k, from_s:to_s], quote.floors[k, from_s:to_s], 0
        for t in range(len(weights)):
            total += weights[t] * max(floors[t], 0)
        cost += quote.scales[k] * total
    return cost


@inner
def cost_of(state: SearchState, run: int, option: np.void, quote: Quote, terms: int) -> float:
    """What an option costs over the seconds of its series."""
    links = state.links[state.choices[run]["interstation"]]
    powers = state.powers[option["first"] : option["first"] + option["seconds"]]
    cost = WHOLE * (links["per_energy"] * option["energy"] + links["per_square"] * option["squares"])
    for k in range(terms):
        cost += quote.scales[k] * weighted_sum(quote.weights[k], quote.floors[k], powers)
    return cost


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
