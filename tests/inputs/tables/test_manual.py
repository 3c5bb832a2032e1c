"""The examples on the manual's page of tables are read as it says."""

import re

import pytest
from pytest import approx

from ectplus.units import clock
from support import ROOT
from support.small_line import small_line, write

BLOCKS = re.findall(r"^```(csv|toml)\n(.*?)^```", (ROOT / "docs" / "tables.md").read_text("utf-8"), re.M | re.S)
MEANT = [
    ("line.speed_limits", "from_km to_km limit_kmh", [1, 6.25, 64.37376]),
    ("line.stops", "km height_m", [0, 4.572, 1.44841, 11.8872, 3.90266, 31.3944, 6.25632, 20.1168]),
    ("train", "resistance_a_n resistance_b_ns_m resistance_c_ns2_m2", [2400, 45, 7.5]),
    ("line.speed_limits", "to_km limit_kmh", [2.414016, 64.37376, 6.25, 80.4672]),
    ("line.gradients", "to_km permille", [3, 12.5, 4, 0, 6.25, -5]),
    ("line.speed_limits", "limit_kmh direction", [40, "up", 80, "down"]),
    ("line.curves", "from_km to_km radius_m", [0.4, 0.65, 300, 2.1, 2.7, -1200]),
    ("line.tunnels", "from_km to_km air_factor", [1.6, 3.1, 2]),
    ("line.tracks", "to_km count", [3.9, 2, 6.25, 1]),
    ("supply.resistances", "to_km ohm_km", [3, 0.045, 6.25, 0.03]),
    ("line.stops", "km", [10, 11.45, 13.9, 16.25]),
    ("trips", "", ["05:29:00", "05:31:30", "05:36:30"]),
    ("trips", "", ["05:29:00", "05:31:30", "05:35:00", "05:38:00", "05:49:00", "05:53:00", "05:56:00"]),
    ("trips", "", ["05:00:27", "05:02:48", "05:05:40"]),
]


@pytest.mark.parametrize(("block", "meant"), list(zip(BLOCKS, MEANT, strict=True)), ids=[each[0] for each in MEANT])
def test_an_example(block, meant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("survey.csv", "Beginn,V2 / 1000,40")
    for name in ("track1.csv", "track2.csv"):
        write(name, "km,permille / 0,1")
    (language, text), (key, columns, values) = block, meant
    scenario = small_line(text) if language == "toml" else small_line(**{text.split()[1].replace(".", "_"): text})
    assert scenario.notes == () or "breaks" in text
    if key == "trips":
        assert [clock(time_s) for trip in scenario.trips for time_s in trip.departures_s] == values
        return
    table, _, part = key.partition(".")
    rows = (
        getattr(scenario.line.layout if table == "line" else scenario.supply, part) if part else [scenario.trains[key]]
    )
    assert [getattr(row, column) for row in rows for column in columns.split()] == approx(values, abs=1e-4)
