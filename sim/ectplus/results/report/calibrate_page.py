"""The page of `calibrate`."""

from collections.abc import Iterator, Mapping

from ectplus.results.files import Table
from ectplus.results.report import calibrate_charts as charts
from ectplus.results.report.parts import Alert, Listing, Page, PageBlock, Record, Section, Tile, alerts_in, rows_of
from ectplus.results.wording.numbers import counted, number, percent

SCORES = {
    "Bias": "bias_share",
    "A day's error": "day_error_share",
    "Worst day": "worst_day_share",
    "CV(RMSE)": "cv_rmse_share",
    "Peak's error": "peak_error_share",
}
SIGNED = ("bias_share", "worst_day_share")
POOR_BIAS, POOR_CV = 0.1, 0.3
"""The limits that ASHRAE Guideline 14 is commonly quoted to set for a model of hourly readings."""
MOST_FAILED = 5
UNTOLD = 0.8
"""A value whose range is this share of what was allowed has not been told by the readings."""


def page_of_calibrate(summary: Record, tables: Mapping[str, Table]) -> Page:
    errors, fitted = summary["errors"], rows_of(tables["fitted"])
    judged, savings = errors["aside"] or errors["fit"], rows_of(tables.get("savings", {}))
    model, which = judged["model"], "kept aside" if errors["aside"] else "that it was fitted to"
    facts = [
        f"{counted(summary['readings'], 'reading')} of {summary['meter']}",
        f"{counted(len(fitted), 'value')} fitted on {counted(errors['fit']['model']['days'], 'day')}",
    ]
    headline = (
        f"On {counted(model['days'], 'day')} {which}, the model misses a day's energy by "
        f"{percent(model['day_error_share'])} on average, with a bias of {_signed(model['bias_share'])}."
    )
    detail = (
        "A straight line in unit-km, fitted to the days' totals, misses it by "
        f"{percent(judged['regression']['day_error_share'])}. "
    )
    tiles = [
        Tile(title, _score(model, key), f"{_score(judged['regression'], key)} by unit-km")
        for title, key in SCORES.items()
        if model[key] is not None
    ]
    sections = [_match(summary, tables), _values(fitted), _bill(tables["bill"])]
    sections += [_savings(summary, savings)] if savings else []
    alerts = [*_alerts(summary, fitted), *alerts_in(summary)]
    return Page(facts, headline, detail + _about_savings(savings), tiles, alerts, sections)


def _signed(share: float) -> str:
    return ("+" if round(100 * share, 1) > 0 else "") + percent(share)


def _score(scores: Record, key: str) -> str:
    return _signed(scores[key]) if key in SIGNED else percent(scores[key])


def _scores(first: str, rows: Mapping[str, Record]) -> dict[str, list[str]]:
    columns = {first: list(rows), "Days": [number(row["days"]) for row in rows.values()]}
    return columns | {title: [_score(row, key) for row in rows.values()] for title, key in SCORES.items()}


def _value(value: float, row: Record) -> str:
    """To three digits of the allowed range."""
    return number(value, max(2 - int(f"{row['allowed_high'] - row['allowed_low']:e}".partition("e")[2]), 0))


def _alerts(summary: Record, fitted: list[Record]) -> Iterator[Alert]:
    errors = summary["errors"]
    model = (errors["aside"] or errors["fit"])["model"]
    for each in summary["failed"][:MOST_FAILED]:
        yield Alert(f"Failed, and left out: {each['case']}.", each["error"], grave=True)
    if further := summary["failed"][MOST_FAILED:]:
        yield Alert(f"So are {counted(len(further), 'further day')}.", "summary.json lists them.", grave=True)
    if abs(model["bias_share"]) > POOR_BIAS or model["cv_rmse_share"] > POOR_CV:
        text = "Do not rely on its values or savings. Check the timetable, the trains, and what lies behind the meter."
        yield Alert("The model does not match this meter.", text, grave=True)
    if not errors["aside"]:
        yield Alert("No day could be kept aside.", "The errors are those of the fit itself, and so too small.", True)
    for doubt in summary["doubts"]:
        yield Alert("The times may be wrong.", doubt, grave=True)
    if not summary["settled"]:
        yield Alert("The fit has not settled.", "Calibrate the scenario.toml beside this report again.", grave=True)
    if ends := [row["key"] for row in fitted if row["value"] in (row["allowed_low"], row["allowed_high"])]:
        text = "Such a value may stand in for something that the model lacks."
        yield Alert(f"At an end of the allowed range: {', '.join(ends)}.", text)
    if untold := [r["key"] for r in fitted if r["high"] - r["low"] > UNTOLD * (r["allowed_high"] - r["allowed_low"])]:
        yield Alert(f"The readings hardly tell {', '.join(untold)}.", "Nearly any allowed value fits about as well.")


