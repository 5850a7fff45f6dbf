"""Quantities as users type them: ``200 mm``, ``200 mm +- 0.2 mm``, ``0.12 W +- 20 %``."""

import math
import re
from dataclasses import dataclass

from fits.messages import Message
from rigs.errors import InputError
from rigs.units import Kind, Unit, find_unit, unit_names

_NUMBER = re.compile(
    r"\s*([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|\.?inf(?:inity)?\b|\.?nan\b))\s*(.*?)\s*",
    re.IGNORECASE | re.DOTALL,
)
_PLUS_MINUS = re.compile(r"\+/?-|±")
_PURE_NUMBER = Unit("", "fraction", 1.0)


@dataclass(frozen=True)
class Quantity:
    """An SI value and its standard uncertainty, with the unit that it was typed in."""

    value: float
    u: float
    unit: Unit

    def moved(self, by: float) -> "Quantity":
        """The same, raised by so many of its standard uncertainties."""
        return Quantity(self.value + by * self.u, self.u, self.unit)


def split_number(text: str) -> tuple[float, str]:
    """The finite number that a text starts with, and the rest."""
    match = _NUMBER.fullmatch(text.replace("−", "-"))
    if not match:
        raise InputError(f"'{text}' does not start with a number.")
    number, rest = match.groups()
    if re.match(r",\s*\d", rest):
        raise InputError(
            f"'{text}' has a comma, which could mark decimals or thousands. "
            "Write a decimal point and no thousands separator."
        )
    if "n" in number.lower() or not math.isfinite(float(number)):
        raise InputError(f"'{text}' is not a finite number.")
    return float(number), rest


def split_spread(text: str) -> tuple[float, str]:
    """The number and unit of an uncertainty that stands alone, with or without its ``+-``."""
    sign = _PLUS_MINUS.match(text)
    return split_number(text[sign.end() :] if sign else text)


def _split_uncertainty(text: str) -> tuple[tuple[float, str], tuple[float, str] | None]:
    """The number and unit before any ``+-``, and those after it."""
    value, *spread = _PLUS_MINUS.split(text, maxsplit=1)
    return split_number(value), split_number(spread[0]) if spread else None


def parse_number(text: str) -> Quantity:
    """Read a number with no unit. An uncertainty in % is relative, unless the number is in % too.

    That of a number in % is in percentage points, with or without its own sign.

    >>> parse_number("0.02 +- 5 %").u, parse_number("90 % +- 5 %").u, parse_number("90 % +- 5").u
    (0.001, 0.05, 0.05)
    """
    (value, unit), spread = _split_uncertainty(text)
    u, u_unit = spread or (0.0, "")
    if not {unit, u_unit} <= {"", "%"}:
        raise InputError(f"'{text}' must be a plain number, with no unit.")
    if unit:
        value, u = value / 100, u / 100
    elif u_unit:
        u *= value / 100
    return Quantity(value, u, _PURE_NUMBER)


def parse_quantity(text: str, *kinds: Kind, difference: bool = False) -> Quantity:
    """Read a quantity of one of these kinds. As a difference, ``1 degC`` is 1 K.

    >>> height = parse_quantity("400 mm +- 1 %", "length")
    >>> height.value, height.u
    (0.4, 0.004)
    """
    (number, unit_text), uncertainty = _split_uncertainty(text)
    spread, spread_unit_text = uncertainty or (0.0, "")
    if not unit_text and spread_unit_text != "%":
        unit_text = spread_unit_text  # "200 +- 0.2 mm"
    if not unit_text:
        known = ", ".join(unit_names(*kinds))
        raise InputError(f"'{text}' has no unit. Add one of: {known}.")
    unit = find_unit(unit_text, *kinds)
    value = number * unit.scale if difference else unit.to_si(number)
    if not math.isfinite(value):
        raise InputError(f"'{text}' is not a finite number.")
    if uncertainty is None:
        return Quantity(value, 0.0, unit)
    if spread < 0:
        raise InputError(f"the uncertainty in '{text}' is negative.")
    if not spread_unit_text:
        raise InputError(f"the uncertainty in '{text}' has no unit. Add a unit, or %.")
    if spread_unit_text == "%" and unit.kind != "fraction":
        return Quantity(value, abs(value) * spread / 100, unit)
    return Quantity(value, spread * find_unit(spread_unit_text, unit.kind).scale, unit)


def parse_option(option: str | Message, text: str, *kinds: Kind) -> Quantity:
    """Read a command-line quantity, naming the option in any error."""
    try:
        return parse_quantity(text, *kinds)
    except InputError as error:
        raise error.about(option) from None
