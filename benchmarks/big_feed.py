"""Time and memory to build one route's scenario from a national feed of ten million stop times.

Run `python benchmarks/big_feed.py`, on Linux. The feed is made up, in a temporary folder.
"""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from markdown_tables import heading, row
from measure import ECTPLUS, measure

from ectplus.units import clock

TRIPS_OF_A_ROUTE, STOPS_OF_A_ROUTE = 200, 25
SIZES = (100_000, 10_000_000)


def stop_times(routes: int) -> Iterator[str]:
    yield "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    clocks = [clock(time_s) for time_s in range(90_000)]
    for route in range(routes):
        for trip in range(TRIPS_OF_A_ROUTE):
            stops = range(STOPS_OF_A_ROUTE)[:: 1 if trip % 2 else -1]
            starts_s = range(18_000 + 300 * trip + route % 60, 90_000, 150)
            yield "".join(
                f"{route}-{trip},{clocks[time_s - 24]},{clocks[time_s]},{route}/{stop},{call}\n"
                for call, (stop, time_s) in enumerate(zip(stops, starts_s, strict=False))
            )


def write_feed(path: Path, routes: int) -> None:
    trips = (f"{route},all,{route}-{trip}\n" for route in range(routes) for trip in range(TRIPS_OF_A_ROUTE))
    stops = (
        f"{route}/{stop},Town {route} stop {stop + 100},{45 + route / 200},{10 + stop / 50}\n"
        for route in range(routes)
        for stop in range(STOPS_OF_A_ROUTE)
    )
    tables: dict[str, tuple[str, Iterable[str]]] = {
        "routes.txt": ("route_id,route_type\n", (f"{route},2\n" for route in range(routes))),
        "calendar_dates.txt": ("service_id,date,exception_type\n", ["all,20260310,1\n"]),
        "trips.txt": ("route_id,service_id,trip_id\n", trips),
        "stops.txt": ("stop_id,stop_name,stop_lat,stop_lon\n", stops),
        "stop_times.txt": ("", stop_times(routes)),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, (header, rows) in tables.items():
            with archive.open(name, "w", force_zip64=True) as file:
                file.write(header.encode())
                file.writelines(row.encode() for row in rows)


def main() -> None:
    heading("ectplus new for one route", "Stop times", "Time s", "Memory MB", "Memory against the small feed")
    peaks_mb = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as name:
            write_feed(Path(name, "feed.zip"), size // (TRIPS_OF_A_ROUTE * STOPS_OF_A_ROUTE))
            command = [*ECTPLUS, "new", "line", "--gtfs", "feed.zip", "--date", "2026-03-10", "--route", "7"]
            seconds, megabytes = measure(command, Path(name))
        peaks_mb.append(megabytes)
        row(f"{size:,}", f"{seconds:.1f}", f"{megabytes:.0f}", f"{megabytes / peaks_mb[0]:.2f}")


if __name__ == "__main__":
    main()
