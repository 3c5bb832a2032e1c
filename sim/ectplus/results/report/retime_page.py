"""The page of `retime`."""

from collections.abc import Iterator, Mapping

from ectplus.railway.strategies import TRAITS
from ectplus.results.files import Table
from ectplus.results.period import period_in
from ectplus.results.report import retime_charts as charts
from ectplus.results.report.parts import Alert, Listing, Page, PageBlock, Record, Section, Tile, alerts_in
from ectplus.results.wording.numbers import counted, kwh, number, percent

BOUNDS = {"any_retiming": "Any timetable within the rules", "any_driving": "The new timetable"}
NOTICEABLE_SHARE = 0.01
"""A fall in punctuality that the reader is told of."""


def page_of_retime(summary: Record, tables: Mapping[str, Table]) -> Page:
    steps, saving = summary["steps"], summary["saving"]
    before, after, baseline = steps["cooperation"], steps["retimed"], steps["baseline"]
    facts = [counted(summary["trips"], "trip"), counted(summary["runs"], "run"), f"retimed for {summary['strategy']}"]
    period = period_in(summary)
    if not period.is_a_day:
        facts.insert(0, f"Trips that start {period.hours}")
    tiles = [
        Tile("Saving, retimed", percent(saving["share"]), f"{percent(before['saving_share'])} as published"),
        Tile("Saved by retiming", kwh(saving["retiming_kwh"]), f"of {kwh(saving['grid_kwh'])} {period.per}"),
        Tile(
            "In their window", percent(after["in_window_share"]), f"{percent(baseline['in_window_share'])} under cruise"
        ),
        Tile("Calls moved", number(summary["moved"]["moved_calls"]), f"of {number(summary['moved']['calls'])}"),
        Tile(
            "After the published time",
            number(after["delay_against_published_s"], 1, "s"),
            f"on average; {number(before['delay_against_published_s'], 1, 's')} without retiming",
        ),
    ]
    headline, *details = opening(summary)
    sections = [_saving(summary), _moved(summary, tables["moves"]), _passengers(summary), _rules(summary["rules"])]
    return Page(facts, headline, " ".join(details), tiles, list(alerts_of(summary)), sections)


def opening(summary: Record) -> Iterator[str]:
    """The answer, a sentence at a time."""
    steps, saving, passengers = summary["steps"], summary["saving"], summary["passengers"]
    yield (
        f"Retimed, {summary['strategy']} saves {percent(saving['share'])} against cruise on the published timetable, "
        f"with {percent(steps['retimed']['in_window_share'])} of arrivals in their window."
    )
    yield f"Without retiming it saves {percent(steps['cooperation']['saving_share'])}."
    if len(seeds := summary["seeds"]) > 1:
        low, high = steps["retimed"]["saving_range"]
        yield (
            f"These are means of {len(seeds)} days whose delays the search never saw; retimed, they save "
            f"{number(100 * low, 1)} to {percent(high)}."
        )
    if len(seeds) > 1 and TRAITS[summary["strategy"]].uses_menu:
        yield f"Advice plans for {percent(summary['rules']['punctuality'], 0)} in window (control.punctuality)."
    if "free" in steps:
        points = number(100 * (steps["free"]["saving_share"] - saving["share"]), 1)
        yield f"Keeping the trips of {counted(summary['patterns'], 'pattern')} alike costs {points} points."
    yield (
        f"Trains arrive {number(steps['retimed']['delay_against_published_s'], 1, 's')} after the published time on "
        f"average. The new times alone make the mean ride end {number(passengers['mean_later_arrival_s'], 1, 's')} "
        f"later, and take {_more(passengers['mean_longer_ride_s'])}."
    )
    if bound := summary["bounds"].get("any_retiming"):
        yield (
            f"No timetable within the rules takes less than {kwh(bound['grid_kwh'])}, which is "
            f"{percent(bound['gap_share'])} below this one."
        )


def alerts_of(summary: Record) -> Iterator[Alert]:
    yield from alerts_in(summary)
    before, after = summary["steps"]["cooperation"], summary["steps"]["retimed"]
    if early := summary["moved"]["departures_before_listed"]:
        yield Alert(
            "The timetable's seconds are a guess.",
            f"Its times are rounded, and calls moved from the seconds that were reconstructed for them. So "
            f"the new timetable has {counted(early, 'departure')} before the listed time. Take the saving as an "
            "estimate, and retime the working timetable before you publish anything.",
        )
    if not summary["moved"]["moved_calls"]:
        yield Alert("Nothing moved.", "The rules leave no room, or no move saves energy.")
    elif summary["saving"]["retiming_kwh"] <= 0:
        yield Alert("The new timetable saves no energy.", "Keep the published one, unless it is punctuality you want.")
    if after["in_window_share"] < before["in_window_share"] - NOTICEABLE_SHARE:
        yield Alert(
            f"Arrivals in their window fall from {percent(before['in_window_share'])} to "
            f"{percent(after['in_window_share'])}.",
            "Raise retime.missed_window_cost, retime.margin_pct or retime.headway_s.",
        )