def _match(summary: Record, tables: Mapping[str, Table]) -> Section:
    errors, rows = summary["errors"], dict[str, Record]()
    for part, days in (("aside", "days kept aside"), ("fit", "days of the fit")):
        if errors[part]:
            rows |= {f"Model, {days}": errors[part]["model"], f"Unit-km, {days}": errors[part]["regression"]}
    rows["Model before the fit, same days"] = errors["before"]
    caption = (
        "Errors are the model less the meter. A day's error and the peak's are means without their sign; the peak is a "
        "day's highest reading. CV(RMSE) is the root mean square error of the readings, over their mean. "
        "Unit-km is a straight line in unit-km, fitted to the same days: to their totals for the bias and the days' "
        "errors, and to their single readings for the CV(RMSE) and the peak."
    )
    meters = {row["meter"]: row for row in rows_of(tables["meters"])}
    blocks: list[PageBlock] = [
        Listing("", _scores("Errors", rows), caption),
        charts.days_chart(tables["days"]),
        charts.readings_chart(tables["readings"], tables["days"]),
        Listing("Each substation", _scores("Meter", meters)) if len(meters) > 1 else None,
        Listing("Each day", _days(rows_of(tables["days"])), names=2, folded=True),
    ]
    return Section("match", "Meter against model", "", blocks)


def _days(days: list[Record]) -> dict[str, list[str]]:
    figures = {"Hours read": "read_h", "Unit-km": "unit_km", "Meter (kWh)": "meter_kwh", "Model (kWh)": "model_kwh"}
    return {
        "Date": [day["date"] for day in days],
        "Use": ["kept aside" if day["kept_aside"] else "fit" for day in days],
        **{title: [number(day[key]) for day in days] for title, key in figures.items()},
        "Error": [_signed(day["error_share"]) for day in days],
    }


def _values(fitted: list[Record]) -> Section:
    def span(row: Record, low: str, high: str) -> str:
        return f"{_value(row[low], row)} to {_value(row[high], row)}"

    columns = {
        "Key": [row["key"] for row in fitted],
        "Before": [_value(row["start"], row) for row in fitted],
        "Fitted": [_value(row["value"], row) for row in fitted],
        "Fits as well": [span(row, "low", "high") for row in fitted],
        "Allowed": [span(row, "allowed_low", "allowed_high") for row in fitted],
        "Trades against": [row["trades_against"] or "–" for row in fitted],
    }
    intro = (
        "A meter reads a sum, so one value can make up for another. Within the range that fits as well, and with the "
        "other values fitted anew, the readings give no ground to prefer one. Values that were not fitted are taken as "
        "right, and whatever is wrong with them ends up in these."
    )
    return Section("values", "What the readings tell, and what they cannot", intro, [Listing("", columns)])


def _bill(bill: Table) -> Section:
    rows = rows_of(bill)
    columns = {
        "Part of the bill": [row["part"].capitalize() for row in rows],
        "kWh a day": [number(row["kwh"]) for row in rows],
        "Share": [percent(row["share"]) for row in rows],
    }
    ends = {f"{end.capitalize()} driving": f"{end}_kwh" for end in ("least", "most") if f"{end}_kwh" in bill}
    columns |= {title: [number(row[key]) for row in rows] for title, key in ends.items()}
    intro = (
        "The mean day at the whole intake. The split is the model's, not the meter's. Traction is net of the braking "
        "energy that is used again. Standing trains are those in a layover, being prepared or stabled."
    )
    if ends:
        intro += " The last two columns are splits that fit as well, with least and most energy put down to driving."
    return Section("bill", "The bill", intro, [charts.bill_chart(bill), Listing("", columns)])


def _of(savings: list[Record], strategy: str) -> tuple[Record, str]:
    """The row of the fitted values, which is the first, and the range of all."""
    rows = [row for row in savings if row["strategy"] == strategy]
    shares = [row["saving_share"] for row in rows]
    return rows[0], f"{number(100 * min(shares), 1)} to {percent(max(shares))}"


def _about_savings(savings: list[Record]) -> str:
    if not savings:
        return ""
    (smooth, smooth_range), (network, network_range) = _of(savings, "smooth"), _of(savings, "network")
    return (
        f"Against the driving as it was, smooth would have saved {percent(smooth['saving_share'])} of the intake "
        f"({smooth_range}), and network {percent(network['saving_share'])} ({network_range})."
    )


def _savings(summary: Record, savings: list[Record]) -> Section:
    found = [_of(savings, strategy) for strategy in ("smooth", "network")]
    rows = [row for row, _ in found]
    columns = {
        "Strategy": [row["strategy"] for row in rows],
        "Saving": [percent(row["saving_share"]) for row in rows],
        "Range": [span for _, span in found],
        "kWh a day": [number(row["saving_kwh"]) for row in rows],
        "Of it cooperation": [number(row["cooperation_kwh"]) for row in rows],
        "Beyond cruise": [number(row["beyond_cruise_kwh"]) for row in rows],
        "In window": [percent(row["in_window_share"]) for row in rows],
        "Later by": [number(row["added_delay_s"], 1, "s") for row in rows],
    }
    intro = (
        f"At the meter, against {summary['strategy']} with the fitted values, on the typical "
        f"{'days' if len(summary['saving_days']) > 1 else 'day'} {', '.join(summary['saving_days'])}. Departures stay "
        "as they were, arrivals may use their window, and advice is followed exactly. As driven, "
        f"{percent(rows[0]['driven_in_window_share'])} of arrivals are in their window. The range comes from "
        "simulating the values that fit as well and put least, and most, energy down to driving."
    )
    return Section("savings", "What advice would have saved", intro, [Listing("", columns)])
