"""The report in headless Chromium. Every page must stay free of errors, dialogs and network requests."""

import json
import shutil
from contextlib import contextmanager

import pytest

import ectplus
from ectplus.results.result import Result
from ectplus.results.runs import exchanges_table
from support.reports import END, LINK, NAMES, SCRIPT, TEMPLATE, awkward_railway

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")

DAY_CHARTS = {"sankey", "sections", "hours", "map", "line", "diagram", "trip", "load", "voltage"}
MARKS = ".sankey-link, .bars .point, .scatterlayer .js-line, .scatterlayer .point"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-3d-apis"])


@contextmanager
def opened(browser, result, folder):
    result.write(folder)
    page, troubles = browser.new_page(viewport={"width": 1200, "height": 900}), []
    address = (folder / "report.html").as_uri()
    page.set_default_timeout(20_000)
    page.on("console", lambda message: message.type in ("error", "warning") and troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url != address and troubles.append(request.url))
    page.goto(address)
    page.wait_for_selector("#undrawn", state="detached")
    yield page, troubles
    page.close()


@pytest.fixture(scope="module")
def compared():
    return ectplus.compare(awkward_railway())


@pytest.fixture(scope="module")
def shared_page(browser, compared, tmp_path_factory):
    with opened(browser, compared, tmp_path_factory.mktemp("report")) as page_and_troubles:
        yield page_and_troubles


@pytest.fixture
def page(shared_page):
    page, troubles = shared_page
    yield page
    assert troubles == []


def drawn(page):
    """The charts that have marks on them."""
    script = f"all => all.filter(chart => chart.querySelector('{MARKS}')).map(chart => chart.id.slice(6))"
    return set(page.locator(".chart").evaluate_all(script))


def texts(page, chart):
    return page.locator(f"#chart-{chart} text").all_text_contents()


def of_chart(page, chart, expression):
    return page.locator(f"#chart-{chart}").evaluate(f"chart => {expression}")


def point_at(page, chart, name):
    """Move the mouse to the first point of a named trace, and return where that is."""
    page.locator(f"#chart-{chart}").scroll_into_view_if_needed()
    x, y = of_chart(
        page,
        chart,
        f"""{{ const trace = chart.data.find(each => each.name === {json.dumps(name)});
        const {{ xaxis, yaxis }} = chart._fullLayout, box = chart.getBoundingClientRect();
        return [box.x + xaxis._offset + xaxis.d2p(trace.x[0]), box.y + yaxis._offset + yaxis.d2p(trace.y[0])]; }}""",
    )
    page.mouse.move(x, y, steps=2)
    return x, y


def test_every_chart_is_drawn_with_clock_times_past_midnight(page):
    assert drawn(page) == DAY_CHARTS | {"waterfall-network", "waterfall-ect"}
    assert "24:00" in texts(page, "hours")
    assert "24:02" in texts(page, "diagram")


def test_names_stay_text(page):
    assert page.locator("main img, .chart a:not(.modebar-btn)").count() == 0
    assert f"Note {END}" in page.inner_text("aside")
    assert {TEMPLATE, END, SCRIPT} <= set(page.locator("td").all_text_contents())
    assert set(NAMES) <= set(texts(page, "line"))
    assert {TEMPLATE, END} <= set(texts(page, "sections"))
    assert f"{SCRIPT}  0.0" in texts(page, "diagram")
    assert page.locator("#diagram-route option").all_text_contents() == [
        f"{SCRIPT} – {end}" for end in (TEMPLATE, LINK)
    ]
    assert f"  {TEMPLATE}" in texts(page, "map")
    page.select_option("#trip-name", index=0)
    assert {SCRIPT, END, TEMPLATE, f"Distance from {SCRIPT} (km)"} <= set(texts(page, "trip"))


