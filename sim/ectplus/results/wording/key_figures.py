"""The figures that go with the answer of `run` and `compare`."""

from collections.abc import Iterator
from typing import NamedTuple

from ectplus.results.net import net_kwh
from ectplus.results.saving import share
from ectplus.results.wording.numbers import counted, kwh, number, percent
from ectplus.results.wording.shown import Record, Shown

BOUNDS = {"any_driving": "Bound, any driving", "advised_driving": "Bound, such advice"}


class KeyFigure(NamedTuple):
    label: str
    value: str
    detail: str = ""
    is_chief: bool = False
    """Whether the report gives it a tile at its top. The terminal prints them all."""


def key_figures(shown: Shown) -> list[KeyFigure]:
    return [
        *_energy(shown),
        *_savings(shown),
        *bounds(shown),
        *_braking(shown),
        *_punctuality(shown.own),
        *_fleet(shown.own),
        *_supply(shown.own),
        *_cost(shown),
        _checks(shown.own["checks"]),
    ]


def has_net(day: Record) -> bool:
    """Whether net energy differs from grid energy by enough to show."""
    grid_kwh = day["energy"]["grid_kwh"]
    return abs(net_kwh(day["energy"], day["supply"]) - grid_kwh) > 1e-3 * grid_kwh


def _energy(shown: Shown) -> Iterator[KeyFigure]:
    own = shown.own
    grid_kwh = own["energy"]["grid_kwh"]
    rate = number(grid_kwh / own["train_km"], 2, "kWh per train-km")
    yield KeyFigure("Energy from the grid", kwh(grid_kwh), rate, is_chief=True)
    intake = own.get("intake")
    if intake:
        about = f"{number(intake['peak_15min_kw'], 0, 'kW')} over 15 minutes"
        if not shown.period.is_a_day:
            about += ", and the other loads of all 24 hours"
        yield KeyFigure("At the meter", kwh(intake["total_kwh"]), about, is_chief=True)


def _savings(shown: Shown) -> Iterator[KeyFigure]:
    if not shown.is_compared:
        if shown.has_baseline:
            yield KeyFigure("Saving against cruise", "none", "this is the baseline")
        return
    own = shown.own
    baseline = shown.baseline
    baseline_kwh = baseline["energy"]["grid_kwh"]
    yield _saved("Saving against cruise", baseline_kwh, own["energy"]["grid_kwh"])
    for part in ("driving", "cooperation") if shown.traits.cooperates else ("driving",):
        saved_kwh = own["saving"][f"{part}_kwh"]
        about = kwh(saved_kwh)
        if part == "driving" and shown.traits.cooperates:
            about += f", each train alone as under {shown.traits.alone}"
        yield KeyFigure(f"Saved by {part}", percent(share(saved_kwh, baseline_kwh)), about, is_chief=True)
    if has_net(own):
        before_kwh = net_kwh(baseline["energy"], baseline["supply"])
        yield _saved("Net of returns, stores", before_kwh, net_kwh(own["energy"], own["supply"]))
    if "intake" in own:
        yield _saved("Saving at the meter", baseline["intake"]["total_kwh"], own["intake"]["total_kwh"])


def _saved(label: str, before_kwh: float, after_kwh: float) -> KeyFigure:
    saved_kwh = before_kwh - after_kwh
    return KeyFigure(label, percent(share(saved_kwh, before_kwh)), f"{number(saved_kwh)} of {kwh(before_kwh)}")


def bounds(shown: Shown) -> Iterator[KeyFigure]:
    unit = "kWh net" if any(map(has_net, shown.figures.values())) else "kWh"
    for name, bound in (shown.summary.get("bounds") or {}).items():
        yield KeyFigure(
            BOUNDS[name], number(bound["grid_kwh"], 0, unit), f"{percent(bound['gap_share'])} below network"
        )


def _braking(shown: Shown) -> Iterator[KeyFigure]:
    """A result that was stored without the share of all braking work has only the first figure."""
    braking = shown.own["braking"]
    if not shown.own["energy"]["regenerated_kwh"]:
        yield KeyFigure("Braking energy used", "None", "no train regenerates", is_chief=True)
        return
    for label, key, whole in (
        ("Braking energy used", "used_share", "of what is regenerated"),
        ("Braking work reused", "work_used_share", "of all braking, friction included"),
    ):
        if key in braking:
            beside = f"; {percent(shown.baseline['braking'][key])} under cruise" if shown.is_compared else ""
            yield KeyFigure(label, percent(braking[key]), whole + beside, is_chief=True)


def _punctuality(day: Record) -> Iterator[KeyFigure]:
    figures = day["punctuality"]
    # Rounding must not hide a few late arrivals among thousands.
    within = min(figures["in_window_share"], 0.999) if figures["missed_windows"] else 1
    arrivals = number(figures["mean_arrival_delay_s"], 1, "s")
    departures = number(figures["mean_departure_delay_s"], 1, "s")
    missed = figures["missed_windows"]
    late = f"of arrivals are in their window; {missed:,} {'is' if missed == 1 else 'are'} late"
    yield KeyFigure("Punctuality", percent(within), late, is_chief=True)
    yield KeyFigure("Mean delay", arrivals, f"for arrivals; {departures} for departures", is_chief=True)
    if figures.get("mean_published_delay_s") not in (None, figures["mean_arrival_delay_s"]):
        latest = number(figures["max_published_delay_s"], 0, "s")
        about = f"on average, and {latest} at most; the times were moved so that they can be run"
        yield KeyFigure("After published times", number(figures["mean_published_delay_s"], 1, "s"), about, True)


def _fleet(day: Record) -> Iterator[KeyFigure]:
    fleet = day.get("fleet")
    if fleet:
        in_service = f"at most {fleet['most_in_service']:,} in service"
        yield KeyFigure("Fleet needed", counted(fleet["needed_units"], "unit"), in_service)
    if day["energy"].get("standing_kwh"):
        yield KeyFigure(
            "Standing units", kwh(day["energy"]["standing_kwh"]), "a part of the auxiliaries, over 24 hours"
        )


def _supply(day: Record) -> Iterator[KeyFigure]:
    supply = day["supply"]
    peak = f"{number(supply['peak_15min_kw'], 0, 'kW')} over 15 minutes"
    yield KeyFigure("Busiest substation", peak, f"{percent(supply['rating_share'], 0)} of rated current")
    if supply["lowest_v"] is not None:
        yield KeyFigure("Pantograph voltage", f"{number(supply['lowest_v'])} to {number(supply['highest_v'], 0, 'V')}")
    if day["energy"]["unserved_kwh"]:
        yield KeyFigure("Cut by low voltage", number(day["energy"]["unserved_kwh"], 1, "kWh"))


def _cost(shown: Shown) -> Iterator[KeyFigure]:
    cost = shown.own["cost"]
    for label, key, unit in (("Cost", "total", cost["currency"]), ("CO₂", "co2_kg", "kg")):
        if cost[key] is not None:
            beside = f"{number(shown.baseline['cost'][key], 0, unit)} under cruise" if shown.is_compared else ""
            yield KeyFigure(label, number(cost[key], 0, unit), beside, is_chief=True)


def _checks(checks: Record) -> KeyFigure:
    sections = percent(checks["worst_section_imbalance"], 4)
    wheel = percent(checks["wheel_imbalance"], 4)
    return KeyFigure("Balances close to", f"{sections} in the worst section, {wheel} at the wheel")
