"""The bundled data. No curve of Jin et al. (2014) is among them: its α values are `derived`."""

import csv
import functools
import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import resources
from typing import cast

from fits.models.powder import Powder
from fits.models.tabulated import Tabulated
from fits.sample import Provenance, Sample

REFERENCE_SETS = ("jin2014", "published")
# The one published point in vacuum is for the same product as this specimen of the paper.
_SAME_PRODUCT = {"wang-k1": "jin2014/kim-k1"}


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


@dataclass(frozen=True)
class PublishedPoint:
    name: str
    kind: str
    bulk_density: float
    pressure: float
    warm: float
    cold: float
    k_eff: float
    provenance: Provenance
    source: str
    note: str


def _rows(name: str) -> list[dict[str, str]]:
    text = resources.files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(io.StringIO(text)))


def assumed_particle_size(bulk_density: float) -> float:
    """For a perlite whose source gives none, m, after its neighbours in the paper's Table 1."""
    return 550e-6 if bulk_density < 70 else 200e-6


@functools.cache
def published_points() -> tuple[PublishedPoint, ...]:
    return tuple(
        PublishedPoint(
            row["name"],
            row["kind"],
            float(row["bulk_density [kg/m3]"]),
            float(row["pressure [Pa]"]),
            float(row["warm [K]"]),
            float(row["cold [K]"]),
            float(row["k_eff [mW/m/K]"]) / 1000,
            cast(Provenance, row["provenance"]),
            row["source"],
            row["note"],
        )
        for row in _rows("published")
    )


@functools.cache
def reference_powders() -> Mapping[str, ReferencePowder]:
    """The evacuated powders of both sets, by names such as ``jin2014/kim-k1``."""
    powders = {}
    for row in _rows("jin2014"):
        density, size = float(row["bulk_density [kg/m3]"]), row["particle_size [um]"]
        powders[f"jin2014/{row['name']}"] = ReferencePowder(
            row["name"],
            row["material"],
            density,
            float(row["apparent_density [kg/m3]"] or 0) or None,
            float(size) / 1e6 if size else assumed_particle_size(density),
            float(row["porosity"]),
            cast(Provenance, row["provenance"]),
            f"{row['source']}; specimen of {row['measured_by']}",
            size_assumed=not size,
        )
    for point in published_points():
        if point.name in _SAME_PRODUCT:
            powders[f"published/{point.name}"] = replace(
                powders[_SAME_PRODUCT[point.name]],
                name=point.name,
                provenance=point.provenance,
                source=point.source,
            )
    return powders


@functools.cache
def tabulated_materials() -> Mapping[str, Tabulated]:
    """The handbook materials, by their exact names."""
    tables = {}
    for name in dict.fromkeys(p.name for p in published_points() if p.name not in _SAME_PRODUCT):
        points = [point for point in published_points() if point.name == name]
        tables[name] = Tabulated(
            tuple(point.k_eff for point in points),
            tuple(point.warm for point in points),
            tuple(point.cold for point in points),
            f"{points[0].source} ({points[0].note})",
            points[0].pressure,
        )
    return tables
