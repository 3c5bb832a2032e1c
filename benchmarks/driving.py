"""Print the tables of running time and optimal driving, with the time that a solve takes.

Run it from a checkout that has the outside data in ../shared/data: python benchmarks/driving.py
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from markdown_tables import heading, off, row

from ectplus.optimise.driving.least_energy import energy_floor, least_energy, net_energy_j
from ectplus.physics.train.course import course_of
from ectplus.physics.train.motion import drive
from ectplus.studies.drive.case import load_case
from ectplus.studies.drive.study import drive_case
from support import DATA
from support import driving_cases as cases
from support import driving_reference as reference

PRICES_W_KG = (0.3, 1.5, 6.0)
"""The reference's prices of time, from a wide margin to a narrow one."""
SHORT_RUNS = {cases.METRO: 13, "CH_Stadelhofen_Altstetten": 3}


def span(values, digits):
    return f"{min(values):.{digits}f} to {max(values):.{digits}f}"


def cpu_ms(function, *arguments):
    times = []
    for _ in range(5):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return 1000 * median(times)


def fastest_runs():
    heading("Fastest runs", "Train", "Path", "ectplus s", "Published s", "Off", "Fine step s", "Off")
    for train, path, published_s, fine_s, ours_s in cases.fastest_runs():
        row(train, path, f"{ours_s:.3f}", published_s, off(ours_s, published_s), fine_s, off(ours_s, fine_s))


def published_optima(folder):
    heading("Published optima", "Track", "Train", "Asked s", "Taken s", "ectplus kWh", "Their kWh", "Off", "Solve ms")
    for name, track, last, changes, time_s, kwh in cases.PUBLISHED:
        run = drive_case(cases.ttobench_case(cases.changed_virm(folder, changes), track, None, last), time_s)
        ours, solve_ms = run.summary(), cpu_ms(least_energy, run.case.vehicle, run.course, time_s, run.leg)
        figures = f"{ours['time_s']:.3f}", f"{ours['net_kwh']:.2f}", kwh, off(ours["net_kwh"], kwh), f"{solve_ms:.0f}"
        row(track, name, f"{time_s:g}", *figures)


def compare(label, train, engine, track, stops):
    """One row for all prices and all pairs of stops."""
    margins, offs, wheels, gaps, early, solves = [], [], [], [], [], []
    contents = json.loads(cases.track_file(track).read_text())
    for first, last in stops:
        case = cases.ttobench_case(train, track, str(first), str(last))
        step_m = min(10.0, (case.stretch.to_m - case.stretch.from_m) / 500)
        for price in PRICES_W_KG:
            time_s, kwh = reference.best_run(engine, contents, first, last, price, step_m, 1000)
            run = drive_case(case, time_s)
            ours = run.summary()
            margins.append(100 * (time_s / ours["fastest_time_s"] - 1))
            offs.append(100 * (ours["net_kwh"] - kwh) / abs(kwh))
            wheels.append(ours["net_kwh"] - kwh)
            gaps.append(100 * (ours["net_kwh"] - ours["floor_kwh"]) / ours["traction_kwh"])
            early.append(time_s - ours["time_s"])
            solves.append(cpu_ms(least_energy, case.vehicle, run.course, time_s, run.leg))
    figures = span(offs, 2), span(wheels, 2), span(gaps, 2), f"{max(early):.3f}", f"{max(solves):.0f}"
    row(label, len(offs), span(margins, 0), *figures)


def against_dynamic_programming(folder):
    columns = "Track", "Runs", "Margin %", "Off %", "Off kWh", "Above floor %", "Most early s", "Slowest solve ms"
    heading("Against dynamic programming", *columns)
    engine = reference.virm(cases.VIRM)
    for track in cases.TRACKS:
        last = len(json.loads(cases.track_file(track).read_text())["stops"]["values"]) - 1
        compare(track, cases.VIRM, engine, track, [(0, last)])
    without = cases.changed_virm(folder, cases.NO_REGENERATION)
    for track, count in SHORT_RUNS.items():
        stops = [(first, first + 1) for first in range(count)]
        compare(f"{track}, stop to stop", cases.VIRM, engine, track, stops)
        compare("the same, without regeneration", without, engine._replace(electric_force=0.0), track, stops)


def runs_of_the_day():
    heading("Line 250 at the day's step, with margins of 5 to 50 %", "Runs", "Solve ms", "Floor ms", "Above floor %")
    solves, floors, gaps = [], [], []
    for first, last in [pair for stop in range(22) for pair in ((stop, stop + 1), (stop + 1, stop))]:
        case = load_case("impuls-45we", "line250", str(first), str(last))
        course = course_of(case.stretch.track, case.vehicle, 0.0, case.stretch.to_m)
        for factor in (1.05, 1.15, 1.3, 1.5):
            problem = case.vehicle, course, factor * drive(case.vehicle, course)[-1]["t"]
            profile = drive(case.vehicle, course, least_energy(*problem))
            traction_j = profile[-1]["traction_j"] / case.vehicle.traction_efficiency
            gaps.append(100 * (net_energy_j(case.vehicle, profile) - energy_floor(*problem)) / traction_j)
            solves.append(cpu_ms(least_energy, *problem))
            floors.append(cpu_ms(energy_floor, *problem))
    row(len(gaps), f"{median(solves):.2f}", f"{median(floors):.2f}", f"{span(gaps, 2)}, median {median(gaps):.2f}")


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit("The outside data in ../shared/data is absent, so there is nothing to compare with.")
    with tempfile.TemporaryDirectory() as scratch:
        fastest_runs()
        published_optima(Path(scratch))
        runs_of_the_day()
        against_dynamic_programming(Path(scratch))
