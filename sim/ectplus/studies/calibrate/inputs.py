"""What a calibration starts from, read and checked before any day is simulated."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np

from ectplus.errors import InputError
from ectplus.inputs.meter.columns import WHOLE
from ectplus.inputs.meter.reading import MeterFile, read_meter
from ectplus.inputs.meter.stamps import date_of
from ectplus.inputs.scenario.document import Document
from ectplus.inputs.timetable.sources import dates_in
from ectplus.studies.calibrate.choice import parse_days
from ectplus.studies.calibrate.keys import CLOCK, Ranges, keys_of, prepared
from ectplus.units import HOUR_S

ANY_DATE = dt.date(2000, 1, 3)
"""For readings without a date, of a timetable without one."""


@dataclass(frozen=True)
class Request:
    """The options of `ectplus calibrate`."""

    document: Document
    meter: MeterFile
    fit: Ranges = field(default_factory=dict)
    days: str | None = None
    aside: str | None = None
    most_days: int = 90
    saving_days: int = 1


def on_date(document: Document, date: dt.date) -> Document:
    return document.changed({"timetable.date": date}, by="--date")


class Inputs:
    def __init__(self, request: Request) -> None:
        if request.most_days < 1 or request.saving_days < 0:
            raise InputError("--most-days must be 1 or more, and --saving-days 0 or more.")
        self.wanted = parse_days(request.days, "--days") if request.days else lambda _: True
        document = request.document
        given = document.tree.value.get("timetable")
        if given and isinstance(given.value, dict) and "gtfs" in given.value and "date" not in given.value:
            document = on_date(document, ANY_DATE)  # Each metered date takes its place.
        settings = document.settings()
        self.logged = set(dates_in(document.trip_tables()))
        """The dates of a trips table that has them."""
        self.dated = bool(self.logged or settings.timetable.gtfs)
        names = [each.name for each in settings.supply.substations]
        self.readings, notes = read_meter(request.meter, names, settings.timetable.date or ANY_DATE)
        self.lacks_date = bool(settings.loads.months) and not (self.dated or settings.timetable.date)
        """Whether the weather needs a date, which only the readings give."""
        if self.lacks_date:
            document = on_date(document, date_of(self.readings["start_s"].min()))
        self.document, ranges, added = prepared(document, request.fit, whole=WHOLE in self.readings["meter"])
        lengths_s = self.readings["end_s"] - self.readings["start_s"]
        self.interval_s = float(np.median(lengths_s))
        self.keys = keys_of(self.document, ranges, self.readings["kwh"].sum() / lengths_s.sum() * HOUR_S)
        self.clocks_differ = CLOCK in ranges or bool(settings.intake and settings.intake.clock_ahead_s)
        self.supply, self.notes = settings.supply, [*notes, *added]
