"""Print the tables that compare ectplus with Urbaniak, Kardas-Cinal and Jacyna (2019), and repeat the gradients' fit.

Usage: python benchmarks/paper.py [TABLE5.csv]

The table has the ten rows that the gradients were fitted to. The other seven are in TABLE5-rest.csv beside it.
"""

import csv
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from ectplus.inputs.scenario.loading import load_scenario
from ectplus.railway.layout import Gradient
from ectplus.railway.line import build_line
from ectplus.studies.pair.study import outcome, study_pair

TABLE = Path(__file__).parent.parent.parent / "shared" / "data" / "paper" / "table5.csv"
UNKNOWN_DEPARTURE = "05:58:03"
"""In every other row A leaves at the whole minute before B's arrival."""
NOT_FITTED = "Sopot Wyścigi"
"""The approach from here keeps the terrain's gradient, and so tests the train."""
ENERGIES = {"recovered_kwh": "e_r_kwh", "net_kwh": "e_p_kwh", "exchanged_kwh": "e_rs_kwh"}
SCALES = (0.05, 0.10, 0.11)
"""The fit weighs E_R and E_P by their tolerances. E_RS has 15 %, less 4 % for arrivals printed in whole seconds."""
SMALL_KWH = 0.1 / 0.15
"""An energy below this is judged by its error in kWh."""


def study(scenario, row):
    speeds_kmh = float(row["speed_a_kmh"]), float(row["speed_b_kmh"])
    return study_pair(scenario, row["stop"], row["b_comes_from"], float(row["arrival_b"][-2:]), speeds_kmh)


def energies(scenario, row):
    """Ours and the printed E_R, E_P and E_RS, as far as they can be compared."""
    ours = outcome(study(scenario, row).start)._asdict()
    both = [(ours[key], float(row[column])) for key, column in ENERGIES.items()]
    return both[:1] if row["arrival_b"] == UNKNOWN_DEPARTURE else both


def errors(scenario, row):
    return [(ours - printed) / max(printed, SMALL_KWH) for ours, printed in energies(scenario, row)]


def with_gradients(scenario, row, permilles):
    """The scenario with the row's approach in two halves, or as the terrain has it if `permilles` is empty."""
    kms = {stop.name: stop.km for stop in scenario.line.layout.stops}
    ends = np.linspace(kms[row["b_comes_from"]], kms[row["stop"]], 3)
    halves = tuple(Gradient(from_km=ends[i], to_km=ends[i + 1], permille=each) for i, each in enumerate(permilles))
    layout = scenario.line.layout.model_copy(update={"gradients": halves})
    return replace(scenario, line=build_line(layout, scenario.supply))


def fit(scenario, rows):
    def residuals(permilles):
        trial = with_gradients(scenario, rows[0], permilles)
        return [error / scale for row in rows for error, scale in zip(errors(trial, row), SCALES, strict=False)]

    return least_squares(residuals, [1.0, -1.0], diff_step=1e-3, xtol=1e-3).x


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join([*cells, *[""] * (len(header) - len(cells))]), "|")


def named(row):
    return [f"{row['b_comes_from'].split()[-1]} to {row['stop'].split()[1]}", row["arrival_b"]]


def replay(scenario, row):
    cells = []
    for ours, printed in energies(scenario, row):
        error = f"{100 * (ours / printed - 1):+.1f} %" if printed > SMALL_KWH else f"{ours - printed:+.2f} kWh"
        cells += [f"{printed:.2f}", f"{ours:.2f} ({error})"]
    return named(row) + cells


def optimum(scenario, row):
    found = study(scenario, row)
    both = outcome(found.start), outcome(found.optimum)
    forms = {"speed_a_kmh": ".1f", "speed_b_kmh": ".1f", "offset_s": ".1f", "objective_kwh": ".2f"}
    return named(row) + [" / ".join(f"{getattr(each, key):{form}}" for each in both) for key, form in forms.items()]


def fitted(scenario, rows):
    def worst(trials):
        table = [errors(trial, row) for trial, row in zip(trials, rows, strict=True)]
        return " / ".join(f"{100 * max(abs(each[i]) for each in table if len(each) > i):.1f}" for i in range(3))

    cells = [named(rows[0])[0], str(len(rows)), worst([with_gradients(scenario, rows[0], ())] * len(rows))]
    if rows[0]["b_comes_from"] == NOT_FITTED:
        return [*cells, "not fitted"]
    cells.append(", ".join(f"{each:+.1f}" for each in fit(scenario, rows)))
    if len(rows) > 1:
        others = ([each for each in rows if each is not row] for row in rows)
        cells.append(worst([with_gradients(scenario, rows[0], fit(scenario, rest)) for rest in others]))
    return cells


def objective_column(rows):
    terms = np.array([[float(row["e_p_kwh"]), -float(row["e_r_kwh"])] for row in rows])
    printed = np.array([float(row["f_printed_kwh"]) for row in rows])
    print("\nPrinted F less 0.6 E_P - 0.4 E_R, kWh:", *(f"{each:.2f}" for each in printed - terms @ (0.6, 0.4)))
    for name, columns in (("weights", terms), ("weights and constant", np.column_stack((terms, np.ones(len(rows)))))):
        best = np.linalg.lstsq(columns, printed)[0]
        miss_kwh = np.abs(columns @ best - printed).max()
        print(
            f"The least-squares {name}, {', '.join(f'{each:.2f}' for each in best)}, miss by up to {miss_kwh:.2f} kWh."
        )


def rows_of(path):
    if not path.is_file():
        sys.exit(f"{path} is absent. Give the path of the paper's Table 5 as CSV.")
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def main(path):
    rows, unseen = rows_of(path), rows_of(path.with_stem(f"{path.stem}-rest"))
    scenario = load_scenario("paper")
    header = ["Approach", "Arrival", "E_R printed", "Ours", "E_P printed", "Ours", "E_RS printed", "Ours"]
    print_table("Table 5 at the printed speeds, in kWh", header, [replay(scenario, row) for row in rows])
    print_table("The rows to which nothing was fitted", header, [replay(scenario, row) for row in unseen])
    header = ["Approach", "Arrival", "v_A, km/h", "v_B, km/h", "Offset, s", "F, kWh"]
    known = [row for row in rows if row["arrival_b"] != UNKNOWN_DEPARTURE]
    print_table("At the printed speeds / at our optimum", header, [optimum(scenario, row) for row in known])
    origins = dict.fromkeys(row["b_comes_from"] for row in rows)
    approaches = [[row for row in rows if row["b_comes_from"] == origin] for origin in origins]
    header = ["Approach", "Rows", "With terrain heights", "Fitted halves, per mille", "Each row left out of the fit"]
    print_table("Worst error of E_R / E_P / E_RS, in %", header, [fitted(scenario, each) for each in approaches])
    objective_column(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else TABLE)
