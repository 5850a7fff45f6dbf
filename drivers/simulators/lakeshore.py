"""A Lake Shore of the `model` given, or of the first that has the inputs which are read."""

from drivers.instruments.lakeshore import INPUTS, LakeShore
from drivers.simulators.base import SERIAL, Simulator

_COMMAND_ERROR = 32


class LakeShoreSimulator(Simulator):
    """Silent after a bad command, which shows only in `*ESR?`."""

    driver: LakeShore

    def power_cycle(self) -> None:
        super().power_cycle()
        self._events = 0
        fitting = (each for each in ("336", "218", "224") if {*self.signals} <= {*INPUTS[each]})
        self._model: str = self.driver.model or next(fitting, "336")
        self._is_218 = self._model == "218"
        self._inputs = INPUTS[self._model]
        if self._model in ("336", "350") and not any(name[1:] for name in self.signals):
            self._inputs = [*"ABCD"]  # it has no 3062 card

    def answer(self, request: str) -> str:
        answers = [self._one(*part.strip(" :").upper().split()) for part in request.split(";")]
        reply = ";".join(filter(None, answers))
        return f"{reply}\r\n" if reply else ""

    def _one(self, *words: str) -> str:
        match words:
            case ["*IDN?"]:
                name = {"218": "218S", "331": "331S"}.get(self._model, self._model)
                return f"LSCI,MODEL{name},{SERIAL}/#######,2.9"
            case ["*ESR?"]:
                events, self._events = self._events, 0
                return f"{events:03d}"
            case ["*OPC?"]:
                return "1"
            case ["KRDG?", "0"]:
                return ",".join(self._one("KRDG?", name) for name in self._inputs)
            case ["KRDG?", name] if name in self._inputs:
                return f"{480.0 if self.sensor_fault else self.value(name):+.4f}"
            case ["RDGST?", name] if name in self._inputs:
                return "032" if self.sensor_fault else "000"
            case ["INPUT?", name] if self._is_218:
                return str(int(name in self.signals))
            case ["INTYPE?", _] if self._model == "331":
                return "0,0"  # a silicon diode
            case ["INTYPE?", name] if not self._is_218:
                return f"{int(name in self.signals)},0,0,0,1"
        self._events |= _COMMAND_ERROR
        return ""
