import subprocess
import sys

import pytest

from drivers import Declared, Description, SetupError
from drivers.registry import BUILT_IN
from rigs.agreement import check_agreement
from rigs.errors import InputError
from rigs.examples import example_names, example_text
from rigs.files.documents import parse_document
from rigs.files.instruments import build_instruments
from rigs.files.rig import parse_rig

FLOW = "flow: {role: flow, source: m.mass_flow, unit: sccm, reference: 25 degC}"
METER = "m: {driver: alicat, port: COM3}"


def rig(instruments=METER, channels=FLOW):
    text = f"cryogen: nitrogen\ninstruments: {{{instruments}}}\nchannels: {{{channels}}}"
    return parse_rig(parse_document(text, "rig.yaml"), "rig.yaml")


def built(*parts):
    parsed = rig(*parts)
    return build_instruments(parsed.instruments, parsed.channels)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("driver: alicatt, port: COM3", "instruments.m.driver: .*Did you mean 'alicat'"),
        ("drivr: alicat, port: COM3", "instruments.m.driver: .*required.*'drivr'"),
        ("driver: [alicat], port: COM3", "instruments.m.driver: "),
        ("driver: alicat", "instruments.m.port: this key is required"),
        ("driver: alicat, port: 'spy://x?file=y'", "instruments.m.port: .*is no port"),
        ("driver: alicat, port: 'socket://localhost'", "instruments.m.port: .*HOST:PORT"),
        ("driver: alicat, port: COM3, baudrat: 1", "m.baudrat: .*Did you mean 'baudrate'"),
        ("driver: alicat, port: COM3, baudrate: fast", "instruments.m.baudrate: "),
        ("driver: alicat, port: COM3, timeout: 2", "instruments.m.timeout: .*no unit"),
        ("driver: alicat, port: COM3, stopbits: 3", "instruments.m.stopbits: "),
        ("driver: alicat, port: COM3, parity: x", "instruments.m.parity: "),
        ("driver: alicat, port: COM3, address: AV", "instruments.m.address: .*one letter"),
        ("driver: bronkhorst, port: COM3, address: A", "instruments.m.address: "),
        ("driver: ascii, port: COM3, columns: {a: b}", "instruments.m.columns: "),
        (
            "driver: ascii, port: COM3, columns: [a], require: {'x: y': [1]}",
            r"instruments\.m\.require\.x: y: must be a valid string",
        ),
        ("driver: lakeshore, port: COM3", "channels.flow.source: .*has no source 'mass_flow'"),
    ],
)
def test_a_bad_setting_is_refused_by_its_key(keys, message):
    with pytest.raises(InputError, match=f"^rig.yaml: .*{message}"):
        rig(f"m: {{{keys}}}")


@pytest.mark.parametrize(
    ("other", "channel", "message"),
    [
        ("alicat, port: COM4", "source: n.presure", "Did you mean 'n.pressure'"),
        ("alicat, port: COM4", "source: mm.pressure", "no instrument 'mm'. Did you mean 'm'"),
        ("alicat, port: com3", "source: n.pressure", "instruments.n.address: A is taken"),
        ("alicat, port: COM3, address: B, baudrate: 9600", "source: n.pressure", "one line"),
        ("lakeshore, port: COM3", "source: n.A", "instruments.n.port: 'm' is on COM3"),
        ("lakeshore, port: COM4", "source: n.A, unit: mV", "channels.x.unit: n.A comes in K"),
        ("keithley-2700, port: COM4", "source: n.101, unit: K", "x.source: .*`thermocouple`"),
    ],
)
def test_a_bad_source_or_shared_port_is_refused(other, channel, message):
    with pytest.raises(InputError, match=message):
        rig(f"{METER}, n: {{driver: {other}}}", f"{FLOW}, x: {{role: monitor, {channel}}}")


def test_line_settings_override_the_drivers():
    keys = "baudrate: 115200, parity: even, stopbits: 2, xonxoff: yes, timeout: 250 ms"
    line = built(f"m: {{driver: alicat, port: COM3, {keys}}}")[0].line
    assert (line.baudrate, line.bytesize, line.parity, line.stopbits) == (115200, 8, "E", 2)
    assert (line.xonxoff, line.timeout) == (True, 0.25)


def says(declared, gas="N2"):
    return Description("a meter", sources={"mass_flow": declared}, gas=gas)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (says(Declared("SLPM", 298.15)), "reads in SLPM, but channels.flow.unit is sccm"),
        (says(Declared("mln/min", 273.15)), r"refer to 0 degC.*is 25 degC.*-8\.4 %"),
        (says(Declared("SCCM", 298.15, 1e5)), "channels.flow.reference_pressure"),
        (says(Declared("SCCM", 298.15), "Air"), "gas 'Air', but the rig expects N2"),
        (says(Declared("CCM", caveat="is no standard volume")), "is no standard volume"),
    ],
)
def test_an_instrument_that_contradicts_the_rig(description, message):
    with pytest.raises(SetupError, match=message):
        check_agreement(built()[0], description, "nitrogen")


def test_agreement_and_what_is_taken_on_trust():
    meter, exact = built()[0], Declared("SCCM", 298.15, 101325.3)
    assert check_agreement(meter, says(exact, "Nitrogen"), "nitrogen") == []
    assert check_agreement(meter, says(exact, "H2"), "parahydrogen") == []
    assert (
        "25 degC is taken on trust" in check_agreement(meter, says(Declared("SCCM")), "nitrogen")[0]
    )
    on_air = built("m: {driver: alicat, port: COM3, gas: air}")[0]
    assert check_agreement(on_air, says(exact, "Air"), "helium") == []


def test_the_examples_load_and_use_every_driver():
    rigs = [parse_rig(parse_document(example_text(name), name)) for name in example_names()]
    assert {keys["driver"] for each in rigs for keys in each.instruments.values()} == set(BUILT_IN)
    with pytest.raises(InputError, match="Did you mean 'bench-dewar'"):
        example_text("bench")


def test_loading_a_rig_needs_no_pyserial():
    code = (
        "import sys, rigs.files.rig as r, rigs.files.documents as d, rigs.examples as e\n"
        "r.parse_rig(d.parse_document(e.example_text('bench-dewar'), ''))\n"
        "sys.exit('serial' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
