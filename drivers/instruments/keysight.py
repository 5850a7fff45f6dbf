"""The Keysight (Agilent, HP) 34970A scanner."""

from drivers.instruments.scanner import Scanner, channel_list, command
from drivers.protocol import Dialogue, LineSettings


class Keysight34970A(Scanner):
    """Set up with one `CONF` for each kind of sensor."""

    models = ("34970A", "34972A")
    slots = 3
    line = LineSettings(baudrate=57600, xonxoff=True, timeout=2.0)

    def set_up(self) -> Dialogue[list[str]]:
        yield command("*CLS")
        couples = [source for source in self.sources if not source.voltage]
        for letter in sorted({str(source.thermocouple) for source in couples}):
            channels = channel_list(source for source in couples if source.thermocouple == letter)
            yield command(f"CONF:TEMP TC,{letter},{channels}")
        if volts := [source for source in self.sources if source.voltage]:
            yield command(f"CONF:VOLT:DC {channel_list(volts)}")
        if couples:
            yield command(f"TEMP:TRAN:TC:RJUN:TYPE INT,{channel_list(couples)}")
            yield command(f"TEMP:TRAN:TC:CHEC ON,{channel_list(couples)}")
            yield command(f"UNIT:TEMP C,{channel_list(couples)}")
        # Each CONF overwrites the scan list and switches the labels off, so these come last.
        yield command(f"ROUT:SCAN {channel_list(self.sources)}")
        yield command("FORM:READ:CHAN ON")
        return []
