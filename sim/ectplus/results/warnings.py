"""What the terminal and the report say before any saving."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from ectplus.units import clock

FAILED = "the load flow failed"


def failed_days(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A result from before this key was written has only the figures of the days that it shows."""
    if "failed_days" in summary:
        return summary["failed_days"]
    days = summary.get("strategies", {})
    if summary["kind"] == "run":
        days = {"cruise": summary["baseline_figures"], summary["strategy"]: summary}
    return [{"strategy": name} | day["supply"] for name, day in days.items() if day["supply"]["failed_steps"]]


def warn_of_failed_days(summary: Mapping[str, Any]) -> None:
    """For callers in Python. The commands print `grave_warnings` instead."""
    for day in summary["failed_days"]:
        when = f"{day['failed_steps']} steps, from {clock(day['first_failed_s'])}, under {day['strategy']}"
        warnings.warn(f"{FAILED} at {when}; no total has them", RuntimeWarning, 3)


def grave_warnings(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each as a lead, and what follows from it."""
    for day in failed_days(summary):
        steps = f"{day['failed_steps']:,} step{'s' * (day['failed_steps'] > 1)}"
        yield (
            f"The load flow failed at {steps} under {day['strategy']}, from {clock(day['first_failed_s'])}.",
            "They are left out of every total, so do not rely on these figures.",
        )
    if fault := summary.get("timetable_fault"):
        yield "The baseline cannot keep its timetable.", fault["text"]
