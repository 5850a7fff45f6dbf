"""The units in which tables and figures are shown. JSON and points.csv stay in SI."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fits.readable import with_uncertainty
from rigs.errors import InputError, did_you_mean
from rigs.units import Kind, Unit, find_unit, identify_unit

if TYPE_CHECKING:
    import pandas as pd

_KINDS: dict[str, Kind] = {
    "pressure": "pressure",
    "k_eff": "conductivity",
    "temperature": "temperature",
    "heat": "power",
}
_PASCAL, _MILLIWATT = find_unit("Pa", "pressure"), find_unit("mW/m/K", "conductivity")
_KELVIN, _WATT = find_unit("K", "temperature"), find_unit("W", "power")

ChosenUnits = Mapping[str, Unit]  # those that a user named, by field of `DisplayUnits`


@dataclass(frozen=True)
class DisplayUnits:
    pressure: Unit = _PASCAL
    k_eff: Unit = _MILLIWATT
    temperature: Unit = _KELVIN
    heat: Unit = _WATT

    @staticmethod
    def of(gauge: Unit | None, chosen: ChosenUnits | None = None) -> "DisplayUnits":
        """What the user chose; for the rest, the gauge's unit and the field's usual ones."""
        return DisplayUnits(**{"pressure": gauge or _PASCAL, **(chosen or {})})


def gauge_unit(points: "pd.DataFrame") -> Unit | None:
    """The unit that these points' pressures were first read or typed in."""
    spellings = points.get("gauge_unit", ())
    return next(filter(None, (identify_unit(str(text), "pressure") for text in spellings)), None)


def in_unit(unit: Unit, value: float, u: float) -> str:
    """A value and its uncertainty, both in SI, as the digits that a table shows in `unit`."""
    return with_uncertainty(unit.from_si(value), u / unit.scale)


def parse_units(given: Mapping[str, str] | Iterable[str] | None, where: str) -> ChosenUnits:
    """Units by quantity, or texts that list them. `where` names the setting in errors.

    >>> parse_units({"pressure": "mtorr"}, "units") == parse_units(["mtorr"], "--units")
    True
    >>> list(parse_units(["pressure=mbar, k_eff=W/m/K", "degC"], "--units"))
    ['pressure', 'k_eff', 'temperature']
    """
    if isinstance(given, Mapping):
        pairs = [(str(name), str(spelling)) for name, spelling in given.items()]
    else:
        texts = [given] if isinstance(given, str) else given or ()
        items = [item for text in texts for item in text.strip("{} ").split(",")]
        pairs = [_named(item) for item in items if item.strip()]
    chosen: dict[str, Unit] = {}
    for name, spelling in pairs:
        if name and name not in _KINDS:
            hint, known = did_you_mean(name, _KINDS), ", ".join(_KINDS)
            raise InputError(f"{where}: no unit can be set for '{name}'.{hint} Known: {known}.")
        try:
            unit = find_unit(spelling, *([_KINDS[name]] if name else _KINDS.values()))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        name = next(name for name, kind in _KINDS.items() if kind == unit.kind)
        if chosen.setdefault(name, unit) != unit:
            raise InputError(
                f"{where}: {name} is given in {chosen[name].name} and in {unit.name}. Keep one."
            )
    return chosen


def _named(item: str) -> tuple[str, str]:
    """``pressure=mtorr`` as its two parts. A unit alone has no name, as it tells its quantity."""
    *name, spelling = re.split("[=:]", item, maxsplit=1)
    return "".join(name).strip(), spelling.strip()
