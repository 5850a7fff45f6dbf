"""k_eff of any insulation with its parts and its band, and which of several is best."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fits.arrays import FloatArray
from fits.correlation.law import Correlation
from fits.errors import ModelError
from fits.models.insulation import (
    DEFAULT_COLD,
    DEFAULT_WARM,
    HIGH_VACUUM,
    Conditions,
    Gap,
    Insulation,
    Parts,
)
from fits.models.mli import Multilayer
from fits.models.powder import Powder
from fits.models.vacuum import CONVECTION_ONSET, Vacuum
from fits.sample import Provenance, Sample, as_sample
from fits.specimen.estimates import Z95, SpecimenFit

if TYPE_CHECKING:
    import pandas as pd

    from fits.correlation.fit import CorrelationFit

_LARGEST_ALPHA = 10.0  # the contact term has long levelled off


@dataclass(frozen=True)
class Prediction:
    """Arrays in SI, one value a pressure. `k_eff` is NaN where a measured curve has no value."""

    name: str
    model: Insulation
    at: Conditions
    k_eff: FloatArray
    parts: Parts
    band: tuple[FloatArray, FloatArray] | None  # 95 %, of the uncertainties that were given
    provenance: Provenance
    warnings: tuple[str, ...]

    @property
    def pressure(self) -> FloatArray:
        return self.at.pressure

    @property
    def in_range(self) -> NDArray[np.bool_]:
        return self.model.covers(self.pressure)

    @property
    def heat(self) -> FloatArray | None:
        """The heat through the insulation, W, if the gap is known."""
        at = self.at
        return self.k_eff * at.gap.shape_factor * (at.warm - at.cold) if at.gap else None

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        columns = {"pressure": self.pressure, "warm": self.at.warm, "cold": self.at.cold}
        columns["k_eff"] = self.k_eff
        if self.band:
            columns["k_low"], columns["k_high"] = self.band
        columns |= {f"k_{name}": part for name, part in self.parts.items() if name != "total"}
        if self.heat is not None:
            columns["heat"] = self.heat
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def predict(
    specimen: Sample | Insulation | SpecimenFit,
    pressure: ArrayLike,
    warm: ArrayLike | None = None,
    cold: ArrayLike | None = None,
    *,
    gap: Gap | None = None,
    correlation: "Correlation | CorrelationFit | None" = None,
) -> Prediction:
    """k_eff at these pressures, Pa, between the specimen's boundaries, or else 293 and 77 K.

    A powder's α comes from `correlation`, or else from the specimen, or else from eq. 11. A
    `SpecimenFit` predicts with its fitted parameters and their band.

    >>> perlite = Powder.of("perlite", bulk_density=115, pore_size=200e-6)
    >>> predict(perlite, [1.0, 100.0]).k_eff.round(5).tolist()
    [0.00112, 0.01301]
    """
    fit = specimen if isinstance(specimen, SpecimenFit) else None
    sample = _as_fitted(specimen) if isinstance(specimen, SpecimenFit) else as_sample(specimen)
    gap = gap or (fit.gap if fit else None)
    correlation = None if correlation is None else _as_correlation(correlation)
    at = Conditions.of(
        np.atleast_1d(pressure),
        sample.warm or DEFAULT_WARM if warm is None else warm,
        sample.cold or DEFAULT_COLD if cold is None else cold,
        gap,
    )
    if np.any(at.warm < at.cold):
        raise ModelError(
            f"the warm boundary, {at.warm.min():g} K, is below the cold one, {at.cold.max():g} K."
        )
    model, shifted, warnings = sample.model, list(sample.shifted.values()), []
    below, above = [], []  # each uncertain input's 95 % reach, in ln k
    simulated = sample.provenance == "simulated"
    if correlation and isinstance(model, Powder):
        warnings += correlation.warnings(model, sample.material)
        if model.alpha is not None:
            warnings.append("The correlation's α is used, in place of the specimen's own.")
        ends = [
            _with_alpha(model, a) for a in correlation.band(model.bulk_density, prediction=True)
        ]
        model = _with_alpha(model, correlation.alpha(model.bulk_density))
        shifted = [
            _with_alpha(other, correlation.alpha(other.bulk_density))
            for other in shifted
            if isinstance(other, Powder)
        ]
        low, high = (np.log(end.total(at) / model.total(at)) for end in ends)
        below, above = [low], [high]
        simulated |= correlation.provenance == "simulated"
    elif isinstance(model, Powder) and model.alpha is None and getattr(sample, "points", None):
        warnings.append(
            "α comes from eq. 11, not from the specimen's points. Run `boiloff fit` and put the "
            "result under 'alpha' in its file, or in Python predict from fit_specimen's result."
        )
    parts = model.parts(at)
    k_eff = np.asarray(sum(parts.values()))
    reaches = [Z95 * np.log(other.total(at) / k_eff) for other in shifted]
    band = None
    if any(reach.any() for reach in above + reaches):
        down, up = (np.exp(np.linalg.norm(side + reaches, axis=0)) for side in (below, above))
        band = k_eff / down, k_eff * up
    if fit and model is fit.model:
        band = replace(fit, gap=gap).band(at.pressure, at.warm, at.cold)
    provenance: Provenance = "simulated" if simulated else "derived"
    warnings += model.warnings(at)
    return Prediction(sample.name, model, at, k_eff, parts, band, provenance, tuple(warnings))


def _as_fitted(fit: SpecimenFit) -> Sample:
    if not fit.determined:
        raise ModelError(
            f"{fit.specimen.name}: the fit gave no value to predict from. See its warnings."
        )
    return replace(fit.specimen, model=fit.model, provenance=fit.provenance, shifted={})


def _as_correlation(given: object) -> Correlation:
    correlation = getattr(given, "correlation", given)  # naming CorrelationFit would load lmfit
    if not isinstance(correlation, Correlation):
        raise ModelError(
            f"correlation must be a Correlation or a CorrelationFit, not a {type(given).__name__}. "
            "For a file, pass pipeline.load_correlation(path)."
        )
    return correlation


def estimated_above(model: Insulation) -> float:
    """The pressure, Pa, above which a model still gives a value, but only as an estimate."""
    if isinstance(model, Multilayer) and model.model == "lockheed":
        return float(HIGH_VACUUM)
    return float(CONVECTION_ONSET) if isinstance(model, Vacuum) else np.inf


def _with_alpha(powder: Powder, alpha: FloatArray) -> Powder:
    return replace(powder, alpha=min(float(alpha), _LARGEST_ALPHA))


@dataclass(frozen=True)
class Lead:
    """The pressures, Pa, over which one specimen has the lowest k_eff."""

    name: str
    low: float
    high: float
    estimated_above: float = np.inf


def best_ranges(predictions: Mapping[str, Prediction]) -> list[Lead]:
    """Rank predictions on one fine, rising grid. A model outside its range does not compete."""
    names, first = list(predictions), next(iter(predictions.values()))
    pressure = first.pressure
    logs = np.array([np.where(p.in_range, np.log(p.k_eff), np.inf) for p in predictions.values()])
    winners = np.where(np.isfinite(logs.min(axis=0)), logs.argmin(axis=0), -1)
    leads, start = [], float(pressure[0])
    for index, (one, other) in enumerate(zip(winners, [*winners[1:], None], strict=True)):
        if one == other:
            continue
        end = float(pressure[index])
        following = end if other is None else float(pressure[index + 1])
        if other is not None and min(one, other) >= 0 and end > 0:
            pair = logs[[one, other], index : index + 2]
            if np.isfinite(pair).all():
                before, after = pair[1] - pair[0]
                end = following = end * (following / end) ** float(before / (before - after))
            elif np.isfinite(pair[0, 1]):  # the other's range begins
                end = following
            elif np.isfinite(pair[1, 0]):  # this one's ends
                following = end
        if one >= 0:
            leads.append(
                Lead(names[one], start, end, estimated_above(predictions[names[one]].model))
            )
        start = following
    return leads
