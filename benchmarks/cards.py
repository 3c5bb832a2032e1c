"""What is lost between the advice of a day without a link and the cards as they are printed.

python benchmarks/cards.py [SCENARIO [KEY=VALUE ...]]

The simulated day has advice for each second of lateness. A card has three columns, and rounds its figures.
"""

import sys
from functools import partial

from markdown_tables import heading, row

import ectplus
from ectplus.engine.diagram import FLAT_OUT
from ectplus.engine.laying_out import diagram_of
from ectplus.engine.simulation import run_day
from ectplus.engine.strategies import strategy_named
from ectplus.engine.strategies.advised import Advised
from ectplus.inputs.scenario.loading import parse_overrides
from ectplus.railway.advice import Advice, Phase
from ectplus.results.cards import LATE_S, cards_of
from ectplus.results.summary import figures
from ectplus.units import KMH


class ByCard(Advised):
    """Drives just what the nearest column says."""

    def __init__(self, lines, diagram, forecast):
        super().__init__(diagram, forecast, lambda *_: None)
        self.lines = lines

    def plan(self, run, now_s):
        line, late_s, vehicle = self.lines[run.index], now_s - run.departure_s, run.interstation.vehicle
        told = line.advice[min(range(len(LATE_S)), key=lambda column: abs(LATE_S[column] - late_s))]
        if told is None or late_s >= max(line.spare_s, 1):
            return FLAT_OUT
        power_w, phases = told.power_pct / 100 * vehicle.power_w, []
        if len(told.pulls) == 1:
            _, kmh, coast_km = told.pulls[0]
            electric_w = told.electric_pct / 100 * vehicle.electric_w if told.electric_pct else None
            advice = Advice("card", (), kmh * KMH, power_w, coast_km and round(coast_km, 2), electric_w=electric_w)
            return self.as_advised(run, advice, now_s).plan
        for from_km, kmh, coast_km in told.pulls:
            phases.append(Phase(round(from_km or 0, 2), "accelerate", kmh * KMH, power_w=power_w, by_km=bool(from_km)))
            phases += [Phase(round(coast_km, 2), "coast", by_km=True)] if coast_km else []
        return self.as_advised(run, Advice("card", tuple(phases)), now_s).plan


def main(name="everyday", *sets):
    overrides = parse_overrides([*sets, "control.link=none", "delays.driver_corrects=false"])
    diagram = diagram_of(ectplus.load_scenario(name, overrides))
    days = {strategy: run_day(diagram, strategy_named(strategy)) for strategy in ("cruise", "network")}
    lines = [line for card in cards_of(days["network"]) for line in card["lines"]]
    days["the cards"] = run_day(diagram, partial(ByCard, lines))
    heading(f"{name}, with no link and no corrections", "Driven by", "kWh", "Saving", "In window")
    baseline_kwh = figures(days["cruise"])["energy"]["grid_kwh"]
    for strategy, day in zip(days, map(figures, days.values()), strict=True):
        kwh, in_window = day["energy"]["grid_kwh"], day["punctuality"]["in_window_share"]
        row(strategy, f"{kwh:,.0f}", f"{1 - kwh / baseline_kwh:.1%}", f"{in_window:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
