"""The live state of a growing run, and the server that shows it."""

import http.client
import json
import os
import threading
import time

import numpy as np
import pandas as pd
import pytest

from pipeline import read_log, reduce_log
from pipeline.formats.run.header import RunHeader, format_header
from pipeline.formats.run.rows import Row
from pipeline.live.follower import RunFollower
from pipeline.live.monitor import RunMonitor
from pipeline.live.page.server import LiveServer
from pipeline.live.page.view import LiveView
from pipeline.reduction.wording import OfChannel
from rigs import InputError
from rigs.files.rig import parse_rig
from tests.messages import says
from tests.pipeline.bench_rig import flat_log, save
from tests.pipeline.drifting import drifting_run
from tests.pipeline.synthetic import PLAIN_SHAPES, make_run


def run_file(path, run):
    """Start a run file for a synthetic run, and return its (elapsed, line) pairs."""
    header = RunHeader(parse_rig(run.rig), None, True, "test", {}, 30.0)
    path.write_text(format_header(header), newline="")
    columns = {name: run.rig["channels"][name]["column"] for name in header.columns}
    lines = []
    for row in run.table.to_dict("records"):
        elapsed = (row["Time"] - run.table.Time[0]).total_seconds()
        values = {name: row[column] for name, column in columns.items()}
        lines.append((elapsed, Row(1.7e9 + elapsed, elapsed, values, [], {}).line))
    return lines


def append(path, text):
    with path.open("a", newline="") as file:
        file.write(text)


@pytest.fixture
def growing(tmp_path):
    run = make_run(5, steps=3, shapes=PLAIN_SHAPES, interval=30, noise=0.004, faults=False)
    return run, tmp_path / "run.csv", run_file(tmp_path / "run.csv", run)


@pytest.mark.slow
def test_the_state_follows_the_run_and_ends_on_the_points_of_reduce(growing):
    run, path, lines = growing
    monitor = RunMonitor(path)
    assert monitor.refresh().status == "waiting"
    first, seen = run.steps[0], []
    for start in range(0, len(lines), 40):
        append(path, "".join(line for _, line in lines[start : start + 40]))
        now, snapshot = lines[start : start + 40][-1][0], monitor.refresh()
        if now < first.end:
            seen.append(snapshot.status)
            if snapshot.status == "steady":
                assert now > 0.85 * (first.settles_after - first.time_constant * np.log(2))  # 1 %
                assert "move to the next" in snapshot.state
            if snapshot.status == "extrapolated" and now > 3.5 * first.time_constant:
                steady_at = now + monitor.tracker.current[-1].point.time_left
                assert steady_at == pytest.approx(first.settles_after, rel=0.3)
                assert "Steady in about" in snapshot.state
    assert list(dict.fromkeys(seen))[-1] == "steady"
    assert {"unsettled", "modelled"} <= set(seen)
    assert snapshot.k_eff == pytest.approx(run.steps[-1].k_eff, rel=0.02)
    assert monitor.tracker.finished
    live = [step.point.k_eff for step in (*monitor.tracker.finished, *monitor.tracker.current)]
    assert live == pytest.approx(list(reduce_log(path).points.k_eff), rel=1e-3)


def test_half_a_line_is_not_a_row(growing):
    _, path, lines = growing
    monitor = RunMonitor(path)
    append(path, lines[0][1] + lines[1][1][:36])
    monitor.refresh()
    assert list(monitor.latest.seconds) == [0]
    append(path, lines[1][1][36:] + "garbage\n# a note\n")
    monitor.refresh()
    assert monitor.latest.values["boil_off"][-1] == float(lines[1][1].split(",")[2])


def test_the_follower_and_the_reader_agree_on_damaged_rows(growing):
    _, path, lines = growing
    rows = [line for _, line in lines[:8]]
    flows = [float(row.split(",")[2]) for row in rows]
    rows[1] = rows[1].replace("\n", "\r\n")
    rows[2] = rows[2].replace(",ok", ',a stray "quote')
    rows[4] = rows[4][:35] + "\0" * 100 + "\n"  # a power cut
    rows[6] = rows[6].replace(",ok", ",1,2,ok")
    append(path, "".join(rows))
    (followed,), log = RunFollower(path).new_rows(), read_log(path)
    assert list(followed.seconds) == list(log.seconds) == [0, 30, 60, 90, 150, 210]
    whole = [flows[row] for row in (0, 1, 2, 3, 5, 7)]
    assert list(followed.values["boil_off"]) == list(log.column("boil_off").values) == whole
    assert (followed.last_time, followed.last_status) == ("2023-11-14T22:16:50.000Z", "ok")


@pytest.mark.parametrize("text", ["\n", "garbage\n", "# a note\n", "\0" * 50 + "\n"])
def test_lines_without_a_row_give_no_rows(growing, text):
    append(growing[1], text)
    assert not list(RunFollower(growing[1]).new_rows())


