"""The ways to drive one interstation in a given time.

Each option takes a whole number of seconds, and can be told to a driver in a few numbers: how hard to pull, the
steady speed, where to coast and how hard to brake. Its power is kept for every second after departure, as a small
integer, so that sums over it are quick and come out the same on every processor.
"""

from copy import copy
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from ectplus.optimise.driving.least_energy import least_energy, roughly
from ectplus.optimise.driving.sketch import LONG_RUN_M, drivable_sketch
from ectplus.physics.compiled import inner, kernel, threaded_kernel
from ectplus.physics.train.drive_losses import add_drive_losses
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
"""All arrival times that a menu may offer, before the window closes."""
TOLERANCE_S, SKETCH_TOLERANCE_S = 0.06, 0.2
"""How early an option may arrive. One that was made on a sketch is fitted again before it is driven."""
SHARED_BITS = 4
"""Margins in whole seconds are nearly the same if they agree in so many leading bits."""
BRAKING_WORTH = 0.6
"""The least-energy option counts on this share of its braking energy being used."""

FULL_SCALE = 4000
"""The largest power, in units."""
LANES = 32
"""Power series are padded with zeros to a multiple of this, so that sums over them run in vector registers."""


class Detail(NamedTuple):
    """How much work a menu is worth."""

    earlier_s: tuple[int, ...] = EARLIER_S
    """The arrival times on offer, before the window closes. Nine runs in ten do best at its very end."""
    sketched: bool = False
    """Whether options are made on coarser cells, as those of a long run always are."""
    shared: bool = False
    """Whether durations with nearly the same margin share their options, so that their energies cannot be compared."""


class Scale(NamedTuple):
    """How power is counted: in units of `unit_w`, and braking at the share of it that `arrives` at another train."""

    unit_w: float
    arrives: float


class Block(NamedTuple):
    """The options for one duration. The first is the least-energy run, which is marked by having no `effort`."""

    options: np.ndarray
    powers: np.ndarray
    least: Plan | None
    """The first option's plan, unless it was made on a sketch."""


class OptionMaker:
    """Makes the blocks of one interstation. Each search starts where that for the block before ended."""

    def __init__(self, vehicle: Vehicle, course: np.ndarray, scale: Scale, detail: Detail) -> None:
        self.vehicle, self.course, self._cells, self._scale = vehicle, course, course, scale
        self._shared: dict[int, Block] | None = {} if detail.shared else None
        self.fastest_s = self._fastest_on_cells_s = float(drive(vehicle, course)[-1]["t"])
        if detail.sketched or course[-1]["x"] > LONG_RUN_M:
            self._cells, self._fastest_on_cells_s = drivable_sketch(vehicle, course)
        shares = ELECTRIC_SHARES if vehicle.electric_w * vehicle.regeneration_efficiency else (inf,)
        self._styles = np.array([(effort, share, 0.0) for effort in EFFORTS for share in shares], STYLE)
        tolerance_s = SKETCH_TOLERANCE_S if self.sketched else TOLERANCE_S
        searches = [(shape != STEADY, tolerance_s, inf, 0.0, -1.0) for shape in range(3)]
        self._searches = np.array([searches] * len(self._styles), SEARCH)

    def __copy__(self) -> "OptionMaker":
        twin = object.__new__(OptionMaker)
        twin.__dict__ = self.__dict__ | {name: copy(vars(self)[name]) for name in ("_styles", "_searches", "_shared")}
        return twin

    @property
    def sketched(self) -> bool:
        return self._cells is not self.course

    def most_powers(self, duration_s: int) -> int:
        return (3 * len(self._styles) + 1) * (ceil(max(duration_s, self._fastest_on_cells_s)) + LANES)

    def block(self, duration_s: int) -> Block:
        margin_s = duration_s - ceil(self.fastest_s)
        if self._shared is None or margin_s < 0:
            return self._made(duration_s)
        made_s = duration_s - margin_s % (1 << max(margin_s.bit_length() - SHARED_BITS, 0))
        if made_s not in self._shared:
            self._shared[made_s] = self._made(made_s)
        return _lengthened(self._shared[made_s], duration_s)

    def forget(self) -> None:
        """Free the blocks that were kept to be shared."""
        self._shared = None if self._shared is None else {}

    def _made(self, duration_s: int) -> Block:
        vehicle, cells, scale = self.vehicle, self._cells, self._scale
        options, powers = _room(3 * len(self._styles) + 1, duration_s, self._fastest_on_cells_s)
        plan = least_energy(vehicle, cells, duration_s, Leg(), BRAKING_WORTH)
        least = drive(vehicle, cells, plan)
        count = _fill(vehicle, cells, self._styles, self._searches, workspace(cells), least, options, powers, scale)
        return Block(options[:count], powers[: count * options[0]["seconds"]], None if self.sketched else plan)

    def block_of(self, plans: list[Plan]) -> Block:
        """The powers of just these plans, on the real course."""
        profiles = [drive(self.vehicle, self.course, plan) for plan in plans]
        options, powers = _room(len(plans), max(profile[-1]["t"] for profile in profiles), 0.0)
        for profile, option in zip(profiles, options, strict=True):
            _write(self.vehicle, profile, option, powers, self._scale)
        return Block(options, powers, None)

    def plan(self, option: np.void, duration_s: float | None) -> Plan:
        """How to drive an option on the real course in its own time, or in `duration_s`, which is close to that."""
        own_s, hold_ms, coast_m, effort, electric_share = option.item()[4:]
        plan = Plan(hold_ms, coast_m, inf, effort, electric_share)
        if effort and (self.sketched or duration_s):
            plan = retimed(self.vehicle, self.course, plan, Leg(), duration_s or own_s)
        # A style that only just makes the time on a sketch may miss it on the course.
        if not effort or (plan.coast_m if coast_m < inf else plan.hold_ms) == inf:
            task = self.vehicle, self.course, duration_s or own_s, Leg(), BRAKING_WORTH
            long = self.sketched and self.course[-1]["x"] > LONG_RUN_M
            return (roughly(*task, self._cells) if long else None) or least_energy(*task)
        return plan


