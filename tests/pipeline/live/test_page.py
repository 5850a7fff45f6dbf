"""The live page in a real browser, with the logger and the server as processes of their own."""

import contextlib
import re
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pipeline.formats.notes import notes_path
from rigs.examples import example_text
from tests.pipeline.bench_rig import K_EFF
from tests.pipeline.live.growing import SCANNER_DEAD, GrowingRun, wait_for

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
NAME = "<img src=x onerror=alert(1)>"
FOREIGN_WRITES = """(url) => {
  document.body.innerHTML = `<form method="post" enctype="text/plain" action="${url}">
    <input name='{"text": "' value='x"}'></form>`;
  const post = { method: "POST", body: '{"text": "x"}' };
  const ways = [{ headers: { "Content-Type": "application/json" } }, { mode: "no-cors" }];
  const send = (way) => fetch(url, { ...post, ...way }).then(() => "sent", () => "refused");
  return Promise.all(ways.map(send));
}"""
PATIENCE = 90_000  # ms; a busy machine is no failure

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is on the PATH"),
]


@contextlib.contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=BROWSER, args=QUIET)
        yield chromium
        chromium.close()


@contextlib.contextmanager
def opened(browser, run, **options):
    """The page of a run, in Seoul. It may log no error, and may ask nothing of anyone else."""
    options = {"timezone_id": "Asia/Seoul", "locale": "en-GB"} | options
    with running("watch", run, "--port", 0) as watcher, browser.new_context(**options) as context:
        url = re.search(r"http://127\.0\.0\.1:\d+/", watcher.stdout.readline())[0]
        page, problems, requests = context.new_page(), [], []
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        expect(page.locator("#timeline canvas").first).to_be_visible()
        yield page
        assert (problems, page.locator("img").count()) == ([], 0)
        assert all(request.startswith(url) for request in requests)
        watcher.kill()
        expect(page.locator("#alarm")).to_contain_text("lost touch")
        expect(page.locator("#state")).to_have_text("No verdict.")


def place(page, share, chart=0):
    """A point of a chart, at a share of its width."""
    box = page.locator("#timeline .u-over").nth(chart).bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def drag(page, mode, start, end):
    page.get_by_role("button", name=mode, exact=True).click()
    page.mouse.move(*place(page, start))
    page.mouse.down()
    page.mouse.move(*place(page, end), steps=3)
    page.mouse.up()
    page.mouse.move(0, 0)


def test_a_rehearsal_with_the_logger_until_it_stops(browser, tmp_path):
    rig, run = tmp_path / "rig.yaml", tmp_path / "run.csv"
    rig.write_text(example_text("bench-dewar").replace("name: bench-dewar", f"name: {NAME}"))
    with running("log", run, "--rig", rig, "--practice", "--speed", "8") as logger:
        next(line for line in logger.stdout if re.match(r"\d{4}-", line))
        with opened(browser, run) as page:
            expect(page.locator("#title")).to_contain_text(NAME)
            expect(page.locator("#simulated")).to_be_visible()
            page.locator("#pressure").fill("2 torr")
            page.get_by_role("button", name="Set the pressure").click()
            expect(page.locator("#readings tr", has_text="gap")).to_contain_text(
                re.compile(r"gap[12]\.\d+torr")
            )
            page.get_by_role("button", name="Refill", exact=True).click()
            wait_for(lambda: " s: refill" in run.read_text())
            expect(page.locator("#alarm")).to_be_hidden()
            logger.kill()
            expect(page.locator("#alarm")).to_contain_text("No new data")


def test_zoom_pan_hover_and_the_local_clock(browser, tmp_path):
    # It begins at 22:13:20 UTC, which is 07:13:20 in Seoul. The pump's gauge counts the seconds.
    run = GrowingRun(tmp_path / "run.csv").add(30 * 60, pump=lambda hours: 3600 * hours)
    with opened(browser, run.path) as page:
        shown = page.locator("#shown")
        expect(page.locator("#last-time")).to_contain_text("16 Nov, 13:13:00")
        page.get_by_role("button", name="Day").click()
        expect(shown).to_contain_text("15 Nov, 13:13 to 16 Nov, 13:13, means")
        page.get_by_role("button", name="Hour").click()
        expect(shown).to_have_text("16 Nov, 12:13 to 16 Nov, 13:13, single rows")
        drag(page, "Zoom", 0.25, 0.5)
        expect(shown).to_have_text("16 Nov, 12:28 to 16 Nov, 12:43, single rows")
        drag(page, "Pan", 0.25, 0.75)
        expect(shown).to_have_text("16 Nov, 12:20 to 16 Nov, 12:35, single rows")

        page.mouse.move(*place(page, 0.5))  # over k_eff, and the monitor's chart follows
        expect(page.locator("#hovered")).to_contain_text("16 Nov, 12:28:")
        seconds = int(page.locator("#hovered").inner_text()[-2:])
        expect(page.locator("h3", has_text="monitor")).to_contain_text(f"pump {105_280 + seconds}")
        page.mouse.dblclick(*place(page, 0.5))
        expect(shown).to_contain_text("15 Nov, 07:13 to 16 Nov, 13:13")
        height = page.locator("#close-up .u-over").bounding_box()["height"]
        scale = page.evaluate("fetch('/latest.json').then(r => r.json()).then(s => s.close_up)")
        assert height / (scale["high"] - scale["low"]) > 20  # pixels for 1 %


