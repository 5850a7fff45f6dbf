"""A Pfeiffer TPG 366 or 256 A, and an MKS 901P or 972B."""

import re

from drivers.instruments import mks, pfeiffer
from drivers.instruments.pfeiffer import ACK, ENQ, ETX, NAK
from drivers.simulators.base import SERIAL, Simulator

_TPG_CHANNELS = "123456"


class TpgSimulator(Simulator):
    """Streams from power-on until it hears a byte, as the real one does."""

    request_end = f"\r\n?|\n|(?<={ENQ})"
    units = pfeiffer.UNITS
    is_256 = False  # which knows no AYT, and sends three decimals

    def power_cycle(self) -> None:
        super().power_cycle()
        self.stream_period = 1.0
        self._mnemonic = ""

    def receive(self, data: bytes) -> list[bytes]:
        self.stream_period = None
        return super().receive(data)

    def streamed(self) -> bytes:
        return f"{self._data('PRX')}\r\n".encode()

    def answer(self, request: str) -> str:
        if request.endswith(ENQ):
            return f"{self._data(self._mnemonic) or '0001'}\r\n"
        self._mnemonic = request.rpartition(ETX)[2].replace(" ", "")
        known = re.fullmatch("PR[1-6X]|UNI|TID|PNR|AYT", self._mnemonic)
        if self.is_256 and self._mnemonic == "AYT":
            known, self._mnemonic = None, ""
        return f"{ACK if known else NAK}\r\n"

    def _data(self, mnemonic: str) -> str | None:
        if mnemonic == "PRX":
            return ",".join(map(self._pressure, _TPG_CHANNELS))
        if mnemonic.startswith("PR") and mnemonic[2:] in tuple(_TPG_CHANNELS):
            return self._pressure(mnemonic[2])
        if mnemonic == "UNI":
            return str(pfeiffer.UNITS.index(self.unit(next(iter(self.signals), "1"))))
        gauges = ",".join("PKR" if name in self.signals else "noSENSOR" for name in _TPG_CHANNELS)
        about = f"TPG366,PTG28770,{SERIAL},010100,010100"
        return {"TID": gauges, "PNR": "010100", "AYT": about}.get(mnemonic)

    def _pressure(self, channel: str) -> str:
        if channel not in self.signals:
            return "5,2.0000E-2"
        status, value = (3, 1e3) if self.sensor_fault else (0, self.value(channel))
        return f"{status},{value:.{3 if self.is_256 else 4}E}"


class MksSimulator(Simulator):
    """Answers queries, and refuses every setting. Below its range it sends its floor as good."""

    request_end = ";FF"
    units = tuple(mks.UNITS.values())
    model = "901P"
    status = "O"

    def reach(self, pressure: float) -> None:
        if pressure < 2 * mks.PIRANI_FLOOR * mks.PER_TORR["Pa"]:  # with room for the noise
            self.model, self.status = "972B", "G"

    def answer(self, request: str) -> str:
        address = int(self.driver.bus_address or 253)
        message = re.search(r"@(\d{3})([^@]*)$", request)
        if not message or int(message[1]) not in (address, mks.ANY_ADDRESS):
            return ""
        data = self._data(message[2].upper())
        return f"@{address:03d}{'NAK160' if data is None else f'ACK{data}'};FF"

    def _data(self, query: str) -> str | None:
        first = next(iter(self.signals), "pressure")
        if re.fullmatch(r"PR[1-5]\?", query):
            output = query[:3]
            source = next((name for name in (output, "pressure") if name in self.signals), first)
            value = 760.0 if self.sensor_fault else self.value(source)
            if self.model == "972B" or output != "PR2":  # a 901P's is a difference
                cathode = self.model == "972B" and output != "PR1"
                floor = mks.COLD_CATHODE_FLOOR if cathode else mks.PIRANI_FLOOR
                value = max(value, floor * mks.PER_TORR[self.unit(first)])
            mantissa, exponent = f"{value:.{3 if output == 'PR4' else 2}E}".split("E")
            return f"{mantissa}E{int(exponent):+d}"
        if query == "U?":
            return next(word for word, unit in mks.UNITS.items() if unit == self.unit(first))
        return {
            "T?": "M" if self.sensor_fault else self.status,
            "MD?": self.model,
            "DT?": "LOADLOCK" if self.model == "901P" else "DUALMAG",
            "MF?": "MKS",
            "SN?": SERIAL,
            "FV?": "1.00",
        }.get(query)
