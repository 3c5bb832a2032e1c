"""Completing a line and its trips with assumptions, into the files of a scenario."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ectplus.inputs.scenario.documents import FORMAT
from ectplus.inputs.wording import counted, listed
from ectplus.railway.layout import SpeedLimit
from ectplus.railway.supply import Substation, Supply
from ectplus.railway.train import Train
from ectplus.starter import operation
from ectplus.starter.basis import Basis
from ectplus.starter.equipment import KINDS, Model, starting_supply, starting_train, system_of
from ectplus.starter.feed_line import FeedLine
from ectplus.starter.substations import place_substations
from ectplus.starter.writing import csv_text, model_text, sources_text, toml_value

_LEVEL = "The track is taken as level, unless stops.csv gives heights."
_DOUBLE = "All of the line is taken as double track. Single-track working and third or fourth tracks are not modelled."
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
# gradients = "gradients.csv"  # from_km, to_km, branch, permille; or give heights in stops.csv
block_m = {block_m:<20} # longest signal block
platform_m = {platform_m}

[train]
use = "train.toml"

[supply]
use = "supply.toml"
substations = "substations.csv"

{timetable}
[control]
strategy = "network"           # flat-out, cruise, ect, coast or network

{sources}"""


class Draft(NamedTuple):
    files: dict[str, str]
    """Their text, by name. The scenario comes last, so that it never stands without the others."""
    assumed: list[tuple[str, str]]
    """The file to edit, and what was assumed in it."""


class _Choices(NamedTuple):
    train: Model
    supply: Model
    substations: list[Substation]
    limit_kmh: int
    faster: list[SpeedLimit]
    block_m: int


def draft_scenario(basis: Basis, voltage_v: float | None) -> Draft:
    kind = KINDS[basis.mode]
    network = operation.with_waits(basis.network, Train(**starting_train(kind).values), kind.least_kmh)
    basis, traffic = replace(basis, network=network), operation.passages(network)
    chosen = _choose(basis, traffic, voltage_v or kind.voltage_v)
    notes = [*basis.notes, _LEVEL, _DOUBLE, *_conflicts(traffic)]
    return Draft(_files(basis, chosen, notes), [*basis.assumed, *_assumed(chosen, "" if voltage_v else basis.mode)])


def _conflicts(traffic: operation.Passages) -> Iterator[str]:
    """What two tracks cannot carry as timetabled, and so will show as delay."""
    for counts, thing, outcome in (
        (operation.overtakings(traffic), "overtaking", "between stops, where trains will queue instead"),
        (operation.together(traffic), "run", "at the same time as another train's, perhaps coupled; one will follow"),
    ):
        if counts:
            tracks = listed((track for track, _ in counts.most_common()), 3)
            yield f"The timetable has {counted(counts.total(), thing)} {outcome}: {tracks}."


def _choose(basis: Basis, traffic: operation.Passages, voltage_v: float) -> _Choices:
    network, kind = basis.network, KINDS[basis.mode]
    train, supply, widest_km = starting_train(kind), starting_supply(voltage_v), system_of(voltage_v).widest_km
    vehicle = Train(**train.values)
    limit_kmh, faster = operation.speed_limits(network, vehicle, kind.least_kmh, kind.most_kmh)
    top_kmh = max(vehicle.max_speed_kmh, limit_kmh, *(row.limit_kmh for row in faster))
    substations, units = place_substations(network, traffic, vehicle, limit_kmh, supply.values, widest_km)
    supply = supply.changed(
        f"{units} generic substations in parallel, to carry the densest traffic",
        internal_ohm=round(supply.values["internal_ohm"] / units, 5),
        rating_a=supply.values["rating_a"] * units,
    )
    train = train.changed("raised to what the timetable needs", max_speed_kmh=round(top_kmh))
    return _Choices(train, supply, substations, limit_kmh, faster, operation.block_m(traffic, limit_kmh))


def _files(basis: Basis, chosen: _Choices, notes: list[str]) -> dict[str, str]:
    places = ((row.name, row.km, row.branch) for row in chosen.substations)
    files = basis.files | {
        "stops.csv": _stops_text(basis.network),
        "substations.csv": csv_text(("name", "km", "branch"), places),
        "train.toml": model_text(chosen.train, Train),
        "supply.toml": model_text(chosen.supply, Supply),
    }
    if chosen.faster:
        rows = ((row.from_km, row.to_km, row.branch, round(row.limit_kmh)) for row in chosen.faster)
        files["speed_limits.csv"] = csv_text(("from_km", "to_km", "branch", "limit_kmh"), rows)
    files["scenario.toml"] = _SCENARIO.format(
        format=FORMAT,
        name=toml_value(basis.name),
        notes="".join(f"  {toml_value(note)},\n" for note in notes),
        limit_kmh=chosen.limit_kmh,
        limits=f'{"" if chosen.faster else "# "}speed_limits = "speed_limits.csv"',
        block_m=chosen.block_m,
        platform_m=10 * math.ceil(chosen.train.values["length_m"] / 10 + 2),
        timetable=basis.timetable,
        sources=sources_text(basis.sources | _sources(bool(chosen.faster))),
    )
    return files


def _assumed(chosen: _Choices, usual_for: str) -> list[tuple[str, str]]:
    train, supply = Train(**chosen.train.values), chosen.supply.values
    why = f", as is usual for a {usual_for} line (--voltage chooses another)" if usual_for else ""
    assumed = [
        ("stops.csv", "Level track. Fill in height_m, at least at the highest and lowest stops."),
        ("stops.csv", "Platforms: as many as the timetable fills, and two each way where trains turn or lines join."),
        ("scenario.toml", f"A speed limit of {chosen.limit_kmh} km/h, and blocks of at most {chosen.block_m} m."),
        ("train.toml", f"{train.name}, {train.gross_t:g} t loaded, works every trip."),
        ("supply.toml", f"{supply['name']}{why}. Each substation is rated {supply['rating_a']:,} A."),
        ("substations.csv", f"The places of {counted(len(chosen.substations), 'substation')}, to suit the traffic."),
    ]
    if chosen.faster:
        assumed.append(("speed_limits.csv", f"{counted(len(chosen.faster), 'higher limit')} that the timetable needs."))
    return assumed


def _stops_text(network: FeedLine) -> str:
    def degrees(stop: str) -> list[object]:
        place = network.graph.nodes[stop].get("place")
        return [round(each, 6) for each in place] if place else ["", ""]

    platforms = operation.platforms(network)
    rows = (
        (stop, km, branch, "", platforms[stop], "|".join(network.aliases.get(stop, ())), *degrees(stop))
        for branch, kms in network.branches.items()
        for stop, km in kms.items()
    )
    return csv_text(("name", "km", "branch", "height_m", "platforms", "aliases", "latitude", "longitude"), rows)


def _sources(faster: bool) -> dict[str, str]:
    limits = "assumed: usual for such a line, or what the timetable needs"
    return {
        "line.stops.platforms": "assumed: as many as the timetable fills, and two where trains turn or lines join",
        "line.speed_limit_kmh": limits,
        **({"line.speed_limits": limits} if faster else {}),
        "line.block_m": "assumed: short enough for the timetable's closest headways",
        "line.platform_m": "assumed: a little longer than the train",
        "supply.substations": "assumed: evenly spaced, and close enough for the densest traffic",
    }
