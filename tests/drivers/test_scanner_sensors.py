"""Platinum thermometers, resistances and 4 to 20 mA, from a channel's keys to its SI value."""

import numpy as np
import pytest

from drivers import SetupError, Source
from drivers.instruments.scanner import parse_scan
from pipeline.reduction.signals.readings import si_readings
from rigs.errors import InputError
from rigs.files.documents import parse_document
from rigs.files.instruments import build_instruments
from rigs.files.rig import parse_rig
from tests.drivers.setups import SETUPS, Bench, Setup, instrument
from tests.drivers.test_real_instruments import KEITHLEY, NO_ERROR
from tests.drivers.test_transcripts import talk


def rig(channel, more=""):
    text = f"""
cryogen: nitrogen
instruments: {{it: {{driver: keysight-34970a, port: wire}}}}
channels: {{mass: {{role: mass, unit: kg}}, x: {{{channel}}}, {more}}}
"""
    return parse_rig(parse_document(text, "rig"))


def reduced(channel, logged):
    def source(name):
        return np.array(logged, float), np.array([], int)

    return si_readings(np.arange(len(logged)), source, rig(channel))["x"].values


def pt100(celsius):
    """Callendar's own form, with the alpha, delta and beta of Keithley's DMM7510 manual."""
    x, beta = celsius / 100, 0.10863 if celsius < 0 else 0
    return 100 * (1 + 0.00385055 * (celsius - 1.4999 * x * (x - 1) - beta * x**3 * (x - 1)))


@pytest.mark.parametrize("celsius", [-199.9, -195.8, -100, -0.5, 0, 20, 100, 630])
def test_platinum(celsius):
    ohms = pt100(celsius)
    sources = [Source("101", rtd=100, wires=4), Source("102", rtd=1000, wires=2, leads=2.5)]
    scan = parse_scan(f"{ohms:+.8E}OHM4W,101,{ohms * 10 + 2.5:+.8E},102", sources)
    assert [each.value for each in scan.values()] == pytest.approx([celsius] * 2, abs=0.005)


@pytest.mark.parametrize(
    "reply", ["+9.9E37", "+9.90000000E+37", "+1.20000000E-01", "+1.10000000E+03"]
)
def test_an_open_shorted_or_other_thermometer_gives_no_temperature(reply):
    assert parse_scan(f"{reply},101", [Source("101", rtd=100, wires=4)])["101"].value is None


@pytest.mark.parametrize(
    ("milliamperes", "value"),
    [(0, None), (3.6, None), (3.8, None), (3.99, 3.99), (20.1, 20.1), (20.5, None), (22, None)],
)
def test_a_loop_outside_its_range_is_no_reading(milliamperes, value):
    sources = [Source("121", current=True, loop=True), Source("122", current=True)]
    scan = parse_scan(f"{milliamperes / 1e3:+.8E}ADC,121,{milliamperes / 1e3:+.8E},122", sources)
    assert [each.value for each in scan.values()] == [value, milliamperes]


def test_the_set_ups():
    sent, replies = [], {"*IDN?": "HEWLETT-PACKARD,34970A,0,13-2-2", "SYST:ERR?": NO_ERROR}
    talk(instrument(SETUPS["34970a-resistors"]).driver.connect(), replies, sent)
    assert sent[3:6] == ["CONF:RES (@102,103)", "CONF:FRES (@101)", "CONF:CURR:DC (@121)"]
    sent, replies = [], replies | {"*IDN?": KEITHLEY}
    talk(instrument(SETUPS["2700-resistors"]).driver.connect(), replies, sent)
    assert [text for text in sent if text.startswith("FUNC")] == [
        *("FUNC 'FRES',(@101)", "FUNC 'RES',(@102)", "FUNC 'RES',(@103)", "FUNC 'CURR',(@121)")
    ]


@pytest.mark.parametrize("driver", ["keysight-34970a", "keithley-2700"])
@pytest.mark.parametrize(
    ("units", "hint"),
    [({"101": "V", "102": "mA"}, "21 or 22"), ({"101": "ohm", "111": "V"}, "partner")],
)
def test_what_the_card_cannot_do_is_explained(driver, units, hint):
    sensors = {"101": {"wires": 4}} if "111" in units else {}
    bench = Bench(Setup({"driver": driver}, units, sensors=sensors))
    assert bench.poll() == {}
    assert isinstance(bench.link.error, SetupError)
    assert hint in str(bench.link.error)


def test_two_wires_without_their_resistance_get_a_warning():
    sensors = {"101": {"rtd": "pt100", "wires": 2}}
    bench = Bench(Setup({"driver": "keithley-2700"}, {"101": "degC"}, sensors=sensors))
    assert bench.poll() == bench.truth
    assert "`leads`" in bench.link.warnings[0]


def test_a_span_takes_4_and_20_ma_to_its_ends_and_masks_a_broken_loop():
    room = reduced("role: barometer, unit: hPa, span: [80 kPa, 1100 hPa]", [4, 12, 20, 0, 21])
    np.testing.assert_allclose(room, [80e3, 95e3, 110e3, np.nan, np.nan])
    wall = reduced("role: warm, unit: degF, span: [-50 degC, 50 degC]", [4, 16])
    np.testing.assert_allclose(wall, [223.15, 298.15])


def test_a_loop_written_as_gain_and_offset_is_guarded_too():
    loop = (
        "role: barometer, source: it.121, unit: hPa, logged_unit: mA, gain: 18.75, offset: 725 hPa"
    )
    parsed = rig("role: monitor, source: it.121, unit: mA", f"room: {{{loop}}}")
    (source,) = build_instruments(parsed.instruments, parsed.channels)[0].driver.sources
    assert source.loop


def test_a_reading_at_a_gauges_floor_is_masked():
    gap = reduced("role: vacuum, unit: mbar, floor: 1e-4 torr", [0, 1.33e-4, 1.337e-4, 1.4e-4])
    np.testing.assert_allclose(gap, [np.nan, np.nan, np.nan, 0.014])


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ("role: warm, source: it.101, unit: K, rtd: Pt100", "x.source: .*`wires`"),
        ("role: warm, unit: K, rtd: Pt25", "x.rtd: 'Pt25' is not known"),
        ("role: warm, unit: K, rtd: Pt100, thermocouple: T", "x.rtd: "),
        ("role: warm, unit: K, rtd: Pt100, wires: 3", "x.wires: must be 2 or 4"),
        ("role: warm, unit: K, rtd: Pt100, wires: 4, leads: 1 ohm", "x.leads: "),
        ("role: warm, unit: K, wires: 4", "x.wires: applies only"),
        ("role: warm, unit: K, floor: 1 Pa", "x.floor: applies only"),
        ("role: warm, unit: K, span: 300 K", "x.span: give the values"),
        ("role: warm, unit: K, span: [200, 300]", "x.span: .*no unit"),
        ("role: warm, unit: K, span: [1 bar, 2 bar]", "x.span: .*pressure"),
        ("role: warm, unit: K, span: [300 K, 300 K]", "x.span: .*must differ"),
        ("role: warm, span: [200 K, 300 K]", "x.span: needs a `unit`"),
        ("role: warm, unit: K, span: [200 K, 300 K], gain: 2", "x.gain: does not go with"),
    ],
)
def test_bad_keys(channel, message):
    with pytest.raises(InputError, match=f"channels.{message}"):
        rig(channel)
