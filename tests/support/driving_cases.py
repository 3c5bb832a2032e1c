"""The published cases of running time and optimal driving, for the tests and the benchmark."""

import csv
import json

from ectplus.studies.drive.case import load_case
from ectplus.studies.drive.study import drive_case
from support import DATA

VIRM = DATA / "ttobench" / "trains" / "NL_Intercity_VIRM6.json"
TRACKS = sorted(path.stem for path in (DATA / "ttobench" / "tracks").glob("*.json"))
METRO = "CN_Songjiazhuang_Yizhuang"
NO_REGENERATION = {"max reg braking force": 0}
GPOPS = {
    "max traction power": 3129.277,
    "max reg braking power": 3129.277,
    "max reg braking force": 213.9,
    "max pn braking force": 0,
    "efficiency traction": 73,
    "efficiency reg brake": 73,
}
PUBLISHED = [
    # name, track, last stop, changes to the train, seconds, kWh
    ("GPOPS's train", "00_var_speed_limit_100", None, GPOPS, 1541.0, 440.14),
    ("VIRM6", "00_reference", None, {}, 1541.0, 359.62),
    ("VIRM6", METRO, "1", {}, 190.0, 17.71),
    ("VIRM6 without regeneration", METRO, "1", NO_REGENERATION, 190.0, 24.62),
]


def track_file(name):
    return DATA / "ttobench" / "tracks" / f"{name}.json"


def changed_virm(folder, changes):
    train = json.loads(VIRM.read_text())
    for key, value in changes.items():
        train[key]["value"] = value
    path = folder / "train.json"
    path.write_text(json.dumps(train))
    return path


def ttobench_case(train, track, first=None, last=None):
    return load_case(str(train), str(track_file(track)), first, last)


def fastest_runs():
    """Train, path, TrainRuns.jl's published time, its fine-step time, and ours."""
    folder = DATA / "trainruns"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        case = load_case(str(folder / "trains" / f"{row['train']}.yaml"), str(folder / "paths" / f"{row['path']}.yaml"))
        ours_s = drive_case(case).summary()["time_s"]
        yield row["train"], row["path"], float(row["published_s"]), float(row["fine_step_s"]), ours_s
