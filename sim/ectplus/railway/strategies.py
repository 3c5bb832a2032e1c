"""The ways of driving a day, each with one record of its traits. Nothing else tells strategies apart by name."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

BASELINE = "cruise"
"""The strategy against which every saving is measured."""
CONTROLLER = "controller"
"""What results call a day that a user's function drove."""


class Step(NamedTuple):
    """One measure on the way from the baseline to a strategy, and the day that adds it to those before."""

    measure: str
    strategy: str


@dataclass(frozen=True)
class Traits:
    """What studies and reports need to know of a strategy. Its driving is in `engine/strategies/`."""

    meaning: str
    """It ends the sentence "This is cruise: ..."."""
    driving: str
    """What it changes for a train on its own."""
    code: str = ""
    """Its module in `engine/strategies/`, and its class there."""
    is_choice: bool = True
    """Whether `control.strategy` may name it. The others serve only to split a saving into its causes."""
    is_compared: bool = False
    """Whether `compare` always has it. The others need inputs of their own."""
    alone: str | None = None
    """If its trains cooperate: the strategy that drives as sparingly, but ignores other trains."""
    finer_steps: tuple[Step, ...] = ()
    """The measures that make up its lone driving, if `compare` tells them apart."""
    needs_link: bool = False
    """Whether it uses the forecast of other trains. The others know only their own train's lateness in any case."""
    uses_menu: bool = False
    """Whether it chooses from the menu of ways to drive, with an eye to the supply, to delays and to prices."""
    aims_at: Literal["earliest", "timetable", "window"] = "timetable"
    """The arrival that it drives for: as early as can be, the timetabled one, or the end of the window."""
    advice_from: Literal["nobody", "ectplus", "user"] = "ectplus"
    has_cards: bool = True
    """Whether its way of driving can be printed for a driver who has no link."""
    has_bounds: bool = False
    """Whether its day is set beside the least energy that any driving could take."""
    reads: tuple[str, ...] = ()
    """The keys and tables that it reads, and that have no bearing under a strategy that does not."""

    @property
    def cooperates(self) -> bool:
        return self.alone is not None


_SWARM = ("control.fireflies", "control.iterations")

TRAITS = {
    "flat-out": Traits(
        "as fast as allowed, then waiting at the platform",
        "running flat out",
        "steady.FlatOut",
        is_compared=True,
        aims_at="earliest",
        advice_from="nobody",
    ),
    BASELINE: Traits(
        "the lowest steady speed that keeps the timetable",
        "steady speeds",
        "steady.Cruise",
        is_compared=True,
        advice_from="nobody",
    ),
    "ect": Traits(
        "steady speeds, tuned so that one train brakes as another starts",
        "each train's own choice of speed",
        "ect.Ect",
        is_compared=True,
        alone="ect-alone",
        needs_link=True,
        reads=("control.w1", *_SWARM, "supply.phi", "supply.phi_fall_per_km"),
    ),
    "coast": Traits(
        "each train alone takes the least energy within its arrival window",
        "slower driving with coasting",
        "coast.Coast",
        is_compared=True,
        aims_at="window",
    ),
    "smooth": Traits(
        "the best that each train can do alone: coasting, with its own power kept even",
        "slower and smoother driving",
        "smooth.Smooth",
        is_compared=True,
        uses_menu=True,
        aims_at="window",
    ),
    "network": Traits(
        "coasting, with all trains coordinated against the supply network",
        "each train's own slower driving",
        "network.Network",
        is_compared=True,
        alone="smooth",
        finer_steps=(Step("coasting", "coast-on-time"), Step("window", "coast"), Step("smoothing", "smooth")),
        needs_link=True,
        uses_menu=True,
        aims_at="window",
        has_bounds=True,
        reads=("control.peak_weight", "control.horizon_s", *_SWARM),
    ),
    "driver": Traits(
        "as people drive without advice",
        "the drivers' own habits",
        "driver.Driver",
        advice_from="nobody",
        has_cards=False,
        reads=("driver",),
    ),
    "advice": Traits(
        "as the given advice says",
        "the given advice",
        "advice_table.AdviceTable",
        advice_from="user",
        reads=("control.advice",),
    ),
    CONTROLLER: Traits(
        "as the given function advises",
        "the controller's advice",
        is_choice=False,
        advice_from="user",
    ),
    "ect-alone": Traits(
        "the steady speeds that ect would choose if no other train ran",
        "each train's own choice of speed",
        "ect.EctAlone",
        is_choice=False,
        needs_link=True,
    ),
    "coast-on-time": Traits(
        "each train alone takes the least energy that keeps the timetable",
        "coasting",
        "coast.CoastOnTime",
        is_choice=False,
    ),
}

if TYPE_CHECKING:
    StrategyName = str
else:
    StrategyName = Literal[tuple(name for name, traits in TRAITS.items() if traits.is_choice)]


def without_cooperation(strategy: str) -> str:
    """The strategy itself, unless its trains cooperate."""
    return TRAITS[strategy].alone or strategy
