"""The report in headless Chromium: it draws, its controls work, and it logs no error."""

import io
import shutil
import tomllib
from contextlib import contextmanager

import numpy as np
import pytest
from matplotlib.image import imread

import ccaa_opt as co

sync_api = pytest.importorskip("playwright.sync_api")

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--enable-unsafe-swiftshader",  # WebGL without a graphics card.
    "--use-angle=swiftshader",
]


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        pytest.skip("There is no Chromium on the PATH.")
    with sync_api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def opened(browser, tmp_path):
    @contextmanager
    def open_report(subject, width=1100, **more):
        address = co.write_report(subject, tmp_path / "report.html", **more).as_uri()
        page = browser.new_page(offline=True, viewport={"width": width, "height": 900})
        page.set_default_timeout(120_000)
        faults, requests = [], []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        settle(page)
        yield page
        page.close()
        assert faults == []
        assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [address]

    return open_report


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def chart(page, key):
    return page.locator(f"[data-panel={key}] .chart")


def point_at(page, target):
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*middle)
    return middle


def click(page, point):
    """Click a point of a chart as a reader does: once its label has come up."""
    middle = point_at(page, point)
    page.wait_for_selector("#overview .hovertext")
    page.mouse.click(*middle)
    settle(page)


def drag(page, target):
    x, y = point_at(page, target)
    page.mouse.down()
    page.mouse.move(x + 70, y + 50, steps=2)
    page.mouse.up()


def shown_level(page):
    return float(page.locator(".figures tbody td").nth(2).inner_text())


def test_a_result_draws_and_its_controls_work(opened, named):
    with opened(named) as page:
        for key in ("sky", "solid"):
            pixels = imread(io.BytesIO(chart(page, key).screenshot()))[:, :380, :3]
            assert np.mean(np.ptp(pixels, axis=2) > 0.15) > 0.05, f"{key} has no colour"
        eye = "chart => chart.layout.scene.camera.eye"
        before = chart(page, "solid").evaluate(eye)
        drag(page, chart(page, "solid"))
        assert chart(page, "solid").evaluate(eye) != before

        cut, span = chart(page, "cut-0"), "c => c.layout.xaxis.range[1] - c.layout.xaxis.range[0]"
        assert cut.evaluate(span) == pytest.approx(180, abs=1)
        drag(page, cut)
        page.wait_for_function(f"c => ({span})(c) < 60", arg=cut.element_handle())
        page.get_by_role("button", name="Polar").first.click()
        page.get_by_role("button", name="Phase").click()
        settle(page)
        assert cut.locator(".polarlayer .js-line").count() >= 2
        assert "Phase" in chart(page, "layout").locator(".cbtitle").text_content()

        names = list(named.design.array.names)
        assert page.locator(".elements td:nth-child(2)").all_inner_texts() == names
        point_at(page, chart(page, "layout").locator(".scatterlayer .point").nth(1))
        assert "<b>bold</b>" in page.locator("[data-panel=layout] .hovertext").text_content()

        with page.expect_download() as saved:
            page.get_by_role("button", name="Save as spec.toml").click()
        assert tomllib.loads(saved.value.path().read_text("utf-8")) == named.to_dict()["spec"]


def test_a_phone_shows_every_column_of_the_tables(opened):
    line, beam = co.Array.linear(8, 0.5), co.Beam(20, 0, "elevation")
    nulls = [co.Null(theta_deg=-40.25, width_deg=2.5, depth_db=-30)]
    problem = co.AmplitudeProblem(line, beam, nulls=nulls, max_dynamic_range_db=20)
    result = co.solve(problem, "random", budget=20)
    with opened(result, 390, tolerance=co.tolerance(result, trials=5)) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        for name in ("figures", "requirements", "study"):
            boxes = page.locator(f".{name} .scroll").all()
            hidden = [box.evaluate("box => box.scrollWidth - box.clientWidth") for box in boxes]
            assert boxes and max(hidden) <= 0, name


def test_choosing_a_point_of_a_front_shows_that_design(opened, front):
    first = front.knee_index or 0
    other = next(i for i in range(len(front)) if i != first)
    with opened(front) as page:
        assert shown_level(page) == round(front[first].metrics.sll_db, 2)
        points = chart(page, "front").locator(".scatterlayer .trace").first.locator(".point")
        click(page, points.nth(other))
        assert shown_level(page) == round(front[other].metrics.sll_db, 2)
        assert f"{-front[other].metrics.sll_db:.2f}" in chart(page, "cut-0").text_content()
        assert page.locator("#choice").input_value().startswith(f"Point {other + 1}:")
        mark = chart(page, "front").evaluate("chart => chart.data.at(-1).y")
        assert mark == [front[other].metrics.sll_db]


def test_a_comparison_shows_each_solvers_best_run(opened, comparison):
    with opened(comparison) as page:
        legend = chart(page, "bands-0").locator(".legendtext").all_text_contents()
        assert legend == list(comparison.plan.solvers)
        assert chart(page, "boxes-0").locator(".boxlayer .point").count() == 6
        assert page.locator("h3 img").count() == 0
        assert shown_level(page) == round(comparison.summary[0].best, 2)
        page.select_option("#choice", index=1)
        settle(page)
        assert shown_level(page) == round(comparison.summary[1].best, 2)
