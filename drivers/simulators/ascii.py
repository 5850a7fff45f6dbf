"""An instrument that sends whatever lines its rig file describes."""

import re

from drivers.instruments.ascii import Ascii
from drivers.instruments.ascii_lines import LineForm
from drivers.protocol import Driver
from drivers.simulators.base import SERIAL, Simulator


def _example(form: LineForm) -> str | None:
    """A pattern alone does not say what a line looks like, unless it takes any number."""
    if form.example is None and form.name and form.fields("1e0") == {form.name: "1e0"}:
        return "1e0"
    return form.example and form.example.strip(" \r\n")


class AsciiSimulator(Simulator):
    """Fills the `columns`, or the groups of an `example`, with its signals."""

    driver: Ascii

    @classmethod
    def imitates(cls, driver: Driver) -> bool:
        assert isinstance(driver, Ascii)
        return all(form.columns or _example(form) is not None for form in driver.forms)

    def power_cycle(self) -> None:
        super().power_cycle()
        self.stream_period = 0.05 if self.driver.streams else None
        self._banner = self.driver.streams
        self._forms: dict[str, LineForm | None] = {
            form.request: form for form in self.driver.forms if form.request
        }
        if self.driver.identify:
            self._forms.setdefault(self.driver.identify, None)
        # A request need not have a terminator, so split after each one that is known.
        self.request_end = "|".join(f"(?<={re.escape(text)})" for text in self._forms) or "\n"

    def answer(self, request: str) -> str:
        for known in sorted(self._forms, key=len, reverse=True):
            before = request.removesuffix(known)  # what was meant for others on the port
            mid_line = known[-1] in "\r\n" and before[-1:] not in "\r\n"
            if before != request and not mid_line:
                form = self._forms[known]
                return self._ended(self._line(form) if form else SERIAL)
        return ""

    def streamed(self) -> bytes:
        line = "simulated board" if self._banner else self._line(self.driver.forms[0])
        self._banner = False
        return self._ended(line).encode("latin-1")

    def _ended(self, line: str) -> str:
        return line.encode().decode("latin-1") + (self.driver.terminator or "\r\n")

    def _field(self, name: str, shown: str | None) -> str:
        """Written like the one that the example shows."""
        if name not in self.signals:
            return self.driver.require.get(name, "0" if shown is None else shown)
        if self.sensor_fault:
            return "nan"
        value = self.value(name)
        text = _number_like((shown or "").strip().replace(self.driver.decimal, "."), value)
        return text.replace(".", self.driver.decimal)

    def _line(self, form: LineForm) -> str:
        if form.pattern is None:
            return (form.separator or ",").join(self._field(name, None) for name in form.columns)
        line = _example(form) or ""
        match = form.pattern.fullmatch(line)
        assert match  # the driver has checked its example
        for group in sorted(match.groupdict(), key=match.start, reverse=True):
            if (shown := match[group]) is not None:
                text = _padded(self._field(form.field_name(group), shown), shown)
                line = line[: match.start(group)] + text + line[match.end(group) :]
        return line


def _number_like(example: str, value: float) -> str:
    sign = "+" if example.startswith("+") else ""
    if found := re.fullmatch(r"[+-]?\d\.(\d+)([eE])[+-](\d+)", example):
        mantissa, exponent = f"{value:{sign}.{len(found[1])}e}".split("e")
        return f"{mantissa}{found[2]}{int(exponent):+0{len(found[3]) + 1}d}"
    if not example or "e" in example.lower():
        return f"{value:{sign}.8g}"
    return f"{value:{sign}.{len(example.partition('.')[2])}f}"


def _padded(text: str, example: str) -> str:
    if re.match(r"[+-]?0\d", example) and text != "nan":
        return text.zfill(len(example))
    return text.rjust(len(example)) if example.startswith(" ") else text
