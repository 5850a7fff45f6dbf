"""The bundled data. No curve of Jin et al. (2014) is among them: its α values are `derived`."""

import csv
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

from fits.models.powder import Powder
from fits.models.tabulated import Tabulated
from fits.sample import Provenance, Sample

REFERENCE_SETS = ("jin2014", "published")
# The one published point in vacuum is for the same product as this specimen of the paper.
_SAME_PRODUCT = {"wang-k1": "jin2014/kim-k1"}
_PER_SI_UNIT = {"1": 1, "kg/m3": 1, "Pa": 1, "K": 1, "mW/m/K": 1e3, "um": 1e6}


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
    """A row of published.csv, in SI."""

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


def _rows(file: str) -> Iterator[dict[str, Any]]:
    """A cell under ``name [unit]`` becomes a number in SI, or None if it is blank."""
    text = resources.files(__name__).joinpath(file).read_text(encoding="utf-8")
    for cells in csv.DictReader(text.splitlines()):
        row: dict[str, Any] = {}
        for heading, cell in cells.items():
            name, _, unit = heading.removesuffix("]").partition(" [")
            row[name] = float(cell) / _PER_SI_UNIT[unit] if unit and cell else cell or None
        yield row


def assumed_particle_size(bulk_density: float) -> float:
    """For a perlite whose source gives none, m, after its neighbours in the paper's Table 1."""
    return 550e-6 if bulk_density < 70 else 200e-6


@functools.cache
def published_points() -> tuple[PublishedPoint, ...]:
    return tuple(PublishedPoint(**row) for row in _rows("published.csv"))


@functools.cache
def reference_powders() -> Mapping[str, ReferencePowder]:
    """The evacuated powders of both sets, by names such as ``jin2014/kim-k1``."""
    powders = {}
    for row in _rows("jin2014.csv"):
        row["source"] += f"; specimen of {row.pop('measured_by')}"
        row["size_assumed"] = row["particle_size"] is None
        row["particle_size"] = row["particle_size"] or assumed_particle_size(row["bulk_density"])
        powders[f"jin2014/{row['name']}"] = ReferencePowder(**row)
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
