"""What must hold on any day, checked from the recorded profiles and the line's description, not the engine's state."""

from collections import defaultdict
from itertools import pairwise
from math import ceil

import numpy as np

MARGIN_M = 0.01


def journeys(day):
    """For each trip: its runs, and the time and distance of its head from its first departure."""
    for runs in day.diagram.trips:
        times, places, start_m = [], [], 0.0
        for run in runs:
            record = day.records[run.index]
            times.append(record.departure_s + record.driving.profile["t"])
            places.append(start_m + record.driving.profile["x"])
            start_m += run.interstation.length_m
        yield runs, np.concatenate(times), np.concatenate(places)


def _blocks(line, stops):
    """The name, tracks, start and end of each block along a trip, as docs/scenario.md describes them."""
    layout, start_m = line.layout, 0.0
    platforms = {stop.name: line.graph.nodes[stop.name]["platforms"] for stop in layout.stops}
    for start, end in (pair for run in pairwise(stops) for pair in pairwise(line.route(*run))):
        (link,) = line.links((start, end))
        if not start_m:
            yield (start, link.rising), platforms[start], -1.0, 0.0
        open_m = link.length_m - min(layout.platform_m, link.length_m / 2)
        for i, ends_m in enumerate(pairwise(start_m + np.linspace(0, open_m, ceil(open_m / layout.block_m) + 1))):
            yield (start, end, i), 1, *ends_m
        yield (end, link.rising), platforms[end], start_m + open_m, start_m + link.length_m
        start_m += link.length_m


def shared_blocks(day):
    """Each block that ever holds more trains than it has tracks. A train is in it from its head to its tail."""
    changes, room = defaultdict(list), {}
    for runs, t, x in journeys(day):
        for name, room[name], start_m, end_m in _blocks(day.diagram.scenario.line, runs[0].trip.stops):
            enters_s = _reaches_s(day, runs, start_m + MARGIN_M) if start_m >= 0 else t[0]
            leaves_s = _reaches_s(day, runs, min(end_m + runs[0].interstation.vehicle.length_m, x[-1]) - MARGIN_M)
            if end_m + runs[0].interstation.vehicle.length_m >= x[-1]:
                leaves_s = t[-1]
            changes[name] += [(enters_s, 1), (max(leaves_s, enters_s), -1)]
    return [name for name, events in changes.items() if np.cumsum([n for _, n in sorted(events)]).max() > room[name]]


def _reaches_s(day, runs, place_m):
    """When the head gets to a place along its trip. The acceleration is constant between a profile's points."""
    for run in runs:
        if place_m <= run.interstation.length_m or run is runs[-1]:
            break
        place_m -= run.interstation.length_m
    record = day.records[run.index]
    profile = record.driving.profile
    i = min(max(np.searchsorted(profile["x"], place_m), 1), len(profile) - 1)
    before, after = profile[i - 1], profile[i]
    share = np.clip((place_m - before["x"]) / max(after["x"] - before["x"], 1e-12), 0, 1)
    speed = np.sqrt(before["v"] ** 2 + share * (after["v"] ** 2 - before["v"] ** 2))
    if before["v"] + speed > 0:
        share *= (before["v"] + after["v"]) / (before["v"] + speed)
    return record.departure_s + before["t"] + share * (after["t"] - before["t"])


def motion_faults(day):
    """Each run that leaves early, stops short, jumps, speeds, or brakes harder than its train can."""
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        interstation, profile = run.interstation, record.driving.profile
        t, x, v = profile["t"], profile["x"], profile["v"]
        limits = interstation.course["limit"][np.searchsorted(interstation.course["x"], x, side="right") - 1]
        grade_ms2 = max(interstation.course["grade"].max(), 0) * 9.81 + 0.1
        hardest_ms2 = max(interstation.vehicle.braking_ms2, grade_ms2)
        faults = {
            "leaves early": record.departure_s < run.departure_s - 1e-6,
            "does not end at rest at its stop": abs(x[-1] - interstation.length_m) > MARGIN_M or v[-1] > 0,
            "goes backwards": min(np.diff(t).min(), np.diff(x).min()) < -1e-9,
            "jumps": np.abs(np.diff(x) - np.diff(t) * (v[1:] + v[:-1]) / 2).max() > 0.5 * day.accounts.step_s**2,
            "speeds": (v > limits + 0.01).any(),
            "brakes too hard": (-np.diff(v) > 1.01 * hardest_ms2 * np.diff(t) + 0.05).any(),
        }
        yield from (f"{run.trip.name} from {interstation.route[0]} {name}" for name, found in faults.items() if found)


def unbooked(day):
    """How far the ledger's traction and regeneration are from those of the recorded runs, as a share of traction."""
    joules = np.zeros(2)
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        vehicle, end = run.interstation.vehicle, record.driving.profile[-1]
        joules += end["traction_j"] / vehicle.traction_efficiency, end["electric_j"] * vehicle.regeneration_efficiency
    booked = [day.accounts.ledger[term].sum() for term in ("traction", "regenerated")]
    return np.abs(joules - booked).max() / joules[0]


def faults(day):
    """A sag in the very step in which a train arrives is booked but not driven, which shows at coarse steps."""
    allowed = 2e-4 * day.accounts.step_s**2 if day.accounts.ledger["unserved"].any() else 1e-9
    found = [*(f"block {name} is shared" for name in shared_blocks(day)), *motion_faults(day)]
    return found + [f"{unbooked(day):.2%} of the runs' energy is not in the ledger"] * bool(unbooked(day) > allowed)
