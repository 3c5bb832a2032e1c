"""The saving and its parts, from the judged days."""

from statistics import fmean

from ectplus.railway.control import BASELINE
from ectplus.results.summary import Summary, share
from ectplus.studies.day import BESIDE, WITHOUT_COOPERATION
from ectplus.studies.retime.judging import FREE, PUBLISHED, RETIMED, SHARED, Judged

PARTS = {
    "grid_kwh": ("baseline", "retimed"),
    "driving_kwh": ("baseline", "driving"),
    "cooperation_kwh": ("driving", "cooperation"),
    "retiming_kwh": ("cooperation", "retimed"),
    "sharing_kwh": ("cooperation", "sharing"),
    "lining_up_kwh": ("sharing", "retimed"),
    "cost_of_alike_kwh": ("retimed", "free"),
}
"""Each is the energy of one step less that of another."""


def savings(days: list[Judged], strategy: str) -> Summary:
    """A step is a timetable under a strategy, as a mean over the seeds."""
    cases = {
        "baseline": (PUBLISHED, BASELINE),
        "driving": (PUBLISHED, WITHOUT_COOPERATION.get(strategy, strategy)),
        "cooperation": (PUBLISHED, strategy),
        "sharing": (SHARED, strategy),
        "retimed": (RETIMED, strategy),
        "free": (FREE, strategy),
    }
    figures = {step: [day.figures for day in days if day[:2] == case] for step, case in cases.items()}
    steps = {step: _step(*cases[step], each, figures["baseline"]) for step, each in figures.items() if each}
    saving = {
        part: round(steps[one]["grid_kwh"] - steps[other]["grid_kwh"], 6)
        for part, (one, other) in PARTS.items()
        if one in steps and other in steps
    }
    return {
        "baseline": figures["baseline"][0]["energy"],
        "baseline_figures": {key: value for key, value in figures["baseline"][0].items() if key in BESIDE},
        "seeds": sorted({day.seed for day in days}),
        "saving": {"share": steps["retimed"]["saving_share"]} | saving,
        "steps": steps,
    }


def _step(timetable: str, strategy: str, days: list[Summary], baselines: list[Summary]) -> Summary:
    def mean(group: str, key: str) -> float:
        return round(fmean(day[group][key] for day in days), 6)

    own_kwh, baseline_kwh = ([day["energy"]["grid_kwh"] for day in each] for each in (days, baselines))
    shares = [share(theirs - ours, theirs) for ours, theirs in zip(own_kwh, baseline_kwh, strict=True)]
    return {
        "timetable": timetable,
        "strategy": strategy,
        "grid_kwh": mean("energy", "grid_kwh"),
        "saving_share": share(sum(baseline_kwh) - sum(own_kwh), sum(baseline_kwh)),
        "saving_range": [min(shares), max(shares)],
        "braking_used_share": mean("braking", "used_share"),
        "in_window_share": mean("punctuality", "in_window_share"),
        "signal_checks": mean("punctuality", "signal_checks"),
        "delay_against_published_s": mean("against_published", "mean_arrival_delay_s"),
        "within_60_s_share": mean("against_published", "within_60_s_share"),
    }
