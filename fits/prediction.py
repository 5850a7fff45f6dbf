"""k_eff of any insulation with its parts and its band, and which of several is best."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import BoolArray, FloatArray
from fits.correlation.law import Correlation, powder_of
from fits.errors import ModelError
from fits.messages import Code, Message, plain, worded
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM, Conditions, Gap, Insulation, Parts
from fits.models.powder import JIN2014_UNCERTAINTY, LARGEST_ALPHA, Powder
from fits.points import Provenance
from fits.sample import Sample, as_sample
from fits.specimen.estimates import Z95, SpecimenFit
from fits.summary import Summarised, Summary

if TYPE_CHECKING:
    import pandas as pd

    from fits.correlation.result import CorrelationFit


class OfPrediction(Code):
    ALPHA_REPLACED = "The correlation's α is used, in place of the specimen's own."
    POINTS_UNUSED = (
        "α comes from the correlation of Jin et al. (2014), not from the specimen's points.",
        "For theirs, {use[predict from the result of fit_specimen]}.",
    )
    ASSUMED_BAND = (
        "Where α comes from the correlation of Jin et al. (2014), the 95 % band includes an "
        "assumed u(ln α) of {u:g}, as they state none."
    )


@dataclass(frozen=True, repr=False)
class Prediction(Summarised):
    """What `predict` returns. Its arrays have one value for each pressure.

    Attributes
    ----------
    name
        The specimen's.
    model
        With the α that was used.
    at
        The `pressure`, Pa, the boundaries `warm` and `cold`, K, and the `gap`.
    k_eff
        W/m/K. It is NaN where a measured curve has no value.
    parts
        Each mechanism's share of `k_eff`, W/m/K.
    band
        The low and high ends, W/m/K, at 95 % of the uncertainties that were given, and of the
        one assumed for an α from eq. 11; or None.
    provenance
        ``simulated`` if any input was, and otherwise ``derived``.
    warnings
        Where the conditions are beyond the model.
    messages
        The same with their codes and facts. These are not public.
    """

    name: str
    model: Insulation
    at: Conditions
    k_eff: FloatArray
    parts: Parts
    band: tuple[FloatArray, FloatArray] | None
    provenance: Provenance
    warnings: tuple[str, ...]
    messages: tuple[Message, ...] = ()

    def _summary(self) -> Summary:
        shown = {"k_eff": self.k_eff}
        if self.band:
            shown |= {"95 % from": self.band[0], "to": self.band[1]}
        columns = {"pressure [Pa]": self.pressure.ravel().tolist()}
        columns |= {f"{name} [mW/m/K]": (k.ravel() * 1e3).tolist() for name, k in shown.items()}
        return Summary(f"{self.name}, {self.provenance}", columns, self.warnings)

    @property
    def pressure(self) -> FloatArray:
        """Of the gas, Pa."""
        return self.at.pressure

    @property
    def in_range(self) -> BoolArray:
        """Whether the model describes the material at each pressure."""
        return self.model.covers(self.pressure)

    @property
    def estimated(self) -> BoolArray:
        """Whether each value is only an estimate."""
        return self.model.only_estimates(self.pressure)

    @property
    def k_blanket(self) -> FloatArray | None:
        """For a blanket, the conductivity over its own thickness and the inner wall, W/m/K."""
        thickness, gap = self.model.blanket_thickness, self.at.gap
        if thickness is None or gap is None:
            return None
        return self.k_eff * gap.shape_factor / gap.inner_area * thickness

    @property
    def heat(self) -> FloatArray | None:
        """The heat through the insulation, W, if the gap is known."""
        at = self.at
        return self.k_eff * at.gap.shape_factor * (at.warm - at.cold) if at.gap else None

    @property
    def table(self) -> "pd.DataFrame":
        """All of these values in SI, one row a pressure."""
        import pandas as pd

        columns = {"pressure": self.pressure, "warm": self.at.warm, "cold": self.at.cold}
        columns["k_eff"] = self.k_eff
        if self.band:
            columns["k_low"], columns["k_high"] = self.band
        columns |= {f"k_{name}": part for name, part in self.parts.items() if name != "total"}
        if self.heat is not None:
            columns["heat"] = self.heat
        if self.k_blanket is not None:
            columns["k_blanket"] = self.k_blanket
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
    """k_eff of an insulation, with its parts and its band.

    Parameters
    ----------
    specimen
        A `Sample`, a bare model, or a `SpecimenFit`, which gives its fitted parameters and band.
    pressure
        Of the gas, Pa.
    warm, cold
        The boundary temperatures, K. By default the specimen's, or else 293 and 77 K.
    gap
        The space that it fills. It gives the heat, and an empty gap and MLI need it.
    correlation
        Gives a powder's α. Without it, α is the specimen's, or else that of eq. 11 of Jin et al.

    Returns
    -------
    Prediction

    Raises
    ------
    ModelError
        If the conditions are impossible, a needed gap is missing, or a fit gave no value.

    Examples
    --------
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
        (sample.warm or DEFAULT_WARM) if warm is None else warm,
        (sample.cold or DEFAULT_COLD) if cold is None else cold,
        gap,
    )
    if np.any(at.warm < at.cold):
        raise ModelError(
            f"the warm boundary, {at.warm.min():g} K, is below the cold one, {at.cold.max():g} K."
        )
    model, shifted, found = sample.model, list(sample.shifted.values()), []
    alphas: Iterable[FloatArray] = ()  # the ends of α's 95 % band, unless it is the specimen's
    simulated = sample.provenance == "simulated"
    powder = powder_of(model)
    if powder and correlation:
        found += plain(correlation.warnings(powder, sample.material))
        if powder.alpha is not None:
            found.append(OfPrediction.ALPHA_REPLACED())
        model = _with_alpha(powder, correlation.alpha(powder.bulk_density))
        others = filter(None, map(powder_of, shifted))
        shifted = [_with_alpha(other, correlation.alpha(other.bulk_density)) for other in others]
        alphas = correlation.band(powder.bulk_density, prediction=True)
        simulated |= correlation.provenance == "simulated"
    elif powder and powder.alpha is None:
        alphas = powder.alpha_in_use * np.exp(Z95 * JIN2014_UNCERTAINTY * np.array([-1, 1]))
        if getattr(sample, "points", None):
            found.append(OfPrediction.POINTS_UNUSED())
        found.append(OfPrediction.ASSUMED_BAND(u=JIN2014_UNCERTAINTY))
    parts = model.parts(at)
    k_eff = np.asarray(sum(parts.values()))
    # Each uncertain input's 95 % reach, in ln k. That of α differs between the two sides.
    reaches = [Z95 * np.log(other.total(at) / k_eff) for other in shifted]
    ends = [np.log(_with_alpha(powder, end).total(at) / k_eff) for end in alphas] if powder else []
    band = None
    if any(reach.any() for reach in ends + reaches):
        down, up = (np.exp(np.linalg.norm(side + reaches, axis=0)) for side in (ends[:1], ends[1:]))
        band = k_eff / down, k_eff * up
    if fit and model is fit.model:
        band = replace(fit, gap=gap).band(at.pressure, at.warm, at.cold)
    provenance: Provenance = "simulated" if simulated else "derived"
    found += plain(model.warnings(at))
    return Prediction(
        sample.name, model, at, k_eff, parts, band, provenance, worded(found), tuple(found)
    )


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


