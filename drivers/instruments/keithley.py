"""The Keithley 2700 with a 7700 card."""

from drivers.instruments.scanner import Scanner, channel_list, command, queued_errors
from drivers.protocol import Dialogue, LineSettings


class Keithley2700(Scanner):
    """Reset at each connection, then set up channel by channel."""

    models = ("2700", "2701", "2750")
    slots = 2
    line = LineSettings(baudrate=9600, timeout=2.0)

    def set_up(self) -> Dialogue[list[str]]:
        yield command("*RST", pause=0.5)
        yield command("*CLS")
        warnings = []
        if not all(source.voltage for source in self.sources):
            yield command("TEMP:TC:ODET ON")  # an unconfirmed spelling, so it may be refused
            if (yield from queued_errors()):
                warnings.append(
                    "refused open-thermocouple detection, so a broken couple may give a number."
                )
        for setting in ("TRAC:CLE", "UNIT:TEMP C", "INIT:CONT OFF", "TRIG:COUN 1"):
            yield command(setting)
        for source in self.sources:
            as_volts = ("FUNC 'VOLT'", "VOLT:RANG:AUTO ON")
            couple_type = f"TEMP:TC:TYPE {source.thermocouple}"
            as_couple = ("FUNC 'TEMP'", "TEMP:TRAN TC", couple_type, "TEMP:TC:RJUN:RSEL INT")
            for setting in as_volts if source.voltage else as_couple:
                yield command(f"{setting},{channel_list([source])}")
        yield command(f"SAMP:COUN {len(self.sources)}")
        yield command(f"ROUT:SCAN {channel_list(self.sources)}")
        for setting in ("ROUT:SCAN:TSO IMM", "ROUT:SCAN:LSEL INT", "FORM:ELEM READ,UNIT,CHAN"):
            yield command(setting)
        return warnings
