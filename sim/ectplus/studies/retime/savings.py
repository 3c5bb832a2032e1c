"""The saving and its parts, from the judged days."""

from statistics import fmean

from ectplus.railway.strategies import BASELINE, without_cooperation
from ectplus.results.saving import parts_of, share
from ectplus.results.summary import Summary
from ectplus.studies.day import BESIDE
from ectplus.studies.retime.judging import FREE, PUBLISHED, RETIMED, SHARED, Judged


def savings(days: list[Judged], strategy: str) -> Summary:
    """A step is a timetable under a strategy, as a mean over the seeds."""
    cases = {
        "baseline": (PUBLISHED, BASELINE),
        "driving": (PUBLISHED, without_cooperation(strategy)),
        "cooperation": (PUBLISHED, strategy),
        "sharing": (SHARED, strategy),
        "retimed": (RETIMED, strategy),
        "free": (FREE, strategy),
    }
    figures = {step: [day.figures for day in days if day[:2] == case] for step, case in cases.items()}
    steps = {step: _step(*cases[step], each, figures["baseline"]) for step, each in figures.items() if each}
    saving = _parts({step: each["grid_kwh"] for step, each in steps.items()})
    return {
        "baseline": figures["baseline"][0]["energy"],
        "baseline_figures": {key: value for key, value in figures["baseline"][0].items() if key in BESIDE},
        "seeds": sorted({day.seed for day in days}),
        "saving": {"share": steps["retimed"]["saving_share"]} | saving,
        "steps": steps,
    }


def _parts(kwh: dict[str, float]) -> dict[str, float]:
    """Retiming is one more measure after driving and cooperation. Where its own two steps were judged, so are they."""
    retimed_kwh = kwh["retimed"]
    parts = parts_of(kwh["baseline"], {"grid_kwh": retimed_kwh})
    chain = {"driving_kwh": kwh["driving"], "cooperation_kwh": kwh["cooperation"], "retiming_kwh": retimed_kwh}
    parts |= parts_of(kwh["baseline"], chain)
    if "sharing" in kwh:
        parts |= parts_of(kwh["cooperation"], {"sharing_kwh": kwh["sharing"], "lining_up_kwh": retimed_kwh})
    if "free" in kwh:
        parts |= parts_of(retimed_kwh, {"cost_of_alike_kwh": kwh["free"]})
    return parts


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
