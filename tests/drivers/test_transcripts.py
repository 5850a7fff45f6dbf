"""Drivers against replies in the forms of published captures and manuals, with no simulator."""

import pytest

from drivers import ReplyError, SettingError, SetupError, Source
from drivers.instruments import bronkhorst
from drivers.instruments.alicat import Alicat
from drivers.instruments.ascii import Ascii
from drivers.instruments.keithley import Keithley2700
from drivers.instruments.keysight import Keysight34970A
from drivers.instruments.lakeshore import LakeShore, parse_reading
from drivers.instruments.mks import Mks9xx
from drivers.instruments.pfeiffer import PfeifferTpg, parse_pressure
from drivers.instruments.scanner import parse_scan


def talk(dialogue, replies, sent=None):
    """Run a dialogue against {request: reply, or a list of them}; others get silence."""
    reply = None
    try:
        while True:
            request = dialogue.send(reply).send.decode().strip("\r\n")
            if sent is not None:
                sent.append(request)
            reply = replies.get(request, "")
            reply = reply.pop(0) if isinstance(reply, list) else reply
    except StopIteration as finished:
        return finished.value


def selected(driver, *sources):
    for source in sources:
        driver.select(Source(source) if isinstance(source, str) else source)
    return driver


def alicat(firmware, columns, frame):
    about = ["x"] * 4 + ["Model Number MC-500SCCM-D", "Serial Number 521641"] + ["x"] * 3
    about.append(f"Software Revision {firmware}")
    return {
        "A": frame,
        "A??M*": "".join(f"A  M{n:02d} {row}\r" for n, row in enumerate(about)),
        "A??D*": "".join(f"A D{n:02d} {row}\r" for n, row in enumerate(columns)) + "\r",
        "ADCU 5": "A 7 SLPM",
        "ADCFRT S": "A +25.00 2 `C",
        "ADCFRP S": "A +14.696 10 PSIA",
    }


NEW_TABLE = [
    "ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________",
    "700 Unit ID                    string          1",
    "002 Abs Press                  s decimal     7/3 010 02 PSIA",
    "003 Flow Temp                  s decimal     7/2 002 02 `C",
    "004 Volu Flow                  s decimal     7/3 007 02 LPM",
    "005 Mass Flow                  s decimal     7/3 007 02 SLPM",
    "703 Gas                        string          6",
    "701 *Error                     string          3 ADC",
]
OLD_TABLE = [
    "NAME_______ TYPE_____ MinVal_  MaxVal_  UNITS__",
    "Unit ID     char            A        Z       na",
    "Pressure    signed    +000.00  +160.00     PSIA",
    "Temperature signed    -010.00  +050.00        C",
    "Volumetric  signed    +0000.0  +0500.0      CCM",
    "Mass        signed    +0000.0  +0500.0     SCCM",
    "SetPoint    unsigned   0000.0   0500.0     SCCM",
    "Gas         string        Air       D2       na",
    "Status      string         na      LCK       na",
]
FRAME = "A +14.633 +022.97 -00.035 -00.034    Air"


def test_a_new_alicat_gives_its_unit_and_reference():
    meter = selected(Alicat(), "mass_flow", "pressure")
    replies = alicat("10v20.0-R24", NEW_TABLE, FRAME)
    about = talk(meter.connect(), replies)
    assert (about.identity, about.gas) == ("Alicat MC-500SCCM-D 521641 10v20.0-R24", "Air")
    flow = about.sources["mass_flow"]
    assert (flow.unit, flow.reference_temperature) == ("SLPM", 298.15)
    assert flow.reference_pressure == pytest.approx(101325, abs=1)
    values = {name: got.value for name, got in talk(meter.read(), replies).items()}
    assert values == {"mass_flow": -0.034, "pressure": 14.633}


def test_an_old_alicat_is_not_asked_what_it_would_misunderstand():
    meter, sent = selected(Alicat(), "mass_flow", "setpoint"), []
    replies = alicat("5v12", OLD_TABLE, "A +014.52 +021.50 +0000.1 +0000.2 0116.3      N2")
    flow = talk(meter.connect(), replies, sent).sources["mass_flow"]
    assert (flow.unit, flow.reference_temperature) == ("SCCM", None)
    assert [got.value for got in talk(meter.read(), replies, sent).values()] == [0.2, 116.3]
    assert set(sent) == {"A", "A??M*", "A??D*"}


@pytest.mark.parametrize(
    ("flags", "flow", "pressure"),
    [("LCK", -0.034, 14.633), ("MOV LCK", None, 14.633), ("POV", None, None), ("XYZ", None, None)],
)
def test_alicat_flags_shift_no_column(flags, flow, pressure):
    meter, replies = selected(Alicat(), "mass_flow", "pressure"), alicat("10v04", NEW_TABLE, FRAME)
    talk(meter.connect(), replies)
    readings = talk(meter.read(), {"A": f"{FRAME} {flags}"})
    assert [got.value for got in readings.values()] == [flow, pressure]
    assert flags[:3] in readings["mass_flow"].note


