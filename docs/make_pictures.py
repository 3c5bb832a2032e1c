"""Draw the manual's pictures anew, from the reports of bundled scenarios.

python docs/make_pictures.py [NAME ...]

It needs Chromium and the `test` extra.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

FOLDER = Path(__file__).absolute().parent
PICTURES = {
    "report": ("run", "waterfall-network", "diagram"),
    "guides/energy-balance": ("run --set control.strategy=cruise", "sankey", "sections"),
    "guides/savings": ("compare", "waterfall-network"),
    "guides/retiming": ("retime", "steps", "shifts"),
    "guides/denser-timetable": (
        "sweep density",
        "steady_kwh_per_train_km",
        "steady_used_share",
        "steady_saving_share",
        "steady_cooperation_share",
    ),
}
"""For each picture the command, and the charts to keep of its report."""


def screenshot(page: Page, report: Path, charts: list[str], picture: Path) -> None:
    page.goto(report.as_uri())
    wanted = ", ".join(f"#chart-{chart}" for chart in charts)
    hidden = f"footer, section:not(:has({wanted})), section > p, section .block:not(:has({wanted}))"
    if picture.parent != FOLDER:
        hidden += f", header, h2, main > :not(:has({wanted}))"
    page.add_style_tag(content=f"{hidden} {{ display: none !important }}")
    for chart in (page.locator(f"#chart-{name}") for name in charts):  # A chart is drawn when it comes into view.
        chart.scroll_into_view_if_needed()
        chart.locator("svg").first.wait_for()
    page.wait_for_timeout(1000)
    page.evaluate("scrollTo(0, 0)")
    page.screenshot(path=picture, full_page=True)


def main(names: list[str], scratch: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1150, "height": 300})
        for name in names:
            command, *charts = PICTURES[name]
            out = scratch / Path(name).name
            subprocess.run([sys.executable, "-m", "ectplus", *command.split(), "--out", out], check=True)
            screenshot(page, out / "report.html", charts, FOLDER / f"{name}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:] or list(PICTURES), Path(scratch))
