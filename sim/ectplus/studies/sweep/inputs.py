"""A sweep's inputs: its scenario, with all that was varied in its [sweep] table."""

from contextlib import suppress

from ectplus.errors import InputError
from ectplus.inputs.scenario.document import document_of
from ectplus.inputs.writing.cases import contents_with_sweep
from ectplus.inputs.writing.contents import Contents
from ectplus.studies.sweep.plan import NAMED, SweepPlan


def sweep_contents(plan: SweepPlan) -> Contents:
    """If the scenario cannot be run as it is, it gets the values of a case that can."""
    grid = {axis.key: axis.listed for axis in plan.axes if axis.key != NAMED}
    example = plan.changes(plan.example)
    scenario = plan.example_day
    for changes in ({}, {key: example[key] for key in grid}):
        with suppress(InputError):
            scenario = plan.document(changes).scenario()
            break
    document = document_of(scenario.replace({"sweep.vary": grid or None}))
    return contents_with_sweep(document, plan.document)