def _lengthened(block: Block, duration_s: int) -> Block:
    """The same options with a pause halfway, so that they start as before and brake later."""
    made_s, seconds = int(block.options[0]["duration_s"]), int(block.options[0]["seconds"])
    if made_s == duration_s:
        return block
    made, (room, powers) = block.powers.reshape(-1, seconds), _room(len(block.options), duration_s, 0.0)
    options, rows, half = block.options.copy(), powers.reshape(len(made), -1), made_s // 2
    options["first"], options["seconds"], options["duration_s"] = room["first"], room["seconds"], duration_s
    rows[:, :half], rows[:, half + duration_s - made_s : duration_s] = made[:, :half], made[:, half:made_s]
    return Block(options, powers, None)


def _room(count: int, duration_s: float, fastest_s: float) -> tuple[np.ndarray, np.ndarray]:
    options, seconds = np.empty(count, OPTION), LANES * ceil(max(duration_s, fastest_s) / LANES)
    options[:] = (0, seconds, 0, 0, duration_s, inf, inf, 0.0, inf)
    options["first"] = np.arange(0, count * seconds, seconds)
    return options, np.zeros(count * seconds, np.int16)


@threaded_kernel
def _fill(
    vehicle: Vehicle,
    course: np.ndarray,
    styles: np.ndarray,
    searches: np.ndarray,
    space: Workspace,
    least: np.ndarray,
    options: np.ndarray,
    powers: np.ndarray,
    scale: Scale,
) -> int:
    """Write the profile `least` as the first option, then each style that can make the time. Return how many."""
    points = space[1]
    leg, no_target, duration_s = Leg(0.0, 0.0, inf, 0.0), np.empty(0), options[0]["duration_s"]
    _write_powers(vehicle, least, options[0], powers, scale)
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
            if points[used - 1]["t"] >= duration_s - search["tolerance_s"]:
                option = options[count]
                option["hold_ms"] = steady_ms if shape == STEADY else hold_ms
                option["coast_m"] = inf if shape == STEADY else search["value"]
                option["effort"], option["electric_share"] = style["effort"], style["electric_share"]
                _write_powers(vehicle, points[:used], option, powers, scale)
                count += 1
    return count


@kernel
def _write(vehicle: Vehicle, profile: np.ndarray, option: np.void, powers: np.ndarray, scale: Scale) -> None:
    _write_powers(vehicle, profile, option, powers, scale)


@inner
def _write_powers(vehicle: Vehicle, profile: np.ndarray, option: np.void, powers: np.ndarray, scale: Scale) -> None:
    """The running total is what is rounded, so that errors do not add up. The profile is used up."""
    unit_w = scale.unit_w
    if vehicle.drive_loss_w > 0:
        regeneration_efficiency = vehicle.regeneration_efficiency / max(scale.arrives, 1e-9)
        add_drive_losses(profile, vehicle.drive_loss_w, vehicle.traction_efficiency, regeneration_efficiency)
    i = min(len(profile) - 1, 1)
    drawn, fed = 1 / (vehicle.traction_efficiency * unit_w), vehicle.regeneration_efficiency / unit_w
    for second in range(option["seconds"]):
        i = seek(profile, second + 1.0, i)
        now = moment(profile, i, second + 1.0)
        power = floor(now.traction_j * drawn - now.electric_j * fed + 0.5) - option["energy"]
        power = powers[option["first"] + second] = max(min(power, FULL_SCALE), -FULL_SCALE)
        option["energy"] += power
        option["squares"] += power * power
