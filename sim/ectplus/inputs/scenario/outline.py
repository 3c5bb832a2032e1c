"""A scenario in a few lines, as `ectplus check` prints it and as a notebook shows it."""

from collections import Counter
from collections.abc import Iterator
from html import escape
from itertools import pairwise

from ectplus.inputs.wording import counted
from ectplus.railway.scenario import Scenario
from ectplus.timetabling.portions import towed_runs
from ectplus.units import clock


def outline(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """A title and a line for each part of the scenario."""
    line, supply, trips = scenario.line, scenario.supply, scenario.trips
    length_km = sum(stops[-1].km - stops[0].km for stops in line.layout.branches().values())
    yield "Line", f"{counted(len(line.graph), 'stop')}, {length_km:,.1f} km"

    volts = " to ".join(dict.fromkeys(f"{each:,g}" for each in supply.no_load_range_v))
    parts = [f"{volts} V at no load", counted(len(supply.substations), "substation")]
    parts += [f"{name} out of service" for name in supply.out_of_service]
    for thing, table in (("store", supply.storage), ("inverter", supply.inverters)):
        if number := sum(each.units > 0 for each in table.values()):
            parts.append(counted(number, thing))
    yield "Supply", ", ".join([*parts, counted(len(line.feeding.sections), "feeder section"), supply.model])

    for key, number in Counter(trip.train for trip in trips).most_common():
        train = scenario.trains[key]
        name = f"{train.units} x " * (train.units > 1) + (train.name or key)
        yield "Train", f"{name}: {train.gross_t:,.0f} t, {counted(number, 'trip')}"

    towed = towed_runs(trips)
    runs = Counter(
        run
        for number, trip in enumerate(trips)
        for call, run in enumerate(pairwise(trip.stops))
        if (number, call) not in towed
    )
    km = sum(number * link.length_m for run, number in runs.items() for link in line.links(line.route(*run))) / 1000
    hours = f"{clock(min(trip.departures_s[0] for trip in trips))} to {clock(max(t.arrivals_s[-1] for t in trips))}"
    yield "Timetable", f"{counted(len(trips), 'trip')}, {counted(runs.total(), 'run')}, {km:,.0f} train-km, {hours}"
    yield "Driving", scenario.control.strategy

    labels = Counter(assumption.label for assumption in scenario.assumptions)
    yield "Values", ", ".join(f"{number} {label}" for label, number in sorted(labels.items()))


def outline_html(scenario: Scenario) -> str:
    left = 'style="text-align: left"'
    rows = [f"<tr><th {left}>{title}</th><td {left}>{escape(text)}</td></tr>" for title, text in outline(scenario)]
    notes = "".join(f"<li>{escape(note)}</li>" for note in scenario.notes)
    if notes:
        notes = f"<details><summary>{counted(len(scenario.notes), 'note')}</summary><ul>{notes}</ul></details>"
    return f"<div><p><b>{escape(scenario.name)}</b></p><table>{''.join(rows)}</table>{notes}</div>"
