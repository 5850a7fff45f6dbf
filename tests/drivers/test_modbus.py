import pytest

from drivers import ReplyError
from drivers.instruments.modbus import ModbusValue
from drivers.simulators.modbus import crc
from rigs.schema import KeyProblem
from tests.drivers.setups import SETUPS, Bench, Setup, instrument
from tests.drivers.test_real_instruments import over_a_line

WORD = {"at": "0", "table": "holding", "type": "int16"}
ASKED = bytes.fromhex("01 03 0000 0001 840A")


def meter(register=WORD, **keys):
    return instrument(Setup({"driver": "modbus", "registers": {"v": register}} | keys, {"v": "K"}))


def answered(body, register=WORD):
    frame = bytes.fromhex(body)
    return over_a_line(meter(register).driver.read(), {ASKED: frame + crc(frame)}, bytewise=True)[
        "v"
    ]


def test_the_simulators_crc_has_the_standard_check_value():
    assert crc(b"123456789") == (0x4B37).to_bytes(2, "little")


def test_a_register_is_scaled_and_a_marker_is_missing():
    assert answered("01 03 02 0D0A").value == 3338  # which reads as CR LF
    assert answered("01 03 02 F85A", WORD | {"scale": "0.1"}).value == -195.8
    assert answered("01 03 02 7FFF", WORD | {"missing": ["32767"]}).note == "sent 32767"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("02 03 02 0001", "from the address 2"),
        ("01 04 02 0001", "another request"),
        ("01 03 04 00000001", "another request"),
        ("01 83 02", "no such register"),
    ],
)
def test_another_reply_is_refused(body, message):
    with pytest.raises(ReplyError, match=message):
        answered(body)


def test_no_single_wrong_bit_passes_over_rtu():
    frame = bytes.fromhex("01 03 02 1234")
    whole = int.from_bytes(frame + crc(frame))
    for bit in range(7 * 8):
        with pytest.raises(ReplyError):
            over_a_line(meter().driver.read(), {ASKED: (whole ^ 1 << bit).to_bytes(7)})


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
def test_noise_in_any_byte_of_a_reply_gives_no_number(framing):
    """Over TCP, noise in the data is on a gateway's serial side, whose CRC catches it."""
    register = {"at": 0, "table": "input", "type": "uint32", "order": "ABCD", "scale": 0.1}
    setup = Setup(
        {"driver": "modbus", "framing": framing, "registers": {"v": register}}, {"v": "K"}
    )
    troubles = []
    for index in range(13 if framing == "tcp" else 9):
        bench = Bench(setup)
        assert bench.poll() == bench.truth
        spoil = bench.simulator.garbled
        bench.simulator.garbled = lambda reply, *_, at=index, spoil=spoil: spoil(reply, at, b"~")
        bench.wire.inject("garbled")
        assert bench.poll() == {}
        troubles.append(bench.link.trouble)
        assert bench.recovers()
    assert all(("gateway" if framing == "tcp" else "checksum") in each for each in troubles[-4:])


@pytest.mark.parametrize(
    ("order", "data"),
    [("ABCD", "12345678"), ("CDAB", "56781234"), ("BADC", "34127856"), ("DCBA", "78563412")],
)
def test_byte_orders(order, data):
    assert ModbusValue("0", "input", "uint32", order).raw(bytes.fromhex(data)) == 0x12345678
    register = {"at": 0, "table": "input", "type": "float64", "order": order}
    bench = Bench(Setup({"driver": "modbus", "registers": {"v": register}}, {"v": "K"}))
    assert bench.poll() == bench.truth
    bench.simulator.sensor_fault = True  # not a number
    assert bench.poll() == {"v": None}


def test_rtu_frames_are_apart_by_three_and_a_half_characters():
    bench, times = Bench(SETUPS["modbus-rtu"]), []
    assert bench.poll() == bench.truth
    write = bench.wire.write
    bench.wire.write = lambda data: times.append(bench.clock.now()) or write(data)
    bench.poll()
    assert times[1] - times[0] == pytest.approx(4.01e-3, rel=0.01)


@pytest.mark.parametrize(
    ("register", "keys", "blamed"),
    [
        (WORD | {"type": "float32"}, {}, "registers.v.order"),
        (WORD | {"scael": 2}, {}, "registers.v.scael"),
        (WORD | {"at": "400001"}, {}, "registers.v.at"),
        (WORD | {"at": "ten"}, {}, "registers.v.at"),
        (WORD | {"table": "coil"}, {}, "registers.v.table"),
        (WORD | {"scale": "0"}, {}, "registers.v.scale"),
        (WORD | {"mask": "1"}, {}, "registers.v.mask"),
        ("0", {}, "registers.v.table"),
        (WORD, {"address": 0}, "address"),
        (WORD, {"require": {"w": 0}}, "require.w"),
    ],
)
def test_bad_settings_name_their_key(register, keys, blamed):
    with pytest.raises(KeyProblem) as error:
        meter(register, **keys)
    assert error.value.key == f"instruments.it.{blamed}"