@pytest.mark.parametrize(
    "change",
    [
        {"A": FRAME.replace("Air", " He")},
        {"A": FRAME.replace("-00.034", "-00.34")},
        {"A": "B" + FRAME[1:]},
        {"A": "?"},
        {"ADCU 5": "A 12 SCCM"},
        {"ADCFRT S": "A +00.00 2 `C"},
    ],
)
def test_an_alicat_that_changes_mid_run_gives_no_value(change):
    meter, replies = selected(Alicat(), "mass_flow"), alicat("10v20", NEW_TABLE, FRAME)
    talk(meter.connect(), replies)
    with pytest.raises(ReplyError):
        talk(meter.read(), replies | change)


def test_lost_replies_do_not_hide_an_alicats_reference():
    replies = alicat("10v20", NEW_TABLE, FRAME) | {
        "A??M*": "",
        "AVE": "A   10v20.0-R24 Jan  9 2025,15:04:07\r",
        "ADCFRT S": ["", "A +70.00 3 `F\r"],
    }
    flow = talk(selected(Alicat(), "mass_flow").connect(), replies).sources["mass_flow"]
    assert flow.reference_temperature == pytest.approx(294.261, abs=1e-3)


def test_an_alicat_without_a_totalizer_says_so():
    with pytest.raises(SetupError, match="sends no total"):
        talk(selected(Alicat(), "total").connect(), alicat("10v20", NEW_TABLE, FRAME))


@pytest.mark.parametrize(
    ("parameter", "sent", "reply", "value"),
    [
        (bronkhorst.FLOW, ":06800421402140", ":08800221403FC00000", b"\x3f\xc0\0\0"),
        (bronkhorst.MEASURE, ":06800401200120", ":06030201203E80", b"\x3e\x80"),
        (bronkhorst.UNIT, ":078004017F017F00", ":0C8002017F076C6E2F6D696E20", b"ln/min "),
        (
            bronkhorst.SERIAL,
            ":0780047163716300",
            ":0F80027163004D363231323334354100",
            b"M6212345A\0",
        ),
        (bronkhorst.ALARMS, ":06800401140114", ":0480000405", None),
    ],
)
def test_propar_frames(parameter, sent, reply, value):
    assert bronkhorst.encode_read(128, parameter, parameter.number) == f"{sent}\r\n".encode()
    assert bronkhorst.decode_answer(reply, 128, parameter, parameter.number) == value


@pytest.mark.parametrize(
    "reply", [":0104", ":0480001905", ":08800221413FC00000", ":08800221403FC0"]
)
def test_propar_errors_and_stale_answers(reply):
    with pytest.raises(ReplyError):
        bronkhorst.decode_answer(reply, 128, bronkhorst.FLOW, 0)


def test_the_34970a_is_set_up_in_an_order_that_keeps_its_labels():
    sources = Source("102", thermocouple="T"), Source("101", thermocouple="T")
    replies, sent = {"*IDN?": "HEWLETT-PACKARD,34970A,0,13-2-2", "SYST:ERR?": '+0,"No error"'}, []
    talk(selected(Keysight34970A(), *sources).connect(), replies, sent)
    assert sent[2:] == [
        "*CLS",
        "CONF:TEMP TC,T,(@101,102)",
        "TEMP:TRAN:TC:RJUN:TYPE INT,(@101,102)",
        "TEMP:TRAN:TC:CHEC ON,(@101,102)",
        "UNIT:TEMP C,(@101,102)",
        "ROUT:SCAN (@101,102)",
        "FORM:READ:CHAN ON",
        "SYST:ERR?",
    ]


def test_scanners_report_a_refused_set_up_and_a_wrong_instrument():
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  "
    errors = ['-113,"Undefined header"', '0,"No error"']
    couple = Source("101", thermocouple="K")
    replies = {"*IDN?": identity, "SYST:ERR?": [*errors, errors[1]]}
    about = talk(selected(Keithley2700(), couple).connect(), replies)
    assert about.serial == "1150720"
    assert "open-thermocouple" in about.warnings[0]
    with pytest.raises(SetupError, match="Undefined header"):
        talk(selected(Keithley2700(), couple).connect(), replies | {"SYST:ERR?": errors * 2})
    with pytest.raises(SetupError, match="not a 34970A"):
        talk(selected(Keysight34970A(), couple).connect(), replies)


@pytest.mark.parametrize(
    "reply",
    ["+4.27150000E-03,+1.32130000E-03", "-3.20440000E+02F,101", "-1.95800000E+02C,102", "+1.2,101"],
)
def test_a_scan_of_something_else_is_refused(reply):
    with pytest.raises(ReplyError):
        parse_scan(reply, [Source("101", thermocouple="T")])


