"""Reports opened from disk in headless Chromium, and clicked with the mouse."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.analysis.sketch import Sketch
from tests.views.stores import HOSTILE_MEASURE, HOSTILE_NAME, run

playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need playwright")

TRACES = "(plot) => plot.data.map(({ name, x, y, z, line }) => ({ name, x, y, z, dash: line?.dash }))"
PIXEL = """(plot, [x, y]) => {
    const { xaxis, yaxis } = plot._fullLayout;
    const box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


class Report:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def click(self, plot, x, y, title):
        """Click at data coordinates, and wait for the solutions that have this title."""
        target = self.page.locator(plot)
        target.scroll_into_view_if_needed()
        pixel = target.evaluate(PIXEL, [x, y])
        self.page.mouse.move(*pixel)
        target.locator(".hovertext").wait_for()
        self.page.mouse.click(*pixel)
        playwright.expect(self.page.locator("#solutions-title")).to_have_text(title, timeout=30_000)
        self.settle()

    def traces(self, plot, name=""):
        return [
            each for each in self.page.locator(plot).evaluate(TRACES) if (each["name"] or "").startswith(name)
        ]

    def text(self, selector):
        return self.page.locator(selector).text_content()


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        places = [
            *map(shutil.which, ("chromium", "chromium-browser", "google-chrome")),
            driver.chromium.executable_path,
        ]
        found = [place for place in places if place and Path(place).exists()]
        if not found:
            pytest.skip("no Chromium: install it, or run `playwright install chromium`")
        yield driver.chromium.launch(executable_path=found[0], chromium_sandbox=False)


@pytest.fixture
def opened(browser, tmp_path):
    path, complaints, requests = tmp_path / "report.html", [], []
    page = browser.new_page(viewport={"width": 1300, "height": 1200}, offline=True)
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))

    def open_report(atlas):
        run("report", atlas, "--out", path)
        page.goto(path.as_uri())
        report = Report(page)
        report.settle()
        return report

    yield open_report
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def test_from_the_map_to_a_diagram_to_the_solutions(opened, folded):
    report = opened(folded)
    report.click("#map", 2.1, 2, "a = 2, b = 2.1: 1 solution")
    assert report.text("#diagram-title") == "Diagram at a = 2"
    strokes = report.traces("#diagram", "branch")
    assert sorted(stroke["dash"] == "solid" for stroke in strokes) == [False, True, True]
    for stroke in strokes:
        u = np.array(stroke["y"])
        assert stroke["x"] == pytest.approx(u**3 - 2 * u, abs=0.06)

    roots = np.sort(np.roots([1, 0, -2, 0.3]))
    report.click("#diagram", -0.3, roots[1], "a = 2, b = -0.3: 3 solutions")
    profiles = report.traces("#profiles > div")
    assert [profile["y"][17] for profile in profiles] == pytest.approx(roots)
    assert float(report.text("#solutions-table .chosen td:nth-child(3)")) == pytest.approx(roots[1])

    report.page.select_option("#along", label="a")
    report.settle()
    assert report.text("#diagram-title") == "Diagram at b = -0.3"


def test_a_rectangle_shows_each_shape_and_the_chosen_copy(opened, square):
    report, solution = opened(square), square.at({"s": 1})[1]
    report.page.click("#solutions-table tbody tr:nth-child(2)")
    report.settle()
    assert report.page.locator("#profiles > div").count() == 2
    assert "solution 1, one of 2 copies" in report.text("#profiles > .chosen")
    (contours,) = report.traces("#profiles > .chosen")
    x, y = np.meshgrid(contours["x"], contours["y"])
    assert np.array(contours["z"]) == pytest.approx(solution(x, y), abs=0.05)

    report.click("#map", 2, 0, "s = 2: 0 solutions (suspect)")
    assert report.page.locator("#profiles > div").count() == 0


def test_an_annulus_is_drawn_round_with_a_panel_for_each_unknown(opened, ring):
    report, (solution,) = opened(ring), ring.at({"s": 1})
    assert report.page.locator("#profiles > div").count() == 2
    assert "a circle" in report.text("#profiles > div:last-child")
    (contours,) = report.traces("#profiles > div:last-child")
    x, y = np.meshgrid(contours["x"], contours["y"])
    radii, drawn = np.hypot(x, y), np.array(contours["z"], float)
    inside = (radii > 0.5) & (radii < 1) & (np.abs(y) > 1e-9)
    exact = solution(radii[inside], np.arctan2(y, x)[inside], unknown="v")
    assert drawn[inside] == pytest.approx(exact, abs=0.05)
    assert np.isnan(drawn[(radii < 0.4) | (radii > 1.1)]).all()


def test_a_system_on_three_axes(opened, system):
    report = opened(system)
    report.page.locator("#axis-0").fill("0")
    report.page.select_option("#measure", label="second")
    report.settle()
    report.click("#map", 3, 2, "a = 0, b = 2, c = 3: 2 solutions (suspect)")
    table = system.table().query("a == 0 and b == 2")
    assert report.traces("#diagram", "solutions")[0]["y"] == pytest.approx(table["second"].tolist())
    profiles = report.traces("#profiles > div:nth-child(2)")
    for profile, solution in zip(profiles, system.at({"a": 0, "b": 2, "c": 3}), strict=True):
        assert profile["y"] == pytest.approx(solution(profile["x"], unknown="branch"), abs=2e-3)


def test_an_unfinished_store_on_a_log_axis(opened, unfinished):
    report = opened(unfinished)
    assert "the sweep is unfinished" in report.text("header")
    assert "no partner here" in report.text("#audit")
    report.click("#map", 1000, 1, "a = 1, b = 1000: not done")
    assert report.text("#solutions-note") == "The sweep has not reached this point."
    assert "Nothing to draw" in report.text("#diagram")


def test_user_text_stays_text(opened, hostile):
    report = opened(hostile)
    assert report.page.title() == f"{HOSTILE_NAME}: contdefl report"
    assert report.text("#description") == hostile.problem.description
    report.click("#diagram", 16, 4, "a = 16: 3 solutions")
    assert report.text("#diagram .ytitle") == HOSTILE_MEASURE
    assert HOSTILE_MEASURE in report.text("#solutions-table")
    assert report.page.locator("img, b").count() == 0


def test_eigenvalues_and_the_curve_of_hopf_points(opened, swinging):
    report = opened(swinging)
    (curve,) = report.traces("#map", "Hopf point")
    assert curve["y"] == pytest.approx(np.square(curve["x"]), abs=1e-6)
    report.click("#map", 1, 1.5, "a = 1.5, b = 1: 1 solution")
    assert report.text("#solutions-table td:last-child").startswith("0.25 ± 3.13163i, ")


def test_a_negative_log_axis(opened, tmp_path):
    sketch = Sketch({"a": "-1:-0.001:4:log"})
    sketch.chain(*(sketch.solution(point, point) for point in range(4)))
    report = opened(sketch.write(tmp_path / "s"))
    report.click("#diagram", 0.01, 2, "a = -0.01: 1 solution")
    assert report.text("#diagram .xaxislayer-above").startswith("−1−10")
