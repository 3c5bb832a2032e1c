"""Time ectplus beside Eclipse SUMO, as whole processes, in one run.

pip install -e ".[bench]" && python benchmarks/speed.py

SUMO simulates the bundled day. If ../shared/peers/sumo_day.py is there, its quicker, regular day is timed too.
"""

import csv
import json
import sys
import tempfile
import tomllib
from importlib.resources import files
from pathlib import Path
from statistics import median

from markdown_tables import heading, row
from measure import ECTPLUS, Usage, measure

RUN = (*ECTPLUS, "run", "--no-report", "--out", "day")
CRUISE = ("--set", "control.strategy=cruise")
PEER = Path(__file__).absolute().parents[2] / "shared" / "peers" / "sumo_day.py"
COPIES = 10
ROUNDS = 5
CASES = {
    "SUMO with its circuit": "",
    "`run` under `cruise`": "8, goal 20; 400 MB",
    "`run` under `network`, with its baseline": "4; 400 MB",
    "One more `cruise` day in a sweep": "20",
}
# In a process of its own, since a child's peak memory counts what its parent held.
PREPARE_SUMO = """import json, pathlib, sys; sys.path.insert(0, sys.argv[1]); import ectplus, sumo_input
day = ectplus.load_scenario()
print(json.dumps([len(day.trips), *map(str, sumo_input.prepare(day, pathlib.Path()))]))"""


def against_sumo(folder):
    """Each round times all four, so that a machine whose speed drifts slows them alike. Return the days' usages."""
    measure((sys.executable, "-c", PREPARE_SUMO, Path(__file__).parent.absolute()), folder)
    trips, *command = json.loads((folder / "output.txt").read_text())
    measure(RUN, folder)
    rounds, peer_s = [], []
    for turn in range(ROUNDS):
        more_s = (sweep_s(folder, 12, turn) - sweep_s(folder, 2, turn)) / 10
        days = measure((*RUN, *CRUISE), folder, 3), measure(RUN, folder)
        rounds.append((measure(command, folder), *days, Usage(more_s, 0)))
        if PEER.exists():
            measure((sys.executable, PEER, "peer"), folder)
            peer_s.append(float((folder / "output.txt").read_text()))
    if (finished := (folder / "arrivals.xml").read_text().count("<tripinfo ")) != trips:
        sys.exit(f"SUMO finished only {finished} of {trips} trips.")
    usages = [Usage(*map(median, zip(*case, strict=True))) for case in zip(*rounds, strict=True)]
    heading("Against SUMO", "Case", "Seconds", "Peak MB", "Times as fast", "Against its regular day", "Target")
    for (name, target), each in zip(CASES.items(), usages, strict=True):
        memory = f"{each.megabytes:.0f}" if each.megabytes else ""
        regular = f"{median(peer_s) / each.seconds:.1f}" if peer_s else ""
        row(name, f"{each.seconds:.2f}", memory, f"{usages[0].seconds / each.seconds:.1f}", regular, target)
    return {"cruise": usages[1], "network": usages[2]}


def long_line(folder):
    """Line 250 ten times over, end to end, as one circuit. Each part has the bundled timetable."""
    line, supply, timetable = (
        tomllib.loads((files("ectplus.models") / name).read_text(encoding="utf-8"))
        for name in ("lines/line250.toml", "supplies/line250.toml", "timetables/line250-weekday.toml")
    )
    period_km = 37.5
    for table, rows in (("stops", line["stops"]), ("substations", supply["substations"])):
        with (folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(
                file, ["name", "km", *["height_m", "platforms"] * (table == "stops")], extrasaction="ignore"
            )
            writer.writeheader()
            for k in range(COPIES):
                writer.writerows(
                    each | {"name": f"{each['name']} {k}", "km": each["km"] + k * period_km} for each in rows
                )
    text = [
        '[line]\nstops = "stops.csv"',
        f"speed_limit_kmh = {line['speed_limit_kmh']}",
        '[train]\nuse = "impuls-45we"',
    ]
    text.append('[supply]\nuse = "line250"\nsubstations = "substations.csv"')
    for k in range(COPIES):
        for name, service in timetable["services"].items():
            content = "\n".join(f"{key} = {_toml(value)}" for key, value in service.items())
            for stop in line["stops"]:
                content = content.replace(_toml(stop["name"]), _toml(f"{stop['name']} {k}"))
            text.append(f"[timetable.services.{name}{k}]\n{content}")
    (folder / "long.toml").write_text("\n".join(text), encoding="utf-8")
    return "long.toml"


def _toml(value):
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_toml(each)}' for key, each in value.items())}}}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)


def train_km(folder):
    return json.loads((folder / "day" / "summary.json").read_text(encoding="utf-8"))["train_km"]


def sweep_s(folder, days, turn):
    sweep = ("sweep", "--vary", f"train.payload_t=1..{days}", "--jobs", 1, "--no-report", "--out", f"{days}-{turn}")
    return measure((*ECTPLUS, *sweep, *CRUISE), folder).seconds


def main(folder):
    days = against_sumo(folder)
    heading("On a line ten times as long", "Strategy", "Train-km, times", "Time, times", "Memory, times", "Target")
    short_km, scenario = train_km(folder), long_line(folder)
    for name, short in days.items():
        long = measure((*RUN, scenario, "--set", f"control.strategy={name}"), folder)
        ratios = train_km(folder) / short_km, long.seconds / short.seconds, long.megabytes / short.megabytes
        row(f"`{name}`", *(f"{ratio:.1f}" for ratio in ratios), "12 and 10")

    heading("Starting", "Case", "Seconds", "Target")
    row("`ectplus --help`", f"{measure((*ECTPLUS, '--help'), folder, 9).seconds:.2f}", 0.3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
