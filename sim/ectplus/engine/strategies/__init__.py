"""The driving strategies. A new one is a module here, and a record in `railway/strategies.py`."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module

from ectplus.engine.diagram import Diagram
from ectplus.engine.forecast import Forecast
from ectplus.engine.strategies.base import Strategy
from ectplus.railway.strategies import TRAITS

StrategyMaker = Callable[[Diagram, Forecast], Strategy]


@cache
def strategy_named(name: str) -> StrategyMaker:
    """Its module is imported only now, so that a day loads only the optimiser that it needs."""
    traits = TRAITS[name]
    module, kind = traits.code.split(".")
    make = getattr(import_module(f"{__name__}.{module}"), kind)
    return partial(over_the_link, make) if traits.needs_link else make


def over_the_link(make: StrategyMaker, diagram: Diagram, forecast: Forecast) -> Strategy:
    """A strategy that uses the forecast, with as much of it as the scenario's link lets it have."""
    if diagram.scenario.control.link == "live":
        return make(diagram, forecast)
    from ectplus.engine.strategies.unlinked import Unlinked

    return Unlinked(diagram, forecast, make)
