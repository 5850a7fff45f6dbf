"""Zooming, and what the server lets a page write."""

import http.client
import json
import threading

import numpy as np
import pandas as pd
import pytest

from pipeline import reduce_log
from pipeline.formats.notes import notes_path, read_notes
from pipeline.live.monitor import RunMonitor
from pipeline.live.page.server import LiveServer
from pipeline.live.page.view import LiveView
from pipeline.render.units import parse_units
from rigs import load_specimen
from tests.pipeline.bench_rig import K_EFF
from tests.pipeline.live.growing import GrowingRun

pytestmark = pytest.mark.slow

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def served(tmp_path):
    run = GrowingRun(tmp_path / "run.csv").add(240).add(240, gap=3.0, flow=0.04)
    with LiveServer(LiveView(RunMonitor(run.path)), 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def ask(route, body=None, headers=JSON, method=None):
            connection = http.client.HTTPConnection(*server.server_address, timeout=120)
            text = body if isinstance(body, str | None) else json.dumps(body)
            connection.request(method or ("GET" if body is None else "POST"), route, text, headers)
            with connection.getresponse() as response:
                content = response.read()
                return response.status, json.loads(content) if content[:1] == b"{" else None

        ask("/state.json")
        yield run, server, ask
        server.shutdown()


def test_the_state_keeps_the_keys_of_the_first_release(served):
    state = served[2]("/state.json")[1]
    keys = "file rig specimen simulated status state alarm last_time last_status readings seconds"
    assert {*keys.split(), "panels", "pressure_unit", "points", "model", "warnings"} <= set(state)
    assert {"label", "values", "low", "high", "log"} <= set(state["panels"][0])
    assert state["panels"][0]["label"] == "k_eff (mW/m/K)"
    assert state["close_up"]["centre"] == state["points"][-1]["k_eff"]
    assert {len(panel["values"]) for panel in state["panels"]} == {len(state["seconds"])}


def test_the_page_shows_the_users_units(tmp_path):
    run = GrowingRun(tmp_path / "run.csv").add(240)
    units = parse_units(["mbar,W/m/K,degC"], "--units")
    view = LiveView(RunMonitor(run.path, units=units), load_specimen("jin2014/kaist-perlite"))
    view.update()
    state, k_eff = view.latest(), pytest.approx(K_EFF, rel=2e-3)
    (point,), panels = state["points"], {panel["label"]: panel for panel in state["panels"]}
    assert (state["pressure_unit"], state["k_eff_unit"]) == ("mbar", "W/m/K")
    assert (point["pressure"], point["k_eff"]) == (pytest.approx(0.01, rel=1e-3), k_eff)
    assert point["u_k_eff"] < 0.01 * K_EFF
    assert (state["close_up"]["centre"], np.median(panels["k_eff (W/m/K)"]["values"][:600])) == (
        k_eff,
    ) * 2
    assert f"at {point['value_text']}." in state["state"]
    assert (float(point["value_text"].split()[0]), point["value_text"].split()[-1]) == (
        k_eff,
        "W/m/K",
    )
    assert (state["model"]["pressure"][-1], max(state["model"]["k_eff"]) < 0.1) == (
        pytest.approx(1000),
        True,
    )
    warm = panels["Warm (°C)"]
    assert (warm["repeats"], warm["values"][9]) == (False, pytest.approx(19.85, abs=0.02))


def test_only_the_page_itself_may_write(served):
    run, server, ask = served
    port, note = server.server_address[1], {"text": "x"}
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": f"https://127.0.0.1:{port}"},
        {"Origin": f"http://localhost:{port}"},
        {"Origin": f"http://other.example:{port}", "Host": f"other.example:{port}"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        for route in ("/notes", "/withdraw", "/practice"):
            assert ask(route, note, JSON | headers)[0] == 403
    assert ask("/notes", note, {"Content-Type": "text/plain"})[0] == 415
    assert ask("/notes", note, method="OPTIONS")[0] == 501
    assert ask("/notes?text=x")[0] == ask("/run.csv", note)[0] == 404
    assert ask("/notes", {"text": "x" * 20_000})[0] == 413
    for bad in (
        "{",
        "[]",
        "[" * 5000,
        '{"text": "x", "start": NaN}',
        {"text": ""},
        {"text": "x" * 1001},
        {"text": 5},
        {"text": "x", "path": "other.csv"},
        {"text": "x", "order": "refill"},
        {"text": "x", "start": 1e9},
        {"text": "x", "start": 50, "end": 40},
        {"text": "x", "end": 1e9},
    ):
        assert ask("/notes", bad)[0] == 400, bad
    assert ask("/withdraw", {"number": 1})[0] == 400
    assert "takes no orders" in ask("/practice", {"order": "refill"})[1]["error"]
    assert not notes_path(run.path).exists()
    forwarded = {"Origin": "http://localhost:9000", "Host": "localhost:9000"}
    assert ask("/notes", note, JSON | forwarded) == (200, {"number": 1})
    assert [each.text for each in read_notes(run.path).notes] == ["x"]


def test_leaving_out_part_of_a_finished_step_gives_the_points_of_reduce(served):
    run, _, ask = served
    before = [point["k_eff"] for point in ask("/state.json")[1]["points"]]
    ask("/notes", {"text": "door", "start": 3 * 3600, "end": 3.9 * 3600})
    after = [point["k_eff"] for point in ask("/state.json")[1]["points"]]
    assert after[0] != before[0]
    assert after[0] == pytest.approx(reduce_log(run.path).points.k_eff[0] * 1e3, rel=1e-9)
    ask("/withdraw", {"number": 1})
    assert [point["k_eff"] for point in ask("/state.json")[1]["points"]] == before


def test_a_zoom_and_a_note_do_not_wait_for_the_reduction(served, monkeypatch):
    _, server, ask = served
    began, may_end = threading.Event(), threading.Event()
    monkeypatch.setattr(
        server.view.monitor.tracker, "reduce", lambda: began.set() or not may_end.wait()
    )
    try:
        assert began.wait(120)
        ask("/notes", {"text": "now"})
        state = ask("/latest.json?start=100&end=160")[1]
    finally:
        may_end.set()
    assert state["seconds"] == [80, 100, 120, 140, 160, 180]
    assert (state["notes"][0]["text"], state["is_behind_notes"]) == ("now", True)
    for query in ("start=x", "start=nan", "start=9&end=1", "last=inf"):
        assert ask(f"/latest.json?{query}")[0] == 400


def test_any_stretch_has_the_files_own_rows_or_their_means_and_extremes(tmp_path):
    run = GrowingRun(tmp_path / "run.csv", interval=1.0, geometry=None)
    view = LiveView(RunMonitor(run.path))
    view.update()
    assert view.latest()["seconds"] == []
    for minutes, values in (
        (0, {}),
        (300, {}),
        (0, {"pump": 900.0}),
        (3, {"pump": None}),
        (400, {}),
    ):
        run.add(minutes, **values)
        with run.path.open("a") as file:
            file.write("# a line of someone else's\n" * 100)
        view.update()
    pump = pd.read_csv(run.path, comment="#").set_index("elapsed [s]")["pump [Pa]"]

    for span in (None, (17_990, 18_010), (17_500, 18_300), (15_000, 20_000), (9e3, 4e4), (0, 3)):
        state = view.latest(span)
        (line,), time = state["channels"][-1]["lines"], np.array(state["seconds"])
        values, size = np.array(line["values"], float), state["rows_per_entry"]
        start, end = span or (0, pump.index[-1])
        assert time[0] <= start + size and time[-1] >= end - size
        assert min(end - start, 200) <= len(time) <= 900
        assert (size == 1) == (end - start < 890)
        around = [pump.loc[t - size / 2 : t + size / 2] for t in time[1:-1]]
        assert list(values[1:-1]) == pytest.approx([rows.mean() for rows in around], nan_ok=True)
        if end > 18_001:  # one row's spike is never averaged away
            assert np.nanmax(np.array(line["highs"] or values, float)) == pump.max()
    assert json.dumps(view.latest((1e6, 2e6)), allow_nan=False)