def test_notes_change_the_point_and_another_origin_changes_nothing(browser, tmp_path):
    run = GrowingRun(tmp_path / "run.csv").add(240).add(60, flow=0.0206)
    with opened(browser, run.path) as page:
        point, notes = page.locator("#points td:last-child"), page.locator("#notes tr")
        page.get_by_label("Note").fill(NAME)
        page.keyboard.press("Enter")
        expect(notes).to_contain_text([NAME])
        spoiled = point.all_inner_texts()

        drag(page, "Select", 0.78, 1.0)
        page.get_by_label("Note").fill("door open")
        page.get_by_role("button", name="Leave out").click()
        expect(notes.first).to_contain_text("door open (left out until")
        expect(point).not_to_have_text(spoiled)
        assert float(point.inner_text().split()[0]) == pytest.approx(K_EFF * 1e3, rel=1e-3)
        notes.first.get_by_role("button", name="Withdraw").click()
        expect(point).to_have_text(spoiled)

        before, site = notes_path(run.path).read_bytes(), tmp_path / "site"
        site.mkdir()
        (site / "index.html").write_text("<p>Another page</p>")
        with ThreadingHTTPServer(
            ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)
        ) as other:
            threading.Thread(target=other.serve_forever, args=(0.01,), daemon=True).start()
            foreign = page.context.new_page()
            foreign.goto(f"http://127.0.0.1:{other.server_port}/")
            outcomes = foreign.evaluate(FOREIGN_WRITES, f"{page.url}notes")
            with foreign.expect_response(f"{page.url}notes") as answer:
                foreign.evaluate("document.forms[0].submit()")
            foreign.wait_for_url(f"{page.url}notes")  # closing it on its way there never returns
            foreign.close()
            other.shutdown()
        assert (outcomes[0], answer.value.status) == ("refused", 403)
        assert notes_path(run.path).read_bytes() == before


def test_each_alarm_comes_and_goes(browser, tmp_path):
    run = GrowingRun(tmp_path / "run.csv", 2.0, full_mass="0.8 kg").add(240)
    faults, is_logging, is_over = {}, threading.Event(), threading.Event()

    def log():
        while not is_over.wait(0.1):
            if is_logging.is_set():
                run.add(0.3, **faults)

    is_logging.set()
    threading.Thread(target=log, daemon=True).start()
    with contextlib.ExitStack() as stack:
        stack.callback(is_over.set)
        page = stack.enter_context(opened(browser, run.path))
        alarm, state = page.locator("#alarm"), page.locator("#state")

        def comes(words):
            expect(alarm).to_contain_text(words)
            expect(alarm).to_be_in_viewport()
            expect(state).not_to_contain_text("You can move")

        expect(state).to_contain_text("You can move")
        page.mouse.wheel(0, 600)
        for dead, name in (({"gap": None}, "'gap' (gauge)"), (SCANNER_DEAD, "(scanner)")):
            faults = dead
            comes(name)
            faults = {}
            expect(alarm).not_to_contain_text(name)
        is_logging.clear()
        comes("No new data")
        run.add((10.5 * 3600 - run.elapsed) / 60)
        is_logging.set()
        comes("The liquid is low")
        expect(alarm).not_to_contain_text("No new data")
        expect(page.locator("#liquid")).to_contain_text("liquid is left")
        page.get_by_role("button", name="Refilled").click()
        expect(alarm).to_be_hidden()
        expect(state).to_contain_text("You can move")


def test_a_phone_shows_it_all_and_a_finger_zooms(browser, tmp_path):
    run = GrowingRun(tmp_path / "run.csv").add(600)
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    with opened(browser, run.path, **phone) as page:
        assert page.evaluate("[document.documentElement.scrollWidth, innerWidth]") == [360, 360]
        expect(page.locator("#close-up canvas")).to_be_in_viewport()
        page.locator("#timeline .u-over").first.evaluate(
            "(e) => e.scrollIntoView({block: 'center'})"
        )
        device = page.context.new_cdp_session(page)
        for kind, share in (("Start", 0.3), ("Move", 0.4), ("Move", 0.6), ("End", None)):
            touches = [dict(zip("xy", place(page, share), strict=True))] if share else []
            device.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches}
            )
        expect(page.locator("#shown")).to_contain_text(
            re.compile(r"10:1\d to 15 Nov, 13:1\d, single")
        )
