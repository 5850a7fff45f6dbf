"""A Lake Shore 336, or a 218 if the inputs are numbers."""

from drivers.simulators.base import SERIAL, Simulator

_COMMAND_ERROR = 32


class LakeShoreSimulator(Simulator):
    """Silent after a bad command, which shows only in `*ESR?`."""

    def power_cycle(self) -> None:
        super().power_cycle()
        self._events = 0
        self._is_218 = any(name.isdigit() for name in self.signals)
        self._inputs = tuple("12345678" if self._is_218 else "ABCD")

    def answer(self, request: str) -> str:
        answers = [self._one(*part.strip(" :").upper().split()) for part in request.split(";")]
        reply = ";".join(filter(None, answers))
        return f"{reply}\r\n" if reply else ""

    def _one(self, *words: str) -> str:
        match words:
            case ["*IDN?"]:
                return f"LSCI,MODEL{'218S' if self._is_218 else '336'},{SERIAL}/#######,2.9"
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
            case ["INTYPE?", name] if not self._is_218:
                return f"{int(name in self.signals)},0,0,0,1"
        self._events |= _COMMAND_ERROR
        return ""
