import select
import socket
import threading
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from drivers import LineSettings, SetupError
from drivers.transport import SerialPort
from tests.drivers.setups import SETUPS, Bench


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's own threads
def test_an_rfc2217_server_gets_the_line_settings_and_passes_readings():
    bench, device = Bench(SETUPS["218"], real_time=True), serial.serial_for_url("loop://")

    def bridge():
        with listener.accept()[0] as client:
            telnet = PortManager(device, SimpleNamespace(write=client.sendall))
            while select.select([client], [], [], 30)[0] and (data := client.recv(1024)):
                bench.wire.write(b"".join(telnet.filter(data)))
                client.sendall(b"".join(telnet.escape(bench.wire.read())))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=bridge, daemon=True).start()
        url = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        bench.connect(lambda line: SerialPort(url, line))
        assert bench.recovers(wait=0.1), bench.link.trouble
        bench.station.close()
    assert (device.baudrate, device.bytesize, device.parity) == (9600, 7, "O")


def test_a_url_that_would_write_a_file_is_not_opened(tmp_path):
    with pytest.raises(SetupError, match="is no port"):
        SerialPort(f"spy://loop://?file={tmp_path / 'spy'}", LineSettings())
    assert not any(tmp_path.iterdir())
