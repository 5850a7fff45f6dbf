"""How a model describes its values to specimen files and to fits, and how it checks them."""

from math import inf
from typing import Literal, NamedTuple

from fits.errors import ModelError


class Key(NamedTuple):
    """One key of a specimen file.

    Attributes
    ----------
    kind
        A kind of unit, such as ``"length"``, for a quantity above zero. Or ``"number"`` for one
        with no unit, ``"count"``, ``"choice"``, or ``"curve"`` for pairs of pressure and k_eff.
    required
        Otherwise a file may leave it out, and the model's own default applies.
    highest
        The largest number or count.
    zero
        Whether a number or count may be 0.
    choices
        The words that a choice allows.
    """

    kind: str
    required: bool = False
    highest: float = 1.0
    zero: bool = False
    choices: tuple[str, ...] = ()


class Parameter(NamedTuple):
    """A field of a model that a fit may vary.

    Attributes
    ----------
    label
        Its name in reports, with the unit that it is shown in.
    low, high
        Its bounds, in SI.
    scale
        The size in SI of the unit in `label`.
    offset
        It is searched as ``ln(value + offset)``, so a bound of 0 needs an offset above 0.
    assumption
        The entry of the model's `assumptions` that a fitted value replaces.
    needs_vacuum
        It gets no value unless a point lies below the model's `vacuum_limit`.
    scales_gas
        Only the size of the gas part determines it, so a fit of it must trust that part.
    """

    label: str
    low: float
    high: float
    scale: float = 1.0
    offset: float = 0.0
    assumption: str = ""
    needs_vacuum: bool = False
    scales_gas: bool = False


class Obstacle(NamedTuple):
    """Why the parameters `names` get no value, whatever the optimiser returns."""

    kind: Literal["no vacuum", "one temperature", "only vacuum", "below floor"]
    names: tuple[str, ...]
    k_eff: float = 0.0  # W/m/K, of the points that are below the radiation floor
    floor: float = 0.0  # W/m/K
    extinction: float = 0.0  # m²/kg, as assumed for that floor
    within_errors: bool = False  # of that floor, which may thus be right


class Diagnosis(NamedTuple):
    """What a model's own physics says of the points of a fit."""

    obstacle: Obstacle | None = None
    upper_limit: float | None = None  # of the first parameter, whatever else was assumed
    trusts_profile: bool = False  # the fit's own upper limit holds in spite of the obstacle
    slipped_size: float | None = None  # m: a pore size that only a slip of units explains
    slipped_ratio: float | None = None  # the same for k_eff, over what such a material conducts


def require_positive(**values: float) -> None:
    """Raise `ModelError`, naming the argument, unless each is finite and above zero."""
    for name, value in values.items():
        if not 0 < value < inf:
            raise ModelError(f"{name} must be above zero, not {value:g}.")


def require_fraction(**values: float) -> None:
    """Raise `ModelError`, naming the argument, unless each is above 0 and at most 1."""
    for name, value in values.items():
        if not 0 < value <= 1:
            raise ModelError(f"{name} must be above 0 and at most 1, not {value:g}.")
