"""Moving calls by seconds, so that braking meets starting."""

import os

from ectplus.inputs.scenario.document import document_of
from ectplus.railway.scenario import Scenario, refuse_other_than_scenario
from ectplus.results.result import Result
from ectplus.studies.retime.requests import check_requests


def retime(
    scenario: Scenario,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | os.PathLike[str] | None = None,
) -> Result:
    """Move the scenario's calls by seconds, within the limits of its [retime], and judge the new timetable.

    The result's table `trips` is the new timetable, and `moves` says what moved. Once it is written, its folder is a
    scenario that runs the new timetable. `jobs`, `scheduler` and `folder` are as for `sweep`, and concern the days on
    which timetables are judged.
    """
    refuse_other_than_scenario(scenario, "retime")
    # With the table there, its defaults are listed among the assumptions.
    scenario = document_of(scenario).changed({"retime": {}}).scenario()
    check_requests(scenario)

    # Numba is imported only now, so that bad input is refused at once.
    from ectplus.studies.retime.study import retimed_result, tell_judged
    from ectplus.studies.runner.runner import Runner

    with Runner(jobs, scheduler, folder, leads=True, progress=tell_judged) as runner:
        return retimed_result(scenario, runner)