def step_names(summary: Record) -> dict[str, str]:
    """The steps that differ from the one before them."""
    steps, strategy = summary["steps"], summary["strategy"]
    names = {
        "driving": f"Driving alone ({steps['driving']['strategy']})",
        "cooperation": f"Cooperation ({strategy})",
        "sharing": "Sharing each trip's reserve",
        "retimed": "Lining up braking and starting" if "sharing" in steps else "Retiming",
    }
    if "sharing" not in steps:
        del names["sharing"]
    if steps["driving"]["strategy"] == strategy:
        del names["cooperation"]
    if strategy == steps["baseline"]["strategy"]:
        del names["driving"]
    return names


def steps_listing(summary: Record) -> Listing:
    names = {"baseline": "Published, under cruise"} | step_names(summary)
    names |= {"free": "If trips need not stay alike"} if "free" in summary["steps"] else {}
    steps = [summary["steps"][key] for key in names]
    columns = {
        "Step": list(names.values()),
        "Grid kWh": [number(step["grid_kwh"]) for step in steps],
        "Saving": [percent(step["saving_share"]) for step in steps],
        "Braking used": [percent(step["braking_used_share"]) for step in steps],
        "In window": [percent(step["in_window_share"]) for step in steps],
        "After published": [number(step["delay_against_published_s"], 1, "s") for step in steps],
        "Within 60 s": [percent(step["within_60_s_share"]) for step in steps],
    }
    caption = (
        "Each row is simulated, and includes those above it. A window belongs to the timetable that is being run. "
        "The last two columns measure every arrival against the published time, which is what passengers see."
    )
    return Listing("The steps in figures", columns, caption)


def _more(seconds: float) -> str:
    return f"{number(abs(seconds), 1, 's')} {'less' if seconds < 0 else 'more'}"


def _saving(summary: Record) -> Section:
    bounds = {title: summary["bounds"][key] for key, title in BOUNDS.items() if key in summary["bounds"]}
    columns = {
        "Bound for": list(bounds),
        "What it assumes": [bound["assumes"] for bound in bounds.values()],
        "Least grid energy": [kwh(bound["grid_kwh"]) for bound in bounds.values()],
        "Below the retimed day by": [percent(bound["gap_share"]) for bound in bounds.values()],
    }
    caption = "Lower bounds, net of returns and storage. No plan takes less, and none need come so low."
    caption += f" They are for the day of seed {summary['seed']}." * (len(summary["seeds"]) > 1)
    blocks: list[PageBlock] = [
        charts.waterfall(summary, step_names(summary)),
        steps_listing(summary),
        Listing("How much more could be saved", columns, caption, names=2) if bounds else None,
    ]
    intro = "Every saving is measured against cruise on the published timetable, with the same delays."
    return Section("saving", "The saving in parts", intro, blocks)


def _moved(summary: Record, moves: Table) -> Section:
    moved = summary["moved"]
    intro = (
        f"{number(moved['moved_calls'])} of {counted(moved['calls'], 'call')} moved, on "
        f"{counted(moved['moved_trips'], 'trip')}. Runs: {number(moved['longer_runs'])} longer and "
        f"{number(moved['shorter_runs'])} shorter. Dwells: {number(moved['longer_dwells'])} longer and none shorter. "
        "moves.csv has every call, and trips.csv and matrix.csv the new timetable."
    )
    routes = charts.routes_of(moves)
    blocks = [charts.shifts_chart(routes, summary["rules"]), charts.runs_chart(routes)]
    return Section("moved", "What moved", intro, blocks)


def _passengers(summary: Record) -> Section:
    cost, keys = summary["passengers"], ("later_departure", "later_arrival", "longer_ride")
    columns = {
        "By the timetable, a ride": ["starts later by", "ends later by", "takes longer by"],
        "Mean": [number(cost[f"mean_{key}_s"], 1, "s") for key in keys],
        "At most": [number(cost[f"max_{key}_s"], 0, "s") for key in keys],
    }
    intro = "A ride is from any call of a trip to any later one. " + (
        "Trips weigh as their counted passengers."
        if cost["weighted_by"] == "passengers"
        else "Without counts of passengers, all rides weigh the same."
    )
    before, after = (summary["steps"][key]["delay_against_published_s"] for key in ("cooperation", "retimed"))
    intro += (
        f" As simulated, trains arrive {number(after, 1, 's')} after the published time on average, against "
        f"{number(before, 1, 's')} without retiming."
    )
    return Section("passengers", "The cost to passengers", intro, [Listing("", columns)])


def _rules(rules: Record) -> Section:
    connections = [
        f"{each['from_trip'] or 'any trip'} to {each['to_trip'] or 'any trip'} at {each['stop']}"
        for each in rules["connections"]
    ]
    kept = {
        "A call moves": f"{rules['earlier_s']:g} s earlier to {rules['later_s']:g} s later; no trip ends later",
        "Dwells and order": "No dwell shrinks, and trains keep their order at every stop and on single track",
        "Margin of a run": f"{rules['margin_pct']:g} % above its shortest time",
        "Headway": f"{rules['headway_s']:g} s, and what the signals need",
        "Turning time": f"{rules['turning_s']:g} s",
        "Pinned stops": ", ".join(rules["pinned"]) or "None",
        "Protected connections": "; ".join(connections) or "None",
        "Trips with the same stops": "Move alike" if rules["alike"] else "Move each on its own",
    }
    intro = "A margin, headway or turning time that was already shorter than its limit has not shrunk."
    return Section(
        "rules", "The rules", intro, [Listing("", {"Rule": list(kept), "Kept": list(kept.values())}, names=2)]
    )
