"""The answer of `run` and `compare`, in a sentence or two."""

from ectplus.railway.strategies import BASELINE
from ectplus.results.saving import share
from ectplus.results.wording.numbers import counted, kwh, number, percent
from ectplus.results.wording.shown import Shown


def facts(shown: Shown) -> list[str]:
    """What was simulated."""
    summary = shown.summary
    period = shown.period
    what = "One day" if period.is_a_day else f"Trips that start {period.hours}"
    strategy = shown.strategy if summary["kind"] == "run" else "every strategy"
    return [f"{what} under {strategy}", counted(summary["trips"], "trip"), number(summary["train_km"], 0, "train-km")]


def headline(shown: Shown) -> str:
    taken = kwh(shown.own["energy"]["grid_kwh"])
    period = shown.period
    if not shown.has_baseline:
        return f"Under the {shown.strategy} strategy, {period.name} takes {taken} from the grid."
    is_comparison = shown.summary["kind"] == "compare"
    if shown.strategy == BASELINE:
        ending = ", and no other strategy takes less" if is_comparison else ""
        return f"With trains cruising to the timetable, {period.name} takes {taken} from the grid{ending}."
    saving = shown.own["saving"]
    who = f"The best strategy, {shown.strategy}," if is_comparison else f"The {shown.strategy} strategy"
    change = f"{percent(abs(saving['share']))} {'less' if saving['grid_kwh'] >= 0 else 'more'}"
    return (
        f"{who} takes {change} energy from the grid than cruising to the timetable: "
        f"{taken} {period.per}, against {kwh(shown.baseline['energy']['grid_kwh'])}."
    )


def detail(shown: Shown) -> str:
    """Where the saving comes from."""
    traits = shown.traits
    if not shown.has_baseline:
        return f"This is {shown.strategy}: {traits.meaning}. It was simulated without a baseline."
    if shown.strategy == BASELINE:
        return f"This is cruise, the baseline of every saving: {traits.meaning}."
    if not traits.cooperates:
        alone = "" if traits.advice_from == "user" else " Trains do not cooperate."
        return f"All of the difference comes from {traits.driving}.{alone}"

    def does(part: str) -> str:
        part_kwh = shown.own["saving"][f"{part}_kwh"]
        of_baseline = percent(share(abs(part_kwh), shown.baseline["energy"]["grid_kwh"]))
        return f"{'saves' if part_kwh >= 0 else 'costs'} {kwh(abs(part_kwh))} ({of_baseline})"

    alone = f"{traits.driving.capitalize()} {does('driving')}."
    return f"{alone} Cooperation between trains {does('cooperation')} beyond that."
