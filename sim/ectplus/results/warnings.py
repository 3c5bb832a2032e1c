"""The one set of warnings. A day's figures give them, and every study passes on those of its days.

A warning is a dict, as summary.json holds it: its `kind`, a `lead` that says what is wrong, a `text` with what follows
from that, whether it `is_grave`, a `size` by which the worst of its kind is found, and that `figure` in words.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ectplus.results.net import outside_charge_kwh
from ectplus.results.wording.numbers import counted, kwh, number, percent
from ectplus.results.wording.shown import Record, shown_in
from ectplus.units import clock

FAILED = "the load flow failed"
CLOSES_WITHIN = 1e-3
"""A balance that is out by a larger share is called out."""
GRAVE_CUT_SHARE = 1e-3
"""Fitted. If a smaller share of the traction is cut off, that is brief dips. A sound metro at 750 V has 0.02 %."""
OUTSIDE_CHARGE_SHARE = 0.01
"""Assumed. Charge from outside is called out if it is more than this share of the grid energy."""
LIMITS = {
    "fleet": "it needs more units than are owned",
    "overload": "a substation is overloaded",
    "low_voltage": "the voltage falls too low",
    "high_voltage": "the voltage rises too high",
}
"""The kinds of warning that mean that the railway cannot carry a timetable, with a few words for each."""


def _warning(kind: str, size: float, lead: str, text: str, is_grave: bool = True, figure: str = "") -> Record:
    return {"kind": kind, "lead": lead, "text": text, "is_grave": is_grave, "size": size, "figure": figure}


def _balance(day: Record) -> Record | None:
    checks = day.get("checks")
    worst = max(checks["worst_section_imbalance"], checks["wheel_imbalance"]) if checks else 0.0
    if worst <= CLOSES_WITHIN:
        return None
    lead = f"An energy balance is out by {percent(worst, 2)}."
    return _warning("balance", worst, lead, "Do not rely on differences as small.")


def _fleet(day: Record) -> Record | None:
    fleet = day.get("fleet", {})
    if "owned_units" not in fleet or fleet["needed_units"] <= fleet["owned_units"]:
        return None
    lead = f"The timetable needs {counted(fleet['needed_units'], 'unit')}, and {fleet['owned_units']:,} are owned."
    text = "It was simulated as if the others were there. Raise units.owned, or thin out the timetable."
    return _warning("fleet", fleet["needed_units"] - fleet["owned_units"], lead, text)


def _overload(day: Record) -> Record | None:
    loading = day["supply"]["rating_share"]
    if loading <= 1:
        return None
    text = f"In its worst hour it carries {percent(loading, 0)} of its rated current."
    return _warning("overload", loading, "A substation is overloaded.", text, figure=percent(loading, 0))


def _low_voltage(day: Record) -> Record | None:
    supply = day["supply"]
    if not supply["under_s"]:
        return None
    lowest = number(supply["lowest_v"], 0, "V")
    lead = f"The voltage fell below its lowest permitted value, to {lowest}."
    text = f"Trains spent {_time(supply['under_s'])} there in all."
    return _warning("low_voltage", -supply["lowest_v"], lead, text, figure=lowest)


def _cut(day: Record) -> Record | None:
    """Trains hold the voltage up by taking less. So a supply that is far too weak may never reach its limit."""
    unserved_kwh = day["energy"]["unserved_kwh"]
    if not unserved_kwh:
        return None
    cut = kwh(unserved_kwh) if unserved_kwh >= 0.05 else "a little"
    lead = f"Low voltage cut off {cut} of the trains' demand."
    text = f"The voltage fell to {number(day['supply']['lowest_v'], 0, 'V')}, and those trains ran more slowly."
    is_grave = unserved_kwh > GRAVE_CUT_SHARE * day["energy"]["traction_kwh"]
    return _warning("cut", unserved_kwh, lead, text, is_grave, cut)


def _high_voltage(day: Record) -> Record | None:
    """Braking lifts the voltage above the lasting limit for seconds at a time, which the standards allow."""
    supply = day["supply"]
    if not supply["over_brief_s"]:
        return None
    highest = number(supply["highest_v"], 0, "V")
    lead = f"The voltage rose above its highest permitted value, to {highest}."
    text = f"Trains spent {_time(supply['over_brief_s'])} there in all. Check supply.regeneration_none_v."
    return _warning("high_voltage", supply["highest_v"], lead, text, figure=highest)


def _outside_charge(day: Record) -> Record | None:
    charge_kwh = outside_charge_kwh(day["supply"])
    if charge_kwh <= OUTSIDE_CHARGE_SHARE * day["energy"]["grid_kwh"]:
        return None
    lead = f"The stores end with {kwh(charge_kwh)} less than they started with."
    text = (
        "That charge came from outside. The cost and the net energy include it, but the grid energy does not, so "
        "savings of grid energy mislead. Go by the net energy, or lower the stores' initial_charge."
    )
    return _warning("outside_charge", charge_kwh, lead, text, figure=kwh(charge_kwh))


def _time(seconds: float) -> str:
    return number(seconds, 0 if seconds >= 10 else 1, "s")


_CHECKS: tuple[Callable[[Record], Record | None], ...] = (
    _balance,
    _fleet,
    _overload,
    _low_voltage,
    _cut,
    _high_voltage,
    _outside_charge,
)


def warnings_about(
    days: Mapping[str, Record], timetable_fault: Record | None = None, failed_days: Iterable[Record] = ()
) -> list[Record]:
    """Those of a day and of the days that it is compared with, whose figures `days` has by strategy, its own first.

    A warning that another day gives alone, or with a worse figure, says so, since the saving rests on that day too.
    """
    found = [*map(_failure, failed_days)]
    if timetable_fault:
        size = max(day["punctuality"]["max_arrival_delay_s"] for day in days.values())
        found.append(_warning("timetable", size, "The baseline cannot keep its timetable.", timetable_fault["text"]))
    own = next(iter(days))
    for check in _CHECKS:
        given = {name: warning for name, warning in zip(days, map(check, days.values()), strict=True) if warning}
        if given:
            found.append(_as_one(given, own))
    return [*found, *_missed_windows(days)]


def _as_one(given: Mapping[str, Record], own: str) -> Record:
    """One warning for those of one kind that are `given` by strategy."""
    name = max(given, key=lambda name: given[name]["size"])
    worst = given[name]
    if own not in given:
        return worst | {"text": f"{worst['text']} This is under {name}, and not under {own}."}
    if worst["figure"] == given[own]["figure"]:
        return given[own]
    text = f"{given[own]['text']} This is under {own}. It is worse under {name}, with {worst['figure']}."
    return worst | {"lead": given[own]["lead"], "text": text}


def _failure(day: Record) -> Record:
    steps = counted(day["failed_steps"], "step")
    lead = f"The load flow failed at {steps} under {day['strategy']}, from {clock(day['first_failed_s'])}."
    text = "They are left out of every total, so do not rely on these figures."
    return _warning("failed", day["failed_steps"], lead, text)


def _missed_windows(days: Mapping[str, Record]) -> Iterator[Record]:
    missed = {name: day["punctuality"]["missed_windows"] for name, day in days.items()}
    if not any(missed.values()):
        return
    strategy, own = next(iter(days.items()))
    own_missed = missed.pop(strategy)
    sentences = []
    if own_missed:
        latest = number(own["punctuality"]["max_arrival_delay_s"], 0, "s")
        sentences.append(f"The latest is {latest} behind the timetable.")
    if missed:
        sentences.append(
            f"That compares with {', '.join(f'{count:,} under {name}' for name, count in missed.items())}."
        )
    lead = f"Arrivals that miss their window under {strategy}: {own_missed:,} of {own['runs']:,}."
    yield _warning("late", own_missed / own["runs"], lead, " ".join(sentences), is_grave=False)


def warnings_in(summary: Record) -> list[Record]:
    """Those of a result. `run` and `compare` have them from their figures, as has a `retime` that lists none."""
    kind = summary["kind"]
    if kind in ("sweep", "calibrate") or (kind == "retime" and "warnings" in summary):
        return summary.get("warnings", [])
    shown = shown_in(summary)
    days = {shown.strategy: shown.own} | shown.figures
    return warnings_about(days, summary.get("timetable_fault"), _failed_days(summary, days))


def _failed_days(summary: Record, days: Mapping[str, Record]) -> list[Record]:
    """A result that was stored without this key has only the figures of the days that it shows."""
    if "failed_days" in summary:
        return summary["failed_days"]
    return [{"strategy": name} | day["supply"] for name, day in days.items() if day["supply"]["failed_steps"]]


class Gathered:
    """The warnings of a study's many cases: the worst of each kind, with the number of cases that have that kind."""

    def __init__(self, noun: str) -> None:
        """`noun` is what the study calls a case."""
        self._noun = noun
        self._cases = 0
        self._counts: Counter[str] = Counter()
        self._worst: dict[str, Record] = {}

    def add(self, case: str, found: Iterable[Record]) -> None:
        self._cases += 1
        for kind, warning in {warning["kind"]: warning for warning in found}.items():
            self._counts[kind] += 1
            if kind not in self._worst or warning["size"] > self._worst[kind]["size"]:
                self._worst[kind] = warning | {"case": case}

    def warnings(self) -> list[Record]:
        return [self._told(warning) for warning in sorted(self._worst.values(), key=lambda each: not each["is_grave"])]

    def _told(self, warning: Record) -> Record:
        count = self._counts[warning["kind"]]
        if self._cases == 1:
            return warning | {"cases": count}
        which = "the only one" if count == 1 else f"the worst of {count:,}"
        where = f"This is the {self._noun} {warning['case']}, {which} among {counted(self._cases, self._noun)}."
        return warning | {"text": f"{warning['text']} {where}", "cases": count}


def warn_of_failed_days(summary: Mapping[str, Any]) -> None:
    """For callers in Python, who might not look at the summary's warnings."""
    for day in summary["failed_days"]:
        when = f"{day['failed_steps']} steps, from {clock(day['first_failed_s'])}, under {day['strategy']}"
        warnings.warn(f"{FAILED} at {when}; no total has them", RuntimeWarning, 3)
