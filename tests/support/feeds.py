"""Small GTFS feeds, and a line for them to run on."""

import csv
import datetime
import io
import math
import zipfile

from ectplus.inputs.gtfs import read_service_day, trips_on
from ectplus.railway.layout import Layout, Stop
from ectplus.railway.line import build_line
from ectplus.railway.supply import Supply
from ectplus.units import clock

TUESDAY = datetime.date(2026, 3, 10)
KM_PER_DEGREE = 6371 * math.pi / 180
NAMES = ("Ash", "Birch", "Cedar", "Dogwood", "Elm")


def place(east_km, north_km=0.0):
    """Latitude and longitude. On the equator a degree is as long in both directions."""
    return round(north_km / KM_PER_DEGREE, 7), round(20 + east_km / KM_PER_DEGREE, 7)


def line_of(*stops, speed_limit_kmh=72):
    """Stops are `Stop`s, or names 2 km apart."""
    stops = [Stop(name=each, km=2 * at) if isinstance(each, str) else each for at, each in enumerate(stops or NAMES)]
    supply = Supply(
        substations=[{"name": "S", "km": stops[0].km}],
        no_load_v=3300,
        internal_ohm=0.1,
        rating_a=2000,
        catenary_ohm_km=0.06,
        rail_ohm_km=0.01,
        regeneration_full_v=3700,
        regeneration_none_v=3900,
        traction_full_v=2700,
        traction_none_v=2000,
        lowest_v=2000,
        highest_lasting_v=3600,
        highest_brief_v=3900,
    )
    return build_line(Layout(stops=stops, speed_limit_kmh=speed_limit_kmh), supply)


def table(header, rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()


def calls(stops, start_s=8 * 3600, run_s=150, dwell_s=30):
    """Rows of stop, arrival and departure, at an even pace."""
    departures_s = [start_s + at * (run_s + dwell_s) for at in range(len(stops))]
    return [(stop, clock(max(start_s, at - dwell_s)), clock(at)) for stop, at in zip(stops, departures_s, strict=True)]


def files(trips=None, stops=None, kinds=None, **changes):
    """The text of each file, which `changes` replace or, with None, remove.

    `trips` gives rows of stop, arrival, departure and perhaps distance, pickup and drop-off. A trip is on route R
    unless its id is `route:name`, and `kinds` gives route types other than 2. `stops` gives name, km east, km north and
    perhaps a parent, by id.
    """
    trips = {"t1": calls("ABCDE")} if trips is None else trips
    stops = stops or {name[0]: (name, 2 * at, 0) for at, name in enumerate(NAMES)}
    routes = {trip: trip.split(":")[0] if ":" in trip else "R" for trip in trips}
    made = {
        "routes": table(
            "route_id route_short_name route_type",
            [(route, "", (kinds or {}).get(route, 2)) for route in dict.fromkeys(routes.values())],
        ),
        "trips": table("route_id service_id trip_id shape_id", [(routes[trip], "week", trip, "s") for trip in trips]),
        "stop_times": table(
            "trip_id stop_sequence stop_id arrival_time departure_time shape_dist_traveled pickup_type drop_off_type",
            [(trip, at, *row) for trip, rows in trips.items() for at, row in enumerate(rows, 1)],
        ),
        "stops": table(
            "stop_id stop_name stop_lat stop_lon parent_station",
            [(stop, name, *place(east, north), *parent) for stop, (name, east, north, *parent) in stops.items()],
        ),
        "calendar": table(
            "service_id monday tuesday wednesday thursday friday saturday sunday start_date end_date",
            [("week", 1, 1, 1, 1, 1, 0, 0, 20260101, 20261231)],
        ),
    }
    made |= {name.removesuffix("_txt"): text for name, text in changes.items()}
    return {f"{name}.txt": text for name, text in made.items() if text is not None}


def write(path, texts, inside=""):
    """A folder, or a zip if the name says so."""
    contents = {inside + name: text.encode() if isinstance(text, str) else text for name, text in texts.items()}
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in contents.items():
                archive.writestr(name, content)
    else:
        for name, content in contents.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content)
    return path


def assert_sound(trip):
    """What every trip promises."""
    assert len(trip.stops) == len(trip.arrivals_s) == len(trip.departures_s) > 1
    assert 0 <= trip.arrivals_s[0] == trip.departures_s[0]
    assert trip.arrivals_s[-1] == trip.departures_s[-1]
    for call in range(1, len(trip.stops)):
        assert trip.stops[call] != trip.stops[call - 1]
        assert trip.departures_s[call - 1] < trip.arrivals_s[call] <= trip.departures_s[call]


def write_example(path):
    """The feed of the guide: route R1 every quarter of an hour from 06:00 to 09:00, in whole minutes without dwells."""
    stops = {"A": ("Ash", 0, 0), "B": ("Birch", 1.8, 0.4), "C": ("Cedar", 4.5, 0.9), "D": ("Dogwood", 6.2, 0.5)}
    interstations = {"ABCD": (0, 3, 7, 10), "DCBA": (4, 7, 11, 13)}
    trips = {
        f"R1:{interstation[0]}{number}": [
            (stop, *[clock(6 * 3600 + 900 * number + 60 * minute)] * 2)
            for stop, minute in zip(interstation, at, strict=True)
        ]
        for interstation, at in interstations.items()
        for number in range(12)
    }
    return write(path, files(trips, stops))


def read_trips(feed, date, line, routes):
    return trips_on(line, read_service_day(feed, date, routes))
