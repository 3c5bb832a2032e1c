"""Checks that need several parts of a scenario. A problem stops the run; a doubt becomes a note.

Each sentence starts with the key at fault.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise

from ectplus.errors import suggest
from ectplus.inputs.wording import listed
from ectplus.railway.control import Incident
from ectplus.railway.layout import Layout
from ectplus.railway.line import Line, Link
from ectplus.railway.scenario import is_equipped
from ectplus.railway.storage import Storage
from ectplus.railway.supply import Substation, SubstationValues, Supply
from ectplus.railway.timetable import MAIN_TRAIN, Trip
from ectplus.railway.train import Train
from ectplus.timetabling.estimate import fastest_run_s
from ectplus.units import GRAVITY, KMH, clock

FASTEST_TRIP_KMH = 600
FURTHEST_STOPS_KM = 150
TOO_FAST_SHARE = 0.2
"""A timetable is questioned if this share of a train's runs is well beyond it. A few such runs are normal."""


def train_key(name: str) -> str:
    return "train" if name == MAIN_TRAIN else f"fleet.{name}"


def layout_problems(layout: Layout) -> Iterator[str]:
    """Rows that would be passed over in silence, because of their branch or because their places are in metres."""
    for key in ("curves", "tunnels"):
        for unknown in sorted({row.branch for row in getattr(layout, key)} - layout.branches().keys()):
            yield f"line.{key}: no stop is on branch {unknown!r}. {suggest(unknown, layout.branches())}"
    for key, branch, kms, (low, high) in _placed_rows(layout):
        if max(kms) > 100 * max(1.0, high - low) + high and low - 1 <= max(kms) / 1000 <= 2 * high + 1:
            yield (
                f"line.{key}: it reaches km {max(kms):g}, but {branch} ends at km {high:g}. "
                "Give places in km, not m, or name their unit."
            )


def layout_doubts(layout: Layout) -> Iterator[str]:
    for branch, stops in layout.branches().items():
        given = [stop for stop in layout.stops if stop.branch == branch]
        if given not in (stops, stops[::-1]) and given != sorted(given, key=lambda stop: stop.name):
            a, b, c = next(
                each
                for each in zip(given, given[1:], given[2:], strict=False)
                if (each[1].km - each[0].km) * (each[2].km - each[1].km) <= 0
            )
            yield (
                f"line.stops: the km turn back at {b.name} ({a.km:g}, {b.km:g}, {c.km:g}). "
                "The stops were put in order of km; check them if that is not their order. "
                "If the kilometres restart there, say so: line.breaks = [{ km = ..., becomes_km = ... }]."
            )
        for low_stop, high_stop in pairwise(stops):
            if (gap_km := high_stop.km - low_stop.km) > FURTHEST_STOPS_KM:
                yield f"line.stops: {low_stop.name} and {high_stop.name} are {gap_km:g} km apart. Are these metres?"
                break
    if 0 < max((abs(row.permille) for row in layout.gradients), default=0) < 0.1:
        yield "line.gradients: none reaches 0.1 per mille. If they are ratios, multiply them by 1,000."


def _placed_rows(layout: Layout) -> Iterator[tuple[str, str, list[float], tuple[float, float]]]:
    for branch, stops in layout.branches().items():
        name, ends = "the line" if branch == "main" else f"branch {branch}", (stops[0].km, stops[-1].km)
        for key, rows in layout.profiles().items():
            if kms := [km for row in rows if row.branch == branch for km in (row.from_km, row.to_km)]:
                yield key, name, kms, ends
        if kms := [row.km for row in layout.heights if row.branch == branch]:
            yield "heights", name, kms, ends


