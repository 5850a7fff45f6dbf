"""Numbers and lists as people read them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

MISSING = "–"

_SIGNS = {
    r"\s*(\+/?-|±)\s*": " ± ",
    r"(?<=\d)(?=[a-df-zA-DF-Zµ%°])": " ",  # but for an exponent's e
    r"(?<=[mtn])\^?2\b": "²",
    r"(?<=[mtn])\^?3\b": "³",
    r"\bu(?=(m|W|V|s|bar)\b)": "µ",
    r"\bdeg ?(?=[CFR]\b)": "°",
}
_TERM_NAMES = {
    "rounding": "meter resolution",
    "drift": "meter drift",
    "run_fit_1": "conduction fit, first common part",
    "run_fit_2": "conduction fit, second common part",
    "run_bursts": "gas in bursts",
    "run_doubt": "gas in doubt",
    "run_overlap": "comparison of the meters",
    "vent_cooling": "cooling of the vent",
    "vent_drop": "vent's pressure drop",
    "flow": "boil-off calibration",
    "warm": "warm sensors",
    "cold": "cold sensors",
    "heater": "heater power",
    "shape_model": "shape-factor model",
}


def significant(value: float | None, digits: int = 3) -> str:
    """A value to so many significant digits.

    >>> significant(101325.0), significant(0.012), significant(1.2e-5), significant(None)
    ('101000', '0.0120', '1.20e-05', '–')
    """
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -3 <= exponent < 6:
        return scientific
    return f"{float(scientific):.{max(digits - 1 - exponent, 0)}f}"


@dataclass(frozen=True)
class Rounded:
    """The digits of a number and of any uncertainty, both times 10 to the `exponent`."""

    value: str
    u: str = ""
    exponent: int = 0

    def __str__(self) -> str:
        digits = f"{self.value} ± {self.u}" if self.u else self.value
        if not self.exponent:
            return digits
        return f"{f'({digits})' if self.u else digits}e{self.exponent:+03d}"

    def apart(self) -> "tuple[Rounded, Rounded | None]":
        """The value and the uncertainty as two numbers."""
        u = Rounded(self.u, exponent=self.exponent) if self.u else None
        return Rounded(self.value, exponent=self.exponent), u


def rounded(value: float | None, u: float | None = None, *, digits: int = 4) -> Rounded | None:
    """A value rounded to its uncertainty, which keeps two significant digits (GUM 7.2.6).

    Without an uncertainty, the value keeps so many `digits`.
    """
    if value is None or not math.isfinite(value):
        return None
    if u is None or not 0 < u < math.inf:
        mantissa, _, power = significant(value, digits).partition("e")
        return Rounded(mantissa, exponent=int(power or 0))
    exponent = int(f"{max(abs(value), u):.2e}".partition("e")[2])
    if -4 <= exponent < 6:
        exponent = 0
    value, u = value / 10.0**exponent, u / 10.0**exponent
    u = max(u, abs(value) * 1e-7)  # noise-free data must not print sixteen digits
    decimals = 1 - int(f"{u:.1e}".partition("e")[2])
    shown = (f"{round(each, decimals) + 0.0:.{max(decimals, 0)}f}" for each in (value, u))
    return Rounded(next(shown), next(shown), exponent)


def rounded_to(value: float, decimals: int) -> Rounded | None:
    """A value with a fixed number of decimals."""
    return Rounded(f"{round(value, decimals) + 0.0:.{decimals}f}") if math.isfinite(value) else None


def with_uncertainty(value: float | None, u: float | None) -> str:
    """What `rounded` gives, as text.

    >>> with_uncertainty(1.28764, 0.01234), with_uncertainty(3.2171e-6, 1.2e-7)
    ('1.288 ± 0.012', '(3.22 ± 0.12)e-06')
    """
    return str(rounded(value, u) or MISSING)


def typeset(quantity: str) -> str:
    """A quantity or a unit as it was typed, with the signs that a keyboard lacks.

    >>> typeset("98 kg/m3 +- 1 %"), typeset("500um+/-20um"), typeset("25 degC")
    ('98 kg/m³ ± 1 %', '500 µm ± 20 µm', '25 °C')
    """
    for typed, sign in _SIGNS.items():
        quantity = re.sub(typed, sign, quantity)
    return quantity


def term_name(term: str) -> str:
    """A term of an uncertainty budget, in words."""
    if meter := re.fullmatch(r"flow_(.+?)(_zero)?", term):
        return f"{'zero' if meter[2] else 'gain'} of meter {meter[1]}"
    return _TERM_NAMES.get(term, term.replace("_", " "))


def term_of(kind: str, name: str) -> str:
    """The term of one of a rig's meters or heat paths, as one word.

    >>> term_of("heat_path", "fill line")
    'heat_path_fill_line'
    """
    return "_".join([kind, re.sub(r"\W", "_", name)])


def percent(fraction: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    return f"{round(fraction * 100, decimals) + 0.0:{'+' if signed else ''}.{decimals}f} %"


def duration(seconds: float) -> str:
    """A span of time in its two largest units.

    >>> duration(42), duration(1800), duration(9000), duration(200000)
    ('42 s', '30 min', '2 h 30 min', '2 d 7 h')
    """
    if seconds < 90:
        return f"{seconds:.3g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 48:
        return f"{hours // 24} d {hours % 24} h"
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    """As in ``a, b and c``, without repeats."""
    *others, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(others)} and {last}" if others else last
