"""What an electrical reading means: platinum thermometers, and 4 to 20 mA loops."""

LOOP_LOW, LOOP_HIGH = 4.0, 20.0  # mA
# NAMUR NE 43: a transmitter saturates at these currents, and signals a fault beyond them.
LOOP_LIMITS = (3.8, 20.5)
_SATURATION_MARGIN = 0.02  # mA, for the errors of the transmitter and of the meter
LOOP_READINGS = (LOOP_LIMITS[0] + _SATURATION_MARGIN, LOOP_LIMITS[1] - _SATURATION_MARGIN)

_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751, for alpha = 0.00385
_PLATINUM_RANGE = (-200.0, 850.0)  # °C, over which the standard defines them
_NEWTON_STEPS = 5  # from the linear estimate, enough for 1e-9 K


def loop_fault(milliamperes: float) -> str:
    """Why a loop's current is no reading; empty if it is one."""
    if milliamperes <= LOOP_READINGS[0]:
        return "loop open or under range"
    return "loop over range" if milliamperes >= LOOP_READINGS[1] else ""


def platinum_ratio(celsius: float) -> float:
    """R/R₀ by Callendar and Van Dusen: ``1 + At + Bt²``, and below 0 °C ``+ C(t − 100)t³``.

    >>> round(100 * platinum_ratio(100), 2)
    138.51
    """
    ratio = 1 + _A * celsius + _B * celsius**2
    return ratio + _C * (celsius - 100) * celsius**3 if celsius < 0 else ratio


def platinum_celsius(ratio: float) -> float | None:
    """The inverse of `platinum_ratio`; None outside the standard's range."""
    low, high = map(platinum_ratio, _PLATINUM_RANGE)
    if not low <= ratio <= high:
        return None
    celsius = (ratio - 1) / _A
    for _ in range(_NEWTON_STEPS):
        slope = _A + 2 * _B * celsius
        if celsius < 0:
            slope += _C * (4 * celsius - 300) * celsius**2
        celsius -= (platinum_ratio(celsius) - ratio) / slope
    return celsius
