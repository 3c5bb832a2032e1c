"""Completing a line and its trips with assumptions, into the files of a scenario."""

import math
from typing import NamedTuple

from ectplus.inputs.documents import FORMAT
from ectplus.inputs.gtfs.wording import counted
from ectplus.inputs.starter import operation
from ectplus.inputs.starter.basis import Basis
from ectplus.inputs.starter.equipment import KINDS, starting_supply, starting_train, system_of
from ectplus.inputs.starter.network import Network
from ectplus.inputs.starter.substations import place_substations
from ectplus.inputs.starter.writing import csv_text, model_text, sources_text, toml_value
from ectplus.railway.supply import Supply
from ectplus.railway.train import Train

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


def draft_scenario(basis: Basis, voltage_v: float | None) -> Draft:
    network, kind = basis.network, KINDS[basis.mode]
    train, supply = starting_train(kind), starting_supply(voltage_v or kind.voltage_v)
    limit_kmh, faster = operation.speed_limits(network, Train(**train.values), kind.least_kmh, kind.most_kmh)
    top_kmh = max(train.values["max_speed_kmh"], limit_kmh, *(row.limit_kmh for row in faster))
    train = train.changed("raised to what the timetable needs", max_speed_kmh=top_kmh)
    passing_s, widest_km = operation.passing_times_s(network), system_of(voltage_v or kind.voltage_v).widest_km
    substations, units = place_substations(
        network, passing_s, Train(**train.values), limit_kmh, supply.values, widest_km
    )
    supply = supply.changed(
        f"{units} generic substations in parallel, to carry the densest traffic",
        internal_ohm=round(supply.values["internal_ohm"] / units, 5),
        rating_a=supply.values["rating_a"] * units,
    )
    block_m = operation.block_m(passing_s, limit_kmh)
    files = basis.files | {
        "stops.csv": _stops_text(network),
        "substations.csv": csv_text(("name", "km", "branch"), ((row.name, row.km, row.branch) for row in substations)),
        "train.toml": model_text(train, Train),
        "supply.toml": model_text(supply, Supply),
    }
    if faster:
        rows = ((row.from_km, row.to_km, row.branch, round(row.limit_kmh)) for row in faster)
        files["speed_limits.csv"] = csv_text(("from_km", "to_km", "branch", "limit_kmh"), rows)
    files["scenario.toml"] = _SCENARIO.format(
        format=FORMAT,
        name=toml_value(basis.name),
        notes="".join(f"  {toml_value(note)},\n" for note in (*basis.notes, _LEVEL, _DOUBLE)),
        limit_kmh=limit_kmh,
        limits=f'{"" if faster else "# "}speed_limits = "speed_limits.csv"',
        block_m=block_m,
        platform_m=10 * math.ceil(train.values["length_m"] / 10 + 2),
        timetable=basis.timetable,
        sources=sources_text(basis.sources | _sources(bool(faster))),
    )
    chosen = "" if voltage_v else f", as is usual for a {basis.mode} line (--voltage chooses another)"
    assumed = [
        ("stops.csv", "Level track. Fill in height_m, at least at the highest and lowest stops."),
        ("stops.csv", "Platforms: as many as the timetable fills, and two each way where trains turn or lines join."),
        ("scenario.toml", f"A speed limit of {limit_kmh} km/h, and signal blocks of at most {block_m} m."),
        *[("speed_limits.csv", f"{counted(len(faster), 'higher limit')}, where the timetable needs more speed.")]
        * bool(faster),
        (
            "train.toml",
            f"One train for every trip: {train.values['name']}, {Train(**train.values).gross_t:g} t loaded.",
        ),
        ("supply.toml", f"{supply.values['name']}{chosen}, with {supply.values['rating_a']:,} A in each substation."),
        ("substations.csv", f"The places of {counted(len(substations), 'substation')}, for the densest traffic."),
    ]
    return Draft(files, assumed)


def _stops_text(network: Network) -> str:
    platforms = operation.platforms(network)
    rows = (
        (stop, km, branch, "", platforms[stop], "|".join(network.aliases.get(stop, ())))
        for branch, kms in network.branches.items()
        for stop, km in kms.items()
    )
    return csv_text(("name", "km", "branch", "height_m", "platforms", "aliases"), rows)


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
