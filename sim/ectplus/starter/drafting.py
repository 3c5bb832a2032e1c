"""Completing a line and its trips with assumptions, into the files of a scenario."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ectplus.inputs.scenario.given import FORMAT
from ectplus.inputs.wording import counted, listed
from ectplus.inputs.writing.text import csv_text, toml_value
from ectplus.railway.layout import Layout, TrackCount
from ectplus.railway.settings import Settings
from ectplus.railway.supply import Supply
from ectplus.railway.train import Train
from ectplus.starter.basis import Basis
from ectplus.starter.choices import Choices, choose
from ectplus.starter.equipment import Model
from ectplus.starter.writing import model_text, sources_text

_LEVEL = "The track is taken as level, unless stops.csv gives heights."
_STOP_COLUMNS = ("name", "km", "branch", "height_m", "platforms", "aliases", "latitude", "longitude")
_TRACK_COLUMNS = ("from_km", "to_km", "branch", "count", "direction")
_SCENARIO = """\
# Paths are relative to this file. `ectplus check` reads it all and lists any problems.
format = {format}
name = {name}
seed = 1
notes = [
{notes}]

[line]
stops = "stops.csv"            # name, km, branch, height_m, platforms, aliases; a junction is on each of its branches
speed_limit_kmh = {limit_kmh:<12} # wherever speed_limits gives none
{limits:<30} # from_km, to_km, branch, limit_kmh
{tracks:<30} # from_km, to_km, branch, count, direction; double track elsewhere
# gradients = "gradients.csv"  # from_km, to_km, branch, permille; or give heights in stops.csv
block_m = {block_m:<20} # longest signal block
platform_m = {platform_m}

[train]
use = "train.toml"

[supply]
use = "supply.toml"
substations = "substations.csv"

{timetable}{reconstruction}
# [units]                      # Lets units work trip after trip, and draw power between trips too.

[control]
strategy = "network"           # or smooth, coast, ect, driver, cruise, flat-out

