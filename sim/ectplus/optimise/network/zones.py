"""The supply network, reduced to what the optimiser can ask of it millions of times.

Braking energy travels until the voltage that drives it reaches the regeneration taper. The resistance over which a
train's usual braking power just does that is its range. So the line is covered with zones, a third of a range apart
in the circuit's own effective resistance, and a train shares its power among them in proportion to
exp(-resistance / range). Within a zone braking offsets traction, and a surplus is lost. A train also pays for the
line losses of its own current. Each substation has a further zone, its meter, fed by the linear circuit's shares.
"""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ectplus.physics.supply.wiring import Wiring
from ectplus.railway.supply import Supply

WHOLE = 255
"""The sum of one place's shares."""
MOST_ZONES, MOST_METERS = 5, 4
"""How many a place has a share in."""
LEAK_SIEMENS = 1e-6
"""Earths each node, which puts parts that no conductor joins very far apart."""
USUAL_BRAKING = 0.6
"""The share of full braking power at which the range is taken. From 0.4 to 1 the saving moves by 0.3 points."""


class Zones(NamedTuple):
    """Each has a row for each place."""

    shares: np.ndarray
    meters: np.ndarray
    """A column for each substation."""
    loss_per_w: np.ndarray
    """Line losses are this times the square of the power."""
    sections: np.ndarray


def zones_of(wiring: Wiring, supply: Supply, wires: np.ndarray, along: np.ndarray, braking_w: float) -> Zones:
    """The zones of places that lie `along` their `wires`, for trains that offer up to `braking_w`."""
    circuit = wiring.circuit
    nodes, wire = circuit.nodes[circuit.fixed :], circuit.wires[wires]
    busbars = wiring.busbars - circuit.fixed
    siemens = nodes["source_siemens"][busbars]
    if supply.model == "matching":
        own = wire["section"][:, None] == np.unique(wire["section"])
        fed = siemens * (wire["section"][:, None] == nodes["section"][busbars])
        return Zones(_shares(own, 1), _shares(fed, MOST_METERS), np.zeros(len(wires)), wire["section"])
    places = _Places(wire["start"] - circuit.fixed, wire["end"] - circuit.fixed, along)
    conductors = [
        (start - circuit.fixed, end - circuit.fixed, ohm)
        for start, end, ohm in circuit.wires[["start", "end", "ohm"]].tolist()
    ]
    range_ohm = (
        (supply.regeneration_none_v - supply.no_load_range_v[1]) * supply.no_load_v / (USUAL_BRAKING * braking_w)
    )
    apart_ohm = _to_centres(places, _drops(conductors, np.full(len(nodes), LEAK_SIEMENS), places), range_ohm / 3)
    drops = _drops(conductors, LEAK_SIEMENS + nodes["source_siemens"], places)
    supplied = drops[busbars].T * siemens
    line_ohm = places.own(drops) - (supplied * drops[busbars].T).sum(axis=1) + along * (1 - along) * wire["ohm"]
    return Zones(
        _shares(np.exp(-apart_ohm / range_ohm), MOST_ZONES),
        _shares(supplied, MOST_METERS),
        line_ohm.round(5) / supply.no_load_v**2,
        wire["section"],
    )


class _Places(NamedTuple):
    """A current drawn between two nodes acts on the rest of the circuit as two currents drawn at them."""

    starts: np.ndarray
    ends: np.ndarray
    along: np.ndarray

    def between(self, drops: np.ndarray) -> np.ndarray:
        """The drop at each place, from those at the nodes."""
        return (1 - self.along) * drops[self.starts] + self.along * drops[self.ends]

    def own(self, drops: np.ndarray) -> np.ndarray:
        """The drop at each place, from its own column of `drops`."""
        each = np.arange(len(self.along))
        return (1 - self.along) * drops[self.starts, each] + self.along * drops[self.ends, each]


def _drops(conductors: list[tuple[int, int, float]], earth_siemens: np.ndarray, places: _Places) -> np.ndarray:
    """The drop in voltage at each node, with a column for one ampere drawn at each place.

    Nodes are eliminated by the star-mesh transform, in the circuit's own order, which adds next to no conductors.
    """
    later: list[dict[int, float]] = [defaultdict(float) for _ in earth_siemens]
    for start, end, ohm in conductors:
        if start != end:
            later[min(start, end)][max(start, end)] += 1 / ohm
    drops, each = np.zeros((len(later), len(places.along))), np.arange(len(places.along))
    drops[places.starts, each] += 1 - places.along
    drops[places.ends, each] += places.along
    earth, totals = earth_siemens.tolist(), []
    for node, star in enumerate(later):
        totals.append(total := earth[node] + sum(star.values()))
        for other, siemens in star.items():
            earth[other] += earth[node] * siemens / total
            drops[other] += siemens / total * drops[node]
        for one, other in combinations(sorted(star), 2):
            later[one][other] += star[one] * star[other] / total
    for node in reversed(range(len(later))):
        drops[node] += sum(siemens * drops[other] for other, siemens in later[node].items())
        drops[node] /= totals[node]
    return drops


def _to_centres(places: _Places, drops: np.ndarray, spacing_ohm: float) -> np.ndarray:
    """The effective resistance from each place to each centre. A place that is far from all centres becomes one."""
    own_ohm, nearest_ohm, columns = places.own(drops), np.full(drops.shape[1], np.inf), []
    for place in range(len(own_ohm)):
        if nearest_ohm[place] > spacing_ohm:
            columns.append((own_ohm + own_ohm[place] - 2 * places.between(drops[:, place])).round(6))
            nearest_ohm = np.minimum(nearest_ohm, columns[-1])
    return np.column_stack(columns)


def _shares(weights: np.ndarray, most: int) -> np.ndarray:
    """The largest weights of each row, as whole numbers that add up to `WHOLE`."""
    weights = weights.astype(float).round(6)
    np.put_along_axis(weights, np.argsort(-weights, axis=1, kind="stable")[:, most:], 0.0, axis=1)
    summed = weights.cumsum(axis=1)
    return np.diff((WHOLE * summed / np.maximum(summed[:, -1:], 1e-12)).round(), axis=1, prepend=0).astype(np.int64)
