"""Scenarios as a researcher makes them, and what tells two scenarios apart."""

import pandas as pd

from ectplus.inputs.scenario.schema import ROOT, shapes

STOPS = pd.DataFrame({"Station": ["Ash", "Birch", "Cedar"], "Chainage (m)": [0, 800, 2000]})
SUBSTATIONS = pd.DataFrame({"name": ["S1", "S2"], "km": [0.2, 1.8]})
TRIPS = pd.DataFrame(
    [
        ("007", "Ash", None, "07:00:05"),
        ("007", "Birch", "07:01:25", "07:01:47"),
        ("007", "Cedar", "07:03:31", None),
        ("8", "Cedar", None, "07:01:11"),
        ("8", "Birch", "07:02:53", "07:03:14"),
        ("8", "Ash", "07:04:33", None),
    ],
    columns=["trip", "stop", "arrival", "departure"],
)


def small(stops=STOPS, substations=SUBSTATIONS, trips=TRIPS, **more):
    """The dict of a line with three stops and two trips."""
    return {
        "line": {"stops": stops, "speed_limit_kmh": 80},
        "train": {"use": "metro"},
        "supply": {"use": "750v", "substations": substations},
        "timetable": {"trips": trips},
        "control": {"strategy": "flat-out"},
        **more,
    }


def simulated(scenario):
    """All that the engine sees of it."""
    parts = "supply trains trips seed reserve delays tariff simulation driver loads units intake retime date"
    found = {name: getattr(scenario, name) for name in parts.split()}
    found["control"] = scenario.control.model_dump(exclude={"advice"})
    found["advice"] = [(*row[:3], row.advice._replace(where="")) for row in scenario.advice]
    return found | {"layout": scenario.line.layout, "feeding": scenario.line.feeding}


def every_key(scenario, shape=ROOT, key=""):
    """Each key of the manual: tables, values, lists of rows, and the cells of each first row."""
    if shape.kind == "named":
        parts = [*(scenario[key] or ()), "absent"]
    elif shape.kind == "rows":
        rows = scenario[key]
        named = [] if rows is None else [column for column in ("name", "stop") if column in rows]
        parts = [] if rows is None or rows.empty else [rows[named[0]][0] if named else "1"]
    else:
        parts = list(shapes(shape.item)) if shape.kind == "table" else []
    for part in parts:
        inner = f"{key}.{part}".removeprefix(".")
        yield inner
        yield from every_key(scenario, shape.child(part), inner)


def shuttle(every_min=2.5, last="07:20", **more):
    """The dict of a 4 km metro at 750 V, with a substation near each end and trains both ways from 07:00."""

    def service(stops):
        calls = [{"stop": stops[0]}, *({"stop": stop, "run_s": 102} for stop in stops[1:])]
        return {"bands": [{"start": "07:00", "every_min": every_min}], "last": last, "calls": calls}

    stops = [{"name": name, "km": km} for name, km in zip("ABCD", (0, 1.3, 2.7, 4), strict=True)]
    return {
        "line": {"stops": stops, "speed_limit_kmh": 80, "block_m": 300},
        "train": {"use": "metro"},
        "supply": {"use": "750v", "substations": [{"name": "W", "km": 0.2}, {"name": "E", "km": 3.8}]},
        "control": {"strategy": "cruise"},
        "timetable": {"services": {"up": service("ABCD"), "down": service("DCBA")}},
        **more,
    }
