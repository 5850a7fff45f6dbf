"""Build the wheel, install it alone, and do the three jobs from an empty folder."""

import json
import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

ROOT = Path(__file__).parents[2]


def check(folder):
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", folder, ROOT], check=True, capture_output=True
    )
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    (wheel,) = folder.glob("*.whl")
    subprocess.run([scripts / "python", "-m", "pip", "install", "--quiet", wheel], check=True)
    work = folder / "empty"
    work.mkdir()

    def boiloff(*arguments):
        command = [scripts / "boiloff", *arguments]
        return subprocess.run(command, cwd=work, check=True, stdout=subprocess.PIPE).stdout

    for specimen in json.loads(boiloff("demo", "--out", ".", "--json"))["specimens"]:
        assert abs(specimen["alpha"] - specimen["true_alpha"]) < 2 * specimen["u_alpha"]
    run = "demo-kaist-perlite/run.csv"
    assert b"flow" in boiloff("init", "--from", run)
    assert len(json.loads(boiloff("reduce", "*/run.csv", "--json"))["points"]) == 18
    assert b"kaist-eps" in boiloff(
        "predict", "jin2014/kaist-eps", "--correlation", "correlation.yaml"
    )
    assert b"wang-k1" in boiloff("validate")

    watch = [scripts / "boiloff", "watch", run, "--port", "0"]
    with subprocess.Popen(watch, cwd=work, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            for route in (
                "",
                "page.js",
                "page.css",
                "charts.js",
                "uplot.js",
                "uplot.css",
                "state.json",
            ):
                assert direct.open(url + route, timeout=60).read()
        finally:
            server.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        check(Path(name))
    print("The wheel installs and runs.")