def train_doubts(name: str, train: Train) -> Iterator[str]:
    key, mass_t = train_key(name), train.gross_t / train.units
    speed = min(train.max_speed_kmh, 70) * KMH
    drag = (train.resistance_a_n + speed * (train.resistance_b_ns_m + speed * train.resistance_c_ns2_m2)) / GRAVITY
    for part, value, unit, low, high, cure in (
        ("max_power_kw", train.max_power_kw / mass_t, "kW for each tonne", 0.5, 40, "Check kW and tonnes."),
        ("max_force_kn", train.max_force_kn / mass_t, "kN for each tonne", 0.05, 3, "Check kN and tonnes."),
        ("mass_t", mass_t / (train.length_m or mass_t), "t for each metre", 0.3, 12, "Check tonnes and metres."),
        ("resistance_a_n", drag / mass_t, f"N/kN at {speed / KMH:.0f} km/h", 0.7, 20, "Check their units."),
        ("auxiliary_kw", train.auxiliary_kw / train.max_power_kw, "times the tractive power", 0, 0.5, "Check kW."),
    ):
        if not low <= value <= high:
            yield f"{key}.{part}: the train has {value:.3g} {unit}, where real ones have {low:g} to {high:g}. {cure}"
    yield from _resistance_doubts(key, train)


def _resistance_doubts(key: str, train: Train) -> Iterator[str]:
    """Each of Davis's coefficients by itself, since one in another unit hides in their sum. 0 is a choice."""
    mass_t = train.gross_t / train.units
    for part, low, high, others in (
        ("resistance_a_n", 4 * mass_t, 100 * mass_t, "resistance_a_dan, resistance_a_kn or resistance_a_n_per_kn"),
        ("resistance_b_ns_m", 0.09 * mass_t, 4 * mass_t, "resistance_b_n_per_kmh or resistance_b_dan_per_kmh"),
        (
            "resistance_c_ns2_m2",
            1.2,
            20 + 0.15 * train.length_m,
            "resistance_c_n_per_kmh2 or resistance_c_dan_per_kmh2",
        ),
    ):
        if (value := getattr(train, part)) and not low <= value <= high:
            yield (
                f"{key}.{part}: it is {value:g}, where a train of this size has {low:.3g} to {high:,.0f}. "
                f"If the data sheet has another unit, name it in the key, as in {others}."
            )


def unit_problems(trips: Sequence[Trip], trains: Mapping[str, Train]) -> Iterator[str]:
    for unit in dict.fromkeys(unit for trip in trips for unit in trip.units):
        if len(keys := [train_key(name) for name, train in trains.items() if train.has_number(unit)]) > 1:
            yield f"{keys[1]}.numbers: it claims unit {unit}, and so does {keys[0]}.numbers. Leave it to one."
            return


def _stores(supply: Supply, trains: Mapping[str, Train]) -> dict[str, Storage]:
    """All that are fitted, by their keys."""
    stores: dict[str, Storage | None] = {f"supply.storage.{name}": store for name, store in supply.storage.items()}
    stores |= {f"{train_key(name)}.storage": train.storage for name, train in trains.items()}
    return {key: store for key, store in stores.items() if store and store.units}


def supply_problems(supply: Supply, trains: Mapping[str, Train]) -> Iterator[str]:
    for key, store in _stores(supply, trains).items():
        discharge_v, charge_v = supply.storage_thresholds_v(store)
        if charge_v >= supply.regeneration_none_v:
            yield f"{key}.charge_above_v: the line never passes {supply.regeneration_none_v:g} V. Set it lower."
        elif charge_v < discharge_v:
            yield (
                f"{key}: it would charge above {charge_v:g} V and discharge below {discharge_v:g} V, and so do both at "
                "once. Raise charge_above_v, or lower discharge_below_v."
            )
    for name, inverter in supply.inverters.items():
        if (inverter.return_above_v or 0) >= (highest_v := supply.regeneration_none_v):
            yield f"supply.inverters.{name}.return_above_v: the line never passes {highest_v:g} V. Set it lower."


