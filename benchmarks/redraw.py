"""How soon the app redraws a 1,000-element array after an edit, beside `co.analyze`.

The target is three times what `co.analyze` takes, plus 0.3 s. It needs Chromium and playwright.
"CPU" adds the processor time of the server, its children and the page's main thread to the page's
wait for further keys. Unlike the time on the clock, it does not depend on the machine's other work.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

import ccaa_opt as co

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from app.running import running

ARRAYS = {
    "Grid, 40 by 25": 'kind = "grid"\nshape = [40, 25]\nspacing = 0.5',
    "Vogel spiral": 'kind = "vogel"\ncount = 1000\nradius = 9',
    "Line": 'kind = "linear"\ncount = 1000\nspacing = 0.5',
}
REST = '[beam]\ntheta_deg = 10\n[problem]\nkind = "amplitude"\nmax_fnbw_deg = 12\n'
ANGLES = range(11, 19)
TYPING_SECONDS = 0.02
# Types an angle, and returns the seconds until every chart on the screen has been drawn.
EDIT = """async (angle) => {
    const field = document.getElementById("beam.theta_deg"), began = performance.now();
    field.value = angle;
    await field.oninput();
    await new Promise(requestAnimationFrame);
    return (performance.now() - began) / 1000;
}"""


def spent(app, devtools):
    server = psutil.Process(app.process.pid)
    metrics = devtools.send("Performance.getMetrics")["metrics"]
    page = next(each["value"] for each in metrics if each["name"] == "TaskDuration")
    return page + sum(sum(each.cpu_times()[:2]) for each in (server, *server.children()))


def analysis_seconds(path):
    problem, began = co.load_problem(path), time.process_time()
    co.analyze(problem)
    return time.process_time() - began


def main():
    with tempfile.TemporaryDirectory() as folder, running(folder) as app, sync_playwright() as tool:
        for name, array in ARRAYS.items():
            Path(folder, f"{name}.toml").write_text(f"[array]\n{array}\n{REST}")
        browser = tool.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(300_000)
        page.goto(app.address)
        while app.call("status")["compiling"]:
            time.sleep(0.5)
        devtools = page.context.new_cdp_session(page)
        devtools.send("Performance.enable", {"timeDomain": "threadTicks"})
        print("| Array | `co.analyze` | Target | Redraw, CPU | Redraw, clock | CPU over target |")
        print("|---|--:|--:|--:|--:|--:|")
        for name in ARRAYS:
            page.click("#home")
            page.get_by_role("button", name=f"{name}.toml").click()
            page.wait_for_selector("body[aria-busy=false]")
            rows = []
            for angle in ANGLES:
                before = spent(app, devtools)
                clock = page.evaluate(EDIT, angle)
                cpu = spent(app, devtools) - before + TYPING_SECONDS
                rows.append((analysis_seconds(Path(folder, f"{name}.toml")), cpu, clock))
            analysis, cpu, clock = map(statistics.median, zip(*rows, strict=True))
            target = 3 * analysis + 0.3
            times = " | ".join(f"{each:.2f} s" for each in (analysis, target, cpu, clock))
            print(f"| {name} | {times} | {cpu / target:.2f} |")
        browser.close()


if __name__ == "__main__":
    main()