def test_an_exchange_names_its_trains_and_a_click_shows_the_one_that_was_fed(page, compared):
    page.select_option("#diagram-day", label="flat-out")
    table = exchanges_table(compared._days["flat-out"])
    largest = table["exchanged_kwh"].argmax()
    place = point_at(page, "diagram", "Exchange")
    hover = page.locator("#chart-diagram .hovertext")
    playwright.expect(hover).to_contain_text(f"{table['from_trip'][largest]} feeds {table['to_trip'][largest]}")
    playwright.expect(hover).to_contain_text(f"{table['exchanged_kwh'][largest]:.2f} kWh")
    page.mouse.click(*place)
    playwright.expect(page.locator("#trip-day option:checked")).to_have_text("flat-out")
    playwright.expect(page.locator("#trip-name option:checked")).to_contain_text(f" {table['to_trip'][largest]} to ")
    page.select_option("#diagram-exchanges", label="None")
    assert "Exchange" not in texts(page, "diagram")
    page.select_option("#diagram-exchanges", "30")


def test_the_diagram_zooms_and_slides(page):
    page.select_option("#diagram-span", label="5 minutes")
    page.locator("#diagram-time").press("Home")
    assert of_chart(page, "diagram", "chart.layout.xaxis.range") == [86_280, 86_580]
    page.locator("#chart-diagram").scroll_into_view_if_needed()
    box = page.locator("#chart-diagram .nsewdrag").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 400, steps=3)
    page.mouse.up()
    playwright.expect(page.locator("#diagram-span option:checked")).to_have_text("Zoomed")
    assert of_chart(page, "diagram", "chart.layout.xaxis.range") == pytest.approx([86_355, 86_430], abs=2)
    assert "24:00:10" in texts(page, "diagram")
    page.click("#chart-diagram [data-title=Autoscale]")
    playwright.expect(page.locator("#diagram-span option:checked")).to_have_text("5 minutes")
    page.select_option("#diagram-span", label="All")


# The two trips of the main line cover 2.4 km each. The third shares 1.2 km of it, and covers 2.7 km in all.
@pytest.mark.parametrize(("route", "on_route_km"), [(1, 1.2 + 1.2 + 2.7), (0, 2.4 + 2.4 + 1.2)])
def test_trains_are_drawn_where_they_are_on_the_route_and_never_leap(page, route, on_route_km):
    page.select_option("#diagram-route", index=route)
    page.select_option("#diagram-span", label="All")
    traces = of_chart(page, "diagram", "chart.data.filter(each => each.customdata && each.mode === 'lines')")
    steps = [
        (abs(y1 - y0), x1 - x0)
        for each in traces
        for x0, x1, y0, y1 in zip(each["x"], each["x"][1:], each["y"], each["y"][1:], strict=False)
        if x0 is not None and x1 is not None
    ]
    assert all(km <= 82 / 3600 * seconds + 1e-3 for km, seconds in steps)
    assert sum(km for km, _ in steps) == pytest.approx(on_route_km, abs=0.05)


def test_a_crowded_view_has_one_plain_line_for_each_trip(page):
    (trace,) = page.evaluate(
        """async () => { const movement = new Movement(await unpack("movement")), all = [-Infinity, Infinity];
        const runs = runsInView(movement, movement.routes[0], movement.days[0], all, all);
        return trainTraces(movement, Array(300).fill(runs).flat()); }"""
    )
    assert trace["x"].count(None) + 1 == 300 * 3


def test_a_trip_is_shown_beside_its_baseline(page):
    page.select_option("#trip-name", index=0)
    page.select_option("#trip-day", label="flat-out")
    page.select_option("#trip-from", label=END)
    speeds = of_chart(page, "trip", "chart.data.filter(each => each.text && each.yaxis === 'y2')")
    assert [each["name"] for each in speeds] == ["cruise", "flat-out"]
    assert max(speeds[0]["y"]) < max(speeds[1]["y"]) == 80
    assert speeds[1]["x"][-1] == pytest.approx(1.2)
    page.select_option("#trip-axis", label="Time")
    times_s = of_chart(page, "trip", "chart.data[0].x")
    assert [times_s[0], times_s[-1]] == pytest.approx([86_430, 86_540], abs=0.1)
    page.select_option("#trip-axis", label="Distance")