def supply_doubts(supply: Supply, trains: Mapping[str, Train]) -> Iterator[str]:
    if (loop_ohm_km := supply.catenary_ohm_km + supply.rail_ohm_km) > 0.5:
        yield f"supply.catenary_ohm_km: with the rails it is {loop_ohm_km:g} ohm/km, and over 0.5 is rare. Milliohms?"
    if supply.rating_a < 100 and supply.relying_on("rating_a"):
        yield f"supply.rating_a: {supply.rating_a:g} A is very little for a substation. If in kA, write rating_ka."
    if supply.model == "matching" and is_equipped(supply, trains.values()):
        yield "supply.model: under matching there are no voltages, so stores and inverters do nothing. Use load-flow."
    rated = [each for each in supply.substations if each.rating_a or each.rated_kw]
    weak = [each.name for each in rated if supply.values_of(each).rating_a < 100]
    if weak:
        yield (
            f"supply.substations: {weak[0]} is rated under 100 A, which is very little. "
            "If in kA, write rating_ka, and if in MW, rated_mw."
        )
    yield from _inferred_from_plates(supply)
    for name, train in trains.items():
        yield from _weak_source_doubts(supply, name, train)


def _weak_source_doubts(supply: Supply, name: str, train: Train) -> Iterator[str]:
    """A train at full power that would pull even the strongest substation down to where there is no traction."""

    def most_a(values: SubstationValues) -> float:
        return (values.no_load_v - supply.traction_none_v) / (values.internal_ohm + values.feeder_ohm)

    strongest = max(supply.substation_values, key=most_a)
    current_a = train.units * train.max_power_kw * 1000 / train.traction_efficiency / strongest.no_load_v
    if current_a > most_a(strongest):
        key = "supply.internal_ohm" if supply.relying_on("internal_ohm") else "supply.substations"
        yield (
            f"{key}: {train_key(name)} draws {current_a:,.0f} A at full power, which a substation of "
            f"{strongest.internal_ohm + strongest.feeder_ohm:g} ohm cannot give even beside it. "
            "Check the resistance, and that the voltages match."
        )


def _inferred_from_plates(supply: Supply) -> Iterator[str]:
    """Says what follows from `rated_kw` and `regulation_pct`, in one note for the substations that were given alike."""
    unrated = {each.name for each in supply.relying_on("rating_a")}
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for each in supply.substations:
        values = supply.values_of(each)
        if each.rating_a is None and each.name not in unrated:
            found["rated current", _basis_of_current(each)].append(f"{each.name} {values.rating_a:,.0f} A")
        if each.internal_ohm is None and each.regulation_pct:
            current = "supply.rating_a" if each.name in unrated else "the rated current"
            basis = f"regulation_pct, the no-load voltage and {current}"
            found["internal resistance", basis].append(f"{each.name} {values.internal_ohm:.4g} ohm")
    for (quantity, basis), results in found.items():
        yield f"supply.substations: the {quantity} was inferred from {basis}: {listed(results)}."


def _basis_of_current(substation: Substation) -> str:
    if substation.rated_kw and substation.regulation_pct:
        return "rated_kw, regulation_pct and the no-load voltage"
    given = "rated_kw" if substation.rated_kw else "regulation_pct"
    resistance = "internal_ohm" if substation.internal_ohm else "supply.internal_ohm"
    return f"{given}, the no-load voltage and {resistance}"


def charge_doubts(supply: Supply, trains: Mapping[str, Train]) -> Iterator[str]:
    """A store that starts charged brings energy that no substation of this day supplied."""
    charges_kwh = {
        key: store.units * store.capacity_kwh * store.initial_charge
        for key, store in _stores(supply, trains).items()
        if store.initial_charge
    }
    if charges_kwh and supply.model == "load-flow":
        key = max(charges_kwh, key=charges_kwh.__getitem__)
        holder = "this store" if key.startswith("supply.") else "the store of each unit"
        yield (
            f"{key}.initial_charge: {holder} starts the day with {charges_kwh[key]:,.1f} kWh. What all stores start "
            "with, less what they end with, is counted in net energy, cost and CO2. Grid energy and peaks leave it out."
        )


def trip_problems(trips: Sequence[Trip], line: Line, trains: Mapping[str, Train]) -> Iterator[str]:
    """A train may have to stop anywhere, so it must start on, and stand on, every gradient that it meets."""
    meets: dict[str, dict[tuple[str, str], Trip]] = {}
    for (name, stops), trip in {(trip.train, trip.stops): trip for trip in reversed(trips)}.items():
        tracks = [track for run in pairwise(stops) for track in pairwise(line.route(*run))]
        meets.setdefault(name, {}).update(dict.fromkeys(tracks, trip))
        length_km = sum(line.graph.edges[track]["length_m"] for track in tracks) / 1000
        if length_km * 3600 > FASTEST_TRIP_KMH * (time_s := trip.arrivals_s[-1] - trip.departures_s[0]):
            yield (
                f"line.stops: trip {trip.name} would cover {length_km:,.0f} km in {clock(time_s)}. "
                "Check that places are in km, not metres, and that its times are right."
            )
            return
    for name in filter(trains.__contains__, meets):
        yield from _gradient_problems(name, trains[name], meets[name], line)


