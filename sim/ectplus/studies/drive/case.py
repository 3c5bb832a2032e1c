"""The train and the track of `ectplus drive`, from our own models or from other tools' files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ectplus.errors import InputError
from ectplus.inputs.foreign import railtoolkit, ttobench
from ectplus.inputs.foreign.records import SUFFIXES, read_foreign
from ectplus.inputs.scenario.given import existing_file
from ectplus.inputs.scenario.loading import load_line, load_train
from ectplus.physics.train.vehicle import Vehicle, vehicle_of
from ectplus.railway.track import Track
from ectplus.studies.stop_names import stop_named


@dataclass(frozen=True)
class DriveTrack:
    """The part of a track from one stop to another. `track` runs in the direction of travel."""

    name: str
    from_stop: str
    to_stop: str
    track: Track
    from_m: float
    to_m: float


@dataclass(frozen=True)
class DriveCase:
    """One train on one stretch."""

    train: str
    vehicle: Vehicle
    stretch: DriveTrack
    end_ms: float
    """The speed at both ends, unless the user gives another."""
    notes: tuple[str, ...]


def load_case(train: str, track: str, from_stop: str | None = None, to_stop: str | None = None) -> DriveCase:
    """Stops are numbers from 0, or on our own lines also names. By default the run is from the first to the last."""
    notes: list[str] = []
    train_file, track_file = _foreign(train, notes), _foreign(track, notes)
    if train_file is None:
        model = load_train(train)
        name, vehicle = model.name, vehicle_of(model)
        if model.storage:
            notes.append("Storage on board counts with its mass only.")
    elif "paths" in train_file:
        raise InputError(f"{train}: this is a running path. Give the train first, and then the track.")
    else:
        reader = railtoolkit if railtoolkit.is_railtoolkit(train_file) else ttobench
        name, vehicle = reader.read_train(train_file, train, notes)
    if track_file is None:
        stretch = _on_line(track, from_stop, to_stop)
    else:
        stretch = _on_foreign_track(track_file, track, from_stop, to_stop, notes)
    if stretch.to_m - stretch.from_m < 1:
        raise InputError(f"{track}: {stretch.from_stop} and {stretch.to_stop} are less than 1 m apart. Choose others.")
    benchmark = all(file is not None and not railtoolkit.is_railtoolkit(file) for file in (train_file, track_file))
    return DriveCase(name or Path(train).stem, vehicle, stretch, ttobench.END_MS if benchmark else 0.0, tuple(notes))


def _foreign(name: str, notes: list[str]) -> dict[str, Any] | None:
    return read_foreign(existing_file(name, Path()), notes) if name.lower().endswith(SUFFIXES) else None


def _on_line(name: str, from_stop: str | None, to_stop: str | None) -> DriveTrack:
    line = load_line(name)
    stops = list(dict.fromkeys(stop.name for branch in line.layout.branches().values() for stop in branch))

    def number(stop: str | None, flag: str) -> str | None:
        """A stop's own name comes first, even if it is a number."""
        if stop is None or (stop.lstrip("-").isdecimal() and stop not in line.graph):
            return stop
        return str(stops.index(stop_named(line, stop, flag, name)))

    ends = _ends(number(from_stop, "--from-stop"), number(to_stop, "--to-stop"), len(stops), name)
    first, last = (stops[index] for index in ends)
    track = line.track(line.route(first, last))
    return DriveTrack(line.layout.name or Path(name).stem, first, last, track, 0.0, track.stops_m[-1])


def _on_foreign_track(
    contents: dict[str, Any], file: str, from_stop: str | None, to_stop: str | None, notes: list[str]
) -> DriveTrack:
    reader = railtoolkit if railtoolkit.is_railtoolkit(contents) else ttobench
    name, track = reader.read_track(contents, file, notes)
    first, last = _ends(from_stop, to_stop, len(track.stops_m), file)
    from_m, to_m = track.stops_m[first], track.stops_m[last]
    if last < first:
        length_m = track.stops_m[-1]
        pieces = tuple(piece._replace(slope=-piece.slope) for piece in reversed(track.pieces))
        track = Track(pieces, tuple(length_m - stop_m for stop_m in reversed(track.stops_m)))
        from_m, to_m = length_m - from_m, length_m - to_m
        if reader is railtoolkit:
            notes.append("The path is run backwards, so all of its resistance is taken to be gradient.")
    return DriveTrack(name or Path(file).stem, f"stop {first}", f"stop {last}", track, from_m, to_m)


def _ends(from_stop: str | None, to_stop: str | None, count: int, track: str) -> tuple[int, int]:
    ends = []
    for flag, stop, default in (("--from-stop", from_stop, 0), ("--to-stop", to_stop, count - 1)):
        if stop is not None and not (stop.isdecimal() and len(stop) < 10 and int(stop) < count):
            raise InputError(f"{flag}: {track} has no stop {stop!r}. Give a number from 0 to {count - 1}.")
        ends.append(default if stop is None else int(stop))
    if ends[0] == ends[1]:
        raise InputError(f"--from-stop and --to-stop are both stop {ends[0]} of {track}. Give two different stops.")
    return ends[0], ends[1]
