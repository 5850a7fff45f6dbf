"""The models against every published point that they apply to, with nothing fitted."""

from dataclasses import dataclass

from fits.models.gases import Gas
from fits.models.powder import Powder
from fits.published import PublishedPoint, published_points
from fits.reference import assumed_particle_size, reference_powders


@dataclass(frozen=True)
class Comparison:
    """`predicted` is None where no model applies; `basis` then says why."""

    point: PublishedPoint
    predicted: float | None
    basis: str

    @property
    def error(self) -> float | None:
        return None if self.predicted is None else self.predicted / self.point.k_eff - 1


def _compare(point: PublishedPoint) -> Comparison:
    if known := reference_powders().get(f"published/{point.name}"):
        model, basis = known.sample().model, "nitrogen, as kim-k1"
    elif point.name.startswith("perlite"):
        gas: Gas = "air" if "in air" in point.note else "nitrogen"
        size = assumed_particle_size(point.bulk_density)
        model = Powder.of("perlite", bulk_density=point.bulk_density, pore_size=size, gas=gas)
        basis = f"{gas}, {size * 1e6:g} µm assumed"
    elif point.kind == "foam":
        return Comparison(point, None, "foams are tabulated, not modelled")
    else:
        return Comparison(point, None, "the source gives neither k_s nor a diameter")
    predicted = float(model.conductivity(point.pressure, point.warm, point.cold))
    return Comparison(point, predicted, basis)


def validate_models() -> list[Comparison]:
    """One comparison for each published point, in the order of the bundled table."""
    return [_compare(point) for point in published_points()]
