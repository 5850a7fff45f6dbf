"""The bundled powders. No curve of Jin et al. (2014) is among them: its α values are `derived`."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from fits.models.powder import Powder
from fits.points import Provenance
from fits.published import SAME_PRODUCT, published_points, table_rows
from fits.sample import Sample

REFERENCE_SETS = ("jin2014", "published")


@dataclass(frozen=True)
class ReferencePowder:
    """A powder's published characteristics, in SI."""

    name: str
    material: str
    bulk_density: float
    apparent_density: float | None
    particle_size: float
    porosity: float
    provenance: Provenance
    source: str
    size_assumed: bool

    def sample(self) -> Sample:
        model = Powder.of(
            self.material,
            bulk_density=self.bulk_density,
            apparent_density=self.apparent_density,
            pore_size=self.particle_size,
            porosity=self.porosity,
        )
        return Sample(self.name, model, self.material, self.provenance)


def assumed_particle_size(bulk_density: float) -> float:
    """For a perlite whose source gives none, m, after its neighbours in the paper's Table 1."""
    return 550e-6 if bulk_density < 70 else 200e-6


@functools.cache
def reference_powders() -> Mapping[str, ReferencePowder]:
    """The evacuated powders of both sets, by names such as ``jin2014/kim-k1``."""
    powders = {}
    for row in table_rows("jin2014.csv"):
        row["source"] += f"; specimen of {row.pop('measured_by')}"
        row["size_assumed"] = row["particle_size"] is None
        row["particle_size"] = row["particle_size"] or assumed_particle_size(row["bulk_density"])
        powders[f"jin2014/{row['name']}"] = ReferencePowder(**row)
    for point in published_points():
        if point.name in SAME_PRODUCT:
            powders[f"published/{point.name}"] = replace(
                powders[SAME_PRODUCT[point.name]],
                name=point.name,
                provenance=point.provenance,
                source=point.source,
            )
    return powders
