"""A request for each source, shared ports, and the examples against their sources' replies."""

from threading import Event

import pytest

from drivers import Declared, ReplyError
from drivers.clock import VirtualClock
from drivers.simulators.ascii import AsciiSimulator
from drivers.simulators.base import Signal
from drivers.simulators.wire import Wire, WirePort
from pipeline.acquisition.station import Station
from rigs.examples import example_text
from rigs.files.channels import Channel
from rigs.files.documents import parse_document
from rigs.files.instruments import build_instruments
from rigs.schema import KeyProblem
from tests.drivers.setups import Setup, instrument
from tests.drivers.test_real_instruments import over_a_line


def example(rig, name, **units):
    return Setup(parse_document(example_text(rig), rig)["instruments"][name], units)


def read(setup, script):
    it = instrument(setup)
    readings = over_a_line(it.driver.read(), script, echo=it.line.echo, bytewise=True)
    return [each.value if each.value is not None else each.note for each in readings.values()]


@pytest.mark.parametrize(
    ("level", "unit", "expected"),
    [(b"63.4", b"%", 63.4), (b"63.4", b"C", "unit is 'C'"), (b"-8", b"%", "sent '-8'")],
)
@pytest.mark.parametrize("echo", [False, True])
def test_an_ami_186(level, unit, expected, echo):
    script = {b"LEVEL\r\n": level, b"UNIT\r\n": unit}
    script = {sent: (sent if echo else b"") + reply + b"\r\n" for sent, reply in script.items()}
    assert read(example("level-dewar", "ami", level="%"), script) == [expected]


def test_an_lm_510s_channel_in_another_unit_spoils_no_other():
    script = {b"MEAS? 1\n": b"MEAS? 1\r\n27.1 cm\r\n", b"MEAS? 2\n": b"MEAS? 2\r\n54.2 %\r\n"}
    meter = example("level-dewar", "cryomagnetics", channel_1="%", channel_2="%")
    assert read(meter, script) == ["unit is 'cm'", 54.2]


@pytest.mark.parametrize("fault", [".......", "-------", "N/A"])
def test_a_cryo_con(fault):
    monitor = example("level-dewar", "cryocon", A="K", B="K")
    script = {b"INPUT? A\n": b"11.456\r\n", b"INPUT? B\n": f"{fault}\r\n".encode()}
    script |= {b"INPUT A:UNITS?\n": b"K\r\n", b"INPUT B:UNITS?\n": b"K\r\n"}
    assert read(monitor, script) == [11.456, f"sent {fault!r}"]
    assert read(monitor, script | {b"INPUT A:UNITS?\n": b"S\n"}) == ["unit_A is 'S'"] * 2


@pytest.mark.parametrize(
    "word", ["LO<E-11", "LO<E-04", ">1.0E+03", "ATM", "OFF", "PROT_OFF", "NO_GAUGE", "MISCONN"]
)
def test_an_mks_937b(word):
    gauges = example("level-dewar", "mks", A1="torr", B1="torr")
    script = {b"@253PR1?;FF": b"@253ACK7.602E+2;FF", b"@253U?;FF": b"@253ACKTORR;FF"}
    script[b"@253PR3?;FF"] = f"@253ACK{word};FF".encode()
    assert read(gauges, script) == [760.2, f"sent {word}"]
    assert read(gauges, script | {b"@253U?;FF": b"@253ACKmBAR;FF"}) == ["unit is 'mBAR'"] * 2
    with pytest.raises(ReplyError):
        read(gauges, script | {b"@253PR1?;FF": b"@003ACK7.602E+2;FF"})


def test_a_mini_convectron():
    gauge = example("shared-port", "gauge", pressure="torr")
    assert read(gauge, {b"#01RD\r": b"*01 9.80E-02\r"}) == [0.098]
    for reply in (b"?01 SYNTX ER\r", b"*02 9.80E-02\r", b"*01 9.8E-02\r"):
        with pytest.raises(ReplyError):
            read(gauge, {b"#01RD\r": reply})


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"S S     100.00 g", 100.0),
        (b"S D     -12.07 g", -12.07),
        (b"S S     0.1000 kg", "unit is 'kg'"),
        (b"S I", "sent 'S I'"),
        (b"S -", "sent 'S -'"),
    ],
)
def test_an_mt_sics_scale(reply, expected):
    scale = example("shared-port", "scale", mass="g")
    assert read(scale, {b"SI\r\n": reply + b"\r\n"}) == [expected]


def test_a_gmc1100():
    readout = example("shared-port", "readout", flow_1="sccm")
    assert read(readout, {b"RR1\r": b" 1000\r", b"RU1\r": b" SCCM\r"}) == [1000]
    assert read(readout, {b"RR1\r": b"1.500\r", b"RU1\r": b" SLM\r"}) == ["unit_1 is 'SLM'"]


