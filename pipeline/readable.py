"""Numbers as people read them."""

import math

MISSING = "–"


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


def with_uncertainty(value: float | None, u: float | None) -> str:
    """A value rounded to its uncertainty, which keeps two significant digits (GUM 7.2.6).

    >>> with_uncertainty(1.28764, 0.01234), with_uncertainty(3.2171e-6, 1.2e-7)
    ('1.288 ± 0.012', '(3.22 ± 0.12)e-06')
    """
    if value is None or u is None or not (math.isfinite(value) and 0 < u < math.inf):
        return significant(value, 4)
    exponent = math.floor(math.log10(max(abs(value), u)))
    if not -4 <= exponent < 6:
        return f"({with_uncertainty(value / 10.0**exponent, u / 10.0**exponent)})e{exponent:+03d}"
    u = max(u, abs(value) * 1e-7)  # noise-free data must not print sixteen digits
    decimals = 1 - int(f"{u:.1e}".partition("e")[2])
    shown = max(decimals, 0)
    return f"{round(value, decimals) + 0.0:.{shown}f} ± {round(u, decimals):.{shown}f}"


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
