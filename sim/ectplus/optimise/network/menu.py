"""The ways to drive a run from which the network optimiser chooses.

Each option takes a whole number of seconds, and can be told to a driver in a few numbers: how hard to pull, the
steady speed, where to coast and how hard to brake. Its power is kept for every second after departure, as a small
integer, so that sums over it are quick and come out the same on every processor.
"""

from math import ceil, floor, inf

import numpy as np

from ectplus.optimise.driving.least_energy import least_energy
from ectplus.physics.compiled import inner, kernel
from ectplus.physics.train.motion import Leg, Plan, Workspace, drive, workspace
from ectplus.physics.train.profile import moment, seek
from ectplus.physics.train.timing import SEARCH, fit, retimed
from ectplus.physics.train.vehicle import Vehicle

OPTION = np.dtype(
    [
        *((name, "i8") for name in ("first", "seconds", "energy", "squares")),
        *((name, "f8") for name in ("duration_s", "hold_ms", "coast_m", "effort", "electric_share")),
    ]
)
"""Its net power at the pantograph, auxiliaries apart, is `powers[first : first + seconds]`. `energy` is the sum of
those, and `squares` the sum of their squares."""
STYLE = np.dtype([("effort", "f8"), ("electric_share", "f8"), ("fastest_s", "f8")])

EFFORTS = (1.0, 0.7, 0.5, 0.3)
ELECTRIC_SHARES = (inf, 0.7, 0.5, 0.3, 0.15)
STEADY, FULL_COASTING, HALF_COASTING = range(3)
"""The shapes of a style. The last holds a speed halfway between the first one's and the second one's peak."""
EARLIER_S = (0, 1, 2, 4, 7, 11, 16, 23, 32, 45)
"""The arrival times on offer, before the window closes. Most runs do best near its end."""
TOLERANCE_S = 0.06
BRAKING_WORTH = 0.6
"""The least-energy option counts on this share of its braking energy being used."""

FULL_SCALE = 4000
"""The largest power, in units."""
LANES = 32
"""Power series are padded with zeros to a multiple of this, so that sums over them run in vector registers."""


class Menu:
    """All options made so far. Those for one course and duration form a block, which is made when first asked for.

    Braking power is counted at the share of it that `arrives` at another train.
    """

    def __init__(self, interstations: list[tuple[Vehicle, np.ndarray]], arrives: float = 1.0) -> None:
        self._interstations = interstations = [
            (vehicle._replace(regeneration_efficiency=arrives * vehicle.regeneration_efficiency), course)
            for vehicle, course in interstations
        ]
        self.unit_w = max(_peak_w(*interstation) for interstation in interstations) / FULL_SCALE
        self.options = np.zeros(1024, OPTION)
        self.powers = np.zeros(1024 * LANES, np.int16)
        self._options = self._powers = 0
        self._styles = [_styles(vehicle) for vehicle, _ in interstations]
        self._searches = [_searches(len(styles)) for styles in self._styles]
        self._fastest_s = [float(drive(*interstation)[-1]["t"]) for interstation in interstations]
        self._blocks: dict[tuple[int, int], tuple[int, int]] = {}
        self._plans: dict[tuple[int, float], Plan] = {}

    def blocks(self, interstation: int, shortest_s: float, longest_s: float) -> list[tuple[int, int]]:
        """The ranges of options for a window, latest arrival first. One that cannot be made has only flat out."""
        top = floor(longest_s + 1e-6)
        if top <= self._fastest_s[interstation]:
            return [self._block(interstation, 0)]
        least_s = min(max(shortest_s + TOLERANCE_S, self._fastest_s[interstation]), top)
        return [self._block(interstation, top - earlier) for earlier in EARLIER_S if top - earlier >= least_s]

    def plan(self, interstation: int, option: int, duration_s: float | None = None) -> Plan:
        """How to drive an option; with `duration_s`, stretched by a fraction of a second to take just that."""
        own_s, hold_ms, coast_m, effort, electric_share = self.options[option].item()[4:]
        key = (option, own_s if duration_s is None else duration_s)
        if key not in self._plans:
            plan = Plan(hold_ms, coast_m, inf, effort, electric_share)
            if not effort:
                plan = least_energy(*self._interstations[interstation], key[1], Leg(), BRAKING_WORTH)
            elif duration_s is not None:
                plan = retimed(*self._interstations[interstation], plan, Leg(), duration_s)
            self._plans[key] = plan
        return self._plans[key]

    def _block(self, interstation: int, duration_s: int) -> tuple[int, int]:
        """Its first option is the least-energy run, which is marked by having no `effort`."""
        if (interstation, duration_s) not in self._blocks:
            (vehicle, course), styles, first = (
                self._interstations[interstation],
                self._styles[interstation],
                self._options,
            )
            most, seconds = 3 * len(styles) + 1, LANES * ceil(max(duration_s, self._fastest_s[interstation]) / LANES)
            self.options = _grown(self.options, first, most)
            self.powers = _grown(self.powers, self._powers, most * seconds)
            options = self.options[first : first + most]
            options[:] = (0, seconds, 0, 0, duration_s, inf, inf, 0.0, inf)
            options["first"] = self._powers + seconds * np.arange(most)
            least = drive(vehicle, course, self.plan(interstation, first))
            space, searches = workspace(course), self._searches[interstation]
            count = _fill(vehicle, course, styles, searches, space, least, options, self.powers, self.unit_w)
            self._options, self._powers = first + count, self._powers + count * seconds
            self._blocks[interstation, duration_s] = first, first + count
        return self._blocks[interstation, duration_s]


