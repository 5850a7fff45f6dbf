"""What a refit returns."""

from dataclasses import dataclass, field
from math import hypot, sqrt
from typing import Any, NamedTuple

from fits.correlation.entries import Entry
from fits.correlation.law import Correlation
from fits.messages import Message
from fits.readable import count
from fits.summary import Summarised, Summary


@dataclass(frozen=True)
class LeftOut:
    """The relative errors made in predicting one specimen: by a refit without it, and by eq. 11.

    k_eff is that in high vacuum, where α matters most, against the specimen's own fit.
    """

    name: str
    provenance: str
    alpha_error: float
    k_error: float
    jin2014_alpha_error: float
    jin2014_k_error: float


class ReferencePull(NamedTuple):
    """The bundled data's largest effect on the curve, at one of the user's own specimens."""

    bulk_density: float
    shift: float  # of ln α
    toward_paper: bool


@dataclass(frozen=True, repr=False)
class CorrelationFit(Summarised):
    """What `fit_correlation` returns.

    Attributes
    ----------
    correlation
        The curve, for `predict`.
    specimens
        Each with its `name`, `bulk_density` in kg/m³, `alpha`, `u_alpha` and `provenance`. One
        whose `alpha` is None entered with its `upper_limit`, or if it has none, was left out.
    scatter
        The standard deviation of ln α between specimens, beyond their own errors.
    scatter_assumed
        True if there were too few specimens to estimate it.
    chi_square, degrees_of_freedom
        Of the specimens that are not derived, by their own errors. `chi_square` is None where
        they are too few.
    validation
        For each specimen that is not derived, the relative errors of predicting it from the rest.
    asked_degree
        The curve's own degree is lower where the densities are too few.
    repeats
        The names of each pair of specimens that share most of their points.
    reference_pull
        Where the bundled data move the curve most, in kg/m³, and by how much in ln α.
    warnings
        What a user should know before trusting the result, as sentences.
    messages
        The same with their codes and facts. These are not public.
    result
        lmfit's own `MinimizerResult`, without the terms that specimens share.
    """

    correlation: Correlation
    specimens: tuple[Entry, ...]
    scatter: float
    scatter_assumed: bool
    chi_square: float | None
    degrees_of_freedom: float
    validation: tuple[LeftOut, ...]
    warnings: tuple[str, ...] = ()
    result: Any = field(default=None, repr=False)
    asked_degree: int = 0
    repeats: tuple[tuple[str, str], ...] = ()
    reference_pull: ReferencePull | None = None
    messages: tuple[Message, ...] = ()

    def _summary(self) -> Summary:
        own = sum(not entry.bundled for entry in self.specimens)
        title = f"{count(own, 'specimen')} of yours and {len(self.specimens) - own} bundled; "
        curve = self.correlation._summary()
        return Summary(title + curve.title, curve.columns, self.warnings)

    def typical_error(self, kind: str) -> float | None:
        """The root mean square of a relative error over `validation`, or None if that is empty.

        Parameters
        ----------
        kind
            ``alpha_error`` or ``k_error`` of the refit, or ``jin2014_alpha_error`` or
            ``jin2014_k_error`` of eq. 11.
        """
        errors = [getattr(row, kind) for row in self.validation]
        return hypot(*errors) / sqrt(len(errors)) if errors else None
