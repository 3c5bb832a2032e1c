"""The top of the page for `run` and `compare`: the answer, a few figures, and what is wrong."""

from collections.abc import Iterator

from ectplus.railway.control import BASELINE
from ectplus.results.report.parts import Alert, Page, Section, Tile, counted, kwh, number, percent
from ectplus.results.report.subject import COOPERATING, DRIVING, MEANINGS, Subject
from ectplus.results.warnings import grave_warnings

CLOSES_WITHIN = 1e-3
"""A balance that is out by a larger share is called out."""


def day_page(subject: Subject, sections: list[Section]) -> Page:
    summary = subject.summary
    facts = [
        f"One day under {subject.strategy}" if summary["kind"] == "run" else "One day under every strategy",
        counted(summary["trips"], "trip"),
        number(summary["train_km"], 0, "train-km"),
    ]
    if fleet := subject.own.get("fleet"):
        facts.append(f"a fleet of {counted(fleet['needed_units'], 'unit')}")
    return Page(facts, _headline(subject), _detail(subject), list(_tiles(subject)), list(_alerts(subject)), sections)


def _headline(subject: Subject) -> str:
    grid_kwh = subject.own["energy"]["grid_kwh"]
    if not subject.has_baseline:
        return f"Under the {subject.strategy} strategy, the day takes {kwh(grid_kwh)} from the grid."
    saving = subject.own["saving"]
    compared = subject.summary["kind"] == "compare"
    if subject.strategy == BASELINE:
        takes = f"the day takes {kwh(grid_kwh)} from the grid"
        return f"With trains cruising to the timetable, {takes}{', and no other strategy takes less' * compared}."
    who = f"The best strategy, {subject.strategy}," if compared else f"The {subject.strategy} strategy"
    change = f"{percent(abs(saving['share']))} {'less' if saving['grid_kwh'] >= 0 else 'more'}"
    return (
        f"{who} takes {change} energy from the grid than cruising to the timetable: "
        f"{kwh(grid_kwh)} a day, against {kwh(subject.baseline['energy']['grid_kwh'])}."
    )


def _detail(subject: Subject) -> str:
    if not subject.has_baseline:
        return f"This is {subject.strategy}: {MEANINGS[subject.strategy]}. The day was simulated without a baseline."
    if subject.strategy == BASELINE:
        return f"This is cruise, the baseline of every saving: {MEANINGS[BASELINE]}."
    saving, baseline_kwh = subject.own["saving"], subject.baseline["energy"]["grid_kwh"]

    def does(part_kwh: float) -> str:
        share = percent(abs(part_kwh) / baseline_kwh if baseline_kwh else 0)
        return f"{'saves' if part_kwh >= 0 else 'costs'} {kwh(abs(part_kwh))} ({share})"

    if subject.strategy not in COOPERATING:
        alone = " Trains do not cooperate." * (subject.strategy not in ("advice", "controller"))
        return f"All of the difference comes from {DRIVING[subject.strategy]}.{alone}"
    return (
        f"{DRIVING[subject.strategy].capitalize()} {does(saving['driving_kwh'])}. "
        f"Cooperation between trains {does(saving['cooperation_kwh'])} beyond that."
    )


def _tiles(subject: Subject) -> Iterator[Tile]:
    own = subject.own
    baseline = subject.baseline if subject.is_compared else None
    grid_kwh = own["energy"]["grid_kwh"]
    yield Tile("Energy from the grid", kwh(grid_kwh), number(grid_kwh / own["train_km"], 2, "kWh per train-km"))
    if intake := own.get("intake"):
        before = f"{kwh(baseline['intake']['total_kwh'])} under cruise" if baseline else "with losses and other loads"
        yield Tile("At the meter", kwh(intake["total_kwh"]), before)
    if baseline:
        yield from _saving_tiles(subject)
    if own["energy"]["regenerated_kwh"]:
        before = "of all that is regenerated"
        if baseline:
            before = f"{percent(baseline['braking']['used_share'])} under cruise"
        yield Tile("Braking energy used", percent(own["braking"]["used_share"]), before)
    else:
        yield Tile("Braking energy used", "None", "no train regenerates")
    punctuality = own["punctuality"]
    # Rounding must not hide a few late arrivals among thousands.
    within = min(punctuality["in_window_share"], 0.999) if punctuality["missed_windows"] else 1
    delay = f"mean delay {number(punctuality['mean_arrival_delay_s'], 1, 's')}"
    yield Tile("Arrivals in their window", percent(within), delay)
    for title, key, unit in (("Cost of the day", "total", own["cost"]["currency"]), ("CO₂", "co2_kg", "kg")):
        if own["cost"][key] is not None:
            before = f"{number(baseline['cost'][key], 0, unit)} under cruise" if baseline else ""
            yield Tile(title, number(own["cost"][key], 0, unit), before)


def _saving_tiles(subject: Subject) -> Iterator[Tile]:
    baseline_kwh = subject.baseline["energy"]["grid_kwh"]
    parts = ("driving", "cooperation") if subject.strategy in COOPERATING else ("driving",)
    for part in parts:
        saved_kwh = subject.own["saving"][f"{part}_kwh"]
        yield Tile(f"Saved by {part}", percent(saved_kwh / baseline_kwh if baseline_kwh else 0), kwh(saved_kwh))


def _alerts(subject: Subject) -> Iterator[Alert]:
    yield from (Alert(lead, text, grave=True) for lead, text in grave_warnings(subject.summary))
    checks, supply = subject.own["checks"], subject.own["supply"]
    if (worst := max(checks["worst_section_imbalance"], checks["wheel_imbalance"])) > CLOSES_WITHIN:
        yield Alert(f"An energy balance is out by {percent(worst, 2)}.", "Do not rely on differences as small.", True)
    yield from _missed_windows(subject)
    if unserved_kwh := subject.own["energy"]["unserved_kwh"]:
        yield Alert(f"Low voltage cut off {kwh(unserved_kwh)} of demand.", "The trains concerned ran more slowly.")
    if supply["under_s"]:
        yield Alert(
            f"The voltage fell below its lowest permitted value, to {number(supply['lowest_v'], 0, 'V')}.",
            f"Trains spent {number(supply['under_s'], 0, 's')} there in all.",
        )
    if supply["rating_share"] > 1:
        yield Alert("A substation is overloaded.", f"Its worst hour is {percent(supply['rating_share'], 0)} of rating.")


def _missed_windows(subject: Subject) -> Iterator[Alert]:
    missed = {name: figures["punctuality"]["missed_windows"] for name, figures in subject.figures.items()}
    if not any(missed.values()):
        return
    own = missed.pop(subject.strategy)
    latest = f"The latest is {number(subject.own['punctuality']['max_arrival_delay_s'], 0, 's')} behind the timetable. "
    others = ", ".join(f"{count:,} under {name}" for name, count in missed.items())
    yield Alert(
        f"Arrivals that miss their window under {subject.strategy}: {own:,} of {subject.summary['runs']:,}.",
        latest * bool(own) + f"That compares with {others}." * bool(others),
    )