def test_a_file_that_was_started_over(growing):
    run, path, lines = growing
    append(path, "".join(line for _, line in lines[:500]))
    monitor = RunMonitor(path)
    monitor.refresh()
    append(path, run_file(path, run)[0][1])
    assert monitor.refresh().status == "waiting"


def test_alarms(growing):
    _, path, lines = growing
    append(path, "".join(line for _, line in lines[:100]))
    assert RunMonitor(path).refresh().alarm is None
    os.utime(path, (time.time() - 600,) * 2)
    monitor = RunMonitor(path)
    assert "No new data for 10 min" in monitor.refresh().alarm
    for _, line in lines[100:120]:
        cells = line.split(",")
        append(path, ",".join([*cells[:2], "", *cells[3:]]))
    snapshot = monitor.refresh()
    assert (snapshot.k_eff, snapshot.alarm) == (None, "No reading of 'boil_off' for 10 min.")


def test_an_open_thermocouple_in_a_run_file_is_distrusted(growing):
    _, path, lines = growing
    for number, (_, line) in enumerate(lines[:400]):
        cells = line.split(",")
        opened = [*cells[:3], "", *cells[4:-1], "wall: open thermocouple or overload\n"]
        append(path, line if number % 5 else ",".join(opened))
    monitor = RunMonitor(path)
    monitor.refresh()
    for result in (monitor.tracker, reduce_log(path)):
        assert says(result, OfChannel.OPEN, name="wall")


def test_a_foreign_log_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a run file"):
        RunMonitor(save(tmp_path, flat_log())[0])


@pytest.fixture
def server(growing):
    _, path, lines = growing
    append(path, "".join(line for _, line in lines))
    with LiveServer(LiveView(RunMonitor(path)), 0) as serving:
        threading.Thread(target=serving.serve_forever, args=(0.01,), daemon=True).start()
        yield serving
        serving.shutdown()


def get(server, route, **headers):
    connection = http.client.HTTPConnection(*server.server_address, timeout=60)
    connection.request("GET", route, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_the_server_serves_the_run_and_nothing_else(server, growing):
    assert server.server_address[0] == "127.0.0.1"
    state = json.loads(get(server, "/state.json")[1])
    assert [point["status"] for point in state["points"]] == ["steady"] * 3
    assert len(state["seconds"]) <= 901 < len(growing[2])
    assert all(b"http" not in get(server, route)[1] for route in ("/", "/page.js", "/page.css"))
    for route in ("/run.csv", "/../server.py", "/server.py", "/%2e%2e/"):
        assert get(server, route)[0] == 404
    for host in ("other.example", "localhost.other.example:80", ""):
        assert get(server, "/state.json", Host=host)[0] == 403
    growing[1].unlink()
    assert "cannot be read" in json.loads(get(server, "/state.json")[1])["alarm"]


def test_a_busy_port_is_named(server, growing, boiloff):
    result = boiloff("watch", growing[1], "--port", server.server_address[1])
    assert result.status == 2
    assert "--port" in result.stderr


def followed(path, run, rows):
    """The monitor, the time and its snapshot after each few rows."""
    lines, monitor = run_file(path, run), RunMonitor(path)
    for start in range(0, len(lines), rows):
        append(path, "".join(line for _, line in lines[start : start + rows]))
        yield monitor, lines[start : start + rows][-1][0], monitor.refresh()


@pytest.mark.slow
def test_moving_on_rests_on_the_conduction_fit(tmp_path):
    run, ready = drifting_run(1000, hours=(10, 2, 2, 1.5)), {}
    for monitor, now, snapshot in followed(tmp_path / "run.csv", run, 59):
        if "move to the next" in snapshot.state:
            point = monitor.tracker.steps[-1].point
            error = point.k_eff / run.powder.k_eff(point.pressure, point.warm) - 1
            assert abs(error) < 0.02
            ready[int(np.searchsorted(run.edges, now))] = snapshot.status, point.remainder
    assert list(ready) == [1, 2, 3, 4]
    assert ready[3][0] == "modelled"
    assert ready[3][1] > 0.02  # which the step method would have had to wait for


@pytest.mark.slow
def test_a_long_run_keeps_its_early_points_and_its_liquid(tmp_path):
    run = drifting_run(1002, hours=(30, 20, 16, 12), neck=True)
    *_, (monitor, _, _) = followed(tmp_path / "run.csv", run, 700)
    points = pd.DataFrame([vars(step.point) for step in monitor.tracker.steps])
    assert list(points.status.isin(["steady", "modelled"])) == [True] * 4
    assert run.errors(points).abs().max() < 0.01
    whole = reduce_log(tmp_path / "run.csv", method="steps").series.conditions.boiled_off[-1]
    assert monitor.tracker.series.conditions.boiled_off[-1] == pytest.approx(whole, rel=0.01)
