"""A scenario's document: every key that was given, who gave it, and the tables that it names.

    document → settings → line and published trips → runnable trips → Scenario

A document never changes. Changing a key gives another, which builds again only the stages that use that key.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ectplus.errors import InputError
from ectplus.inputs.scenario.assembly import Assembly
from ectplus.inputs.scenario.completion import completed, read_in
from ectplus.inputs.scenario.given import Findings, Given, Origin
from ectplus.inputs.scenario.layers import Layers
from ectplus.inputs.scenario.outline import outline_html
from ectplus.inputs.scenario.overrides import as_tree, key_parts, tree_of
from ectplus.inputs.scenario.schema import ROOT, ScenarioFile
from ectplus.inputs.scenario.stages import Stages
from ectplus.inputs.scenario.timetables import TimetableStages
from ectplus.inputs.scenario.validation import sound_parts, validated
from ectplus.inputs.scenario.values import Values, real_changes
from ectplus.inputs.tables.frames import frame_of
from ectplus.inputs.tables.reading import Table
from ectplus.inputs.timetable.listed import Listed
from ectplus.inputs.timetable.listing import call_rows
from ectplus.inputs.timetable.sources import Source
from ectplus.railway.scenario import Scenario
from ectplus.railway.timetable import Trip

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Document:
    """The document of a `Scenario` has its tables read in. Any other may still name files, and may have problems."""

    tree: Given
    default_name: str
    findings: Findings
    """What laying its layers over each other turned up."""
    stages: Stages = field(default_factory=Stages)
    published: Listed | None = None
    """The trips of its source, once it has been built into a scenario; and likewise its table of advice."""
    advice_table: Table | None = None

    def changed(self, changes: Mapping[str, object], by: str = "--set") -> "Document":
        """With these values by dotted key. Messages say that they were given `by` that name."""
        return self.overlaid(as_tree(changes, Origin(by, is_change=True)))

    def overlaid(self, changes: Given) -> "Document":
        findings = self._findings_so_far()
        tree = Layers(findings).overlay(self.tree, changes, ROOT, ())
        return Document(tree, self.default_name, findings, Stages(self.stages))

    def without(self, keys: Iterable[str]) -> "Document":
        """Without these tables of the top level."""
        kept = dict(self.tree.value)
        for key in keys:
            kept.pop(key, None)
        return replace(self, tree=replace(self.tree, value=kept), stages=Stages(self.stages))

    def settings(self) -> ScenarioFile:
        """The settings, each table checked on its own. This reads no timetable, and so is quick."""
        findings = self._findings_so_far()
        tree = completed(read_in(self.tree, ROOT, findings), ROOT, (), findings)
        settings = validated(tree, ROOT, (), findings)
        findings.stop_if_any()
        return settings

    def table(self, key: str) -> tuple[Given, Any]:
        """One table of the top level as it was given, and its settings, whatever is wrong with the other tables."""
        findings = self._findings_so_far()
        given = self.tree.value.get(key) or Given({}, self.tree.origin)
        settings = validated(given, ROOT.child(key), (key,), findings)
        findings.stop_if_any()
        return given, settings

    def scenario(self) -> Scenario:
        """Read, build and check all of it."""
        findings = self._findings_so_far()
        tree = read_in(self.tree, ROOT, findings)
        whole = completed(tree, ROOT, (), findings)
        settings = validated(whole, ROOT, (), findings) or sound_parts(whole)
        assembly = Assembly(whole, findings, self.stages)
        scenario = assembly.scenario(settings, self.default_name)
        document = replace(self, tree=tree, published=assembly.published, advice_table=assembly.advice_table)
        return replace(scenario, document=document)

    def trip_tables(self) -> list[Source]:
        """The tables of `timetable.trips`, with all the days that they hold."""
        timetable = self.settings().timetable
        return (
            TimetableStages(timetable, self.tree.value["timetable"], self.stages).sources() if timetable.trips else []
        )

    def _findings_so_far(self) -> Findings:
        return Findings(list(self.findings.problems), list(self.findings.notes))

    @cached_property
    def values(self) -> Values:
        assert self.published, "only the document of a scenario has been read in"
        return Values(self.tree, self.default_name, self.published, self.advice_table)

    # What follows is what a `Scenario` offers its users.

    def value(self, key: str) -> Any:
        if not isinstance(key, str):
            raise TypeError(f"a scenario's keys are texts, such as 'train.mass_t', and {key!r} is none")
        return self.values.for_users(key_parts(key, "scenario"))

    def replaced(self, changes: Mapping[str, object]) -> Scenario:
        origin = Origin("replace", is_change=True)
        if not isinstance(changes, Mapping):
            raise InputError(f"{origin.name}: it takes a dict of values by dotted key, such as {{'train.load': 0.5}}.")
        entries = [(key_parts(str(key), origin.name), value) for key, value in changes.items()]
        return self.overlaid(tree_of(real_changes(entries, self.values), origin)).scenario()

    def write(self, path: str | os.PathLike[str]) -> None:
        from ectplus.inputs.writing.scenario import write_scenario

        write_scenario(self, Path(path))

    def trips_frame(self, trips: Sequence[Trip]) -> "pd.DataFrame":
        return frame_of(call_rows(trips))

    def html(self, scenario: Scenario) -> str:
        return outline_html(scenario)


def document_of(scenario: Scenario) -> Document:
    assert isinstance(scenario.document, Document), "this scenario was made for the engine alone"
    return scenario.document