{sources}"""


class Draft(NamedTuple):
    files: dict[str, str]
    """Their text, by name. The scenario comes last, so that it never stands without the others."""
    assumed: list[tuple[str, str]]
    """The file to edit, and what was assumed in it."""


def draft_scenario(basis: Basis, voltage_v: float | None, train: Model | None = None) -> Draft:
    """Without a voltage or a train, those usual for the kind of line are taken."""
    chosen = choose(basis, voltage_v, train)
    files = basis.files | _tables(chosen)
    files["scenario.toml"] = _SCENARIO.format(
        format=FORMAT,
        name=toml_value(basis.name),
        notes="".join(f"  {toml_value(note)},\n" for note in [*basis.notes, _LEVEL, *_track_notes(chosen)]),
        limit_kmh=chosen.layout.speed_limit_kmh,
        limits=f'{"" if chosen.layout.speed_limits else "# "}speed_limits = "speed_limits.csv"',
        tracks=f'{"" if chosen.layout.tracks else "# "}tracks = "tracks.csv"',
        block_m=chosen.layout.block_m,
        platform_m=chosen.layout.platform_m,
        timetable=basis.timetable,
        reconstruction="".join(_reconstruction(chosen)),
        sources=sources_text(basis.sources | _sources(chosen)),
    )
    return Draft(files, [*basis.assumed, *_assumed(chosen, "" if voltage_v else basis.mode, train is None)])


def _tables(chosen: Choices) -> dict[str, str]:
    layout = chosen.layout
    files = {
        "stops.csv": _table(layout.stops, _STOP_COLUMNS),
        "substations.csv": _table(chosen.substations, ("name", "km", "branch")),
        "train.toml": model_text(chosen.train, Train),
        "supply.toml": model_text(chosen.supply, Supply),
    }
    if layout.speed_limits:
        files["speed_limits.csv"] = _table(layout.speed_limits, ("from_km", "to_km", "branch", "limit_kmh"))
    if layout.tracks:
        files["tracks.csv"] = _table(layout.tracks, _TRACK_COLUMNS)
    if chosen.single:
        files["single_tracks.csv"] = _table([*layout.tracks, *(row for *_, row in chosen.single)], _TRACK_COLUMNS)
    return files


def _table(rows: Iterable[Settings], columns: tuple[str, ...]) -> str:
    cells = ([getattr(row, column) for column in columns] for row in rows)
    return csv_text(columns, (["|".join(each) if isinstance(each, tuple) else each for each in row] for row in cells))


def _reconstruction(chosen: Choices) -> Iterator[str]:
    if chosen.leeway_s:
        yield f"dwell_s = {chosen.kind.dwell_s:<20} # where the feed gives none\n"
        yield f"leeway_s = {chosen.leeway_s:<19} # how far times may move to keep trains apart; 0 if exact\n"
        if chosen.kind.street_kmh:
            yield f"street_kmh = {chosen.kind.street_kmh:<17} # a slower run waits at traffic lights instead\n"


def _track_notes(chosen: Choices) -> Iterator[str]:
    layout = chosen.layout
    for rows, what in (
        ([row for row in layout.tracks if row.direction], "one-way, since trains come back by another way"),
        (
            [row for row in layout.tracks if row.count == 3],
            "having three tracks, since trains overtake in one direction at a time",
        ),
        (
            [row for row in layout.tracks if row.count == (2 if row.direction else 4)],
            "having two tracks each way, since trains overtake or are too many for one",
        ),
    ):
        if rows:
            km = sum(row.to_km - row.from_km for row in rows)
            yield f"Taken as {what}: {km:.1f} km, {listed((_ends(layout, row) for row in rows), 3)}."
    yield f"{'The rest' if layout.tracks else 'All'} of the line is taken as double track."
    if chosen.single:
        yield (
            f"Trains only ever cross at certain stops, so these may be single track: "
            f"{listed((f'{low} to {high}' for low, high, _ in chosen.single), 6)}. "
            'If they are, set line.tracks = "single_tracks.csv".'
        )


def _ends(layout: Layout, row: TrackCount) -> str:
    names = {stop.km: stop.name for stop in layout.stops if stop.branch == row.branch}
    return " to ".join([names[row.from_km], names[row.to_km]][:: -1 if row.direction == "down" else 1])


def _assumed(chosen: Choices, usual_for: str, usual_train: bool) -> Iterator[tuple[str, str]]:
    train, supply, layout = Train(**chosen.train.values), chosen.supply.values, chosen.layout
    why = f", as is usual for a {usual_for} line (--voltage chooses another)" if usual_for else ""
    other = " (--train chooses another)" * usual_train
    yield "stops.csv", "Level track. Fill in height_m, at least at the highest and lowest stops."
    yield "stops.csv", "Platforms: as many as the timetable fills, and two each way where trains turn or lines join."
    yield "scenario.toml", f"A speed limit of {layout.speed_limit_kmh} km/h, and blocks of at most {layout.block_m} m."
    yield "train.toml", f"{train.name or 'The train'}, {train.gross_t:g} t loaded, works every trip{other}."
    yield "supply.toml", f"{supply['name']}{why}. Each substation is rated {supply['rating_a']:,} A."
    yield "substations.csv", f"The places of {counted(len(chosen.substations), 'substation')}, to suit the traffic."
    if limits := [row.limit_kmh for row in layout.speed_limits]:
        needed = f"{counted(len(limits), 'higher limit')} that the timetable needs, up to {max(limits):g} km/h."
        yield "speed_limits.csv", needed
    if layout.tracks:
        yield "tracks.csv", f"Stretches that the timetable shows not to be double track: {len(layout.tracks)}."
    if chosen.leeway_s:
        yield (
            "scenario.toml",
            f"Times may move by up to {chosen.leeway_s} s, so that trains can keep them and keep apart. "
            f"Where the feed gives no dwell, it is about {chosen.kind.dwell_s} s.",
        )
        if street_kmh := chosen.kind.street_kmh:
            yield "scenario.toml", f"Trams run at {street_kmh} km/h or more, and wait at traffic lights for the rest."


def _sources(chosen: Choices) -> dict[str, str]:
    limits = "assumed: usual for such a line, or what the timetable needs"
    sources = {
        "line.stops.platforms": "assumed: as many as the timetable fills, and two where trains turn or lines join",
        "line.speed_limit_kmh": limits,
        "line.speed_limits": chosen.layout.speed_limits and limits,
        "line.tracks": chosen.layout.tracks and "assumed: from where trains overtake, and where they run one way only",
        "line.block_m": "assumed: short enough for the timetable's closest headways",
        "line.platform_m": "assumed: a little longer than the train",
        "supply.substations": "assumed: evenly spaced, and close enough for the densest traffic",
        "timetable.dwell_s": chosen.leeway_s and "assumed: usual for such a line",
        "timetable.leeway_s": chosen.leeway_s and "assumed: a public timetable is meant to the minute",
        "timetable.street_kmh": chosen.leeway_s and chosen.kind.street_kmh and "assumed: usual for trams in streets",
    }
    return {key: str(note) for key, note in sources.items() if note}
