"""Two kernels price a run in the zones: one for the choice of a driving, and one for the choice of a departure.

The first sums exactly, for one departure, and knows prices. The second rounds to a table that serves many departures
at once, and knows what share of a surplus is lost. Both must give what one formula does.
"""

import numpy as np
import pytest

from ectplus.optimise.network import descent
from ectplus.optimise.network.options import OPTION
from ectplus.optimise.network.zones import WHOLE
from ectplus.optimise.retiming import costs
from ectplus.optimise.retiming.problem import BAND, KIND, RUN, Day

SAMPLES = 2
ZONES = 3
DAY_S = 256
SECONDS = 64
TURN_S = 32
START_S = 40
PER_SQUARE = 1e-5
SHARES = np.array([[170, 85, 0], [0, 85, 170]])
"""The run's share of each zone, out of `WHOLE`, before and after it is halfway."""


def added_energy(others, power, start_s, lost):
    """What the substations supply more for a run that leaves at `start_s`, as a mean over the sample days.

    In each zone and second they supply the trains' net demand, and also the share `lost` of any surplus, since no train
    takes it. Line losses go with the square of the run's own power.
    """

    def supplied(net, zone):
        return net + lost[zone] * max(-net, 0)

    added = 0.0
    for sample in range(SAMPLES):
        for zone in range(ZONES):
            for t in range(SECONDS):
                before = others[sample, zone, start_s + t]
                own = SHARES[int(t >= TURN_S), zone] / WHOLE * power[t]
                added += supplied(before + own, zone) - supplied(before, zone)
    return added / SAMPLES + PER_SQUARE * float(np.square(power, dtype=float).sum())


def traffic(seed):
    """The others' net demand, and a run that pulls, coasts and brakes. Its powers are ones that the table has."""
    random = np.random.default_rng(seed)
    others = random.integers(-2500, 2500, (SAMPLES, ZONES, DAY_S // 8)).repeat(8, axis=2)
    levels = np.concatenate((random.integers(5, 31, 24), np.zeros(16), -random.integers(5, 31, 24)))
    power = (levels * 2**costs.LEVEL_BITS).astype(np.int16)
    option = np.zeros(1, OPTION)
    option["seconds"] = SECONDS
    option["energy"] = power.sum()
    option["squares"] = np.square(power, dtype=np.int64).sum()
    return others, power, option


def network_drives(others, power, option, lost, reward):
    """Whether the kernel, given the choice between standing still and the run with a reward, takes the run.

    A surplus that is partly saved is a lower price on demand, and the rest of the price on the run's own energy.
    """
    standing = np.zeros(1, OPTION)
    standing["first"] = SECONDS
    standing["seconds"] = SECONDS
    links = np.zeros(1, descent.LINKS)
    links["count"] = ZONES
    links["turn_s"] = TURN_S
    links["per_energy"] = 1 - lost
    links["per_square"] = PER_SQUARE
    links["zone"][0, :ZONES] = range(ZONES)
    links["share"][0, :, :ZONES] = SHARES
    choices = np.zeros(1, descent.CHOICE)
    choices["start"] = START_S
    choices["seconds"] = SECONDS
    choices["blocks"] = 1
    choices["end"][0, 0] = 2
    choices["option"] = 1
    state = descent.SearchState(
        choices=choices,
        shifts=np.zeros((1, SAMPLES, 2), np.int32),
        links=links,
        options=np.concatenate((option, standing)),
        powers=np.concatenate((power, np.zeros_like(power))),
        demand=(WHOLE * others).astype(np.int32),
        prices=np.full((ZONES, 1), lost),
    )
    first = np.zeros(1, np.int64)
    descent.descend(state, first, np.array([WHOLE * reward, 0.0]), first, descent.room_for_quote(SAMPLES, SECONDS))
    return choices["option"][0] == 0


def by_retiming(others, power, option, lost):
    """The cost of leaving at each of `BAND` seconds, with the same running time."""
    kinds = np.zeros(1, KIND)
    kinds["count"] = ZONES
    kinds["turn"] = TURN_S
    kinds["per_square"] = PER_SQUARE
    kinds["spread_s"] = 1
    kinds["zone"][0, :ZONES] = range(ZONES)
    kinds["share"][0, :, :ZONES] = SHARES
    runs = np.zeros(1, RUN)
    runs["start"] = START_S
    runs["takes"] = runs["shortest"] = runs["longest"] = SECONDS
    day = Day(
        runs=runs,
        kinds=kinds,
        blocks=np.zeros((SECONDS + 1, 1), np.int32),
        options=option,
        powers=power,
        lost=np.array(lost, float),
        demand=(WHOLE * others / 2**costs.DEMAND_BITS).round().astype(np.int16),
        placed=np.zeros((1, SAMPLES, 2), np.int32),
        carried=np.zeros((1, SAMPLES), np.int32),
    )
    found = np.zeros((1, BAND, BAND))
    chosen = np.zeros((1, BAND, BAND), np.int32)
    costs.quote(day, 0, np.zeros(2, np.int64), np.zeros((1, 2), np.int64), costs.space_for(runs, BAND), found, chosen)
    return found[0].diagonal()


ROUNDING = 2 * SECONDS
"""Each kernel rounds by up to two units of power in a second. A run's pull is some 55,000 in all."""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lost", [1.0, 0.4])
def test_the_kernel_that_chooses_a_driving_gives_the_formula(seed, lost):
    others, power, option = traffic(seed)
    expected = added_energy(others, power, START_S, [lost] * ZONES)
    assert network_drives(others, power, option, lost, reward=expected + ROUNDING)
    assert not network_drives(others, power, option, lost, reward=expected - ROUNDING)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lost", [(1, 1, 1), (0.4, 0.4, 0.4), (1, 0.5, 0)])
def test_the_kernel_that_chooses_a_departure_gives_it_for_every_second(seed, lost):
    others, power, option = traffic(seed)
    expected = [added_energy(others, power, START_S + later_s, lost) for later_s in range(BAND)]
    assert np.ptp(expected) > 5 * ROUNDING
    assert by_retiming(others, power, option, lost) == pytest.approx(expected, abs=ROUNDING)
