"""The Keysight (Agilent, HP) 34970A scanner, and its successors."""

from drivers.instruments.scanner import Function, Scanner, channel_list, command
from drivers.protocol import Dialogue, LineSettings

_CONF: dict[Function, str] = {"VOLT": "VOLT:DC", "RES": "RES", "FRES": "FRES", "CURR": "CURR:DC"}


class Keysight34970A(Scanner):
    """Set up with one `CONF` for each kind of sensor."""

    models = ("34970A", "34972A", "DAQ970A", "DAQ973A")
    slots = 3
    line = LineSettings(baudrate=57600, xonxoff=True, timeout=2.0)

    def set_up(self, model: str) -> Dialogue[list[str]]:
        if "DAQ" in model:  # whether its CONF switches these off is unconfirmed
            for field in ("UNIT", "TIME", "ALAR"):
                yield command(f"FORM:READ:{field} OFF")
        yield command("*CLS")
        couples = self.measuring("TEMP")
        for letter in sorted({str(source.thermocouple) for source in couples}):
            channels = channel_list(source for source in couples if source.thermocouple == letter)
            yield command(f"CONF:TEMP TC,{letter},{channels}")
        for function, name in _CONF.items():
            if sources := self.measuring(function):
                yield command(f"CONF:{name} {channel_list(sources)}")
        if couples:
            yield command(f"TEMP:TRAN:TC:RJUN:TYPE INT,{channel_list(couples)}")
            yield command(f"TEMP:TRAN:TC:CHEC ON,{channel_list(couples)}")
            yield command(f"UNIT:TEMP C,{channel_list(couples)}")
        # Each CONF overwrites the scan list and switches the labels off, so these come last.
        yield command(f"ROUT:SCAN {channel_list(self.sources)}")
        yield command("FORM:READ:CHAN ON")
        return []
