"""Every strategy on the same day, with the same delays."""

from functools import partial

from ectplus.railway.control import BASELINE
from ectplus.railway.scenario import Scenario, refuse_other_than_scenario
from ectplus.results.files import table_of
from ectplus.results.result import Result
from ectplus.results.summary import checks, figures, flattened, heading, provenance, verdicts
from ectplus.results.supply import sections_table
from ectplus.results.warnings import warn_of_failed_days
from ectplus.studies.day import WITHOUT_COOPERATION, saving
from ectplus.studies.days import Progress, run_days
from ectplus.studies.inputs_folder import inputs_of

STRATEGIES = ("flat-out", "cruise", "ect", "coast", "smooth", "network")
"""Those that are always compared. The others need inputs of their own, so only a scenario that names one has it."""
STEPS = {
    "network": (
        ("coasting", "coast-on-time"),
        ("window", "coast"),
        ("smoothing", "smooth"),
        ("cooperation", "network"),
    ),
    "ect": (("driving", "ect-alone"), ("cooperation", "ect")),
}
"""The way from the baseline to a strategy, one measure at a time: each measure, and the day that adds it."""
TABLES = ("compare", "sections")


def compare(scenario: Scenario, *, progress: Progress | None = None) -> Result:
    """Simulate the day under every strategy, and split the savings into their causes.

    The result's `compare` table has a row for each strategy. `progress` is as for `simulate`.
    """
    from ectplus.studies.bounds import bounds

    refuse_other_than_scenario(scenario, "compare")
    shown = list(dict.fromkeys([*STRATEGIES, scenario.control.strategy, *["advice"] * bool(scenario.advice)]))
    between = [day for steps in STEPS.values() for _, day in steps if day not in shown]
    days = run_days(scenario, [*shown, *between, "network"], progress, unshown=between)
    each = {name: figures(day) for name, day in days.items()}
    for name in shown:
        each[name]["saving"] = saving(each[BASELINE], each[WITHOUT_COOPERATION.get(name, name)], each[name])
        each[name]["checks"] = checks(days[name])
    grid_kwh = {name: day["energy"]["grid_kwh"] for name, day in each.items()}
    split = {
        strategy: {
            f"{measure}_kwh": round(grid_kwh[before] - grid_kwh[after], 6)
            for (measure, after), before in zip(steps, [BASELINE, *(day for _, day in steps)], strict=False)
        }
        for strategy, steps in STEPS.items()
    }
    summary = heading(scenario, "compare") | {key: each[BASELINE][key] for key in ("trips", "runs", "train_km")}
    summary |= {
        "baseline": each[BASELINE]["energy"],
        "strategies": {name: each[name] for name in shown},
        "split": split,
        "bounds": bounds(days["network"], advised=True),
        **verdicts(days),
    }
    warn_of_failed_days(summary)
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
    summary["notes"] += days["network"].strategy.notes()
    return Result(summary, tables, {name: days[name] for name in shown}, inputs=inputs_of(scenario, "compare FOLDER"))
