"""What most studies measure on a day."""

from ectplus.engine.simulation import Day
from ectplus.results.lateness import timetable_fault
from ectplus.results.summary import Summary, checks, figures
from ectplus.studies.runner.cases import FailedDayError


def sound_figures(day: Day) -> Summary:
    """A day's figures, with all that its warnings need. A day on which the load flow failed has none.

    Its `timetable_fault` is worded for a baseline. The outcome may serve a case with other prices, so pass it through
    `priced` before reading its cost.
    """
    found = figures(day)
    failed_steps = found["supply"]["failed_steps"]
    if failed_steps:
        raise FailedDayError(f"the load flow failed at {failed_steps} steps.")
    return found | {"checks": checks(day), "timetable_fault": timetable_fault(day)}
