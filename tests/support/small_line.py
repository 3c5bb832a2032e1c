"""A line of four stops as files, for tests of what users write."""

import tomllib

from ectplus import load_scenario

FILES = {
    "scenario.toml": """
line = { stops = "stops.csv", speed_limit_kmh = 80 }
train = { use = "metro" }
supply = { use = "1500v", substations = "substations.csv" }
timetable = { trips = "trips.csv", leeway_s = 0 }
control = { strategy = "cruise" }
""",
    "stops.csv": "name,km\nHarbour,0\nMarket,1.45\nHill Park,3.9\nCentral,6.25\n",
    "substations.csv": "name,km,no_load_v,rating_a\nWest,0.3,1650,3000\nEast,5.5,1640.5,4000\n",
    "trips.csv": """trip,stop,arrival,departure
101,Harbour,,05:29:00
101,Market,05:31:00,05:31:30
101,Hill Park,05:34:20,05:34:50
101,Central,05:37:40,
102,Central,,05:28:00
102,Hill Park,05:30:50,05:31:20
102,Market,05:34:10,05:34:40
102,Harbour,05:36:40,
""",
}
HILLY = "name,km,height_m / Harbour,0,4.5 / Market,1.45,12 / Hill Park,3.9,31.5 / Central,6.25,20"


def small_line(toml="", date=None, **tables):
    """Writes the line into the working folder and loads it with `toml` laid over it.

    Each table is given as `line_stops="name,km / A,0 / B,1"`, and is saved as `line_stops.csv`.
    """
    overrides = tomllib.loads(toml)
    for key, text in tables.items():
        write(f"{key}.csv", text)
        table, part = key.split("_", 1)
        overrides.setdefault(table, {})[part] = f"{key}.csv"
    for name, text in FILES.items():
        write(name, text)
    return load_scenario(".", overrides, date=date)


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text.replace(" / ", "\n"))


def values(rows, *keys):
    """Those values of all rows, in one list."""
    return [getattr(row, key) for row in rows for key in keys]


def noted(scenario, *words):
    return any(all(word in note for word in words) for note in scenario.notes)
