import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from drivers.clock import VirtualClock
from drivers.errors import PortError
from pipeline.acquisition import probe
from pipeline.acquisition.simulation import Simulation, VirtualRig
from pipeline.commands.check.job import run_replay
from pipeline.commands.simulate import serve
from pipeline.formats.transcript import read_transcript
from rigs.examples import example_names, example_text
from rigs.files.rig import load_rig
from tests.drivers.setups import SETUPS, Bench
from tests.wine import needs_port_list

pytestmark = pytest.mark.slow


@needs_port_list
def test_a_missing_port_is_named_with_the_machines_own(tmp_path, boiloff):
    rig = tmp_path / "rig.yaml"
    rig.write_text(example_text("bench-dewar").replace("/dev/tty", f"{tmp_path.as_posix()}/"))
    result = boiloff("check", rig, "--probe", "--json")
    assert result.status == 1
    assert all(each["failure"] for each in result.json["probe"]["instruments"])
    assert "instruments.meter" in result.stderr
    assert "This machine's ports" in result.stderr


def test_a_silent_tpg_on_a_network_gets_its_port_number(tmp_path, boiloff, monkeypatch):
    def refuse(name, line):
        raise PortError(f"cannot open {name}: refused")

    monkeypatch.setattr(probe, "open_port", refuse)
    rig = write_rig(tmp_path, "driver: pfeiffer-tpg", "1", port="socket://127.0.0.1:4001")
    assert "A TPG 366 listens on port 8000." in boiloff("check", rig, "--probe").stderr


def write_rig(folder, keys, source, *, port="wire", more=""):
    (rig := folder / "rig.yaml").write_text(
        f"cryogen: nitrogen\ninstruments:\n  it: {{port: '{port}', {keys}}}\n{more}"
        f"channels:\n  mass: {{role: mass, unit: kg}}\n"
        f"  x: {{role: monitor, source: it.{source}}}\n"
        + ("  y: {role: monitor, source: other.pressure}\n" if more else "")
    )
    return rig


@pytest.fixture
def line(monkeypatch):
    """Put a function from each request to its reply in place of every port."""

    def attach(respond, streamed=b""):
        clock, waiting = VirtualClock(), bytearray()

        def read(wait):
            clock.sleep(0.01 if waiting or streamed else wait)
            data = bytes(waiting) + (streamed if wait else b"")
            waiting.clear()
            return data

        port = SimpleNamespace(
            read=read, write=lambda data: waiting.extend(respond(data)), close=lambda: None
        )
        monkeypatch.setattr(probe, "open_port", lambda name, settings: port)
        monkeypatch.setattr(probe, "SystemClock", lambda: clock)

    return attach


def odd_parity(text):
    return bytes(byte if byte.bit_count() % 2 else byte | 0x80 for byte in text)


ALICAT, MKS = ("driver: alicat", "mass_flow"), ("driver: mks-9xx", "pressure")
SCALE = (r"driver: ascii, request: 'P\r', pattern: '(?P<m>\S+) g'", "m")
MODBUS = ("driver: modbus, registers: {v: {at: 0, table: input, type: int16}}", "v")
FAILURES = {
    "silence": (ALICAT, lambda sent: b"", "Nothing came back.*address \\(A\\).*19200 baud, 8N1"),
    "silence 2700": (("driver: keithley-2700", "101, unit: V"), lambda sent: b"", "4800 baud"),
    "echo only": (ALICAT, lambda sent: sent, "Only an echo"),
    "echo only modbus": (MODBUS, lambda sent: sent, "Only an echo.*`framing`"),
    "echo": ((f"{SCALE[0]}, echo: false", "m"), lambda sent: sent + b"1.0 g\r", "`echo: true`"),
    "baud rate": (ALICAT, lambda sent: b"\xf8\x80\x00\xfe\x98", "baud rate: at 19200"),
    "baud rate echoing": (MKS, lambda sent: sent + b"\x00\xe0", "baud rate: at 9600"),
    "baud rate modbus": (MODBUS, lambda sent: b"\xf8\x80\x00\xfe\x98", "baud rate"),
    "parity": (SCALE, lambda sent: odd_parity(b"123.45 g\r\n"), "`bytesize: 7` and `parity: O`"),
    "terminator": (SCALE, lambda sent: b"1.0 g\x03", r"terminator: .*ends in ' g\\x03'"),
    "terminator 336": (
        ("driver: lakeshore", "A"),
        lambda sent: b"LSCI,MODEL336,1,2.9\n" if sent.strip() else b"",
        "terminator: .*Change it on the instrument",
    ),
    "address": (MKS, lambda sent: b"@001ACK901P;FF", "address: .*nothing answers as 253"),
    "form": (SCALE, lambda sent: b"ST,+0001.0 kg\r\n", "clean text.*`pattern`"),
}


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_shows_its_bytes_and_its_likely_cause(name, line, tmp_path, boiloff):
    instrument, respond, advice = FAILURES[name]
    line(respond)
    rig, transcript = write_rig(tmp_path, *instrument), tmp_path / "saved.yaml"
    result = boiloff("check", rig, "--probe", "--transcript", transcript)
    assert result.status == 1
    assert re.search(advice, result.stderr), result.stderr
    assert re.search(r"(?s)sent +\S.*received +\S", result.stdout)
    (live,) = boiloff("check", rig, "--probe", "--json").json["probe"]["instruments"]
    assert name.startswith(live["cause"])
    assert boiloff("check", "--replay", transcript, "--json").json["probe"]["instruments"] == [live]


def test_noise_over_a_socket_is_the_device_servers_to_mend(line, tmp_path, boiloff):
    line(lambda sent: b"\xf8\x80\xfe\x98")
    rig = write_rig(tmp_path, *ALICAT, port="socket://127.0.0.1:4001")
    assert "The device server sets the line" in boiloff("check", rig, "--probe").stderr


