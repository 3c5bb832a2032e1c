"""The driving strategies. A new one is a module here, a line in this table and a name in `StrategyName`."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module

from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Strategy

StrategyMaker = Callable[[Diagram, Forecast], Strategy]

# Imported on use, so that a day loads only the optimiser that it needs.
_STRATEGIES = {
    "flat-out": "steady.FlatOut",
    "cruise": "steady.Cruise",
    "ect": "ect.Ect",
    "coast": "coast.Coast",
    "smooth": "smooth.Smooth",
    "network": "network.Network",
    "driver": "driver.Driver",
    "advice": "advice_table.AdviceTable",
    # These serve only to split a saving into its causes.
    "ect-alone": "ect.EctAlone",
    "coast-on-time": "coast.CoastOnTime",
}
_NEED_A_LINK = ("ect", "ect-alone", "network")
"""The others know only their own train's lateness in any case."""


@cache
def strategy_named(name: str) -> StrategyMaker:
    module, kind = _STRATEGIES[name].split(".")
    make = getattr(import_module(f"{__name__}.{module}"), kind)
    return partial(over_the_link, make) if name in _NEED_A_LINK else make


def over_the_link(make: StrategyMaker, diagram: Diagram, forecast: Forecast) -> Strategy:
    """A strategy that uses the forecast, with as much of it as the scenario's link lets it have."""
    if diagram.scenario.control.link == "live":
        return make(diagram, forecast)
    from ectplus.engine.strategies.unlinked import Unlinked

    return Unlinked(diagram, forecast, make)
