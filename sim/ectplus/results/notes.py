"""What a simulated day had to assume or could not follow, beyond what the readers of its inputs noted."""

from ectplus.engine.simulation import Day
from ectplus.results.supply import rating_notes
from ectplus.results.units import fleet_notes


def day_notes(day: Day) -> list[str]:
    return [*day.strategy.notes(), *fleet_notes(day), *rating_notes(day)]
