"""The one interface of every kind of insulation, and the gap that it fills."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import BoolArray, FloatArray
from fits.constants import torr
from fits.errors import ModelError
from fits.models.declarations import Diagnosis, Key, Parameter

Parts = dict[str, FloatArray]

DEFAULT_WARM, DEFAULT_COLD = 293.0, 77.0  # K: a room, and liquid nitrogen
HIGH_VACUUM = 1e-3 * torr  # ASTM C740
_SAME_TEMPERATURE = 0.05  # relative: this near, a table's or a curve's boundaries still apply
_ROUNDED_LIMIT = 1.001  # a limit that was typed to four digits in another unit is still met


@dataclass(frozen=True)
class Gap:
    """The space between the cold inner wall and the warm outer one.

    Attributes
    ----------
    shape_factor
        S in ``Q = k S ΔT``, m.
    inner_area, outer_area
        Of the walls, m².
    thickness
        The distance between the walls, m.
    curved_directions
        0 for plates, 1 for long cylinders, 2 for closed vessels.
    """

    shape_factor: float
    inner_area: float
    outer_area: float
    thickness: float
    curved_directions: int = 2

    def shield_areas(self, count: int) -> FloatArray:
        """The areas, m², of surfaces that stand evenly spaced between the walls.

        Parameters
        ----------
        count
            How many there are.
        """
        power = self.curved_directions or 1
        ends = self.inner_area ** (1 / power), self.outer_area ** (1 / power)
        return np.linspace(ends[0], ends[1], count + 2)[1:-1] ** power


@dataclass(frozen=True)
class Conditions:
    """Gas pressures, Pa, and boundary temperatures, K, as checked arrays of one shape."""

    pressure: FloatArray
    warm: FloatArray
    cold: FloatArray
    gap: Gap | None = None

    @classmethod
    def of(
        cls, pressure: ArrayLike, warm: ArrayLike, cold: ArrayLike, gap: Gap | None = None
    ) -> "Conditions":
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (pressure, warm, cold)))
        at = cls(arrays[0], arrays[1], arrays[2], gap)
        if np.any(at.pressure < 0):
            raise ModelError("a pressure is negative. Give absolute pressures.")
        if np.any(at.warm <= 0) or np.any(at.cold <= 0):
            raise ModelError("a boundary temperature is not above 0 K.")
        return at

    @property
    def mean_temperature(self) -> FloatArray:
        return (self.warm + self.cold) / 2

    def leaves(self, wall: str, known: Sequence[float]) -> bool:
        """Whether the ``warm`` or ``cold`` boundary is anywhere clearly beyond those `known`, K."""
        low, high = min(known) * (1 - _SAME_TEMPERATURE), max(known) * (1 + _SAME_TEMPERATURE)
        return bool(np.any((getattr(self, wall) < low) | (getattr(self, wall) > high)))

    @property
    def required_gap(self) -> Gap:
        if self.gap is None:
            raise ModelError(
                "an empty gap and MLI have no conductivity of their own, so they need a rig with "
                "a geometry. Pass its gap."
            )
        return self.gap


class Insulation(ABC):
    """A material's model. Each kind is a frozen dataclass of SI values.

    A subclass must give `parts`, `warnings` and `assumptions`. All else has a default.

    Attributes
    ----------
    needs_gap
        It has no conductivity of its own, so its k_eff depends on the `Gap`.
    specimen_keys
        The keys that it adds to a specimen file.
    fittable
        The fields that a fit may vary. The first is always fitted, and the others on request.
    """

    needs_gap: ClassVar[bool] = False
    specimen_keys: ClassVar[Mapping[str, Key]] = {}
    fittable: ClassVar[Mapping[str, Parameter]] = {}

    @classmethod
    def from_specimen(cls, values: Mapping[str, Any]) -> "Insulation":
        """The model that a specimen file describes.

        Parameters
        ----------
        values
            All of the file's keys, in SI.
        """
        return cls(**{key: values[key] for key in cls.specimen_keys if key in values})

    @abstractmethod
    def parts(self, at: Conditions) -> Parts:
        """Each mechanism's share of k_eff, W/m/K, by name. They add up to it.

        Figures draw the parts ``gas``, ``contact`` and ``radiation``. A model that is not split
        gives one part, ``total``.

        Parameters
        ----------
        at
            The arrays `pressure`, Pa, and `warm` and `cold`, K, and any `gap`.
        """

    @abstractmethod
    def warnings(self, at: Conditions) -> list[str]:
        """A sentence for each way in which these conditions are beyond the model.

        Parameters
        ----------
        at
            The arrays `pressure`, Pa, and `warm` and `cold`, K, and any `gap`.
        """

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """The settings in use, in words, for a report. The entry ``model`` names the model."""

    def describe(self) -> str:
        """The model in one line, for the note under a table."""
        return self.assumptions().get("model", type(self).__name__)

    def total(self, at: Conditions) -> FloatArray:
        """The sum of `parts`: k_eff, W/m/K.

        Parameters
        ----------
        at
            The arrays `pressure`, Pa, and `warm` and `cold`, K, and any `gap`.
        """
        return np.asarray(sum(self.parts(at).values()))

    def gas_share(self, at: Conditions) -> FloatArray:
        """The share of k_eff that the part ``gas`` carries.

        Parameters
        ----------
        at
            The arrays `pressure`, Pa, and `warm` and `cold`, K, and any `gap`.
        """
        parts = self.parts(at)
        return np.asarray(parts.get("gas", 0.0) / sum(parts.values()))

    def conductivity(
        self,
        pressure: ArrayLike,
        warm: ArrayLike = DEFAULT_WARM,
        cold: ArrayLike = DEFAULT_COLD,
        gap: Gap | None = None,
    ) -> FloatArray:
        """The effective conductivity.

        Parameters
        ----------
        pressure
            Of the gas, Pa.
        warm, cold
            The boundary temperatures, K.
        gap
            The space that it fills, if it `needs_gap`.

        Returns
        -------
        ndarray
            k_eff, W/m/K, in the shape that the arguments broadcast to.

        Raises
        ------
        ModelError
            If a pressure is negative, a temperature is not above 0 K, or the gap is missing.
        """
        return self.total(Conditions.of(pressure, warm, cold, gap))

    # Where it holds

    def covers(self, pressure: FloatArray) -> BoolArray:
        """Whether the model describes the material at each pressure.

        Parameters
        ----------
        pressure
            Of the gas, Pa.
        """
        return np.ones_like(pressure, dtype=bool)

    @property
    def estimated_above(self) -> float:
        """The pressure, Pa, above which it still gives a value, but only as an estimate."""
        return np.inf

    def only_estimates(self, pressure: ArrayLike) -> BoolArray:
        """Whether each pressure lies beyond `estimated_above`.

        Parameters
        ----------
        pressure
            Of the gas, Pa.
        """
        return exceeds(pressure, self.estimated_above)

    @property
    def listed_pressures(self) -> tuple[float, ...]:
        """For a model made of data, the one pressure of its data or their two ends, Pa."""
        return ()

    @property
    def service_pressure(self) -> float | None:
        """The pressure, Pa, that it is used at; None if that depends on the pump."""
        return None

    @property
    def awaits_points(self) -> bool:
        """Whether it is made from the specimen's points, which are yet to be read."""
        return False

    # For a blanket of layers, which need not fill the gap

    @property
    def blanket_thickness(self) -> float | None:
        """A blanket's own thickness, m; None for anything that fills the gap."""
        return None

    def with_layers(self, count: int) -> "Insulation":
        """The same blanket, thicker or thinner. Anything but a blanket raises `ModelError`.

        Parameters
        ----------
        count
            How many layers it is to have.
        """
        raise ModelError("this material is not made of layers.")

    # For a fit

    @property
    def vacuum_limit(self) -> float:
        """The pressure, Pa, up to which a point counts as in vacuum."""
        return HIGH_VACUUM

    def ready_to_fit(self) -> tuple["Insulation", list[str]]:
        """The model that a fit starts from, and a warning for each setting that it gave up."""
        return self, []

    def diagnose(
        self, varied: Sequence[str], at: Conditions, k_eff: FloatArray, sigma: FloatArray
    ) -> Diagnosis:
        """What the model's own physics says that these points cannot determine.

        Parameters
        ----------
        varied
            The names of the parameters that are fitted.
        at
            The points' pressures, Pa, and boundary temperatures, K.
        k_eff
            Of each point, W/m/K.
        sigma
            Each point's total relative uncertainty.
        """
        return Diagnosis()


def with_values(model: Insulation, values: Mapping[str, float]) -> Insulation:
    """A copy of a model with these fields changed."""
    return replace(model, **values)  # type: ignore[type-var]


def exceeds(pressure: ArrayLike, limit: float) -> BoolArray:
    """Whether each pressure is above a limit by more than its rounding."""
    return np.asarray(pressure) > limit * _ROUNDED_LIMIT
