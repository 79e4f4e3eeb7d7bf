"""The running app: its guards and jobs over HTTP, and its main paths in Chromium."""

import json
import shlex
import shutil
import tomllib

import psutil
import pytest

import ccaa_opt as co

LINE = """\
[array]
kind = "linear"
count = 12  # my comment
spacing = 0.5

[beam]
region = "elevation"

[problem]
kind = "amplitude"
mainlobe_deg = 30
"""
SOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}


def written(app, name, text):
    (app.folder / name).write_text(text)
    return name


def test_it_listens_on_the_loopback_address_only(app):
    sockets = psutil.Process(app.process.pid).net_connections()
    assert [each.laddr.ip for each in sockets if each.status == "LISTEN"] == ["127.0.0.1"]


@pytest.mark.parametrize(
    ("path", "body"), [("/", None), ("/static/app.js", None), ("/api/gallery", "{}")]
)
def test_a_request_needs_the_token_and_the_apps_own_host_and_origin(app, path, body):
    assert app.request(path, body, {"Origin": f"http://127.0.0.1:{app.port}"})[0] == 200
    for token in (None, "wrong", "é"):
        assert app.request(path, body, token=token)[0] == 403
    assert app.request(path, body, SOCKET, token=None)[0] == 403
    for header in (
        {"Host": f"other.test:{app.port}"},
        {"Origin": "http://other.test"},
        {"Origin": f"http://127.0.0.1:{app.port + 1}"},
        {"Origin": "null"},
    ):
        assert app.request(path, body, header)[0] == 403


def test_nothing_outside_the_folder_is_read_or_written(app):
    outside = app.folder.parent / "outside.csv"
    (app.folder / "link.csv").symlink_to(outside)
    for path in ("../outside.csv", str(outside), "link.csv", "../missing.csv"):
        for text in (
            f'[array]\nkind = "file"\npath = "{path}"',
            f'{LINE}mask = [{{ path = "{path}" }}]',
            f'{LINE}[element]\nkind = "file"\npath = "{path}"',
            f'{LINE}[element]\nkind = "embedded"\nfiles = "{path}"',
        ):
            assert "leads outside" in app.preview(written(app, "a.toml", text))["error"], text
        name = written(app, "a.toml", LINE)
        assert "leads outside" in app.preview(name, **{"--weights": path})["error"]
        assert app.request("/download", name=path)[0] == 400
    name = written(app, "a.toml", f'{LINE}[solver]\nstart = {{ path = "../outside.csv" }}')
    assert "leads outside" in app.run("solve", name)["error"]
    assert "--out" in app.call("run", command="solve", subject=name, flags={"--out": ".."})["error"]
    assert "error" in app.call("edit", name="../b.toml", text="", previous="", changes=[])
    assert "error" in app.call("edit", name="b.py", text="", previous="", changes=[])
    assert json.loads(app.request("/upload", "x", name="../c.csv")[1]) == {"name": "uploads/c.csv"}
    assert sorted(path.name for path in app.folder.parent.iterdir()) == ["outside.csv", "work"]


def test_an_upload_replaces_nothing_and_keeps_the_size_limit(app):
    names = [json.loads(app.request("/upload", body, name="w.csv")[1]) for body in "121"]
    assert [each["name"] for each in names] == ["uploads/w.csv", "uploads/w-2.csv", "uploads/w.csv"]
    status, body = app.request("/upload", bytes(64 * 10**6 + 1), name="large.csv")
    assert status == 400 and b"64 MB" in body and not (app.folder / "uploads/large.csv").exists()


