"""Every driver over a real port, in real time."""

import pytest

from drivers.errors import PortError
from drivers.simulators.serving import on_pty, on_socket
from drivers.transport import SerialPort
from tests.drivers.setups import ECHOING, SETUPS, Bench, needs_pty

# An echo is the same to every port, so one line that has it will do.
LINES = SETUPS | dict([next(iter(ECHOING.items()))])
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("setup", LINES.values(), ids=LINES)]


def test_over_a_loopback_socket(setup):
    bench = Bench(setup, real_time=True)
    with on_socket(bench.wire) as port:
        bench.connect(lambda line: SerialPort(port, line), timeout="0.2 s")
        assert bench.recovers(polls=50, wait=0.1), bench.link.trouble
    assert bench.poll(wait=0) == {}
    assert isinstance(bench.link.error, PortError)


@needs_pty
def test_over_a_pty_that_is_held_exclusively_then_unplugged_and_renamed(setup, tmp_path):
    bench, by_id = Bench(setup, real_time=True), tmp_path / "by-id"
    bench.connect(lambda line: SerialPort(str(by_id), line), timeout="0.2 s")
    for _ in range(2):
        with on_pty(bench.wire) as port:
            by_id.symlink_to(port)
            assert bench.recovers(polls=50, wait=0.1), bench.link.trouble
            with pytest.raises(PortError, match="another program is using it"):
                SerialPort(port, type(bench.link.instrument.line)())
        by_id.unlink()
        assert bench.poll(wait=0) == {}
        assert isinstance(bench.link.error, PortError)
