"""The page of `run` and `compare`."""

import numpy as np

from ectplus.results.files import Table
from ectplus.results.report.energy import energy_section
from ectplus.results.report.opening import day_page
from ectplus.results.report.parts import Listing, Page, Section, SlowListing, Trains
from ectplus.results.report.power import power_section
from ectplus.results.report.savings import savings_section
from ectplus.results.report.subject import Subject
from ectplus.results.wording.numbers import written
from ectplus.units import clock

MOST_LATE_ROWS = 10


def page_of_day(subject: Subject) -> Page:
    late = None
    if subject.has_runs and subject.own["punctuality"]["missed_windows"]:
        late = SlowListing(lambda: _late_runs(subject.runs_table()))
    line = Section("line", "", "", [])
    intro = (
        "This report was made from saved results, which hold neither the line nor the trains' movements. "
        "Run the scenario again to see them."
    )
    trains = Section("trains", "The trains", intro, [late])
    if subject.days:
        # Imported here, so that a result read from files needs no kernels.
        from ectplus.results.report.line import line_chart
        from ectplus.results.report.network_map import map_chart

        day = subject.days[subject.strategy]
        line = Section("line", "The line", "", [map_chart(day, subject.strategy), line_chart(day.diagram.scenario)])
        trains = Section("trains", "The trains", "", [Trains(subject.days, subject.strategy), late])
    return day_page(subject, [savings_section(subject), energy_section(subject), line, trains, power_section(subject)])


def _late_runs(runs: Table) -> Listing:
    late_s = np.subtract(runs["arrival_s"], runs["window_closes_s"])
    missed = np.flatnonzero(runs["missed_window"])
    worst = missed[np.argsort(-late_s[missed], kind="stable")[:MOST_LATE_ROWS]]
    names = {"Trip": "trip", "From": "from_stop", "To": "to_stop"}
    columns = {title: [str(runs[key][i]) for i in worst] for title, key in names.items()}
    columns |= {
        "Due": [clock(runs["scheduled_arrival_s"][i]) for i in worst],
        "Left late by (s)": written(np.subtract(runs["departure_s"], runs["scheduled_departure_s"])[worst], 1),
        "Missed the window by (s)": written(late_s[worst], 1),
    }
    caption = f"The worst {len(worst)} of {len(missed):,}." * (len(missed) > len(worst))
    return Listing("Arrivals that miss their window", columns, caption, names=3)
