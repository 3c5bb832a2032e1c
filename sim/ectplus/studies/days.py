"""The same day under several strategies, as whole days that a report can show."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ectplus.engine.simulation import Day
from ectplus.engine.strategies import StrategyMaker
from ectplus.railway.scenario import Scenario, Tariff
from ectplus.railway.strategies import TRAITS
from ectplus.stages import tell_stage
from ectplus.studies.runner.cases import Case
from ectplus.studies.runner.digests import Digests
from ectplus.studies.runner.runner import Runner

Progress = Callable[[str, float], None]


class _Simulated(NamedTuple):
    digests: list[str]
    tariff: Tariff
    days: list[Day]


_last: _Simulated | None = None
"""The days of the last call, from which the same days at other prices are given."""


def run_days(
    scenario: Scenario,
    strategies: Sequence[str],
    progress: Progress | None = None,
    *,
    own: StrategyMaker | None = None,
    unshown: Collection[str] = (),
) -> dict[str, Day]:
    """The same day, with the same delays, under each strategy.

    The last is simulated here, by `own` if that is given, and only it keeps its advice and more of its `strategy`
    than the notes. Days that are `unshown` keep only what their figures need.
    """
    last = strategies[-1]
    # This process takes days from the end, and it is the one that has the menu.
    others = [name for name in dict.fromkeys(strategies) if name != last]
    others.sort(key=lambda name: TRAITS[name].uses_menu)
    cases = [Case(scenario, last, own_strategy=own, stays_here=True)]
    cases += [Case(scenario, name, is_shown=name not in unshown) for name in others]
    days = _days_of(cases, progress)
    diagram = days[0].diagram.under(scenario)
    by_name = {case.strategy: replace(day, diagram=diagram) for case, day in zip(cases, days, strict=True)}
    return {name: by_name[name] for name in strategies}


def _days_of(cases: list[Case], progress: Progress | None) -> list[Day]:
    """A change of price simulates nothing. The very same scenario is simulated again, as whoever asks expects."""
    global _last
    digests = list(map(Digests().of_day, cases))
    tariff = cases[0].scenario.tariff
    known = _last
    if known and known.digests == digests and known.tariff != tariff:
        days = known.days
    else:
        known = _last = None  # Their memory is needed.
        days = _simulated(cases, progress)
    _last = _Simulated(digests, tariff, days)
    return days


def _simulated(cases: list[Case], progress: Progress | None) -> list[Day]:
    def tell(case: Case, done: float) -> None:
        tell_stage(f"Simulating {case.strategy}", done)
        if progress:
            progress(case.strategy, done)

    with Runner(leads=True, progress=tell) as runner:
        return [outcome.value for outcome in runner.run(cases)]