def test_lists_switch_their_charts(page, compared):
    page.select_option("#view-sankey", label="flat-out")
    grid_kwh = compared.summary["strategies"]["flat-out"]["energy"]["grid_kwh"]
    playwright.expect(page.locator("#chart-sankey")).to_contain_text(f"From the grid{grid_kwh:.0f}\u00a0kWh")
    for chart, view, appears in (
        ("load", "Substation", "Peak within the minute"),
        ("hours", "Section", "To other sections"),
    ):
        assert appears not in texts(page, chart)
        page.select_option(f"#view-{chart}", label=f"{view} {TEMPLATE}")
        assert appears in texts(page, chart)


def test_the_page_fits_paper_and_a_narrow_window(page):
    overhang = """() => Math.max(...[...document.querySelectorAll('.chart')].flatMap(chart =>
        [...chart.querySelectorAll('.main-svg, .sankey-node')].map(part =>
            part.getBoundingClientRect().right - chart.getBoundingClientRect().right)))"""
    # Measured at once, as a browser lays out the paper as soon as the event has been handled.
    assert page.evaluate(f"() => {{ dispatchEvent(new Event('beforeprint')); return ({overhang})(); }}") <= 1
    assert of_chart(page, "diagram", "chart.layout.width") <= 700
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert of_chart(page, "diagram", "chart.layout.width") > 1000
    page.set_viewport_size({"width": 380, "height": 700})
    page.wait_for_function(f"({overhang})() <= 1")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    page.set_viewport_size({"width": 1200, "height": 900})
    page.wait_for_function("() => document.getElementById('chart-diagram').layout.width > 1000")


def test_a_run_read_from_files_is_drawn(browser, tmp_path):
    ectplus.simulate(awkward_railway()).write(tmp_path, report=False)
    with opened(browser, ectplus.load_result(tmp_path), tmp_path) as (page, troubles):
        assert drawn(page) == DAY_CHARTS - {"map", "line", "diagram", "trip"}
    assert troubles == []


def test_a_day_without_a_baseline_is_drawn(browser, tmp_path):
    result = ectplus.simulate(awkward_railway("coast"))
    comparisons = ("baseline", "baseline_figures", "saving")
    summary = {key: value for key, value in result.summary.items() if key not in comparisons}
    alone = Result(summary, result._tables, {"coast": result._days["coast"]})
    with opened(browser, alone, tmp_path) as (page, troubles):
        assert drawn(page) == DAY_CHARTS
        assert "cruise" not in page.inner_text("main")
    assert troubles == []


def test_a_sweep_shows_named_cases_and_those_that_failed(browser, tmp_path):
    (tmp_path / "study.toml").write_text(
        f"""format = 1
        name = "{END}"
        extends = "line250"
        timetable.headway_min = 360
        control.strategy = "cruise"
        tariff.energy_per_kwh = 0.2
        delays.driver_error_pct = 3
        [sweep.cases]
        "007" = {{ set.train.load = 1 }}
        "{SCRIPT}" = {{ set.train.load = 0.5, capital_cost = 1000 }}
        "{TEMPLATE}" = {{ set.train.load = 0.9, capital_cost = 1000 }}
        stalls = {{ set.train.max_force_kn = 5 }}
        """,
        encoding="utf-8",
    )
    result = ectplus.sweep(tmp_path / "study.toml", {"seed": [1, 2], "supply.model": ["matching", "load-flow"]}, jobs=1)
    with opened(browser, result, tmp_path / "out") as (page, troubles):
        assert page.inner_text("h1") == END
        assert page.inner_text("[role=alert]").startswith("4 of 16 cases failed")
        assert page.locator("#failed tbody tr").count() == 4
        assert drawn(page) == {"steps", "payback", *(chart["column"] for chart in result.summary["charts"])}
        assert {"007", SCRIPT, TEMPLATE, "supply.model = matching"} <= set(texts(page, "net_kwh"))
        assert page.locator("#chart-net_kwh .errorbar").count() == 6
        assert "never" in texts(page, "payback")
    assert troubles == []
