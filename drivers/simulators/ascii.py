"""An instrument that sends whatever line its rig file describes."""

import re

from drivers.instruments.ascii import Ascii
from drivers.protocol import Driver
from drivers.simulators.base import SERIAL, Simulator


class AsciiSimulator(Simulator):
    """Fills the `columns`, or the groups of the `example`, with its signals."""

    driver: Ascii

    @classmethod
    def imitates(cls, driver: Driver) -> bool:
        """A `pattern` alone does not say what a line looks like."""
        return isinstance(driver, Ascii) and not (driver.pattern and driver.example is None)

    def power_cycle(self) -> None:
        super().power_cycle()
        self.stream_period = None if self.driver.request else 0.05
        self._banner = not self.driver.request
        # A request need not have a terminator, so split after each one that is known.
        known = filter(None, (self.driver.request, self.driver.identify))
        self.request_end = "|".join(f"(?<={re.escape(text)})" for text in known) or "\n"

    def answer(self, request: str) -> str:
        if self.driver.identify and request.endswith(self.driver.identify):
            return self._ended(SERIAL)
        return self._ended(self._line()) if self.driver.request else ""

    def streamed(self) -> bytes:
        line, self._banner = "simulated board" if self._banner else self._line(), False
        return self._ended(line).encode("latin-1")

    def _ended(self, line: str) -> str:
        return line.encode().decode("latin-1") + (self.driver.terminator or "\r\n")

    def _field(self, name: str, otherwise: str, decimals: int | None = None) -> str:
        if name not in self.signals:
            return self.driver.require.get(name, otherwise)
        if self.sensor_fault:
            return "nan"
        value = self.value(name)
        text = f"{value:.8g}" if decimals is None else f"{value:.{decimals}f}"
        sign = "+" if otherwise.startswith("+") and value >= 0 else ""
        return sign + text.replace(".", self.driver.decimal)

    def _line(self) -> str:
        driver = self.driver
        if driver.pattern is None:
            return (driver.separator or ",").join(self._field(name, "0") for name in driver.columns)
        line = (driver.example or "").strip(" \r\n")
        match = re.fullmatch(driver.pattern, line)
        assert match  # the driver has checked its example
        for name in sorted(match.groupdict(), key=match.start, reverse=True):
            if (shown := match[name]) is not None:
                decimals = len(shown.strip().partition(driver.decimal)[2])
                text = self._field(name, shown, None if "e" in shown.lower() else decimals)
                line = line[: match.start(name)] + _padded(text, shown) + line[match.end(name) :]
        return line


def _padded(text: str, example: str) -> str:
    if re.match(r"[+-]?0\d", example) and text != "nan":
        return text.zfill(len(example))
    return text.rjust(len(example)) if example.startswith(" ") else text
