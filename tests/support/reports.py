"""What the tests of the report share: small results, and a reader of the page's packed data."""

import base64
import json
import re
import zlib

from ectplus.railway.control import Control
from ectplus.railway.layout import Layout
from support.railways import bundled_train, railway, supply_of, trip

SCRIPT, END, TEMPLATE, LINK = "<script>", "</script><img src=x onerror=alert(1)>", "%{x} & <b>Ż</b>", "<a href='x'>007"
NAMES = (SCRIPT, END, TEMPLATE, LINK)


def awkward_railway(strategy="coast"):
    """A branched line with hostile names, a store and an inverter, on which trains run across midnight."""
    stops = [{"name": name, "km": 1.2 * i, "height_m": 3 * i} for i, name in enumerate([SCRIPT, END, TEMPLATE])]
    stops += [{"name": END, "km": 10, "branch": LINK}, {"name": LINK, "km": 11.5, "branch": LINK}]
    for stop, (north, east) in zip(stops, [(0, 0), (0, 1.2), (0, 2.4), (0, 1.2), (1.5, 1.2)], strict=True):
        stop |= {"latitude": 60 + north / 111.2, "longitude": 18 + east / 55.6}
    supply = supply_of(
        substations=[{"name": TEMPLATE, "km": 0.3}, {"name": END, "km": 11, "branch": LINK}],
        storage={SCRIPT: {"km": 2, "capacity_kwh": 2, "power_kw": 300}},
        inverters={"I": {"substation": END, "power_kw": 200}},
    )
    trips = [
        trip(SCRIPT, [SCRIPT, END, TEMPLATE], 86_300, run_s=110),
        trip(TEMPLATE, [TEMPLATE, END, SCRIPT], 86_385, run_s=110),
        trip(END, [SCRIPT, LINK], 86_480, run_s=200),
    ]
    layout, control = Layout(stops=stops, speed_limit_kmh=80), Control(strategy=strategy)
    return railway(layout, trips, supply, bundled_train("impuls-45we"), control=control, notes=(f"Note {END}",))


def written(result, folder):
    result.write(folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def unpacked(html, name):
    packed = re.search(f'<script type="text/plain" id="{name}">([^<]*)', html)[1]
    return json.loads(zlib.decompress(base64.b64decode(packed)))


def words(html):
    """The page's own text, without its scripts."""
    body = html[html.index("<body>") : html.index("</main>")]
    return " ".join(re.sub(r"<script.*?</script>|<[^>]*>", " ", body, flags=re.S).split())