def _gradient_problems(name: str, train: Train, meets: Mapping[tuple[str, str], Trip], line: Line) -> Iterator[str]:
    places = [(slope, km, track) for track in meets for slope, km in _slopes(line.links(track)[0])]
    weight_n, resistance_n = train.gross_t * 1000 * GRAVITY, train.units * train.resistance_a_n

    def place(slope: float, km: float, track: tuple[str, str]) -> str:
        where = f"{abs(slope) * 1000:.1f} per mille at km {km:.3f}, from {track[0]} to {track[1]}"
        return f"{train_key(name)}: trip {meets[track].name} meets a {'rise' if slope >= 0 else 'fall'} of {where}"

    steepest = max(places)
    available_n = (
        1000 * train.units * min([train.max_force_kn, *(point.force_kn for point in train.tractive_effort[:1])])
    )
    if (needed_n := weight_n * steepest[0] + resistance_n) >= available_n:
        yield (
            f"{place(*steepest)}, and would stall. To start there its {train.gross_t:g} t need {needed_n / 1000:.1f} "
            f"kN, and it has {available_n / 1000:.1f} kN. Check the mass, the tractive effort and the gradient."
        )
    steepest, brake_kn = min(places), train.friction_brake_kn
    if brake_kn is not None and (needed_n := -weight_n * steepest[0] - resistance_n) >= brake_kn * 1000 * train.units:
        yield (
            f"{place(*steepest)}, and could not stop. That needs over {needed_n / 1000:.1f} kN, and its friction brake "
            f"has {brake_kn * train.units:.1f} kN. Check friction_brake_kn and the gradient."
        )


def _slopes(link: Link) -> Iterator[tuple[float, float]]:
    """Each slope of a track, and the kilometre at which it starts."""
    km = link.from_km
    for piece in link.pieces:
        yield piece.slope, km
        km += piece.length_m / 1000 * (1 if link.rising else -1)


def trip_doubts(trips: Sequence[Trip], line: Line, trains: Mapping[str, Train]) -> Iterator[str]:
    least_s = cache(lambda name, start, end: 0.9 * fastest_run_s(trains[name], line, start, end))
    for name in trains:
        worked = [trip for trip in trips if trip.train == name]
        too_fast = [
            arrival_s - departure_s < least_s(name, *run)
            for trip in worked[:: len(worked) // 20 + 1]
            for run, departure_s, arrival_s in zip(
                pairwise(trip.stops), trip.departures_s, trip.arrivals_s[1:], strict=False
            )
        ]
        if sum(too_fast) > TOO_FAST_SHARE * len(too_fast):
            yield (
                f"{train_key(name)}: about {sum(too_fast) / len(too_fast):.0%} of its runs are timetabled over a tenth "
                "faster than it can go, so it will run late. Check the train, the speed limits and the times."
            )


def incident_problems(name: str, incident: Incident, trips: Sequence[Trip]) -> Iterator[str]:
    leaving_s = [
        trip.departures_s[call]
        for trip in trips
        for call, stop in enumerate(trip.stops[:-1])
        if stop == incident.stop and (incident.towards is None or incident.towards in trip.stops[call + 1 :])
    ]
    which = f"leaves {incident.stop}" + (f" towards {incident.towards}" if incident.towards else "")
    if not leaving_s:
        yield f"delays.incidents.{name}: no train {which}. Choose another stop."
    elif incident.at_s > max(leaving_s):
        yield (
            f"delays.incidents.{name}.at_s: the last train {which} at {clock(max(leaving_s))}, before "
            f"{clock(incident.at_s)}. Choose an earlier time."
        )