def test_the_shown_command_repeats_a_run_whose_spec_has_since_changed(app, program, monkeypatch):
    name = app.call("open", example="microphones")["name"]
    job = app.run("solve", name, **{"--solver": "npso", "--budget": "200"})
    first = co.load_result(app.folder / job["result"])
    written(app, name, LINE)
    shown = app.call("saved", name=job["result"], part=None, overlays=[])["command"]
    monkeypatch.chdir(app.folder)
    assert program(*shlex.split(shown)[1:], "--json").json["variables"] == first.x.tolist()


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        pytest.skip("There is no Chromium on the PATH.")
    with sync_api.sync_playwright() as playwright:
        # Without WebGL the solid pattern is not drawn. The report's tests cover it.
        flags = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-3d-apis",
            "--disable-gpu",
            "--disable-software-rasterizer",
        ]
        chromium = playwright.chromium.launch(executable_path=path, args=flags)
        page = chromium.new_page(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")
        page.set_default_timeout(180_000)  # The first run may have to compile the kernels.
        yield page
        chromium.close()


@pytest.fixture
def page(browser, app):
    """The gallery. The page may raise no error, and may ask nothing of another server."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: (
            request.url.startswith((f"http://127.0.0.1:{app.port}/", "data:", "blob:"))
            or faults.append(request.url)
        ),
    }
    for event, listener in listeners.items():
        browser.on(event, listener)
    if browser.url == "about:blank":
        browser.goto(app.address)
    else:
        browser.click("#home")
    yield settled(browser)
    assert browser.evaluate(
        "[document.body, ...document.querySelectorAll('#desk > section')]"
        ".every((each) => each.scrollWidth <= each.clientWidth)"
    )
    for event, listener in listeners.items():
        browser.remove_listener(event, listener)
    assert faults == []


def settled(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def opened(page, app, name, text=LINE):
    written(app, name, text)
    page.click("#home")
    page.get_by_role("button", name=name).click()
    return settled(page)


def typed(page, key, text):
    page.fill(f'[id="{key}"]', text)
    return settled(page)


def spec(page):
    return tomllib.loads(page.input_value("#text"))


def figure(page, label):
    return float(page.locator(f"tr:has(td:text-is('{label}')) td").last.inner_text())


def pixel(page, key, x, y):
    """Where the point (x, y) of a chart is on the screen, by plotly's own scales."""
    chart = page.locator(f"[data-key={key}] .chart")
    chart.scroll_into_view_if_needed()
    page.wait_for_function("(chart) => !chart.closest('.card').waiting", arg=chart.element_handle())
    settled(page)
    return chart.evaluate(
        """(chart, [x, y]) => {
            const { xaxis, yaxis } = chart._fullLayout, box = chart.getBoundingClientRect();
            return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )


def click_point(page, key, x, y):
    page.mouse.move(*pixel(page, key, x, y))
    page.wait_for_selector(f"[data-key={key}] .hovertext")
    page.mouse.down()
    page.mouse.up()
    return settled(page)


def curves(page):
    return page.evaluate("document.querySelector('[data-key=cut-0] .chart').data.map(t => t.name)")


def test_the_forms_the_text_and_the_figures_follow_each_other(page, app):
    page.get_by_role("button", name="line A line of 20").press("Enter")
    typed(settled(page), "array.count", "30")
    assert "# along x" in page.input_value("#text") and spec(page)["array"]["count"] == 30
    assert figure(page, "Directivity (dBi)") == 14.77  # 10 log N, at half a wavelength.

    typed(page, "array.spacing", "0,5")
    assert "must be a number" in page.inner_text('[id="array.spacing.fault"]')
    assert '"0,5"' in (app.folder / "line.toml").read_text()

    typed(page, "text", "[array")
    assert "not valid TOML" in page.inner_text("#fault")
    typed(page, "text", LINE)
    assert page.input_value('[id="array.count"]') == "12" and not page.inner_text("#fault")

    page.select_option('[id="array.kind"]', "file")
    with page.expect_file_chooser() as chooser:
        settled(page).get_by_role("button", name="Upload…").first.click()
    table = b"name,x,y\n<img src=x>,0,0\nb,0.5,0\nc,0,0.5\n"
    chooser.value.set_files({"name": "three.csv", "mimeType": "text/csv", "buffer": table})
    page.wait_for_selector("#title:has-text('3 elements')")
    page.select_option('[id="array.kind"]', "linear")
    assert spec(settled(page))["array"] == tomllib.loads(LINE)["array"]
    typed(page, "array.count", "<img src=x>")
    assert "<img src=x>" in page.inner_text("#fault") and page.locator("img").count() == 0


def test_nulls_masks_and_failed_elements_are_set_on_the_plots(page, app):
    opened(page, app, "marks.toml")
    page.get_by_role("button", name="+ null").first.click()
    page.mouse.click(*pixel(page, "cut-0", 40, -30))
    (null,) = spec(settled(page))["problem"]["nulls"]
    assert (null["theta_deg"], null["depth_db"]) == pytest.approx((40, -30), abs=0.6)

    page.get_by_label("Null 1").first.hover()
    page.mouse.down()
    page.mouse.move(*pixel(page, "cut-0", -50, -35))
    page.mouse.up()
    (null,) = spec(settled(page))["problem"]["nulls"]
    assert (null["theta_deg"], null["depth_db"]) == pytest.approx((-50, -35), abs=0.6)

    page.get_by_role("button", name="+ ceiling").first.press("Enter")
    (before,) = spec(settled(page))["problem"]["mask"]
    page.get_by_label("Zone 1 ceiling, corner 2").first.press("Shift+ArrowRight")
    settled(page).keyboard.press("ArrowUp")
    low, high = before["theta_deg"]
    moved = {"theta_deg": [low, high + 5], "max_db": before["max_db"] + 0.5}
    assert spec(settled(page))["problem"]["mask"] == [moved]
    page.keyboard.press("Delete")
    assert "mask" not in spec(settled(page))["problem"]

    click_point(page, "layout", -1.75, 1)
    assert spec(page)["array"]["failed"] == [3] and figure(page, "Active elements") == 11


def test_a_run_is_followed_stopped_kept_and_handed_over(page, app):
    opened(page, app, "run.toml", f'{LINE}[solver]\nname = "npso"\nseconds = 600\n')
    page.keyboard.press("Control+Enter")
    page.wait_for_selector("[data-key=convergence] .scatterlayer", state="attached")
    assert "Best so far" in curves(page)
    page.click("#stop")
    page.wait_for_selector("#command")
    result = co.load_result(app.folder / "runs/run-solve-1")
    assert result.interrupted
    level = figure(settled(page), "SLL, elevation cut (dB)")
    assert level == pytest.approx(result.metrics.sll_db, abs=0.006)

    page.get_by_role("button", name="Export…").click()
    with page.expect_download() as download:
        page.click('[id="run.export"]')
    assert len(download.value.path().read_text().splitlines()) == 13

    page.click('[id="group.tolerance"]')
    typed(page, "tolerance--trials", "5").click('[id="run.tolerance"]')
    page.wait_for_selector("h3:has-text('Tolerances: percentiles')")

    page.get_by_label("Overlay run-solve-1").check()
    settled(page).get_by_role("button", name="Back to the spec").click()
    settled(page).reload()
    assert "run-solve-1" in curves(settled(page))


def test_a_point_of_a_front_opens_its_design(page, app):
    opened(page, app, "front.toml", LINE.replace("mainlobe_deg = 30", "max_fnbw_deg = 40"))
    page.click('[id="group.pareto"]')
    for flag, text in {"solver": "convex", "points": "3", "workers": "1"}.items():
        typed(page, f"pareto--{flag}", text)
    page.click('[id="run.pareto"]')
    page.wait_for_selector("#command")
    front = co.load_front(app.folder / "runs/front-pareto-1")
    level, width = front.values[-1]
    assert front.knee_index != len(front) - 1
    click_point(settled(page), "front", width, level)
    assert figure(page, "SLL, elevation cut (dB)") == pytest.approx(level, abs=0.006)


def test_a_beam_table_shows_each_beam_and_exports_them_all(app):
    name = written(app, "table.toml", f"{LINE}[codebook]\ntheta_deg = [0, 20]\n")
    job = app.run("codebook", name, **{"--taper": "chebyshev", "--workers": "1"})
    view = app.call("saved", name=job["result"], part=1, overlays=[])
    assert view["parts"] == ["Beam 1", "Beam 2"] and view["items"][0]["key"] == "coverage"
    assert co.load_result(app.folder / view["design"]).problem.beam.theta_deg == pytest.approx(20)
    made = app.call("write", command="export", subject=view["exports"]["csv"], flags={})
    assert len(app.request("/download", name=made["name"])[1].splitlines()) == 1 + 2 * 12


def test_filters_are_previewed_solved_and_shown_against_frequency(app):
    name = app.call("open", example="smart-speaker")["name"]
    assert not app.preview(name)["error"]
    view = app.call("saved", name=app.run("solve", name)["result"], part=None, overlays=[])
    assert view["items"][0]["key"] == "band-map" and "fir" in view["exports"]


def test_a_run_whose_process_dies_loses_only_itself(app):
    name = written(app, "dies.toml", f'{LINE}[solver]\nname = "npso"\nseconds = 600\n')
    app.call("run", command="solve", subject=name, flags={})
    app.wait(lambda job: job["steps"] > 0)
    viewer, runner = sorted(
        psutil.Process(app.process.pid).children(), key=lambda p: p.create_time()
    )
    runner.kill()
    assert "Only this run is lost" in app.wait()["error"]
    assert "12 elements" in app.preview(name)["title"] and viewer.is_running()
    assert app.run("analyze", name)["result"] == "runs/dies-analyze-1/result.json"
