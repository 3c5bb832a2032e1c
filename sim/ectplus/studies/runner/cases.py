"""What a study asks of the runner, and what it gets back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ectplus.railway.scenario import Scenario
from ectplus.railway.strategies import TRAITS, Traits

if TYPE_CHECKING:
    from ectplus.engine.simulation import Day
    from ectplus.engine.strategies import StrategyMaker

Row = dict[str, Any]
Measure = Callable[["Day"], Row]
"""Takes figures from a day, which JSON can hold. It must pickle to the same bytes whenever it measures the same."""

_DAY_S = 0.01
_RUN_S = 6e-5
_PLANNING_TAKES = 3


@dataclass(frozen=True, eq=False)
class Case:
    """One day to simulate."""

    scenario: Scenario
    strategy: str
    """It takes the place of the scenario's own."""
    measure: Measure | None = None
    """Without one the outcome is the whole `Day`, which is never saved."""
    own_strategy: "StrategyMaker | None" = None
    """A user's controller, which drives in place of a named strategy. Its days are never used in a later study."""
    stays_here: bool = False
    """Whether this process must simulate it. Only such a day keeps its strategy and its advice."""
    is_shown: bool = True
    """Whether the day keeps its exchanges and profiles, which are most of its size."""

    @property
    def traits(self) -> Traits:
        return TRAITS[self.strategy]

    @property
    def rough_s(self) -> float:
        """How long a core takes over it, to within a factor of five or so."""
        runs = sum(len(trip.stops) - 1 for trip in self.scenario.trips)
        return _DAY_S + _RUN_S * runs * (_PLANNING_TAKES if self.traits.uses_menu else 1)

    def for_a_worker(self) -> "Case":
        """Without what no day needs. It then names no file."""
        return replace(self, scenario=replace(self.scenario, document=None, published=(), assumptions=(), notes=()))


class Outcome(NamedTuple):
    """What was measured on a day, or why nothing was."""

    value: Any
    error: str = ""
    is_bad_input: bool = False


class FailedDayError(Exception):
    """A measure raises this for a day whose figures cannot be used. Its message says why."""
