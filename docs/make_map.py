"""Draw the map in guides/your-own-line.md anew, from a made-up feed. It needs what make_pictures.py does.

python docs/make_map.py
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from make_pictures import FOLDER, screenshot
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(FOLDER.parent / "tests"))
from support.feeds import TUESDAY, calls, files, write

PLACES_KM = {
    "Old Town": (0, 0.3),
    "Mill Street": (0.5, 0.65),
    "Quay Street": (0.6, 0),
    "Market": (1.2, 0.3),
    "Central": (2.0, 0.4),
    "Museum": (2.7, 0.6),
    "Bridge": (3.5, 0.7),
    "Hospital": (4.1, 1.2),
    "University": (4.7, 1.7),
    "Hillside": (5.5, 1.9),
    "Stadium": (4.2, 0.3),
    "Harbour": (5.0, 0),
}
TRUNK = ("Market", "Central", "Museum", "Bridge")
BRANCHES = {"1": ("Hospital", "University", "Hillside"), "2": ("Stadium", "Harbour")}


def main(scratch: Path) -> None:
    trips = {}
    for order, (route, branch) in enumerate(BRANCHES.items()):
        ways = ("Old Town", "Quay Street", *TRUNK, *branch), (*branch[::-1], *TRUNK[::-1], "Mill Street", "Old Town")
        for start_s in range(7 * 3600 + 300 * order, 9 * 3600, 600):
            trips |= {f"{route}:{way[0]} {start_s}": calls(way, start_s, 120, 0) for way in ways}
    stops = {name: (name, *place) for name, place in PLACES_KM.items()}
    write(scratch / "feed", files(trips, stops, dict.fromkeys(BRANCHES, 0)))
    for command in (f"new line --gtfs feed --date {TUESDAY}", "run line --set control.strategy=cruise --out day"):
        subprocess.run([sys.executable, "-m", "ectplus", *command.split()], cwd=scratch, check=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 300})
        screenshot(page, scratch / "day/report.html", ["map"], FOLDER / "guides/your-own-line.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