def _peak_w(vehicle: Vehicle, course: np.ndarray) -> float:
    top_ms = float(course["limit"].max())
    traction_w = min(vehicle.power_w, vehicle.force_n * top_ms) / vehicle.traction_efficiency
    return 1.05 * max(traction_w, min(vehicle.electric_w, vehicle.electric_n * top_ms))


def _styles(vehicle: Vehicle) -> np.ndarray:
    shares = ELECTRIC_SHARES if vehicle.electric_w * vehicle.regeneration_efficiency else (inf,)
    return np.array([(effort, share, 0.0) for effort in EFFORTS for share in shares], STYLE)


def _searches(styles: int) -> np.ndarray:
    return np.array([[(shape != STEADY, TOLERANCE_S, inf, 0.0, -1.0) for shape in range(3)]] * styles, SEARCH)


def _grown(array: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(array):
        return array
    larger = np.zeros(2 * (used + more), array.dtype)
    larger[:used] = array[:used]
    return larger


@kernel
def _fill(
    vehicle: Vehicle,
    course: np.ndarray,
    styles: np.ndarray,
    searches: np.ndarray,
    space: Workspace,
    least: np.ndarray,
    options: np.ndarray,
    powers: np.ndarray,
    unit_w: float,
) -> int:
    """Write the profile `least` as the first option, then each style that can make the time. Return how many."""
    points = space[1]
    leg, no_target, duration_s = Leg(0.0, 0.0, inf, 0.0), np.empty(0), options[0]["duration_s"]
    _write_powers(vehicle, least, options[0], powers, unit_w)
    count = 1
    for i in range(len(styles)):
        style, steady_ms, peak_ms = styles[i], 0.0, 0.0
        for shape in range(3 if style["fastest_s"] < duration_s else 0):
            if shape == HALF_COASTING and peak_ms < 1.02 * steady_ms:
                break
            hold_ms, search = (steady_ms + peak_ms) / 2 if shape == HALF_COASTING else inf, searches[i, shape]
            plan = Plan(hold_ms, inf, inf, style["effort"], style["electric_share"], no_target)
            used = fit(vehicle, course, plan, leg, duration_s, search, space)
            if used <= 0:
                style["fastest_s"] = max(search["time_s"], duration_s) if shape == STEADY else style["fastest_s"]
                break
            steady_ms = search["value"] if shape == STEADY else steady_ms
            for k in range(used if shape == FULL_COASTING else 0):
                peak_ms = max(peak_ms, points[k]["v"])
            if points[used - 1]["t"] >= duration_s - TOLERANCE_S:
                option = options[count]
                option["hold_ms"] = steady_ms if shape == STEADY else hold_ms
                option["coast_m"] = inf if shape == STEADY else search["value"]
                option["effort"], option["electric_share"] = style["effort"], style["electric_share"]
                _write_powers(vehicle, points[:used], option, powers, unit_w)
                count += 1
    return count


@inner
def _write_powers(vehicle: Vehicle, profile: np.ndarray, option: np.void, powers: np.ndarray, unit_w: float) -> None:
    """The running total is what is rounded, so that errors do not add up."""
    i = min(len(profile) - 1, 1)
    drawn, fed = 1 / (vehicle.traction_efficiency * unit_w), vehicle.regeneration_efficiency / unit_w
    for second in range(option["seconds"]):
        i = seek(profile, second + 1.0, i)
        now = moment(profile, i, second + 1.0)
        power = floor(now.traction_j * drawn - now.electric_j * fed + 0.5) - option["energy"]
        power = powers[option["first"] + second] = max(min(power, FULL_SCALE), -FULL_SCALE)
        option["energy"] += power
        option["squares"] += power * power
