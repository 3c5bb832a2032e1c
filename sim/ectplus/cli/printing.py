"""What `run` and `compare` print."""

from pathlib import Path

from ectplus.cli.terminal import print_table
from ectplus.physics.supply.accounts import SINKS, SOURCES
from ectplus.results.net import net_kwh
from ectplus.results.result import Result
from ectplus.results.summary import Summary, share
from ectplus.results.supply import sections_table
from ectplus.results.warnings import grave_warnings

MOST_SECTIONS = 30
SHORT = {
    "regenerated": "regen.",
    "discharged": "disch.",
    "imported": "import",
    "exported": "export",
    "auxiliary": "aux.",
}


def print_run(result: Result, folder: Path) -> None:
    summary = result.summary
    print(f"{_title(summary)}, {summary['strategy']}\n")
    print_warnings(summary)
    energy, sections = summary["energy"], sections_table(result._days[summary["strategy"]])
    terms = [term for term in (*SOURCES, *SINKS) if energy[f"{term}_kwh"] or term in ("regenerated", "resistor")]
    rows = [
        [name, *(f"{sections[f'{term}_kwh'][i]:,.0f}" for term in terms)] for i, name in enumerate(sections["section"])
    ]
    if len(rows) > MOST_SECTIONS:
        largest = sorted(range(len(rows)), key=lambda i: -sections["grid_kwh"][i])[: MOST_SECTIONS // 2]
        print(f"The {len(largest)} of {len(rows):,} sections that take most; sections.csv has all.")
        rows = [rows[i] for i in largest]
    rows.append(["Line", *(f"{energy[f'{term}_kwh']:,.0f}" for term in terms)])
    print_table(["kWh", *(SHORT.get(term, term) for term in terms)], rows)
    _print_lines(
        _savings(summary)
        | _bounds(summary)
        | _punctuality(summary)
        | _fleet(summary)
        | _supply(summary)
        | _checks(summary)
    )
    print_ending(summary, folder)


def print_comparison(result: Result, folder: Path) -> None:
    summary = result.summary
    print(f"{_title(summary)}\n")
    print_warnings(summary)
    rows = [
        [
            name,
            f"{day['energy']['grid_kwh']:,.0f}",
            percent(day["saving"]["share"]),
            percent(day["braking"]["used_share"]),
            percent(day["punctuality"]["in_window_share"]),
            f"{day['punctuality']['mean_arrival_delay_s']:.1f}",
            f"{day['punctuality']['mean_departure_delay_s']:.1f}",
        ]
        for name, day in summary["strategies"].items()
    ]
    header = ["Strategy", "grid kWh", "saving", "braking used", "in window", "arr. delay s", "dep. delay s"]
    if any(map(_has_net, summary["strategies"].values())):
        header.append("net kWh")
        for row, day in zip(rows, summary["strategies"].values(), strict=True):
            row.append(f"{net_kwh(day['energy'], day['supply']):,.0f}")
    print_table(header, rows)
    baseline_kwh = summary["baseline"]["grid_kwh"]
    for name, parts in summary["split"].items():
        print()
        rows = [[part.removesuffix("_kwh"), f"{kwh:,.0f}", percent(kwh / baseline_kwh)] for part, kwh in parts.items()]
        print_table([f"What {name} saves by".ljust(21), "   kWh", "of cruise"], rows)
    _print_lines(_bounds(summary))
    print_ending(summary, folder)


def percent(part: float, digits: int = 1) -> str:
    return f"{100 * part:.{digits}f} %"


def _title(summary: Summary) -> str:
    size = f"{summary['trips']:,} trips, {summary['train_km']:,.0f} train-km"
    return f"{summary['scenario']}: {size}, {summary['supply_model']}"


def _print_lines(lines: dict[str, str]) -> None:
    print()
    for label, text in lines.items():
        print(f"{label:<23}{text}")


def _savings(summary: Summary) -> dict[str, str]:
    used = percent(summary["braking"]["used_share"]) if summary["energy"]["regenerated_kwh"] else "none is regenerated"
    if summary["strategy"] == "cruise":
        return {"Braking energy used": used, "Saving against cruise": "none: this is the baseline"}
    if summary["energy"]["regenerated_kwh"]:
        used += f" (cruise {percent(summary['baseline_figures']['braking']['used_share'])})"
    saving, baseline_kwh = summary["saving"], summary["baseline"]["grid_kwh"]
    lines = {
        "Braking energy used": used,
        "Saving against cruise": f"{percent(saving['share'])}: {saving['grid_kwh']:,.0f} of {baseline_kwh:,.0f} kWh",
    }
    if alone := summary.get("without_cooperation", {}).get("strategy"):
        lines["  by driving"] = f"{saving['driving_kwh']:,.0f} kWh, each train alone ({alone})"
        lines["  by cooperation"] = f"{saving['cooperation_kwh']:,.0f} kWh"
    if _has_net(summary):
        of_kwh = net_kwh(summary["baseline"], summary["baseline_figures"]["supply"])
        saved_kwh = of_kwh - net_kwh(summary["energy"], summary["supply"])
        lines["Net of returns, stores"] = f"{percent(share(saved_kwh, of_kwh))}: {saved_kwh:,.0f} of {of_kwh:,.0f} kWh"
    return lines


def _has_net(day: Summary) -> bool:
    """Whether net energy differs from grid energy by enough to show."""
    return abs(net_kwh(day["energy"], day["supply"]) - day["energy"]["grid_kwh"]) > 1e-3 * day["energy"]["grid_kwh"]


def _bounds(summary: Summary) -> dict[str, str]:
    labels = {"any_driving": "Bound, any driving", "advised_driving": "Bound, such advice"}
    unit = "kWh net" if _has_net(summary.get("strategies", {}).get("network", summary)) else "kWh"
    return {
        labels[name]: f"{bound['grid_kwh']:,.0f} {unit}, {percent(bound['gap_share'])} below network"
        for name, bound in summary.get("bounds", {}).items()
    }


def _punctuality(summary: Summary) -> dict[str, str]:
    figures = summary["punctuality"]
    within = percent(figures["in_window_share"])
    arrivals_s, departures_s = figures["mean_arrival_delay_s"], figures["mean_departure_delay_s"]
    return {
        "Punctuality": f"{within} of arrivals in their window, {figures['missed_windows']:,} late",
        "Mean delay": f"arrivals {arrivals_s:.1f} s, departures {departures_s:.1f} s",
    }


def _fleet(summary: Summary) -> dict[str, str]:
    fleet = summary["fleet"]
    lines = {
        "Fleet needed": f"{fleet['needed_units']:,} units, of which at most {fleet['most_in_service']:,} in service"
    }
    if standing_kwh := summary["energy"].get("standing_kwh"):
        lines["Standing units"] = f"{standing_kwh:,.0f} kWh of the auxiliaries"
    return lines


def _supply(summary: Summary) -> dict[str, str]:
    supply, cost = summary["supply"], summary["cost"]
    rated = percent(supply["rating_share"], 0)
    lines = {"Busiest substation": f"{supply['peak_15min_kw']:,.0f} kW over 15 minutes, {rated} of rated current"}
    if intake := summary.get("intake"):
        lines["At the meter"] = f"{intake['total_kwh']:,.0f} kWh, {intake['peak_15min_kw']:,.0f} kW over 15 minutes"
        if summary["strategy"] != "cruise":
            of_kwh = summary["baseline_figures"]["intake"]["total_kwh"]
            lines["  saving there"] = f"{percent(share(of_kwh - intake['total_kwh'], of_kwh))} of {of_kwh:,.0f} kWh"
    if supply["lowest_v"] is not None:
        lines["Pantograph voltage"] = f"{supply['lowest_v']:,.0f} to {supply['highest_v']:,.0f} V"
    if unserved_kwh := summary["energy"]["unserved_kwh"]:
        lines["Cut by low voltage"] = f"{unserved_kwh:,.1f} kWh"
    if cost["total"] is not None:
        lines["Cost"] = f"{cost['total']:,.0f} {cost['currency']}"
    if cost["co2_kg"] is not None:
        lines["CO2"] = f"{cost['co2_kg']:,.0f} kg"
    return lines


def _checks(summary: Summary) -> dict[str, str]:
    sections, wheel = (percent(summary["checks"][name], 4) for name in ("worst_section_imbalance", "wheel_imbalance"))
    return {"Balances close to": f"{sections} in the worst section, {wheel} at the wheel"}


def print_warnings(summary: Summary) -> None:
    for lead, text in grave_warnings(summary):
        print(f"WARNING: {lead} {text}\n")


def print_ending(summary: Summary, folder: Path) -> None:
    print()
    for note in summary["notes"]:
        print(f"Note: {note}")
    count = sum(each["label"] == "assumed" for each in summary["assumptions"])
    print(f"{count} inputs are assumed; summary.json lists them. Results are in {folder}")
