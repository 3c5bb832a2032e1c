"""What the commands print of a result. The words are the report's own; only the tables are laid out here."""

from collections.abc import Iterable
from pathlib import Path

from ectplus.cli.terminal import print_table, say
from ectplus.physics.supply.accounts import SINKS, SOURCES
from ectplus.results.net import net_kwh
from ectplus.results.report.parts import Alert, alerts_in
from ectplus.results.result import Result
from ectplus.results.saving import share
from ectplus.results.summary import Summary
from ectplus.results.wording import answer
from ectplus.results.wording.key_figures import KeyFigure, bounds, has_net, key_figures
from ectplus.results.wording.numbers import number, percent
from ectplus.results.wording.shown import Shown, shown_in

MOST_SECTIONS = 30
SHORT = {
    "regenerated": "regen.",
    "discharged": "disch.",
    "imported": "import",
    "exported": "export",
    "auxiliary": "aux.",
}


def print_run(result: Result, folder: Path) -> None:
    shown = shown_in(result.summary)
    _print_opening(shown)
    _print_ledger(result)
    _print_figures(key_figures(shown))
    print_ending(result.summary, alerts_in(result.summary), folder)


def _print_opening(shown: Shown) -> None:
    summary = shown.summary
    say(f"{summary['scenario']}. {', '.join(answer.facts(shown))}, {summary['supply_model']}", "")
    print_grave(alerts_in(summary))
    say(answer.headline(shown), "")


def _print_ledger(result: Result) -> None:
    energy = result.summary["energy"]
    sections = result._tables["sections"]()
    terms = [term for term in (*SOURCES, *SINKS) if energy[f"{term}_kwh"] or term in ("regenerated", "resistor")]
    places = list(range(len(sections["section"])))
    if len(places) > MOST_SECTIONS:
        print(f"The {MOST_SECTIONS // 2} of {len(places):,} sections that take most; sections.csv has all.")
        places = sorted(places, key=lambda place: -sections["grid_kwh"][place])[: MOST_SECTIONS // 2]
    rows = [
        [sections["section"][place], *(number(sections[f"{term}_kwh"][place]) for term in terms)] for place in places
    ]
    rows.append(["Line", *(number(energy[f"{term}_kwh"]) for term in terms)])
    print_table(["kWh", *(SHORT.get(term, term) for term in terms)], rows)


def print_comparison(result: Result, folder: Path) -> None:
    summary = result.summary
    shown = shown_in(summary)
    _print_opening(shown)
    rows = [
        [
            name,
            number(day["energy"]["grid_kwh"]),
            percent(day["saving"]["share"]),
            percent(day["braking"]["used_share"]),
            percent(day["punctuality"]["in_window_share"]),
            number(day["punctuality"]["mean_arrival_delay_s"], 1),
            number(day["punctuality"]["mean_departure_delay_s"], 1),
        ]
        for name, day in shown.figures.items()
    ]
    header = ["Strategy", "grid kWh", "saving", "braking used", "in window", "arr. delay s", "dep. delay s"]
    if any(map(has_net, shown.figures.values())):
        header.append("net kWh")
        for row, day in zip(rows, shown.figures.values(), strict=True):
            row.append(number(net_kwh(day["energy"], day["supply"])))
    print_table(header, rows)
    baseline_kwh = summary["baseline"]["grid_kwh"]
    for name, parts in summary["split"].items():
        print()
        rows = [
            [part.removesuffix("_kwh"), number(kwh), percent(share(kwh, baseline_kwh))] for part, kwh in parts.items()
        ]
        print_table([f"What {name} saves by".ljust(21), "   kWh", "of cruise"], rows)
    _print_figures(bounds(shown))
    print_ending(summary, alerts_in(summary), folder)


def _print_figures(figures: Iterable[KeyFigure]) -> None:
    print()
    for figure in figures:
        label = f"{figure.label:<21}  "
        say(f"{label}{figure.value} ({figure.detail})" if figure.detail else f"{label}{figure.value}")


def print_grave(alerts: Iterable[Alert]) -> None:
    """What a reader must know before any figure."""
    for alert in alerts:
        if alert.grave:
            say(f"WARNING: {alert.lead} {alert.text}", "")


def print_notes(summary: Summary, alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        if not alert.grave:
            say(f"Note: {alert.lead} {alert.text}")
    for note in summary["notes"]:
        print(f"Note: {note}")


def print_ending(summary: Summary, alerts: Iterable[Alert], folder: Path) -> None:
    print()
    print_notes(summary, alerts)
    count = sum(each["label"] == "assumed" for each in summary["assumptions"])
    print(f"{count} inputs are assumed; summary.json lists them. Results are in {folder}")
