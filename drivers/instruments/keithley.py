"""The Keithley 2700 with a 7700 card."""

import re
from dataclasses import dataclass, field, replace

from drivers.instruments.scanner import (
    Scanner,
    channel_list,
    command,
    function_of,
    query,
    queued_errors,
)
from drivers.protocol import Description, Dialogue, LineSettings, Reading, Source, unexpected

_INTERNAL_JUNCTION = "TEMP:TC:RJUN:RSEL INT"


def _settings(source: Source) -> list[str]:
    function = function_of(source)
    if function == "TEMP":
        return ["FUNC 'TEMP'", "TEMP:TRAN TC", f"TEMP:TC:TYPE {source.thermocouple}"]
    return [f"FUNC '{function}'", f"{function}:RANG:AUTO ON"]


@dataclass
class Keithley2700(Scanner):
    """Reset at each connection, then set up channel by channel."""

    models = ("2700", "2701", "2750")
    slots = 2
    line = LineSettings(baudrate=9600, timeout=2.0)

    _watched: dict[str, str] = field(default_factory=dict, init=False)  # query: answer

    def set_up(self, model: str) -> Dialogue[list[str]]:
        yield command("*RST", pause=0.5)
        yield command("*CLS")
        warnings = []
        if self.measuring("TEMP"):
            yield command("TEMP:TC:ODET ON")
            if (yield from queued_errors()):
                warnings.append(
                    "refused open-thermocouple detection, so a broken couple may give a number."
                )
        # With UNIT among the elements, an XOFF byte precedes the C and stalls a port that obeys it.
        common = ["TRAC:CLE", "UNIT:TEMP C", "INIT:CONT OFF", "TRIG:COUN 1"]
        for setting in (*common, *self._routing(), "FORM:ELEM READ,CHAN"):
            yield command(setting)
        return warnings

    def _routing(self) -> list[str]:
        if len(self.sources) == 1:  # a scan needs two. A closed channel takes the DMM's function.
            junction = [_INTERNAL_JUNCTION] if self.measuring("TEMP") else []
            close = f"ROUT:CLOS {channel_list(self.sources)}"
            return [*_settings(self.sources[0]), close, *junction, "SAMP:COUN 1"]
        settings = []
        for source in self.sources:
            junction = [_INTERNAL_JUNCTION] if function_of(source) == "TEMP" else []
            settings += [
                f"{each},{channel_list([source])}" for each in _settings(source) + junction
            ]
        return [
            *settings,
            f"SAMP:COUN {len(self.sources)}",
            f"ROUT:SCAN {channel_list(self.sources)}",
            "ROUT:SCAN:TSO IMM",
            "ROUT:SCAN:LSEL INT",
        ]

    def connect(self) -> Dialogue[Description]:
        description = yield from super().connect()
        # The readings carry no unit, so watch what a key on the panel could change.
        questions = ["UNIT:TEMP?"] if self.measuring("TEMP") else []
        if len(self.sources) == 1:
            questions.append("FUNC?")
        for question in questions:
            request = replace(query(question, patience=0.25), expect="anything", quiet=0.025)
            if re.fullmatch(r'C|"[A-Z:]+"', answer := (yield request).strip()):
                self._watched[question] = answer
            elif question in self._watched:  # one lost reply must not switch a check off
                raise unexpected(answer)
        yield command("*CLS")  # of any that it did not know
        return description

    def read(self) -> Dialogue[dict[str, Reading]]:
        readings = yield from super().read()
        for question, answer in self._watched.items():
            if (now := (yield query(question)).strip()) != answer:
                raise unexpected(now, "unit or function changed to")
        return readings