def _with_alpha(powder: Powder, alpha: FloatArray) -> Powder:
    return replace(powder, alpha=min(float(alpha), LARGEST_ALPHA))


class Lead(NamedTuple):
    """The specimen `best` has the lowest k_eff between the pressures `low` and `high`, Pa."""

    best: Prediction
    low: float
    high: float


def best_ranges(predictions: Sequence[Prediction]) -> list[Lead]:
    """Rank predictions on one fine, rising grid. A model outside its range does not compete."""
    pressure = predictions[0].pressure
    logs = np.array([np.where(each.in_range, np.log(each.k_eff), np.inf) for each in predictions])
    winners = np.where(np.isfinite(logs.min(axis=0)), logs.argmin(axis=0), -1)  # -1: none
    leads, start = [], float(pressure[0])
    for index in np.flatnonzero(np.diff(winners)):
        one, other = winners[index : index + 2]
        end, following = pressure[index : index + 2].tolist()
        if min(one, other) >= 0 and end > 0:
            pair = logs[[one, other], index : index + 2]
            if np.isfinite(pair).all():
                before, after = pair[1] - pair[0]  # the lines cross, on log-log axes
                end = following = end * (following / end) ** float(before / (before - after))
            elif np.isfinite(pair[0, 1]):  # the other's range begins
                end = following
            elif np.isfinite(pair[1, 0]):  # this one's ends
                following = end
        if one >= 0:
            leads.append(Lead(predictions[one], start, end))
        start = following
    if winners[-1] >= 0:
        leads.append(Lead(predictions[winners[-1]], start, float(pressure[-1])))
    return leads
