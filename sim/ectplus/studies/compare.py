"""Every strategy on the same day, with the same delays."""

from functools import partial

from ectplus.railway.scenario import Scenario, refuse_other_than_scenario
from ectplus.railway.strategies import BASELINE, TRAITS
from ectplus.results.files import table_of
from ectplus.results.notes import day_notes
from ectplus.results.result import Result
from ectplus.results.saving import saving_of, split_kwh, steps_to
from ectplus.results.summary import checks, figures, flattened, heading, provenance, verdicts
from ectplus.results.supply import sections_table
from ectplus.results.warnings import warn_of_failed_days, warnings_in
from ectplus.studies.days import Progress, run_days
from ectplus.studies.inputs_folder import inputs_of

MAIN = "network"
"""The strategy whose day is simulated in this process, and set beside the bounds."""
TABLES = ("compare", "sections")


def compare(scenario: Scenario, *, progress: Progress | None = None) -> Result:
    """Simulate the day under every strategy, and split the savings into their causes.

    The result's `compare` table has a row for each strategy. `progress` is as for `simulate`.
    """
    from ectplus.studies.bounds import bounds

    refuse_other_than_scenario(scenario, "compare")
    shown = [name for name, traits in TRAITS.items() if traits.is_compared]
    shown += [scenario.control.strategy]
    shown += [name for name, traits in TRAITS.items() if scenario.advice and "control.advice" in traits.reads]
    shown = list(dict.fromkeys(shown))
    cooperating = [name for name in reversed(shown) if TRAITS[name].cooperates]
    steps = [step for name in cooperating for step in steps_to(name, finely=True)]
    between = [step.strategy for step in steps if step.strategy not in shown]
    days = run_days(scenario, [*shown, *between, MAIN], progress, unshown=between)
    each = {name: figures(day) for name, day in days.items()}
    grid_kwh = {name: day["energy"]["grid_kwh"] for name, day in each.items()}
    for name in shown:
        each[name]["saving"] = saving_of(grid_kwh, name)
        each[name]["checks"] = checks(days[name])
    split = {name: split_kwh(grid_kwh, name, finely=True) for name in cooperating}
    summary = heading(scenario, "compare") | {key: each[BASELINE][key] for key in ("trips", "runs", "train_km")}
    summary |= {
        "baseline": each[BASELINE]["energy"],
        "strategies": {name: each[name] for name in shown},
        "split": split,
        "bounds": bounds(days[MAIN], advised=True),
        **verdicts(days),
    }
    warn_of_failed_days(summary)
    summary["warnings"] = warnings_in(summary)
    rows = [
        {
            "strategy": name,
            **flattened(each[name]),
            "saving_kwh": each[name]["saving"]["grid_kwh"],
            "saving_share": each[name]["saving"]["share"],
        }
        for name in shown
    ]
    sections = [
        {"strategy": name, **dict(zip(table, row, strict=True))}
        for name, table in ((name, sections_table(days[name])) for name in shown)
        for row in zip(*table.values(), strict=True)
    ]
    tables = {name: partial(table_of, content) for name, content in zip(TABLES, (rows, sections), strict=True)}
    summary |= provenance(scenario)
    summary["notes"] += day_notes(days[MAIN])
    summary["notes"] += [
        f"Under {name}: {note}" for name in shown if name != MAIN for note in days[name].strategy.notes()
    ]
    return Result(summary, tables, {name: days[name] for name in shown}, inputs=inputs_of(scenario, "compare FOLDER"))