def test_lake_shore_lines_inputs_and_statuses():
    newer, older = selected(LakeShore(), "A"), selected(LakeShore(), "3")
    lines = [(it.line.baudrate, it.line.bytesize, it.line.parity) for it in (newer, older)]
    assert lines == [(57600, 7, "O"), (9600, 7, "O")]
    assert next(older.read()).send == b"KRDG? 3\r\n"
    assert next(newer.read()).pause >= 0.05
    replies = {"*IDN?": "LSCI,MODEL218E,21EA4F,042109", "INPUT? 3": "0"}
    with pytest.raises(SetupError, match="switched off"):
        talk(older.connect(), replies)
    with pytest.raises(SetupError, match="those of a 336"):
        talk(newer.connect(), replies)
    assert parse_reading("+480.00", "128").value is None
    assert parse_reading("+0.0000", "000").value is None


def test_a_tpg_26x_is_identified_after_refusing_ayt():
    gauge = selected(PfeifferTpg(), "1")
    replies = {"AYT": "\x15", "\x05": ["0001", "302-510-D", "PKR,noSEn", "1", "0,8.1700E-05", "0"]}
    replies |= dict.fromkeys(["PNR", "TID", "UNI", "PR1"], "\x06")
    about = talk(gauge.connect(), replies)
    assert ("302-510-D" in about.identity, about.sources["1"].unit) == (True, "Torr")
    with pytest.raises(ReplyError, match="unit changed to 'mbar'"):
        talk(gauge.read(), replies)
    assert [parse_pressure(f"{status},2.0000E-2").value for status in range(1, 7)] == [None] * 6


@pytest.mark.parametrize(
    ("model", "value"), [("925", 1.23e-3), ("901P", 4.567e-3), ("972B", 4.567e-3)]
)
def test_mks_pressure_is_the_output_that_covers_the_range(model, value):
    answers = {"MD": model, "U": "TORR", "T": "G", "PR1": "1.23E-3", "PR4": "4.567E-3"}
    replies = {f"@253{name}?;FF": f"@253ACK{text}" for name, text in answers.items()}
    replies |= {"@253SN?;FF": "@253NAK160", "@253FV?;FF": "@253NAK"}
    gauge = selected(Mks9xx(), "pressure")
    assert talk(gauge.connect(), replies).identity == f"MKS {model}"
    assert talk(gauge.read(), replies)["pressure"].value == value
    piezo = talk(selected(Mks9xx(), "PR2").connect(), replies).sources["PR2"]
    assert bool(piezo.caveat) == (model == "901P")


@pytest.mark.parametrize(
    ("keys", "line", "value"),
    [
        ({"columns": ("t", "v", "c", "f")}, "12034,-195.81,23.44,0", -195.81),
        ({"columns": ("t", "v")}, "12034\t ovf", None),
        ({"columns": ("v", "f"), "require": {"f": "0"}}, "23.5,1", None),
        ({"columns": ("t", "v"), "separator": ";", "decimal": ","}, "1;1013,25", 1013.25),
        ({"pattern": r"ST,(?P<v>.+) g"}, "ST,-   12.50 g", -12.5),
        ({"pattern": r"T=(?P<v>\S+) °C"}, "T=4.2 °C".encode().decode("latin-1"), 4.2),
        ({"pattern": r"\x02(?P<v>\S+)"}, "\x029.9e37", None),
    ],
)
def test_ascii_lines(keys, line, value):
    assert selected(Ascii(**keys), "v").parse(line)["v"].value == value


@pytest.mark.parametrize("line", ["1\xff3.4 g", "12.3.4 g", "1_000 g", "12.3 g and more"])
def test_a_loose_pattern_still_refuses_noise(line):
    with pytest.raises(ReplyError):
        selected(Ascii(pattern=r"\D*?(?P<v>\S+) g"), "v").parse(line)


def test_an_ascii_number_of_a_new_length_needs_a_second_line():
    scale = selected(Ascii(request="P", columns=("v",)), "v")
    replies = {"P": ["123.4", "123.4", "3.4", "123.5", "99.9", "99.8", "99.7"]}
    assert [talk(scale.read(), replies)["v"].value for _ in range(4)] == [123.4, 123.5, 99.8, 99.7]


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({}, "pattern"),
        ({"pattern": "(?P<v>"}, "pattern"),
        ({"pattern": r"\d+"}, "pattern"),
        ({"columns": ("v", "v")}, "columns"),
        ({"columns": ("v",), "decimal": ","}, "separator"),
        ({"columns": ("v",), "require": {"w": "0"}}, "require.w"),
        ({"pattern": r"(?P<v>\d+) g", "example": "12 kg"}, "example"),
    ],
)
def test_bad_ascii_settings_name_their_key(keys, blamed):
    with pytest.raises(SettingError) as error:
        Ascii(**keys)
    assert error.value.key == blamed
