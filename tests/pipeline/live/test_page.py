"""The live page in a real browser, with the logger and the server as processes of their own."""

import contextlib
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

from rigs.examples import example_text

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
NAME = "<img src=x onerror=alert(1)>"
PATIENCE = 90_000  # ms; a busy machine is no failure


@contextlib.contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is on the PATH")
def test_the_page_updates_and_warns_when_the_logger_stops(tmp_path):
    rig, run = tmp_path / "rig.yaml", tmp_path / "run.csv"
    rig.write_text(example_text("bench-dewar").replace("name: bench-dewar", f"name: {NAME}"))
    with contextlib.ExitStack() as stack:
        logger = stack.enter_context(
            running("log", run, "--rig", rig, "--simulate", "--interval", "1s", "--speed", "3")
        )
        next(line for line in logger.stdout if re.match(r"\d{4}-", line))
        watcher = stack.enter_context(running("watch", run, "--port", 0))
        url = re.search(r"http://127\.0\.0\.1:\d+/", watcher.stdout.readline())[0]
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=BROWSER, args=QUIET
        )
        stack.callback(browser.close)
        page, problems, requests = browser.new_page(), [], []
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)

        expect(page.locator("#title")).to_contain_text(NAME, timeout=PATIENCE)
        expect(page.locator("#simulated")).to_be_visible()
        clock, line = page.locator("#last-time"), page.locator("#timeline path").first
        expect(clock).not_to_have_text(clock.inner_text(), timeout=PATIENCE)
        drawn = line.get_attribute("d", timeout=PATIENCE)
        expect(line).not_to_have_attribute("d", drawn, timeout=PATIENCE)
        expect(page.locator("#alarm")).to_be_hidden(timeout=PATIENCE)

        logger.terminate()
        expect(page.locator("#alarm")).to_contain_text("No new data", timeout=PATIENCE)
        expect(page.locator("#alarm")).to_be_in_viewport()
        assert (problems, page.locator("img").count()) == ([], 0)
        assert all(request.startswith(url) for request in requests)
        watcher.kill()
        expect(page.locator("#alarm")).to_contain_text("lost touch", timeout=PATIENCE)
