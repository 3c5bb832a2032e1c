"""The ways to drive each run of a day, from which the optimisers choose."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from math import floor

import numpy as np

from ectplus.optimise.network.options import FULL_SCALE, OPTION, TOLERANCE_S, Block, Detail, OptionMaker, Scale
from ectplus.optimise.threads import in_threads
from ectplus.physics.train.motion import Plan
from ectplus.physics.train.vehicle import Vehicle

Window = tuple[int, float, float]
"""An interstation, and the shortest and longest time that a run over it may take."""


FULL = Detail()
MOST_SECONDS = {
    FULL: 150e3,
    Detail((0, 2, 5, 10, 16, 30), sketched=True): 280e3,
    Detail((0, 4), sketched=True): 500e3,
    Detail((0,), sketched=True, shared=True): np.inf,
}
"""A day gets the first detail in which the durations of its blocks add up to no more than this."""


class Menu:
    """All options made so far. Those for one course and duration form a block, which is made when first asked for.

    Braking power is counted at the share of it that `arrives` at another train.
    """

    def __init__(
        self, interstations: Sequence[tuple[Vehicle, np.ndarray]], arrives: float = 1.0, detail: Detail = FULL
    ) -> None:
        self.detail = detail
        interstations = [
            (vehicle._replace(regeneration_efficiency=arrives * vehicle.regeneration_efficiency), course)
            for vehicle, course in interstations
        ]
        self.unit_w = max(_peak_w(*interstation) for interstation in interstations) / FULL_SCALE
        scale = Scale(self.unit_w, float(arrives))
        self.makers = [OptionMaker(*interstation, scale, detail) for interstation in interstations]
        self._options, self._powers = _Shelf(np.zeros(0, OPTION)), _Shelf(np.zeros(0, np.int16))
        self._blocks: dict[tuple[int, int], tuple[int, int]] = {}
        self._plans: dict[tuple[int, float | None], Plan] = {}

    def __copy__(self) -> "Menu":
        """A menu with the same options. Blocks added to one go on the same shelves, unknown to the other."""
        twin = object.__new__(Menu)
        twin.__dict__ = self.__dict__ | {"_blocks": self._blocks.copy(), "_plans": self._plans.copy()}
        twin.makers = [copy(maker) for maker in self.makers]
        return twin

    @property
    def options(self) -> np.ndarray:
        return self._options.array

    @property
    def powers(self) -> np.ndarray:
        return self._powers.array

    def durations(self, interstation: int, shortest_s: float, longest_s: float) -> list[int]:
        """Those on offer for a window, longest first. One that cannot be made has only 0, which is flat out."""
        top, fastest_s = floor(longest_s + 1e-6), self.makers[interstation].fastest_s
        if top <= fastest_s:
            return [0]
        least_s = min(max(shortest_s + TOLERANCE_S, fastest_s), top)
        return [top - earlier for earlier in self.detail.earlier_s if top - earlier >= least_s]

    def blocks(self, interstation: int, shortest_s: float, longest_s: float) -> list[tuple[int, int]]:
        """The ranges of options for a window, latest arrival first."""
        keys = [(interstation, duration_s) for duration_s in self.durations(interstation, shortest_s, longest_s)]
        for key in keys:
            if key not in self._blocks:
                self._blocks[key] = self.add(self.makers[interstation].block(key[1]))
        return [self._blocks[key] for key in keys]

    def missing(self, windows: Iterable[Window]) -> list[tuple[int, int]]:
        """The interstation and duration of each block that the windows need, and that is not yet made."""
        keys = ((window[0], duration_s) for window in dict.fromkeys(windows) for duration_s in self.durations(*window))
        return [key for key in dict.fromkeys(keys) if key not in self._blocks]

    def prepare(self, windows: Iterable[Window]) -> None:
        """Make the blocks of many windows at once, on all cores."""
        wanted, missing = defaultdict(list), self.missing(windows)
        for interstation, duration_s in missing:
            wanted[interstation].append(duration_s)
        self._powers.make_room(sum(self.makers[interstation].most_powers(each) for interstation, each in missing))

        def make(interstation: int) -> dict[tuple[int, int], Block]:
            maker, durations_s = self.makers[interstation], wanted[interstation]
            order = sorted(durations_s, reverse=True) if maker.sketched else durations_s
            blocks = {(interstation, duration_s): maker.block(duration_s) for duration_s in order}
            maker.forget()
            return blocks

        for blocks in in_threads(make, list(wanted), "Trying ways to drive"):
            self._blocks |= {key: self.add(block) for key, block in blocks.items()}

    def add(self, block: Block) -> tuple[int, int]:
        """Put options on the menu, and return their range."""
        first = self._options.add(block.options)
        self.options["first"][first : first + len(block.options)] += self._powers.add(block.powers)
        if block.least is not None:
            self._plans[first, None] = block.least
        return first, first + len(block.options)

    def plan(self, interstation: int, option: int, duration_s: float | None = None) -> Plan:
        """How to drive an option; with `duration_s`, stretched by a fraction of a second to take just that."""
        key = (option, duration_s)
        if key not in self._plans:
            self._plans[key] = self.makers[interstation].plan(self.options[option], duration_s)
        return self._plans[key]


def menu_for(interstations: Sequence[tuple[Vehicle, np.ndarray]], arrives: float, windows: Sequence[Window]) -> Menu:
    """A menu with the blocks for all `windows`, in the finest detail that their number allows."""
    survey = Menu(interstations, arrives)
    for survey.detail, most_s in MOST_SECONDS.items():
        if sum(duration_s for _, duration_s in survey.missing(windows)) <= most_s:
            break
    menu = survey if survey.detail == FULL else Menu(interstations, arrives, survey.detail)
    menu.prepare(windows)
    return menu


class _Shelf:
    """An array that grows at its end."""

    def __init__(self, array: np.ndarray) -> None:
        self.array, self._used = array, 0

    def make_room(self, more: int) -> None:
        if self._used + more > len(self.array):
            # Memory that is never written costs nothing.
            larger = np.zeros(2 * (self._used + more), self.array.dtype)
            larger[: self._used].view(np.uint8)[:] = self.array[: self._used].view(np.uint8)
            self.array = larger

    def add(self, rows: np.ndarray) -> int:
        """Return where they begin."""
        self.make_room(len(rows))
        first = self._used
        self._used = first + len(rows)
        self.array[first : self._used] = rows
        return first


def _peak_w(vehicle: Vehicle, course: np.ndarray) -> float:
    top_ms = float(course["limit"].max())
    traction_w = min(vehicle.power_w, vehicle.force_n * top_ms) / vehicle.traction_efficiency + vehicle.drive_loss_w
    return 1.05 * max(traction_w, min(vehicle.electric_w, vehicle.electric_n * top_ms))