def test_the_bytes_are_shown_exactly_and_inert(line, tmp_path, boiloff):
    line(lambda sent: b"\x1b[2J\xff\r")
    rig = write_rig(tmp_path, *ALICAT)
    assert r"\x1b[2J\xff\r" in boiloff("check", rig, "--probe").stdout
    (it,) = boiloff("check", rig, "--probe", "--json").json["probe"]["instruments"]
    assert it["bytes"][:2] == [{"sent": r"A\r"}, {"received": r"\x1b[2J\xff\r"}]


def test_a_meter_that_streams_is_told_so_and_its_transcript_stays_small(line, tmp_path, boiloff):
    line(lambda sent: b"", streamed=b"+014.62 +021.89 +000.00 +000.00 N2\r")
    rig, transcript = (
        write_rig(tmp_path, "driver: alicat, timeout: 20 s", "mass_flow"),
        tmp_path / "t",
    )
    assert (
        "without being asked" in boiloff("check", rig, "--probe", "--transcript", transcript).stderr
    )
    assert transcript.stat().st_size < 100_000


def test_silence_beside_a_neighbour_that_answers_is_the_address(line, tmp_path, boiloff):
    simulator = Bench(SETUPS["mks"]).simulator
    line(lambda sent: b"".join(simulator.receive(sent)))
    more = "  other: {driver: mks-9xx, port: wire}\n"
    rig = write_rig(tmp_path, "driver: mks-9xx, address: 7", "pressure", more=more)
    silent, other = boiloff("check", rig, "--probe", "--json").json["probe"]["instruments"]
    assert (silent["cause"], other["readings"]["y"]["value"]) == ("address", 21.1)


@pytest.mark.parametrize("name", example_names())
def test_a_transcript_replays_to_the_same_readings_with_no_port(
    name, tmp_path, boiloff, monkeypatch
):
    rig, copy, transcript = (tmp_path / each for each in ("rig.yaml", "copy.yaml", "saved.yaml"))
    rig.write_text(example_text(name), encoding="utf-8")
    with serve(VirtualRig(load_rig(rig), None, Simulation([0.1], speed=1)), copy):
        live = boiloff("check", copy, "--probe", "--transcript", transcript, "--json")
    monkeypatch.setattr(probe, "open_port", lambda *_: pytest.fail("opened a port"))
    replay = boiloff("check", "--replay", transcript, "--json")
    assert (live.status, replay.status) == (0, 0), live.stderr + replay.stderr
    assert replay.json["probe"]["instruments"] == live.json["probe"]["instruments"]
    assert "Replay of a simulated transcript" in boiloff("check", "--replay", transcript).stdout


def test_a_failed_transcript_passes_with_a_mended_rig(line, tmp_path, boiloff):
    line(lambda sent: b"ST,+0001.5 kg\r\n")
    rig, transcript = write_rig(tmp_path, *SCALE), tmp_path / "saved.yaml"
    boiloff("check", rig, "--probe", "--transcript", transcript)
    rig.write_text(rig.read_text().replace(r"(?P<m>\S+) g", r"ST,(?P<m>\S+) kg"))
    result = boiloff("check", rig, "--replay", transcript, "--json")
    assert result.status == 0
    assert result.json["probe"]["instruments"][0]["readings"]["x"]["value"] == 1.5
    rig.write_text(rig.read_text().replace(r"P\r", r"Q\r"))
    assert "no reply" in boiloff("check", rig, "--replay", transcript).stderr


TRANSCRIPTS = sorted((Path(__file__).parents[2] / "drivers" / "transcripts").glob("*.yaml"))


@pytest.mark.parametrize("path", TRANSCRIPTS, ids=lambda path: path.name)
def test_every_kept_transcript_gives_what_it_says(path):
    stored, replay = read_transcript(path), run_replay(path)
    for name, now in replay.probe.transcript(replay.rig).conversations.items():
        then = stored.conversations[name]
        assert (now.failure, now.readings) == (then.failure, then.readings)


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("{x: 1.5}", "{x: 1.6}", 1, "channels.x: the transcript has 1.6, but the replay gives 1.5"),
        ("format_version: 1", "format_version: 2", 2, "Upgrade to a newer boiloff"),
        ("conversations:", "talks:", 2, "is no transcript"),
        ("conversations:\n  it:", "conversations:\n  he:", 2, "it: is not in the transcript"),
        ("sent:", "snet:", 2, "Did you mean 'sent'"),
        ("after: 0.0", "after: -1.0", 2, "after: "),
    ],
)
def test_a_changed_transcript(old, new, status, message, line, tmp_path, boiloff):
    line(lambda sent: b"1.5 g\r\n")
    rig, transcript = write_rig(tmp_path, *SCALE), tmp_path / "saved.yaml"
    assert boiloff("check", rig, "--probe", "--transcript", transcript).status == 0
    transcript.write_text(transcript.read_text().replace(old, new))
    result = boiloff("check", "--replay", transcript)
    assert (result.status, message in result.stderr) == (status, True), result.stderr


def test_a_transcript_replaces_only_a_transcript(line, tmp_path, boiloff):
    line(lambda sent: b"1.5 g\r\n")
    rig, saved = write_rig(tmp_path, *SCALE), tmp_path / "saved.yaml"
    before = rig.read_text()
    statuses = [
        boiloff("check", rig, "--probe", "--transcript", to).status for to in (saved, saved, rig)
    ]
    assert (statuses, rig.read_text()) == ([0, 0, 2], before)
    assert "only with --probe" in boiloff("check", rig, "--transcript", saved).stderr
    assert boiloff("check").status == 2
