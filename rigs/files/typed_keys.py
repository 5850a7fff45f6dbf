"""A channel's keys as people type them, turned into the form that `Channel` holds."""

from collections.abc import Mapping
from typing import Any

from drivers.signals import LOOP_HIGH, LOOP_LOW
from fits.models.gases import GAS_KEY
from rigs.errors import InputError
from rigs.quantities import parse_number, parse_quantity
from rigs.schema import KeyProblem, refuse_unknown_keys
from rigs.units import identify_unit


def as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def headers(given: Any) -> str | tuple[str, ...]:
    names = as_list(given)
    if not names or not all(isinstance(name, str | int | float) for name in names):
        raise InputError("give a header, or a list of them such as [Boiloff, MFM].")
    return tuple(map(str, names)) if names is given else str(given)


def upper_case(given: Any) -> Any:
    return given.upper() if isinstance(given, str) else given


def capitalised(given: Any) -> Any:
    return given.capitalize() if isinstance(given, str) else given


def two_ends(given: Any) -> Any:
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InputError("give its lowest reading and its highest, as in [20 sccm, 2 slm].")
    return given


def by_gas(given: Any) -> Any:
    if not isinstance(given, Mapping):
        raise InputError("give a factor for each gas, as in {helium: 5.9}.")
    refuse_unknown_keys(given, GAS_KEY.choices, "is not a known gas.")
    factors = {gas: parse_number(str(factor)) for gas, factor in given.items()}
    for gas, factor in factors.items():
        if factor.value <= 0 or factor.u:
            raise KeyProblem(gas, "must be a number above zero. Its error goes in `uncertainty`.")
    return [(gas, factor.value) for gas, factor in factors.items()]


def loop_keys(span: Any, unit: str) -> dict[str, Any]:
    """The `logged_unit`, `gain` and `offset` that take 4 and 20 mA to the two ends of a span."""
    if not (isinstance(span, list | tuple) and len(span) == 2):
        raise InputError("give the values at 4 mA and at 20 mA, as in [0 slm, 5 slm].")
    wanted = identify_unit(unit) or identify_unit(unit, "pressure")  # micron is also a length
    if wanted is None:
        raise InputError("needs a `unit` that boiloff knows.")
    ends = [parse_quantity(str(end), wanted.kind) for end in span]
    low, high = (wanted.from_si(end.value) for end in ends)
    if low == high:
        raise InputError("its two ends must differ.")
    if any(end.u for end in ends):
        raise InputError("takes no uncertainty. State that under `uncertainty`.")
    gain = (high - low) / (LOOP_HIGH - LOOP_LOW)
    return {"logged_unit": "mA", "gain": gain, "offset": f"{low - gain * LOOP_LOW!r} {unit}"}