def test_a_silent_stream_is_not_said_to_have_sent_anything():
    board = instrument(Setup({"driver": "ascii", "columns": ["v"]}, {"v": "K"}))
    with pytest.raises(ReplyError, match=r"^no reply$"):
        over_a_line(board.driver.connect(), {})


def on_one_port(*addresses, **keys):
    keys = {"driver": "ascii", "port": "COM3", "request": r"{address}RD\r"} | keys
    keys = {"pattern": r"{address}:(?P<p>\S+)", "example": "{address}:1.0"} | keys
    instruments = {f"n{n}": keys | {"address": each} for n, each in enumerate(addresses)}
    channels = {name: Channel(role="monitor", source=f"{name}.p") for name in instruments}
    return build_instruments(instruments, channels)


@pytest.mark.parametrize("echo", [False, True])
def test_instruments_on_one_port_never_swap_readings(echo):
    instruments, clock = on_one_port("1", "11", "2"), VirtualClock()
    truth = {"n0": 10.5, "n1": 20.5, "n2": 30.5}
    simulators = [
        AsciiSimulator(it.driver, {"p": Signal(lambda it=it: truth[it.name], Declared(""))})
        for it in on_one_port("1", "11", "2")
    ]
    wire = Wire(simulators, clock, seed=3, echo=echo)
    station = Station(instruments, "nitrogen", lambda: WirePort(wire), clock, Event())
    station.start()
    wire.fault_rate, logged = 0.05, []
    for _ in range(300):
        clock.sleep(1)
        station.mend()
        logged += [
            (name, poll.readings[name].value) for name, poll in station.poll() if poll.readings
        ]
    assert len(logged) > 600
    assert set(logged) == set(truth.items())


def test_a_shared_port_needs_addresses_that_differ_and_are_sent():
    with pytest.raises(KeyProblem, match="01 is taken on COM3"):
        on_one_port("01", "01")
    with pytest.raises(KeyProblem, match=r"must have \{address\}"):
        on_one_port("01", "02", request=r"RD\r")
    (it,) = on_one_port("01", pattern=r"(?P<p>\S+)", example=None)
    (warning,) = over_a_line(it.driver.connect(), {b"01RD\r": b"1.0\r"}).warnings
    assert "neighbour's late reply" in warning


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({"requests": {"v": "A"}, "request": "B"}, "requests"),
        ({"requests": {"v": {"request": "A", "patern": "x"}}}, "requests.v.patern"),
        ({"requests": {"v": {"pattern": "(?P<value>.+)"}}}, "requests.v.request"),
        ({"requests": {"v": {"request": "A", "pattern": "(?P<x>.+)"}}}, "requests.v.pattern"),
        ({"requests": {"v": "A"}, "pattern": "(?P<x>.+)"}, "pattern"),
        ({"requests": {"v": ""}}, "requests.v"),
        ({"requests": {"v": "{address}A"}}, "address"),
        ({"requests": {"v": "A"}, "require": {"unit": "K"}}, "require.unit"),
        ({"requests": {"v": "A"}, "missing": "("}, "missing"),
        ({"columns": ["v"], "address": "1"}, "address"),
        ({"columns": ["v"], "terminator": r"00\x03"}, "terminator"),  # 100 would read as 1
    ],
)
def test_bad_settings_name_their_key(keys, blamed):
    with pytest.raises(KeyProblem) as error:
        instrument(Setup({"driver": "ascii"} | keys, {"v": "K"}))
    assert error.value.key == f"instruments.it.{blamed}"


def test_each_request_may_have_its_own_pattern_and_waits_for_the_pause():
    requests = {"t": {"request": r"T\r", "pattern": r"T=(?P<value>\S+)"}, "p": r"P\r", "x": r"X\r"}
    setup = Setup({"driver": "ascii", "requests": requests, "pause": "2 s"}, {"t": "K", "p": "Pa"})
    assert read(setup, {b"T\r": b"T=4.2\r", b"P\r": b"1e-3\r"}) == [4.2, 1e-3]

    setup = Setup(setup.keys | {"requests": {"p": r"P\r"}}, {"p": "Pa"})
    it, clock, times = instrument(setup), VirtualClock(), []
    signal = Signal(lambda: times.append(clock.now()) or 1.0, Declared("Pa"))
    wire = Wire([AsciiSimulator(it.driver, {"p": signal})], clock)
    Station([it], "nitrogen", lambda: WirePort(wire), clock, Event()).start()
    assert times[2] - times[1] == pytest.approx(2)
