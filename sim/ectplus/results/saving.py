"""A saving and its parts. Every study splits its saving here.

A saving is the difference between two simulated days. It is split by a chain of days that leads from the baseline to
the strategy, in which each day adds one measure to those before it. So the parts always add up to the whole.
"""

from collections.abc import Mapping

from ectplus.railway.strategies import BASELINE, TRAITS, Step, without_cooperation


def share(part: float, whole: float) -> float:
    return round(part / whole, 6) if whole else 0.0


def steps_to(strategy: str, finely: bool = False) -> tuple[Step, ...]:
    """Lone driving, and then cooperation. `finely` tells the measures of lone driving apart."""
    lone = TRAITS[strategy].finer_steps
    if not (finely and lone):
        lone = (Step("driving", without_cooperation(strategy)),)
    return (*lone, Step("cooperation", strategy))


def days_for(strategy: str) -> list[str]:
    """The three days that split its saving. Two of them may be the same."""
    return [BASELINE, *(step.strategy for step in steps_to(strategy))]


def parts_of(baseline: float, after: Mapping[str, float]) -> dict[str, float]:
    """What each measure saves. `after` has what is taken once that measure has been added, in the chain's order."""
    parts = {}
    before = baseline
    for measure, taken in after.items():
        parts[measure] = round(before - taken, 6)
        before = taken
    return parts


def split_kwh(kwh: Mapping[str, float], strategy: str, finely: bool = False) -> dict[str, float]:
    """The parts of a strategy's saving, from the energy of each day that `steps_to` names."""
    after = {f"{step.measure}_kwh": kwh[step.strategy] for step in steps_to(strategy, finely)}
    return parts_of(kwh[BASELINE], after)


def saving_of(kwh: Mapping[str, float], strategy: str) -> dict[str, float]:
    """The `saving` of summary.json, from the grid energy of the days of `days_for`."""
    saved_kwh = kwh[BASELINE] - kwh[strategy]
    return {"grid_kwh": round(saved_kwh, 6), "share": share(saved_kwh, kwh[BASELINE]), **split_kwh(kwh, strategy)}
