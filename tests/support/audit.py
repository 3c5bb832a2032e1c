"""What must hold on any day, checked from the recorded profiles and the line's description, not the engine's state."""

from collections import defaultdict
from itertools import combinations, pairwise
from math import ceil

import numpy as np

from support.snapshots import track_of, tracks_at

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


def _links(day, runs):
    """Each link of a trip: its stops, the link, the lane that was taken, and where along the trip it starts."""
    start_m = 0.0
    for run in runs:
        lanes = day.records[run.index].lanes
        for stops, link, lane in zip(pairwise(run.interstation.route), run.interstation.links, lanes, strict=True):
            yield stops, link, lane, start_m
            start_m += link.length_m


def _platform(layout, stop, link, neighbour, km):
    """The name and tracks of the platforms that serve a link. A junction's are told apart by the neighbouring stop."""
    listed = [each for each in layout.stops if each.name == stop]
    near = [tracks_at(layout, each.branch, each.km + off) for each in listed for off in (-1e-4, 1e-4)]
    if any(row.from_km < km < row.to_km for row in _single_rows(layout) if row.branch == link.branch):
        return (stop,), 1
    lanes = [count if one_way else (count + 1) // 2 for count, one_way in near]
    return (stop, neighbour if len(listed) > 1 else link.rising), max(*lanes, *(each.platforms for each in listed))


def _single_rows(layout):
    """Rows that touch are one, unless they do so at a stop."""
    rows, stops = [], {(stop.branch, stop.km) for stop in layout.stops}
    for row in sorted(layout.tracks, key=lambda row: (row.branch, row.from_km)):
        if row.count == 1 and not row.direction:
            place = row.branch, row.from_km
            if rows and (rows[-1].branch, rows[-1].to_km) == place and place not in stops:
                row = row.model_copy(update={"from_km": rows.pop().from_km})
            rows.append(row)
    return rows


def _blocks(day, runs):
    """The name, tracks, start and end of each block along a trip, as docs/method/operation.md describes them.

    Where the tracks change between two stops, a point of the real track every 50 m stands in for the blocks.
    """
    layout = day.diagram.scenario.line.layout
    for (start, end), link, lane, start_m in _links(day, runs):
        if not start_m:
            yield *_platform(layout, start, link, ("to", end), link.from_km), -1.0, 0.0
        open_m = link.length_m - min(layout.platform_m, link.length_m / 2)
        ends_m = list(pairwise(np.linspace(0, open_m, ceil(open_m / layout.block_m) + 1)))
        low, high = sorted((link.from_km, link.to_km))
        if any(low < km < high for row in layout.tracks if row.branch == link.branch for km in row.span_km):
            ends_m = [(m, m + 3 * MARGIN_M) for m in np.arange(5, open_m - 1, 50)]
        for i, (from_m, to_m) in enumerate(ends_m):
            km = link.from_km + (from_m + to_m) / 2000 * (1 if link.rising else -1)
            track = track_of(*tracks_at(layout, link.branch, km), link.rising, lane)
            yield (start, end, i, track), 1, start_m + from_m, start_m + to_m
        yield *_platform(layout, end, link, start, link.to_km), start_m + open_m, start_m + link.length_m


def shared_blocks(day):
    """Each block that ever holds more trains than it has tracks. A train is in it from its head to its tail.

    One that lays over at a platform is there until its next trip is due, or until that leaves from the same platform.
    """
    changes, room = defaultdict(list), {}
    for runs, t, x in journeys(day):
        clear_s = {}
        for name, room[name], start_m, end_m in _blocks(day, runs):
            enters_s = _reaches_s(day, runs, start_m + MARGIN_M) if start_m >= 0 else t[0]
            leaves_s = _reaches_s(day, runs, min(end_m + runs[0].interstation.vehicle.length_m, x[-1]) - MARGIN_M)
            if end_m + runs[0].interstation.vehicle.length_m >= x[-1]:
                leaves_s = t[-1]
            # A train that reverses onto track where its tail still is does not count twice.
            enters_s = max(enters_s, clear_s.get(name, enters_s))
            clear_s[name] = max(leaves_s, enters_s)
            changes[name] += [(enters_s, 1), (clear_s[name], -1)]
        if runs[0].trip_index in day.layovers.at_platform:
            onward = day.diagram.trips[day.layovers.at_platform[runs[0].trip_index]]
            stays = next(_blocks(day, onward))[0] == name
            until_s = day.records[onward[0].index].departure_s if stays else onward[0].departure_s
            changes[name] += [(t[-1], 1), (max(until_s, t[-1]), -1)]
    return [name for name, events in changes.items() if np.cumsum([n for _, n in sorted(events)]).max() > room[name]]


def two_way_uses(day):
    """For each single stretch, and each link's middle track: the trip, direction, and times of entering and leaving.

    A train has left when its tail has, or when its head is at the next stop.
    """
    layout, uses = day.diagram.scenario.line.layout, defaultdict(list)
    middles = [row for row in layout.tracks if row.count == 3 and not row.direction]
    for runs in day.diagram.trips:
        for stops, link, lane, start_m in _links(day, runs):
            for row in (row for row in _single_rows(layout) + middles * lane if row.branch == link.branch):
                ends_m = [(km - link.from_km) * (1000 if link.rising else -1000) for km in (row.from_km, row.to_km)]
                from_m, to_m = max(min(ends_m), 0), min(max(ends_m), link.length_m)
                if to_m - from_m > 1:
                    to_m = min(to_m + runs[0].interstation.vehicle.length_m, link.length_m) - 2 * MARGIN_M
                    times_s = [_reaches_s(day, runs, start_m + m) for m in (from_m + 2 * MARGIN_M, to_m)]
                    name = (row.branch, row.from_km, *(["middle", *sorted(stops)] if row.count == 3 else ()))
                    uses[name].append((runs[0].trip.name, link.rising, *times_s))
    return uses


def head_on(day):
    """Each two trains that are on one track in opposite directions."""
    for name, uses in two_way_uses(day).items():
        for one, other in combinations(uses, 2):
            if one[0] != other[0] and one[1] != other[1] and max(one[2], other[2]) < min(one[3], other[3]):
                yield f"{one[0]} and {other[0]} meet on {name}"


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
    layout = day.diagram.scenario.line.layout
    for run, record in zip(day.diagram.runs, day.records, strict=True):
        interstation, profile = run.interstation, record.driving.profile
        t, x, v = profile["t"], profile["x"], profile["v"]
        limits = interstation.course["limit"][np.searchsorted(interstation.course["x"], x, side="right") - 1]
        grade_ms2 = max(interstation.course["grade"].max(), 0) * 9.81 + 0.1
        hardest_ms2 = max(interstation.vehicle.braking_ms2, grade_ms2)
        faults = {
            "leaves early": record.departure_s < run.departure_s - 1e-6,
            "does not end at rest at its stop": abs(x[-1] - interstation.length_m) > MARGIN_M or v[-1] > 0,
            "runs against one-way track": any(
                tracks_at(layout, link.branch, (link.from_km + link.to_km) / 2)[1] == ("down" if link.rising else "up")
                for link in interstation.links
            ),
            "goes backwards": min(np.diff(t).min(), np.diff(x).min()) < -1e-9,
            "jumps": np.abs(np.diff(x) - np.diff(t) * (v[1:] + v[:-1]) / 2).max() > 0.5 * day.accounts.step_s**2,
            "speeds": (v > limits + 0.01).any(),
            "brakes too hard": (-np.diff(v) > 1.01 * hardest_ms2 * np.diff(t) + 0.05).any(),
        }
        yield from (f"{run.trip.name} from {interstation.route[0]} {name}" for name, found in faults.items() if found)


def unbooked(day):
    """How far the ledger's traction and regeneration are from those of the recorded runs, as a share of traction."""
    joules = np.zeros(2)
    driven = [(run, record.driving) for run, record in zip(day.diagram.runs, day.records, strict=True)]
    driven += [(run, run.interstation.driving(day.diagram.empty_plan)) for run in day.diagram.empty_runs.values()]
    for run, driving in driven:
        vehicle = run.interstation.vehicle
        end = driving.profile[-1]
        joules += end["traction_j"] / vehicle.traction_efficiency, end["electric_j"] * vehicle.regeneration_efficiency
    booked = [day.accounts.ledger[term].sum() for term in ("traction", "regenerated")]
    return np.abs(joules - booked).max() / joules[0]


def faults(day):
    """A sag in a trip's last steps can leave braking booked that was not driven, which shows at coarse steps."""
    allowed = 2e-4 * day.accounts.step_s**2 if day.accounts.ledger["unserved"].any() else 1e-9
    found = [*(f"block {name} is shared" for name in shared_blocks(day)), *head_on(day), *motion_faults(day)]
    return found + [f"{unbooked(day):.2%} of the runs' energy is not in the ledger"] * bool(unbooked(day) > allowed)
